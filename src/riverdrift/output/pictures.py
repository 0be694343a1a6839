"""Profiles, space–time plots and maps, drawn with Matplotlib. None of them needs a screen."""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize, TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from riverdrift.output.course import Course
from riverdrift.output.display import Unit, Units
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
    if name.endswith("_share"):
        return f"{name.removesuffix('_share')}: share in the growth rate" + f", per {units.length.name}" * bool(
            units.length.name
        )
    if name.endswith("_arrival"):
        return units.time.label(f"{name.removesuffix('_arrival')}: time of arrival")
    if name in _LABELS:
        quantity, unit = _LABELS[name]
        return units.si(unit).label(quantity)
    return units.density(name).label(f"{name} concentration" if name in units.solutes else name)


def _unit_of(name: str, units: Units) -> Unit:
    if name.endswith("_share"):
        return Unit("", 1 / units.length.factor)
    return units.time if name.endswith("_arrival") else units.density(name)


def is_network(frame: Frame) -> bool:
    return frame.cells.shape[1] == 2 and bool(np.ptp(frame.points[:, 1:], axis=0).any())


def _is_map(frame: Frame) -> bool:
    return frame.cells.shape[1] == 3 or is_network(frame)


def _barriers(frame: Frame) -> np.ndarray:
    """In 1D, a node of each: they are the cells of no length."""
    return frame.cells[np.ptp(frame.fields["station"][frame.cells], axis=1) == 0, 0]


def _colouring(name: str, shown: np.ndarray) -> tuple[str, Normalize, dict[str, Any]]:
    """The colour map, its scale, and options for its bar."""
    low, high = (shown.min(), shown.max()) if shown.size else (0.0, 1.0)
    if name.endswith("_source"):
        top = max(math.ceil(high), 2)
        return "RdBu", TwoSlopeNorm(1, 0, top), {"ticks": [0, 0.5, 1, (1 + top) / 2, top]}
    if name.endswith("_share") and high > 0:
        return "viridis", LogNorm(high / 1e4, high, clip=True), {"extend": "min"}
    colours = {"depth": "Blues", "bed": "cividis"}.get(name, "viridis")
    return colours, Normalize(low if name in ("bed", "offset") else 0, high or 1), {}


def _draw_triangles(axes: Any, frame: Frame, name: str, values: np.ndarray) -> tuple[Any, dict[str, Any]]:
    (x, y), wet = frame.points[:, :2].T, frame.fields["depth"] > 0
    if not wet.all():
        axes.tripcolor(
            Triangulation(x, y, frame.cells), np.zeros(len(x)), cmap="Greys", vmin=-0.15, vmax=1, rasterized=True
        )
    hidden = ~wet[frame.cells].all(axis=1) & (name not in ("bed", "station", "offset"))
    colours, scale, bar = _colouring(name, values[np.isfinite(values) & (wet | ~hidden.any())])
    mesh = Triangulation(x, y, frame.cells, hidden)
    return axes.tripcolor(mesh, values, shading="gouraud", rasterized=True, cmap=colours, norm=scale), bar


def _draw_lines(axes: Any, frame: Frame, name: str, values: np.ndarray) -> tuple[Any, dict[str, Any]]:
    """Deeper reaches are thicker. Those with no value are grey, and barriers are marked."""
    segments, depth = frame.points[frame.cells, :2], frame.fields["depth"][frame.cells].min(axis=1)
    crowding = np.linalg.norm(np.diff(segments, axis=1), axis=2).sum() / np.ptp(frame.points, axis=0).max()
    widths = np.clip(14 / math.sqrt(crowding), 1.5, 5) * (0.3 + 0.7 * np.sqrt(depth / (depth.max() or 1)))
    colours, scale, bar = _colouring(name, values[np.isfinite(values)])
    style: dict[str, Any] = {"capstyle": "round", "rasterized": True}
    axes.add_collection(LineCollection(list(segments), linewidths=widths + 0.5, colors="0.75", **style))
    lines = LineCollection(list(segments), linewidths=widths, cmap=colours, norm=scale, **style)
    lines.set_array(values[frame.cells].mean(axis=1))
    axes.add_collection(lines)
    axes.autoscale_view()
    if len(barriers := _barriers(frame)):
        axes.plot(
            *frame.points[barriers, :2].T, "s", color="C3", markeredgecolor="white", markersize=6, label="barrier"
        )
        axes.legend(frameon=False)
    return lines, bar


