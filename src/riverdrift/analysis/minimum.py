"""The minimum of a costly function that has one, and is convex near it, in few evaluations."""

import math
from collections.abc import Callable
from typing import NamedTuple

_NARROWEST = 1e-3  # Bracket, at which what is left of the doubt is the function's own noise.
_LONGEST_STRIDE = 1.0


class Minimum(NamedTuple):
    place: float
    """The best one that was tried."""
    dip: float
    """How much lower the parabola through it and its neighbours goes."""
    doubt: float
    """How much lower any convex function could go."""


def minimum(
    function: Callable[[float], float],
    start: float,
    limits: tuple[float, float],
    stride: float,
    tolerance: Callable[[float], float],
) -> Minimum:
    """Walk downhill to a bracket, and narrow it until the doubt is within the `tolerance` at its place.

    `function` should remember its values.
    """
    left, best, right = _bracket(function, start, limits, stride)
    if not left < best < right:
        return Minimum(best, 0.0, 0.0)
    while True:
        fall = (function(left) - function(best)) / (best - left)
        rise = (function(right) - function(best)) / (right - best)
        doubt = max(fall * (right - best), rise * (best - left))
        if not 0 < doubt < math.inf:
            return Minimum(best, 0.0, 0.0)
        curvature = 2 * (fall + rise) / (right - left)
        shift = fall / curvature - (best - left) / 2  # To the parabola's vertex.
        if doubt <= tolerance(best) or right - left < _NARROWEST:
            return Minimum(best, curvature * shift**2 / 2, doubt)
        # A vertex beside the best place would teach nothing. A point that far into the wider side closes the bracket.
        reach = max(math.sqrt(tolerance(best) / curvature), _NARROWEST / 3)
        wider_side = max(left - best, right - best, key=abs)
        if abs(shift) < max(reach, abs(wider_side) / 50):
            shift = math.copysign(min(max(reach, abs(wider_side) / 50), abs(wider_side) / 2), wider_side)
        points = sorted([left, best, best + shift, right])
        index = 1 if function(points[1]) <= function(points[2]) else 2
        left, best, right = points[index - 1 : index + 2]


def _bracket(
    function: Callable[[float], float], start: float, limits: tuple[float, float], stride: float
) -> list[float]:
    """Three places in order, of which the middle one is lowest. At a limit it is the same as an outer one."""
    low, high = limits
    behind = min(max(start, low + stride), high - stride)
    here = behind + stride
    if function(behind) <= function(here):
        behind, here = here, behind
    step = here - behind
    while (ahead := min(max(here + step, low), high)) != here and function(ahead) < function(here):
        behind, here = here, ahead
        step = math.copysign(min(2 * abs(step), _LONGEST_STRIDE), step)
    return sorted([behind, here, ahead])
