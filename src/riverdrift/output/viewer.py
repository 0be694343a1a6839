"""Looking at a stored result: in a window if there is a screen, and otherwise as a PNG file."""

import os
import sys
from pathlib import Path
from typing import Any, Literal

from riverdrift.errors import InputError
from riverdrift.output.folder import Destination
from riverdrift.output.frames import read_frame, read_times
from riverdrift.output.manifest import read_manifest
from riverdrift.output.names import BARRIERS, FIT_PICTURE, INDEX, SAMPLES
from riverdrift.output.results import course_of, open_result, stored_units
from riverdrift.output.saving import save_beside, save_picture
from riverdrift.scenario import units
from riverdrift.scenario.table import suggestion

Kind = Literal["overview", "profile", "spacetime", "map", "probes"]
_WITHOUT_FIELDS = {
    "assess": "an assessment; open its report.html",
    "barriers": f"a ranking; open its {BARRIERS}",
    "fit": f"a fit; open its {FIT_PICTURE}",
    "uncertainty": f"samples; open its {SAMPLES}",
}


def _has_screen() -> bool:
    return sys.platform == "darwin" or any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY"))


def _chosen(field: str | None, names: list[str]) -> str:
    if field and field not in names:
        raise InputError(f"field: this result has no {field!r}; {suggestion(field, names)}")
    return field or names[0]


def _draw(figure: Any, folder: Path, kind: Kind, field: str | None, time: float | None) -> None:
    from riverdrift.output import pictures

    is_run = read_manifest(folder)["command"] == "run"
    if is_run and kind == "overview":
        pictures.overview(course_of(open_result(folder)), figure)
    elif kind in ("overview", "map") or (kind == "profile" and not is_run):
        frame = read_frame(folder, time)
        shown = stored_units(folder)
        names = [name for name in frame.fields if name not in ("station", "offset")]
        names = [name for name in names if name != "bed" or not pictures.is_network(frame)]
        names = names if kind == "overview" and not field else [_chosen(field, list(frame.fields))]
        figure.set_size_inches(11, len(names) * pictures.field_height(frame, 11))
        for row, name in zip(figure.subfigures(len(names), 1, squeeze=False)[:, 0], names, strict=True):
            pictures.draw_field(row.subplots(), frame, name, shown)
        if is_run:
            figure.suptitle(f"after {shown.time.show(frame.time)}")
    else:
        result = open_result(folder)
        figure.set_size_inches(9, 5)
        if kind == "probes" and not pictures.has_probes(course_of(result)):
            raise InputError(f"{folder}: its run had no run.probes")
        draw = {"profile": pictures.draw_profiles, "probes": pictures.draw_probes}.get(kind, pictures.draw_spacetime)
        draw(figure.subplots(), course_of(result), _chosen(field, list(result.profiles.density)))


def _explore(folder: Path, field: str | None) -> None:
    """A PyVista window with a slider for time."""
    import pyvista

    times = read_times(folder)
    name = _chosen(field, list(read_frame(folder).fields))
    reader = pyvista.get_reader(folder / INDEX)
    plotter = pyvista.Plotter(title=f"riverdrift: {folder.name}")

    def show(position: float) -> None:
        read_frame(folder, times[round(position)])  # VTK must not meet a damaged file.
        reader.set_active_time_point(round(position))
        plotter.add_mesh(reader.read()[0], scalars=name, name="river", lighting=False, line_width=20)

    last = reader.number_time_points - 1
    show(last)
    if last:
        plotter.add_slider_widget(show, (0, last), value=last, title="output", fmt="%.0f")
    plotter.view_xy()
    plotter.show()


def view(
    result: Destination,
    kind: Kind = "overview",
    *,
    field: str | None = None,
    time: float | str | None = None,
    output: Destination | None = None,
) -> Path | None:
    """Show a stored result, or save the picture to `output`. Returns the file, if one was written."""
    folder = Path(result)
    if instead := _WITHOUT_FIELDS.get(read_manifest(folder)["command"]):
        raise InputError(f"{folder}: holds {instead}")
    if not (folder / INDEX).exists():
        raise InputError(f"{folder}: holds no fields yet, or has lost its {INDEX}")
    if time is not None and kind != "map":
        raise InputError("time: applies only to a map")
    if field and kind == "overview" and read_manifest(folder)["command"] == "run":
        raise InputError("field: choose a kind of picture too: profile, spacetime, probes or map")
    moment = None if time is None else units.quantity(time, units.TIME)
    if output is None and _has_screen():
        if kind == "map" and moment is None:
            _explore(folder, field)
            return None
        from matplotlib import pyplot

        figure = pyplot.figure(layout="constrained")
        if figure.canvas.required_interactive_framework:
            _draw(figure, folder, kind, field, moment)
            pyplot.show()
            return None
    from matplotlib.figure import Figure

    figure = Figure(layout="constrained")
    _draw(figure, folder, kind, field, moment)
    return save_picture(figure, Path(output)) if output else save_beside(figure, folder, kind)
