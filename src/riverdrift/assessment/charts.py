"""The report's pictures."""

import base64
import io
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from riverdrift.analysis.varied import Varied
from riverdrift.assessment.findings import Case, Doubt, Elasticity, RegimeOutcome
from riverdrift.assessment.plain import key_in_words, plain_name
from riverdrift.assessment.sweep import Sweep
from riverdrift.output.display import Units
from riverdrift.output.pictures import Frame, draw_field, field_height
from riverdrift.scenario.units import YEAR

_WIDTH = 10.0


def embedded(figure: Figure) -> str:
    """A picture as a data URL."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def _figure(height: float) -> Figure:
    return Figure(figsize=(_WIDTH, height), layout="constrained")


def _scale(axes: Any, axis: Varied, side: str = "x") -> None:
    axes.set(**{f"{side}label": axis.unit.label(plain_name(axis)), f"{side}scale": "log" if axis.is_wide else "linear"})
    if axis.is_wide:
        ticks = getattr(axes, f"{side}axis")
        ticks.set_major_locator(LogLocator(subs=(1, 2, 5) if axis.high < 300 * axis.low else (1,)))
        ticks.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        ticks.set_minor_formatter(NullFormatter())


class Curves(NamedTuple):
    """The cases along the first key, with their bands if any key is uncertain."""

    axis: Varied
    cases: Sequence[Case]
    doubt: Doubt | None


def _lines(axes: Any, curves: Curves, name: str, key: str, factor: float, **style: Any) -> None:
    axis, cases, doubt = curves
    values = (
        np.array([attrgetter(key)(case.species[name]) if case.species else None for case in cases], dtype=float)
        / factor
    )
    if np.isfinite(values).any():
        along = [case.values[0] / axis.unit.factor for case in cases]
        (line,) = axes.plot(along, values, marker="o", markersize=3, **style)
        if doubt:
            ends = [(band.low, band.high) if band else (None, None) for band in doubt.species[name].bands[key]]
            axes.fill_between(
                along, *np.array(ends, dtype=float).T / factor, color=line.get_color(), alpha=0.2, linewidth=0
            )


def sweep_chart(sweep: Sweep, curves: Curves, units: Units) -> Figure:
    """For each species: growth when rare, abundance and usable habitat, on one axis."""
    axis, cases, _ = curves
    names = list(sweep.design.base.species)
    columns = {"growth.invading.growth_rate": units.rate.label("growth when rare")}
    for key, label in (("abundance", "steady abundance"), ("usable_area", units.si("m²").label("area"))):
        if any(getattr(own, key) for case in cases for own in case.species.values()):
            columns[key] = label
    figure = _figure(2.7 * len(names))
    for name, panels in zip(names, figure.subplots(len(names), len(columns), squeeze=False), strict=True):
        for axes, (key, label) in zip(panels, columns.items(), strict=True):
            _sweep_panel(axes, curves, name, key, units, among_others=len(names) > 1)
            for found in sweep.thresholds:
                if found.species == name and (found.at,)[: len(cases[0].values) - 1] == cases[0].values[1:]:
                    axes.axvline(found.value / axis.unit.factor, color="C3", linewidth=0.9)
            axes.set(ylabel=label, title=name)
            _scale(axes, axis)
            if axes.get_legend_handles_labels()[0]:
                axes.legend(frameon=False, fontsize=8)
    return figure


def _sweep_panel(axes: Any, curves: Curves, name: str, key: str, units: Units, *, among_others: bool) -> None:
    if key == "abundance":
        _lines(axes, curves, name, key, 1.0)
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.15g}"))
    elif key == "usable_area":
        along = [case.values[0] / curves.axis.unit.factor for case in curves.cases]
        axes.plot(along, [case.wet_area for case in curves.cases], color="grey", label="wet")
        _lines(axes, curves, name, key, 1.0, color="C2", label="usable")
        axes.set_ylim(bottom=0)
    else:
        _lines(axes, curves, name, "growth.alone.growth_rate", units.rate.factor, label="alone" * among_others)
        if among_others:
            _lines(axes, curves, name, key, units.rate.factor, linestyle="--", label="among the others")
        axes.axhline(0, color="black", linewidth=0.7)


def speed_chart(sweep: Sweep, curves: Curves, units: Units) -> Figure:
    """Invasion speed diagrams."""
    axis = sweep.design.axes[0]
    names = list(sweep.design.base.species)
    figure = _figure(3.2 * -(-len(names) // 2))
    panels = figure.subplots(-(-len(names) // 2), min(len(names), 2), squeeze=False).ravel()
    for name, axes in zip(names, panels, strict=False):
        for setting, style in (("alone", "-"), ("invading", "--"))[: len(names)]:
            for way, colour in (("upstream", "C0"), ("downstream", "C1")):
                label = way + ", among the others" * (setting == "invading")
                _lines(
                    axes,
                    curves,
                    name,
                    f"speeds.{setting}.{way}",
                    units.spread.factor,
                    linestyle=style,
                    color=colour,
                    label=label,
                )
        axes.axhline(0, color="black", linewidth=0.7)
        axes.set(
            title=name,
            ylabel=units.spread.label("speed of the front"),
            xlim=(axis.low / axis.unit.factor, axis.high / axis.unit.factor),
        )
        _scale(axes, axis)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(frameon=False, fontsize=8)
    for unused in panels[len(names) :]:
        unused.remove()
    return figure


def odds_chart(axis: Varied, doubt: Doubt) -> Figure:
    figure = _figure(2.8)
    axes = figure.subplots()
    for name, odds in doubt.species.items():
        chances = 100 * np.array(odds.probability_of_persistence)
        (line,) = axes.plot(
            np.array(doubt.values) / axis.unit.factor, chances, marker="o", markersize=3, label=f" {name}"
        )
        for at in odds.likely:
            axes.plot(at.value / axis.unit.factor, 90, "D", color=line.get_color())
    axes.axhline(90, color="black", linewidth=0.7)
    axes.set(ylabel="chance of lasting (%)", ylim=(-3, 103))
    _scale(axes, axis)
    axes.legend(frameon=False)
    return figure


def outcome_chart(sweep: Sweep) -> Figure:
    """A strip of outcomes along the first key, for each value of the second."""
    (axis, *second) = sweep.design.axes
    outcomes = list(dict.fromkeys(each.outcome for each in sweep.intervals))
    figure = _figure(4.5 if second else 1.6)
    rows = [row[0] if row else None for row in sweep.rows]
    axes = figure.subplots()
    for index, outcome in enumerate(outcomes):
        spans = [each for each in sweep.intervals if each.outcome == outcome]
        colour = {"wash-out": "0.75", "failed": "white"}.get(outcome, colormaps["Set2"](index % 7))
        left, right = (np.array([getattr(each, end) for each in spans]) / axis.unit.factor for end in ("low", "high"))
        axes.barh(
            [rows.index(each.at) for each in spans],
            right - left,
            1.0,
            left,
            color=colour,
            label=outcome,
            hatch="//" * (outcome == "failed"),
        )
    _scale(axes, axis)
    axes.set(xlim=(axis.low / axis.unit.factor, axis.high / axis.unit.factor), ylim=(-0.5, len(rows) - 0.5), yticks=[])
    for other in second:
        axes.set_yticks(range(len(rows)), [f"{row[0] / other.unit.factor:.3g}" for row in sweep.rows])
        axes.set_ylabel(other.unit.label(plain_name(other)))
    figure.legend(loc="outside upper center", ncols=min(len(outcomes), 4), frameon=False)
    return figure


def field_charts(frame: Frame, units: Units) -> Iterator[tuple[str, Figure]]:
    """Those that differ from place to place."""
    for name in frame.fields:
        values = frame.fields[name][np.isfinite(frame.fields[name])]
        if name != "station" and len(values) and np.ptp(values) > 1e-3 * np.abs(values).max():
            figure = _figure(field_height(frame, _WIDTH))
            draw_field(figure.subplots(), frame, name, units)
            yield name, figure


def regime_chart(regimes: Sequence[RegimeOutcome], units: Units) -> Figure:
    """The hydrographs, above each species' upstream front."""
    names = list(regimes[0].species)
    figure = _figure(2.4 * (1 + len(names)))
    water, *fronts = figure.subplots(1 + len(names), 1, sharex=True)

    def along(times: np.ndarray) -> np.ndarray:
        origin = regimes[0].origin
        return np.datetime64(origin, "s") + times.astype("timedelta64[s]") if origin else times / YEAR

    for index, regime in enumerate(regimes):
        style = {"color": "black" if index == 0 else f"C{index - 1}", "linewidth": 1.1, "zorder": 3 - index / 100}
        water.step(along(regime.hydrograph[0]), regime.hydrograph[1] / units.discharge.factor, where="post", **style)
        for name, axes in zip(names, fronts, strict=True):
            axes.plot(along(regime.times), regime.species[name].front / units.length.factor, **style)
            axes.set_ylabel(units.length.label(f"{name}: upstream front"))
    water.set(ylabel=units.discharge.label("discharge"), ylim=(0, None))
    fronts[-1].set_xlabel("date" if regimes[0].origin else "years")
    figure.legend(
        water.get_lines(),
        [f" {regime.name}" for regime in regimes],
        loc="outside upper center",
        ncols=min(len(regimes), 4),
        frameon=False,
    )
    return figure


def sensitivity_chart(sensitivity: Sequence[Elasticity], axis: Varied) -> Figure:
    names = list(dict.fromkeys(each.species for each in sensitivity))
    figure = _figure(2.6 * len(names))
    for name, axes in zip(names, figure.subplots(len(names), 1, squeeze=False)[:, 0], strict=True):
        top = [each for each in sensitivity if each.species == name][:8][::-1]
        values = [each.elasticity for each in top]
        axes.barh(
            [key_in_words(each.parameter) for each in top],
            values,
            color=["C0" if value > 0 else "C3" for value in values],
        )
        axes.axvline(0, color="black", linewidth=0.7)
        what = "R0" if top[0].of == "R0" else f"critical {plain_name(axis)}"
        axes.set(title=name, xlabel=f"% change in {what} for 1 % more of the parameter")
    return figure
