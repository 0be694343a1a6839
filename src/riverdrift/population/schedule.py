"""When conditions jump, and how long a step may be while formulas in time change."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from riverdrift.hydraulics.hydrograph import StepSeries
from riverdrift.mesh.grading import Grading
from riverdrift.population.features import Ranges, extreme, features
from riverdrift.population.parameters import Steps
from riverdrift.scenario.formula import Formula, evaluate, switches

_BEND = 0.05  # Of a formula's range, within one step: a sine gets about a dozen steps a cycle.
_GROWTH = 0.25
_SAME_TIME = 1e-12


class Schedule:
    """The events of `discharges`, of other `steps`, and of `formulas` over the range of time in `ranges`."""

    def __init__(
        self, discharges: StepSeries, steps: Sequence[Steps], formulas: Mapping[str, Formula], ranges: Ranges
    ) -> None:
        self.discharges = discharges
        self._series, self._formulas, self._ranges = list[Steps]([discharges, *steps]), formulas, ranges
        self.span = ranges["time"][1]
        """After this the formulas are taken to repeat."""
        found = features(formulas, ("time",), ranges, _BEND)
        self.shortest_step = float(found.needs[:, 2].min(initial=math.inf))
        # With the finest need on a rung of the ladder, a plain cycle gets one even step.
        widest = self.shortest_step * 2.0**40 if len(found.needs) else math.inf
        grading = Grading.around(found.needs, found.jumps, widest, _GROWTH)
        self._breaks, self._longest_steps = grading.stretches(np.array([0.0, self.span]))

    def stretch(self, time: float) -> tuple[float, float]:
        """The next event after `time`, and the longest step that follows the formulas until then."""
        end = min(series.at(time)[1] for series in self._series)
        if not self._formulas:
            return end, math.inf
        cycles, phase = divmod(time * (1 + _SAME_TIME), self.span)
        index = int(np.searchsorted(self._breaks, phase, side="right"))
        return min(end, cycles * self.span + float(self._breaks[index])), float(self._longest_steps[index - 1])

    def stretches(self, until: float) -> Iterator[tuple[float, float, float]]:
        """The start, end and longest step of each stretch from time 0."""
        start = 0.0
        while start < until * (1 - _SAME_TIME):
            end, longest = self.stretch(start)
            yield start, min(end, until), longest
            start = end

    @cached_property
    def telling_times(self) -> np.ndarray:
        """Times at which to size up the rates: each formula's peak and trough, and a spread of others."""
        extremes = [extreme(each, self._ranges, sign)["time"] for each in self._formulas.values() for sign in (1, -1)]
        early_stretches = ((self._breaks[1:] + self._breaks[:-1]) / 2)[:16]
        spread = self.span * (np.arange(33) * 0.618034 % 1)
        records = [series for series in self._series[1:] if isinstance(series, StepSeries)]
        extremes += [each.starts[pick(each.values)] for each in records for pick in (np.argmin, np.argmax)]
        return np.concatenate([spread, early_stretches, extremes])

    def not_repeating(self) -> list[str]:
        """The keys of the formulas that, as they are written, go on differently after `span`."""
        return [key for key, formula in self._formulas.items() if not self._repeats(formula)]

    def _repeats(self, formula: Formula) -> bool:
        later = {**self._ranges, "time": (self.span, 50 * self.span)}
        points = [extreme(part, later, sign) for part in (formula, *switches(formula)[:8]) for sign in (1, -1)]
        spread = [{"time": self.span * (1 + share)} for share in np.arange(1, 33) * 0.618034 % 1]
        middle = {name: float(np.mean(self._ranges[name])) for name in self._ranges}
        places = {name: np.array([(middle | point)[name] for point in spread + points]) for name in middle}
        written = evaluate(formula, places)
        repeated = evaluate(formula, places | {"time": places["time"] % self.span})
        return bool(np.allclose(written, repeated, rtol=0, atol=0.01 * np.abs(written).max(), equal_nan=True))
