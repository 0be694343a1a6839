"""Every place in a range where a costly function, known only to within an error, changes sign."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from riverdrift.analysis.estimate import Estimate

Function = Callable[[float], Estimate]


@dataclass(frozen=True)
class Crossing:
    value: float
    error: float
    persists: Literal["below", "above"]
    """The side on which the species grows, or spreads upstream."""


def suspicious_gaps(points: list[float], values: list[float]) -> list[float]:
    """Midpoints beside each turning point that comes close enough to zero to hide a pair of crossings."""
    extra = []
    for index in range(1, len(points) - 1):
        before, here, after = values[index - 1 : index + 2]
        one_sign = before * here > 0 and here * after > 0
        if (
            one_sign
            and abs(here) <= min(abs(before), abs(after))
            and abs(here) < max(abs(before - here), abs(after - here))
        ):
            extra += [(points[index] + points[index + side]) / 2 for side in (-1, 1)]
    return extra


def close_in(function: Function, low: float, high: float, within: float = 0.0) -> Crossing:
    """The crossing between two points of opposite sign, by the Anderson–Björck method.

    It stops once the function is well inside its own error, as no further digit would mean anything,
    or once the crossing is known to `within` so much.
    """
    span = high - low
    first = function(low)
    last = function(high)
    (a, fa), (b, fb) = (low, first.value), (high, last.value)
    seen = {low: first, high: last}
    for _ in range(60):
        x = b - fb * (b - a) / (fb - fa) if math.isfinite(fa - fb) else (a + b) / 2
        found = seen[x] = function(x)
        if abs(found.value) <= found.error / 10 or abs(b - a) < 1e-7 * span:
            break
        if (found.value > 0) != (fb > 0):
            a, fa = b, fb
        elif math.isfinite(fb):
            fa *= damping if (damping := 1 - found.value / fb) > 0 else 0.5
        b, fb = x, found.value
        if abs(b - a) < within:
            return Crossing(x, abs(b - a), "above" if last.value > 0 else "below")
    # The slope comes from the nearest point whose difference stands clear of the errors.
    clear = [at for at in seen if 4 * (found.error + seen[at].error) < abs(seen[at].value - found.value) < math.inf]
    error = span
    if clear and math.isfinite(found.value):
        other = min(clear, key=lambda at: abs(at - x))
        error = min(1.5 * (found.error + abs(found.value)) * abs((other - x) / (seen[other].value - found.value)), span)
    elif abs(b - a) < 1e-7 * span:
        error = 1e-6 * span
    # Beside a kink that slope is far too gentle. Decided verdicts on both sides bound the crossing better.
    if None not in (first.exceeds(), last.exceeds()):
        error = min(error, max(x - low, high - x))
    while error > span / 100:
        sides = [function(max(x - error / 4, low)).exceeds(), function(min(x + error / 4, high)).exceeds()]
        if sides != [first.value > 0, last.value > 0]:
            break
        error /= 4
    return Crossing(x, error, "above" if last.value > 0 else "below")


def crossings(fine: Function, rough: Function, points: list[float]) -> list[Crossing]:
    """`rough` scans the points, and `fine` decides. Both should remember their values."""
    for _ in range(3):
        points = sorted({*points, *suspicious_gaps(points, [rough(x).value for x in points])})
    positive = {x: rough(x).value > 0 for x in points}
    # The ends, near misses and both sides of each change of sign are checked, until no sign moves any more.
    checked: set[float] = set()
    doubtful = {points[0], points[-1], min(points, key=lambda x: abs(rough(x).value))}
    while (
        doubtful := (
            doubtful | {x for pair in pairwise(points) if positive[pair[0]] != positive[pair[1]] for x in pair}
        )
        - checked
    ):
        positive |= {x: fine(x).value > 0 for x in sorted(doubtful)}
        checked |= doubtful
    return [close_in(fine, low, high) for low, high in pairwise(points) if positive[low] != positive[high]]
