"""When pulses and releases happen, and the period with which all that changes repeats."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from riverdrift.errors import InputError

_SAME_TIME = 2e-12
_LONGEST_RATIO = 400  # Of the common period of two cycles, to either.
_NEARLY_WHOLE = 0.02  # Of a cycle: a record that is short of one by less is taken round again.


@dataclass(frozen=True)
class Occasions:
    """From `first` on, and then each `every`, something lasts for `duration`."""

    first: float
    every: float | None = None
    duration: float = 0.0

    def _latest(self, time: float) -> float:
        """The start of the last one so far, or else of the first."""
        passed = max(time * (1 + _SAME_TIME) - self.first, 0.0)
        return self.first + (passed // self.every * self.every if self.every else 0.0)

    def starts_at(self, time: float) -> bool:
        return abs(self._latest(time) - time) <= _SAME_TIME * time

    def at(self, time: float) -> tuple[float, float]:
        """1 if one is under way just after `time`, and else 0; and when that ends."""
        start, now = self._latest(time), time * (1 + _SAME_TIME)
        if now < start:
            return 0.0, start
        if now < start + self.duration:
            return 1.0, start + self.duration
        return 0.0, start + (self.every or math.inf)


def common_period(cycles: Mapping[str, float]) -> float:
    """The time after which all these come round together. They are named by their keys."""
    (earlier, period), *others = cycles.items()
    for key, cycle in others:
        ratio = Fraction(cycle / period).limit_denominator(_LONGEST_RATIO)
        if ratio.numerator > _LONGEST_RATIO or abs(ratio - cycle / period) > 1e-9 * ratio:
            raise InputError(f"{key}: {cycle:g} s does not soon come round with the {period:g} s of {earlier}")
        period *= ratio.numerator
    return period


def period_of(cycles: Mapping[str, float], records: Mapping[str, float]) -> float:
    """The common period of the `cycles`, as many times as it fits into the shortest of any `records`."""
    if not records:
        return common_period(cycles)
    key, length = min(records.items(), key=lambda item: item[1])
    if not cycles:
        return length
    cycle = common_period(cycles)
    if not (count := math.floor(length / cycle + _NEARLY_WHOLE)):
        raise InputError(
            f"{key}: only {length:g} s of it are used, which is less than the {cycle:g} s after which "
            f"{' and '.join(cycles)} repeat{'s' * (len(cycles) == 1)}. Is run.duration too short?"
        )
    return count * cycle
