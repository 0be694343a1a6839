"""Draw the README's picture from the result of `make demo`: `python scripts/readme_picture.py out/meander`."""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import riverdrift as rd
from riverdrift.output import pictures
from riverdrift.output.results import course_of

result = rd.open_result(sys.argv[1])
figure = Figure(figsize=(10, 3.1), layout="constrained")
plan, history = figure.subplots(1, 2, width_ratios=(3, 2))
pictures.draw_field(plan, pictures.read_frame(Path(sys.argv[1]), 300 * 86400), "algae", result._units)
pictures.draw_spacetime(history, course_of(result), "algae")
plan.set_title("density on day 300")
history.set_title("the front gains, and each flood sets it back")
figure.savefig(Path(__file__).parent.parent / "docs" / "figures" / "readme.png", dpi=100)