def draw_field(axes: Any, frame: Frame, name: str, units: Units) -> None:
    """A map of one field, with dry ground in grey, or on a single reach its profile."""
    values, label = frame.fields[name] / _unit_of(name, units).factor, field_label(name, units)
    if not _is_map(frame):
        station = frame.fields["station"] / units.length.factor
        axes.plot(station, values)
        for barrier in station[_barriers(frame)]:
            axes.axvline(barrier, color="C3", linewidth=0.8, linestyle=":")
        axes.set(xlabel=units.length.label("station"), ylabel=label)
        return
    image, bar = (_draw_lines if is_network(frame) else _draw_triangles)(axes, frame, name, values)
    axes.set(aspect="equal", xlabel=units.si("m").label("x"), ylabel=units.si("m").label("y"))
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=5)
    x, y = np.ptp(frame.points[:, :2], axis=0)
    bar |= {"location": "bottom", "aspect": 60, "shrink": 0.6} if x > 3 * y else {"shrink": 0.8}
    axes.figure.colorbar(image, ax=axes, label=label, **bar)


def field_height(frame: Frame, width: float) -> float:
    """The height in inches that `draw_field` needs at this width."""
    if not _is_map(frame):
        return 3.0
    x, y = np.ptp(frame.points[:, :2], axis=0)
    return min(0.85 * width * y / (x or y) + 1.4, 0.6 * width)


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


def _what_is_counted(course: Course) -> str:
    kinds = {"mass" if name in course.units.solutes else "individuals" for name in course.species}
    return " or ".join(sorted(kinds))


def has_probes(course: Course) -> bool:
    return f"{course.species[0]}.probe_0" in course.series


def draw_probes(axes: Any, course: Course, name: str) -> None:
    """Breakthrough curves: one field's density at each probe, with those of its store dashed."""
    units, series = course.units, course.series
    for shown, style in ((name, "-"), (f"{name}_storage", "--")):
        for index, column in enumerate(key for key in series if key.startswith(f"{shown}.probe_")):
            label = f"probe {index}" + ", in storage" * (shown != name)
            values = series[column] / units.density(name).factor
            axes.plot(series["time"] / units.time.factor, values, style, color=f"C{index}", label=label)
    axes.set(xlabel=units.time.label("time"), ylabel=field_label(name, units), ylim=(0, None))
    axes.legend(frameon=False)


def draw_totals(axes: Any, course: Course) -> None:
    """Each species' numbers over time, above the discharge if that changes."""
    units, series, flow = course.units, course.series, course.discharges

    def along(times: np.ndarray) -> np.ndarray:
        return flow.dates(times) if flow and flow.origin else times / units.time.factor

    times = along(series["time"])
    for name in course.species:
        axes.plot(times, series[f"{name}.total"] / units.amount(name).factor, label=units.amount(name).label(name))
    axes.set(xlabel="date" if flow and flow.origin else units.time.label("time"), ylabel=_what_is_counted(course))
    peaks = [peak for name in course.species if (peak := series[f"{name}.total"].max() / units.amount(name).factor) > 0]
    if peaks and max(peaks) > 50 * min(peaks):  # As eggs and adults are.
        axes.set(yscale="log", ylim=(min(peaks) / 1000, 3 * max(peaks)))
    else:
        axes.set_ylim(bottom=0)
    axes.legend(frameon=False)
    if flow or np.ptp(series["discharge"]) > 0:
        twin = axes.twinx()
        edges, values, step = (along(flow.times), flow.values, "post") if flow else (times, series["discharge"], "pre")
        twin.fill_between(edges, values / units.discharge.factor, step=step, color="grey", alpha=0.3, linewidth=0.5)
        twin.set(ylabel=units.discharge.label("discharge (grey)"), ylim=(0, None))


def overview(course: Course, figure: Any = None) -> Figure:
    """The totals; and for each species or stage its profiles, its space–time plot, and any probes and last map."""
    frame = read_frame(course.folder) if course.folder else None
    maps = [field_height(frame, 11)] if frame and _is_map(frame) else []
    heights = [2.4, *[3.0, *[2.4] * has_probes(course), *maps] * len(course.species)]
    figure = figure or Figure(layout="constrained")
    figure.set_size_inches(11, sum(heights))
    rows = iter(figure.subfigures(len(heights), 1, height_ratios=heights))
    draw_totals(next(rows).subplots(), course)
    for name in course.species:
        left, right = next(rows).subplots(1, 2)
        draw_profiles(left, course, name)
        draw_spacetime(right, course, name)
        if has_probes(course):
            fields = [each for each in (name, f"{name}_drift") if f"{each}.probe_0" in course.series]
            for axes, each in zip(next(rows).subplots(1, len(fields), squeeze=False)[0], fields, strict=True):
                draw_probes(axes, course, each)
        if frame and maps:
            draw_field(next(rows).subplots(), frame, name, course.units)
    return figure
