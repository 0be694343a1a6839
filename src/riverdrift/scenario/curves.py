"""Measured curves, which a formula calls as functions. So all that follows a formula's features follows theirs."""

import hashlib
from functools import cached_property
from typing import Any

import numpy as np

from riverdrift.scenario.intervals import Interval

CURVES: dict[str, "Curve"] = {}
"""By the name that a formula calls."""


class _Extremes:
    """The least and greatest of any run of values, from those of the runs whose lengths are powers of two."""

    def __init__(self, values: np.ndarray) -> None:
        lows, highs, length = [values], [values], 1
        while 2 * length <= len(values):
            lows.append(np.minimum(lows[-1], np.roll(lows[-1], -length)))
            highs.append(np.maximum(highs[-1], np.roll(highs[-1], -length)))
            length *= 2
        self._lows, self._highs = np.array(lows), np.array(highs)

    def over(self, first: Any, last: Any) -> Interval:
        power = np.log2(last - first + 1).astype(int)
        second = last + 1 - 2**power
        return Interval(
            np.minimum(self._lows[power, first], self._lows[power, second]),
            np.maximum(self._highs[power, first], self._highs[power, second]),
        )


class Curve:
    """Linear between its points, and level beyond its ends."""

    def __init__(self, places: np.ndarray, values: np.ndarray) -> None:
        self._places, self._values = places, values
        self.name = "_curve_" + hashlib.sha256(places.tobytes() + values.tobytes()).hexdigest()[:16]
        CURVES.setdefault(self.name, self)

    def __call__(self, places: Any) -> Any:
        return np.interp(places, self._places, self._values)

    @cached_property
    def _extremes(self) -> tuple[_Extremes, _Extremes]:
        slopes = np.pad(np.diff(self._values) / np.diff(self._places), 1)
        return _Extremes(self._values), _Extremes(slopes)

    def enclosure(self, places: Interval) -> tuple[Interval, Interval]:
        """Its values and its slopes over these intervals."""
        first = np.searchsorted(self._places, places.low, side="right")
        last = np.maximum(np.searchsorted(self._places, places.high), first)
        (values, slopes), at_ends = self._extremes, places.through(self)
        inside = values.over(np.minimum(first, last - 1).clip(0), (last - 1).clip(0))
        return at_ends.hull(inside).where(first < last, at_ends), slopes.over(first, last)
