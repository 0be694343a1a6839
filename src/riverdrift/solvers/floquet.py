"""The growth rate of `du/dt = A(t) u` over a period in which `A` is constant by pieces.

It is power iteration of the period map. For a positive `u`, the least and greatest of `log(u(T)ᵢ / u(0)ᵢ) / T`
bracket the Floquet exponent.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from riverdrift.parallel import largest, smallest
from riverdrift.solvers.direct import Factorisation
from riverdrift.solvers.matrix import Matrix
from riverdrift.solvers.perron import Mode, principal_mode
from riverdrift.solvers.propagator import Piece, Propagator

_TRUST = 20.0  # How far one correction may tilt a logarithm.


@dataclass(frozen=True)
class Period:
    pieces: Callable[[], Iterable[Piece]]
    last: Piece
    mean: Matrix | None
    """The average matrix. Short periods mix slowly, so it may correct the shape between passes."""
    typical_rate: float
    """Of the matrices' slow rates."""


@dataclass(frozen=True)
class Effort:
    bend: float
    """How far the path of a logarithm may bend within a step."""
    accuracy: float
    """The width of bracket at which to stop."""
    passes: int
    checks_steps: bool
    """Whether to repeat the iteration with every step halved, to remove and to bound the error in time."""


def floquet_mode(period: Period, guess: np.ndarray, factors: Factorisation, effort: Effort) -> Mode:
    """The Floquet exponent, and the shape of `u` at the end of the period."""
    propagator = Propagator(factors, effort.bend, 0.3 / period.typical_rate)
    mode = _iterate(period, guess, propagator, effort)
    if not effort.checks_steps or mode.rate == -math.inf:
        return mode
    propagator.halve_steps()
    finer = _iterate(period, mode.logarithm, propagator, effort)
    correction = (finer.rate - mode.rate) / 3  # The steps are of second order.
    uncertainty = finer.uncertainty + (finer.uncertainty + mode.uncertainty) / 3 + abs(correction)
    return finer._replace(rate=finer.rate + correction, uncertainty=uncertainty)


def _iterate(period: Period, start: np.ndarray, propagator: Propagator, effort: Effort) -> Mode:
    comm, active, mean = propagator.layout.comm, period.last.active, period.mean
    low, high, last_width = -math.inf, math.inf, math.inf
    for _ in range(effort.passes):
        if (passed := _one_pass(period, start, propagator)) is None:
            return Mode(-math.inf, 0.0, start)
        end, duration, course = passed
        rates = (end - start) / duration * active
        least, most = smallest(comm, rates[active]), largest(comm, rates[active])
        low, high = max(low, least), min(high, most)
        if high - low < effort.accuracy:
            break
        width = most - least
        mean = mean if width < 2 * last_width else None
        if mean:
            end = end + _correction(mean.restricted(active), active, start, rates, propagator.factors)
        elif width > last_width / 2:  # A pulse that circles a repeating river dies down if passes are averaged.
            end = (end + start) / 2
        start, last_width = end - largest(comm, end[active]), width
    return Mode((low + high) / 2, abs(high - low) / 2, end - largest(comm, end[active]), course)


def _one_pass(
    period: Period, logarithm: np.ndarray, propagator: Propagator
) -> tuple[np.ndarray, float, tuple[float, ...]] | None:
    """The logarithm at the end of the period, its duration, and `Mode.course`. None if nothing survives it."""
    before, duration, course = period.last, 0.0, [_log_sum(period.last, logarithm)]
    for index, piece in enumerate(period.pieces()):
        occupied = before.active & (piece.jump > 0)
        if largest(propagator.layout.comm, piece.active & occupied) <= 0:
            return None
        logarithm = propagator.through(index, piece, logarithm + np.log(np.where(occupied, piece.jump, 1.0)), occupied)
        before, duration = piece, duration + piece.duration
        course.append(_log_sum(piece, logarithm))
    return logarithm, duration, tuple(course)


def _correction(
    mean: Matrix, active: np.ndarray, shape: np.ndarray, rates: np.ndarray, factors: Factorisation
) -> np.ndarray:
    """The way to the mode of the matrix that has the mean's couplings and, on this shape, the observed `rates`."""
    comm = factors.layout.comm
    mimic = mean.plus_diagonal(rates - mean.in_frame(shape) @ (1.0 * active))
    change = (principal_mode(mimic, active, shape, factors).logarithm - shape) * active
    tilt = largest(comm, change[active]) - smallest(comm, change[active])
    return change * min(_TRUST / (tilt + 1e-300), 1.0)


def _log_sum(piece: Piece, logarithm: np.ndarray) -> float:
    layout = piece.matrix.pattern.layout
    terms = np.where(piece.active, logarithm + piece.log_weights, -np.inf)
    top = largest(layout.comm, terms)
    return top + math.log(layout.sum(np.exp(terms - top)))
