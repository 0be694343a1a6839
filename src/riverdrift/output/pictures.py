"""Profiles, space–time plots and maps, drawn with Matplotlib. None of them needs a screen."""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from riverdrift.output.course import Course
from riverdrift.output.display import Units
from riverdrift.output.frames import Frame, read_frame

_LABELS = {
    "depth": ("depth", "m"),
    "velocity": ("speed", "m/s"),
    "bed": ("bed", "m"),
    "station": ("station", "m"),
    "offset": ("offset", "m"),
}


def field_label(name: str, units: Units) -> str:
    if name.endswith("_source"):
        return f"{name.removesuffix('_source')}: offspring per founder"
    if name in _LABELS:
        quantity, unit = _LABELS[name]
        return units.si(unit).label(quantity)
    return units.density(name).label(name)


def draw_field(axes: Any, frame: Frame, name: str, units: Units) -> None:
    """A map of one field, with dry ground in grey, or in 1D its profile."""
    values = frame.fields[name] / units.density(name).factor
    label = field_label(name, units)
    wet = frame.fields["depth"] > 0
    if frame.cells.shape[1] == 2:
        axes.plot(frame.fields["station"] / units.length.factor, values)
        axes.set(xlabel=units.length.label("station"), ylabel=label)
        return
    x, y = frame.points[:, :2].T
    if not wet.all():
        axes.tripcolor(
            Triangulation(x, y, frame.cells), np.zeros(len(x)), cmap="Greys", vmin=-0.15, vmax=1, rasterized=True
        )
    hidden = ~wet[frame.cells].all(axis=1) & (name not in ("bed", "station", "offset"))
    shown = values[np.isfinite(values) & wet] if hidden.any() else values[np.isfinite(values)]
    low, high = (shown.min(), shown.max()) if shown.size else (0.0, 1.0)
    colours = {"depth": "Blues", "bed": "cividis"}.get(name, "viridis")
    bar = {"label": label, "shrink": 0.8}
    scale = Normalize(low if name in ("bed", "offset") else 0, high or 1)
    if name.endswith("_source"):
        top = max(math.ceil(high), 2)
        colours = "RdBu"
        scale = TwoSlopeNorm(1, 0, top)
        bar["ticks"] = [0, 0.5, 1, (1 + top) / 2, top]
    mesh = Triangulation(x, y, frame.cells, hidden)
    image = axes.tripcolor(mesh, values, shading="gouraud", rasterized=True, cmap=colours, norm=scale)
    axes.set(aspect="equal", xlabel=units.si("m").label("x"), ylabel=units.si("m").label("y"))
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=5)
    if np.ptp(x) > 3 * np.ptp(y):
        bar |= {"location": "bottom", "aspect": 60, "shrink": 0.6}
    axes.figure.colorbar(image, ax=axes, **bar)


def field_height(frame: Frame, width: float) -> float:
    """The height in inches that `draw_field` needs at this width."""
    if frame.cells.shape[1] == 2:
        return 3.0
    x, y = np.ptp(frame.points[:, :2], axis=0)
    return min(0.85 * width * y / x + 1.4, 0.6 * width)


def draw_profiles(axes: Any, course: Course, name: str) -> None:
    """Density along the river at several times."""
    units, profiles = course.units, course.profiles
    times = profiles.time / units.time.factor
    colours = colormaps["viridis_r"]
    scale = Normalize(times[0], times[-1])
    for index in np.unique(np.linspace(0, len(times) - 1, 7).round().astype(int)):
        density = profiles.density[name][index] / units.density(name).factor
        axes.plot(profiles.station / units.length.factor, density, color=colours(scale(times[index])))
    axes.set(xlabel=units.length.label("station"), ylabel=field_label(name, units))
    axes.locator_params(axis="x", nbins=6)
    axes.figure.colorbar(ScalarMappable(scale, colours), ax=axes, label=units.time.label("time"))


def draw_spacetime(axes: Any, course: Course, name: str) -> None:
    """Density over station and time, with the upstream front."""
    units, profiles = course.units, course.profiles
    station = profiles.station / units.length.factor
    times = profiles.time / units.time.factor
    image = axes.pcolormesh(
        station, times, profiles.density[name] / units.density(name).factor, vmin=0, shading="nearest", rasterized=True
    )
    if (front := course.series.get(f"{name}.upstream_extent")) is not None:
        axes.plot(front / units.length.factor, course.series["time"] / units.time.factor, color="white", linewidth=1)
    axes.set(xlabel=units.length.label("station"), ylabel=units.time.label("time"))
    axes.locator_params(axis="x", nbins=6)
    axes.figure.colorbar(image, ax=axes, label=field_label(name, units))


def draw_totals(axes: Any, course: Course) -> None:
    """Each species' numbers over time, above the discharge if that changes."""
    units, series = course.units, course.series
    times = series["time"] / units.time.factor
    for name in course.species:
        axes.plot(times, series[f"{name}.total"], label=name)
    axes.set(xlabel=units.time.label("time"), ylabel="individuals")
    peaks = [peak for name in course.species if (peak := series[f"{name}.total"].max()) > 0]
    if peaks and max(peaks) > 50 * min(peaks):  # As eggs and adults are.
        axes.set(yscale="log", ylim=(min(peaks) / 1000, 3 * max(peaks)))
    else:
        axes.set_ylim(bottom=0)
    axes.legend(frameon=False)
    if np.ptp(series["discharge"]) > 0:
        twin = axes.twinx()
        twin.fill_between(
            times, series["discharge"] / units.discharge.factor, step="pre", color="grey", alpha=0.2, linewidth=0
        )
        twin.set(ylabel=units.discharge.label("discharge (grey)"), ylim=(0, None))


def overview(course: Course, figure: Any = None) -> Figure:
    """The totals; and for each species or stage its profiles, its space–time plot and, in 2D, its last map."""
    frame = read_frame(course.folder) if course.folder else None
    maps = [field_height(frame, 11)] if frame and frame.cells.shape[1] == 3 else []
    heights = [2.4, *[3.0, *maps] * len(course.species)]
    figure = figure or Figure(layout="constrained")
    figure.set_size_inches(11, sum(heights))
    rows = iter(figure.subfigures(len(heights), 1, height_ratios=heights))
    draw_totals(next(rows).subplots(), course)
    for name in course.species:
        left, right = next(rows).subplots(1, 2)
        draw_profiles(left, course, name)
        draw_spacetime(right, course, name)
        if frame and maps:
            draw_field(next(rows).subplots(), frame, name, course.units)
    return figure
