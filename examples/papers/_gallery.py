"""What the gallery's scripts share: the look of their figures, and the folder that gets their results."""

import json
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

import riverdrift as rd

type Numbers = dict[str, Any]

DAY = 86400.0
GUIDE: dict[str, Any] = {"color": "0.45", "linewidth": 0.8, "linestyle": ":"}
STYLE = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "font.size": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.markersize": 4.5,
}


def folder() -> Path:
    """The folder named on the command line, or else `out/gallery`."""
    path = Path(sys.argv[1] if sys.argv[1:] else "out/gallery")
    path.mkdir(parents=True, exist_ok=True)
    return path


@contextmanager
def panels(
    name: str, rows: int, columns: int, *, width: float = 3.5, height: float = 2.9, **options: Any
) -> Iterator[Any]:
    """A flat array of axes, which is saved as `name`.png when the block ends."""
    with rc_context(STYLE):
        figure = Figure(figsize=(max(width * columns, 8), height * rows), layout="constrained")
        yield figure.subplots(rows, columns, squeeze=False, **options).ravel()
        figure.savefig(folder() / f"{name}.png", dpi=100)


def legend_above(axes: Axes, columns: int) -> None:
    """One legend for the whole figure, with the labels of these axes."""
    axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=columns)


def snapshots(axes: Axes, run: rd.Simulation, density: np.ndarray) -> None:
    """A line of density along the river for each of the run's outputs, coloured by time."""
    shade = ScalarMappable(Normalize(0, run.time), colormaps["viridis"])
    for time, profile in zip(run.profiles.time, density, strict=True):
        axes.plot(run.profiles.station, profile, color=shade.to_rgba(time), linewidth=1)
    axes.figure.colorbar(shade, ax=axes, label="time")
    axes.set(xlabel="station", ylabel="density")


def patch(centre: float, half_width: float, density: float = 1) -> rd.Formula:
    """An initial density that is zero outside one stretch of the river."""
    return rd.Formula(f"where(abs(station - {centre}) < {half_width}, {density}, 0)")


def front_speed(run: rd.Simulation, name: str, direction: str = "upstream") -> float:
    """The speed that a simulated front tends to; positive if it advances.

    A front lags by a term in 1/t, which halves from the run's second quarter to its second half.
    """
    times = run.time * np.array([0.25, 0.5, 1])
    extent = np.interp(times, run.series["time"], run.series[f"{name}.{direction}_extent"])
    early, late = np.diff(extent if direction == "downstream" else -extent) / np.diff(times)
    return float(2 * late - early)


@contextmanager
def coarse_on_purpose() -> Iterator[None]:
    """Silence the warning that a mesh or a step is too coarse, and no other."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=rd.ResolutionWarning)
        yield


def publish(name: str, *parts: Callable[[], Numbers]) -> None:
    """Run each part, and save what they return as `name`.json, under the parts' names."""
    path = folder() / f"{name}.json"
    numbers = {part.__name__: part() for part in parts}
    path.write_text(json.dumps(numbers, indent=1, default=np.ndarray.tolist) + "\n")
    print(f"Wrote {path} and its figures.")
