"""Values that change in steps over time: discharges from seasons and records, and measured inflows."""

import datetime
import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from riverdrift.errors import InputError, InputWarning
from riverdrift.parallel import Comm, on_root, warn
from riverdrift.scenario import units
from riverdrift.scenario.boundary import InflowRecord
from riverdrift.scenario.curves import Curve
from riverdrift.scenario.flow import Discharge, Record, Regime, Seasons, Velocity
from riverdrift.scenario.variables import Variable

if TYPE_CHECKING:
    from riverdrift.readers.records.series import TimeSeries

_SAME_TIME = 1e-12  # Relative: times closer than this differ only by rounding.
_PARTS = 8  # Of each interval of a flow that is linear between its values.


@dataclass(frozen=True, eq=False)
class StepSeries:
    """Each of `values` holds from its entry in `starts` until the next. After `period` they repeat."""

    starts: np.ndarray
    values: np.ndarray
    period: float
    origin: datetime.datetime | None = None
    """The date of time 0, for a record with dates."""
    curve: Curve | None = None
    """The same values, linear between their times, if that is how they are meant."""

    @classmethod
    def constant(cls, value: float) -> "StepSeries":
        return cls(np.zeros(1), np.array([value], dtype=float), math.inf)

    @classmethod
    def of(cls, starts: np.ndarray, values: np.ndarray, period: float) -> "StepSeries":
        """The series without the steps that change nothing."""
        changes = np.append(True, np.diff(values) != 0)
        return cls(starts[changes], values[changes], period)

    @property
    def first(self) -> float:
        return self.at(0.0)[0]

    @property
    def durations(self) -> np.ndarray:
        return np.diff(self.starts, append=self.period)

    def at(self, time: float) -> tuple[float, float]:
        """The value that holds just after `time`, and when it ends."""
        if len(self.values) == 1:
            return float(self.values[0]), math.inf
        cycles, phase = divmod(time * (1 + _SAME_TIME), self.period)
        index = int(np.searchsorted(self.starts, phase, side="right"))
        end = self.starts[index] if index < len(self.starts) else self.period
        return float(self.values[index - 1]), float(cycles * self.period + end)

    def mean(self, duration: float) -> float:
        """The mean from time 0."""
        if len(self.values) == 1:
            return float(self.values[0])
        cycles, phase = divmod(duration, self.period)
        spent = cycles * self.durations + np.clip(phase - self.starts, 0, self.durations)
        return float((spent * self.values).sum() / duration)

    def quantile(self, share: float) -> float:
        """The value that is not exceeded for this share of the time."""
        if len(self.values) == 1:
            return float(self.values[0])
        return float(np.quantile(self.values, share, weights=self.durations, method="inverted_cdf"))


def managed(natural: np.ndarray, regime: Regime) -> np.ndarray:
    """The discharges that a regime leaves in the river."""
    left = natural * (1 - regime.abstraction_share) - regime.abstraction
    left = np.maximum(left, np.minimum(natural, regime.hands_off_flow))
    return np.clip(left, regime.minimum_flow, regime.maximum_flow)


def _read(table: Record | InflowRecord | Variable, key: str) -> "TimeSeries":
    from riverdrift.readers.records.record import read_record, read_variable

    assert table.record
    if isinstance(table, Variable):
        return read_variable(table.record, f"{key}.record", key.rpartition(".")[2])
    return read_record(table.record, f"{key}.record", units.DISCHARGE if isinstance(table, Record) else units.DENSITY)


