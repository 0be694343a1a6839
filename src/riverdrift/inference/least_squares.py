"""Least squares on any function of residuals, with its errors and profile intervals. It knows no river."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, special

Residuals = Callable[[np.ndarray], np.ndarray]
"""They are not finite where the model cannot be solved."""

_DIFFERENCE = 1e-4
_FLAT = 1e-5  # A singular value, beside the greatest, under which the data say nothing of a direction.
_FARTHEST = 7.0  # From an estimate, to which a profile is followed: a factor of a thousand.
_PROFILE_ROUNDS = 6


@dataclass(frozen=True, eq=False)
class Solution:
    place: np.ndarray
    residuals: np.ndarray
    jacobian: np.ndarray
    limits: np.ndarray
    """Rows of the least and the greatest place."""
    converged: bool

    @property
    def squares(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def freedom(self) -> int:
        return len(self.residuals) - len(self.place)

    @cached_property
    def _singular(self) -> tuple[np.ndarray, np.ndarray]:
        """The Jacobian's singular values, and their directions among the unknowns."""
        return np.linalg.svd(self.jacobian, full_matrices=False)[1:]

    @cached_property
    def _inverse(self) -> np.ndarray:
        """`(JᵀJ)⁻¹`, which is huge along any direction that is flat."""
        sizes, directions = self._singular
        return directions.T / np.maximum(sizes, 1e-3 * _FLAT * sizes[0] + 1e-150) ** 2 @ directions

    @cached_property
    def is_flat(self) -> np.ndarray:
        """For each unknown, whether it takes part in a direction that changes no residual."""
        sizes, directions = self._singular
        return (np.abs(directions[sizes <= _FLAT * sizes[0]]) > 0.05).any(axis=0)

    @property
    def errors(self) -> np.ndarray:
        errors = np.sqrt(np.diag(self._inverse) * self.squares / max(self.freedom, 1))
        return np.where(self.is_flat | (self.freedom < 1), np.inf, errors)

    @property
    def correlations(self) -> np.ndarray:
        sizes = np.sqrt(np.diag(self._inverse))
        return (self._inverse / sizes / sizes[:, None]).clip(-1, 1)

    @property
    def is_at_limit(self) -> np.ndarray:
        return (np.abs(self.limits - self.place) < 1e-3).any(axis=0)

    def shift_for(self, residuals: np.ndarray) -> np.ndarray:
        """How far the estimates would move, if these were the residuals at them."""
        return self._inverse @ self.jacobian.T @ (self.residuals - residuals)

    def along_valley(self, index: int) -> np.ndarray:
        """How all move with one, if the others are fitted again."""
        return self._inverse[index] / self._inverse[index, index]


def jacobian_of(function: Residuals, place: np.ndarray, at_place: np.ndarray, limits: np.ndarray) -> np.ndarray:
    columns = []
    for index, unit in enumerate(np.eye(len(place))):
        step = _DIFFERENCE if place[index] + _DIFFERENCE <= limits[1, index] else -_DIFFERENCE
        column = (function(place + step * unit) - at_place) / step
        columns.append(column if np.isfinite(column).all() else (at_place - function(place - step * unit)) / step)
    return np.nan_to_num(np.column_stack(columns), posinf=0.0, neginf=0.0)


def minimise(function: Residuals, start: np.ndarray, limits: np.ndarray, tolerance: float) -> Solution:
    """`function` should remember its last value, as the differences start from it."""
    found = optimize.least_squares(
        lambda shift: function(start + shift),
        np.zeros(len(start)),
        lambda shift: jacobian_of(function, start + shift, function(start + shift), limits),
        bounds=limits - start,
        ftol=tolerance,
        xtol=tolerance,
        gtol=None,
        max_nfev=60,
    )
    return Solution(start + found.x, found.fun, found.jac, limits, found.status > 0)


def _refitted(function: Residuals, best: Solution, index: int, place: np.ndarray) -> tuple[np.ndarray, float]:
    """The others, fitted with one held; and the sum of squares. The slopes start as the best fit's (Broyden)."""
    free, slopes = np.arange(len(place)) != index, best.jacobian.copy()
    place = place.clip(*best.limits)
    residuals, worthwhile = function(place), 0.1 * best.squares / best.freedom
    for _ in range(12 if free.any() and np.isfinite(residuals).all() else 0):
        step = np.zeros(len(place))
        step[free] = np.linalg.lstsq(slopes[:, free], -residuals, rcond=_FLAT)[0]
        step = (place + step / max(np.abs(step).max(), 1)).clip(*best.limits) - place
        if (gain := residuals @ residuals - ((residuals + slopes @ step) ** 2).sum()) < worthwhile:
            return place + step, float(residuals @ residuals - max(gain, 0))
        if not np.isfinite(trial := function(place + step)).all():
            break
        slopes += np.outer(trial - residuals - slopes @ step, step) / (step @ step)
        if trial @ trial < residuals @ residuals:
            place, residuals = place + step, trial
    return place, float(residuals @ residuals)


def profile_end(function: Residuals, best: Solution, index: int, sign: int) -> float | None:
    """One end of the 95% interval, at which the least sum of squares has risen by `t² s²`. None if it never does."""
    if not 0 < best.errors[index] < np.inf:
        return None
    critical, variance = special.stdtrit(best.freedom, 0.975), best.squares / best.freedom
    room = min(abs(best.limits[int(sign > 0), index] - best.place[index]), _FARTHEST)
    way, distance = sign * best.along_valley(index), min(critical * best.errors[index], room, 1.0)
    inside, outside = (0.0, 0.0), None
    for _ in range(_PROFILE_ROUNDS if room > 1e-9 else 0):
        place, squares = _refitted(function, best, index, best.place + distance * way)
        rise = np.sqrt(max(squares - best.squares, 0) / variance) / critical if np.isfinite(squares) else 3.0
        way, (last, last_rise) = (place - best.place) / distance, inside
        if rise >= 1:
            outside = distance, rise
        elif distance >= room:
            return None
        else:
            inside = distance, rise
        (low, low_rise), (high, high_rise) = (inside, outside) if outside else ((last, last_rise), inside)
        distance = min(low + (1 - low_rise) * (high - low) / max(high_rise - low_rise, 1e-9), 3 * high, room)
        if abs(rise - 1) < 0.1:
            break
    else:
        if outside is None:
            return None
    return float(best.place[index] + sign * distance)
