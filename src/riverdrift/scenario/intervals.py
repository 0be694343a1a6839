"""Interval arithmetic on arrays: each operation's result holds every value that it can take on its operands.

Bounds are rounded to nearest, so they hold to rounding. What is undefined is unbounded.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Interval:
    low: Any
    high: Any

    @classmethod
    def of(cls, value: Any) -> "Interval":
        """One value exactly."""
        return cls(np.asarray(value, dtype=float), np.asarray(value, dtype=float))

    @classmethod
    def between(cls, one: Any, other: Any) -> "Interval":
        low, high = np.minimum(one, other), np.maximum(one, other)
        return cls(np.fmax(low, -np.inf), np.fmin(high, np.inf))

    @property
    def width(self) -> Any:
        return np.where(self.high > self.low, self.high - self.low, 0.0)

    def holds(self, value: Any) -> Any:
        return (self.low <= value) & (value <= self.high)

    def hull(self, other: "Interval") -> "Interval":
        return Interval(np.minimum(self.low, other.low), np.maximum(self.high, other.high))

    def where(self, chosen: Any, otherwise: "Interval") -> "Interval":
        return Interval(np.where(chosen, self.low, otherwise.low), np.where(chosen, self.high, otherwise.high))

    def through(self, monotone: Callable[[Any], Any]) -> "Interval":
        return Interval.between(monotone(self.low), monotone(self.high))

    def non_negative(self) -> "Interval":
        return Interval(np.maximum(self.low, 0.0), np.maximum(self.high, 0.0))

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def __add__(self, other: "Interval") -> "Interval":
        return Interval(np.fmax(self.low + other.low, -np.inf), np.fmin(self.high + other.high, np.inf))

    def __sub__(self, other: "Interval") -> "Interval":
        return self + -other

    def __mul__(self, other: "Interval") -> "Interval":
        corners = [mine * theirs for mine in (self.low, self.high) for theirs in (other.low, other.high)]
        products = np.array(np.broadcast_arrays(*corners))
        products[np.isnan(products)] = 0.0  # Zero times an unbounded end.
        return Interval(products.min(axis=0), products.max(axis=0))

    def __abs__(self) -> "Interval":
        ends = self.through(np.abs)
        return Interval(np.where(self.holds(0), 0.0, ends.low), ends.high)

    def reciprocal(self) -> "Interval":
        low = np.where((self.low < 0) & (self.high >= 0), -np.inf, 1 / self.high)
        high = np.where((self.low <= 0) & (self.high > 0), np.inf, 1 / self.low)
        return Interval.between(low, high)

    def power(self, exponent: float) -> "Interval":
        if exponent < 0:
            return self.power(-exponent).reciprocal()
        base = abs(self) if exponent % 2 == 0 else self if exponent % 2 == 1 else self.non_negative()
        return base.through(lambda value: value**exponent)

    def cos(self) -> "Interval":
        ends = self.through(np.cos)
        first_crest = 2 * np.pi * np.ceil(self.low / (2 * np.pi))
        first_trough = 2 * np.pi * np.ceil(self.low / (2 * np.pi) - 0.5) + np.pi
        low = np.where(first_trough <= self.high, -1.0, ends.low)
        return Interval(low, np.where(first_crest <= self.high, 1.0, ends.high))

    def sin(self) -> "Interval":
        return (self - Interval.of(np.pi / 2)).cos()


ZERO, ONE, ANYTHING = Interval.of(0), Interval.of(1), Interval(-np.inf, np.inf)