def recorded(
    table: Record | InflowRecord | Variable,
    key: str,
    duration: float | None,
    comm: Comm,
    origin: datetime.datetime | None = None,
) -> StepSeries:
    """A record from its start (or else `origin`), for `duration` or to its end. `key` is the table that names it."""
    assert table.record
    record = on_root(comm, lambda: _read(table, key))
    known = np.isfinite(record.values)
    times, second = record.times[known], np.timedelta64(1, "s")
    if record.elapsed:
        table.refuse(["start"], "cannot apply: the record has elapsed times, not dates", f"{key}.")
    start = np.datetime64(0, "s") if record.elapsed else np.datetime64(table.start or origin or times[0], "s")

    def date(seconds: float) -> str:
        moment = start + np.timedelta64(round(min(seconds, 1e12)), "s")
        return f"{seconds:g} s" if record.elapsed else str(moment).removesuffix("T00:00:00")

    starts, name = (times - start) / second, table.record.file.name
    available = starts[-1] + record.interval
    end = duration or available
    start_keys = f"flow.start or run.start, or for this file alone {key}.start" if origin else f"{key}.start"
    if starts[0] > 0 or available <= 0 or end > available * (1 + _SAME_TIME):
        raise InputError(
            f"{key}.record: {name} covers {date(starts[0])} to {date(available)}, and not all of "
            f"{date(0)} to {date(end)}; change run.duration, or the date of time 0 ({start_keys})"
        )
    used = slice(int(np.searchsorted(starts, 0, side="right")) - 1, int(np.searchsorted(starts, end)))
    measured = record.values[known][used]
    if isinstance(table, Record) and (reversed_at := starts[used][measured < 0]).size:
        raise InputError(
            f"{key}.record: {name} has {len(reversed_at)} negative discharge(s) within the period {date(0)} to "
            f"{date(end)}, the first at {date(reversed_at[0])}. A reversing or tidal flow cannot be modelled; "
            f"choose another {key}.start or run.duration, or if these numbers stand for no value, blank them."
        )
    gaps = [((a - start) / second, (b - start) / second) for a, b in record.gaps()]
    gaps = [(a, b) for a, b in gaps if a < end and b > 0]
    if gaps:
        first, last = max(gaps, key=lambda gap: gap[1] - gap[0])
        longest = f"from {date(first)} until {date(last)} ({(last - first) / units.DAY:.4g} days)"
        if last - first > table.max_gap:
            raise InputError(
                f"{key}.record: {name} has no values {longest}, within the period {date(0)} to {date(end)}. "
                f"That is longer than {key}.max_gap; choose another {key}.start, or raise max_gap."
            )
        warn(comm, f"{name}: the last value bridges {len(gaps)} gap(s), the longest {longest}", InputWarning)
    values = record.values[known] * (1.0 if isinstance(table, Variable) else table.scale)
    series = _as_meant(table, starts, values, used, float(end))
    return replace(series, origin=None if record.elapsed else start.item())


def _as_meant(
    table: Record | InflowRecord | Variable, times: np.ndarray, values: np.ndarray, used: slice, end: float
) -> StepSeries:
    starts, held = np.maximum(times[used], 0), values[used]
    if table.interpolate == "linear":
        knots = slice(used.start, used.stop + 1)
        curve = Curve(times[knots], values[knots])
        if not isinstance(table, Record):
            return StepSeries(starts, held, end, curve=curve)
        starts = np.linspace(starts, np.append(starts[1:], end), _PARTS, endpoint=False, axis=1).ravel()
        held = np.maximum(curve((starts + np.append(starts[1:], end)) / 2), 0)
    return StepSeries.of(
        starts, managed(held, table.regime) if isinstance(table, Record) and table.regime else held, end
    )


def value_in_formulas(name: str, series: StepSeries) -> str:
    """What a formula has for a record that is known by this name."""
    return f"{series.curve.name}(time)" if series.curve else name


def hydrograph(
    flow: Velocity | Discharge | Seasons | Record, width: float, duration: float | None, comm: Comm
) -> StepSeries:
    """The discharge over time. `width` turns a velocity into a discharge."""
    match flow:
        case Velocity():
            return StepSeries.constant(flow.velocity * width)
        case Discharge():
            return StepSeries.constant(flow.discharge)
        case Seasons(seasons=seasons):
            edges = np.cumsum([0.0, *(season.duration for season in seasons)])
            values = [season.discharge or (season.velocity or 0.0) * width for season in seasons]
            return StepSeries.of(edges[:-1], np.array(values), float(edges[-1]))
    return recorded(flow, "flow", duration, comm)
