"""Water that enters or leaves a single reach along its length."""

from dataclasses import replace
from typing import Any

import numpy as np

from riverdrift.errors import InputError
from riverdrift.mesh.reach import LongSection
from riverdrift.scenario.enclosure import enclose
from riverdrift.scenario.formula import Formula, evaluate, variables
from riverdrift.scenario.intervals import Interval
from riverdrift.scenario.values import LATERAL_INFLOW

_KEY = "flow.lateral_inflow"
_PIECES = 256
_HALVINGS = 30
_MOST_PIECES = 20_000
_DOUBT = 1e-5  # Of all the water that enters or leaves, in any one piece.
_MOST_PASSES = 300


def _stations(formula: Formula, start: float, end: float, discharge: float) -> np.ndarray:
    """Close enough for the formula's value at the middle of each piece to give its integral, however narrow it is."""
    station = np.linspace(start, end, _PIECES + 1)
    for _ in range(_HALVINGS):
        box = dict.fromkeys(("station", "x"), Interval(station[:-1], station[1:])) | {
            "discharge": Interval.of(discharge)
        }
        bounds, spans = enclose(formula, {name: box[name] for name in variables(formula)}).value, np.diff(station)
        with np.errstate(invalid="ignore"):
            most = np.nan_to_num(np.maximum(np.abs(bounds.low), np.abs(bounds.high)) * spans, posinf=0.0).sum()
            is_rough = (bounds.high - bounds.low) * spans > _DOUBT * most
        if not is_rough.any() or len(station) > _MOST_PIECES:
            break
        station = np.union1d(station, (station[:-1] + spans / 2)[is_rough])
    return station


def _integrated(formula: Formula, station: np.ndarray, discharge: float) -> np.ndarray:
    """The formula may use the local discharge, so it is integrated until that no longer changes."""
    middle, added = (station[1:] + station[:-1]) / 2, np.zeros_like(station)
    for _ in range(_MOST_PASSES):
        local = np.maximum(discharge + (added[1:] + added[:-1]) / 2, 0)
        rates = evaluate(formula, {"station": middle, "x": middle, "discharge": local}) * LATERAL_INFLOW.factor(formula)
        last, added = added, np.append(0, np.cumsum(rates * np.diff(station)))
        if not np.isfinite(added).all():
            raise InputError(f"{_KEY}: the formula is not finite at station {station[np.isfinite(added).argmin()]:g} m")
        if np.abs(added - last).max() <= 1e-12 * np.abs(added).max():
            return added
    raise InputError(f"{_KEY}: the formula changes too steeply with the discharge to be followed along the reach")


def with_lateral_inflow(section: LongSection, inflow: float | Formula, discharge: float) -> LongSection:
    """The section with the water `added` along it, for this `discharge` at its inlet."""
    station = section.station
    if isinstance(inflow, Formula):
        station = np.union1d(station, _stations(inflow, station[0], station[-1], discharge))
        added = _integrated(inflow, station, discharge)
    else:
        added = inflow * (station - station[0])
    if (is_empty := discharge + added < -1e-9 * discharge).any():
        raise InputError(
            f"{_KEY}: takes out more water than there is, by station {station[is_empty.argmax()]:g} m, "
            f"when the inlet has {discharge:g} m3/s. A formula in `discharge` can take less as the river falls"
        )
    parts: dict[str, Any] = {name: section.along(name, station) for name in ("bed", "width", "roughness", "place")}
    return replace(section, station=station, added=added, **parts)
