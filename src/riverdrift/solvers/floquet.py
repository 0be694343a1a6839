"""The growth rate of `du/dt = A(t) u` over a period `T` in which `A` is constant by pieces.

It is power iteration of the period map. For a positive `u`, the least and the greatest of the nodal rates
`log(u(T)ᵢ / u(0)ᵢ) / T` bracket the Floquet exponent.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riverdrift.errors import SolveError
from riverdrift.parallel import largest, smallest
from riverdrift.progress import counted
from riverdrift.solvers.direct import Factorisation
from riverdrift.solvers.matrix import Matrix
from riverdrift.solvers.perron import Mode, principal_mode
from riverdrift.solvers.propagator import Piece, Propagator

_TRUST = 20.0  # How far one correction may tilt a logarithm.
_STALLED = 0.8  # The share of a bracket that is left after `Effort.patience` passes, if more are of no use.
_CORE = 0.1  # The share of the bracket, from its top, within which a node keeps up with the mode.
_MOST_CORES = 4


@dataclass(frozen=True)
class Period:
    piece: Callable[[int], Piece]
    count: int
    mean: Matrix | None
    """The average matrix. Short periods mix slowly, so it may correct the shape between passes."""
    typical_rate: float
    """Of the matrices' slow rates."""
    depth: float = math.inf
    """How far below its peak the logarithm of `u` may lie in the mode's core, if the frame is such as to tell."""
    typical: np.ndarray | None = None
    """If the fields' proportions swing over the period: the logarithm of the `mean`'s mode, with −∞ for 0."""

    @cached_property
    def mean_factors(self) -> Factorisation:
        assert self.mean
        return Factorisation(self.mean.pattern)

    def within(self, kept: np.ndarray) -> "Period":
        """The same period, with all that leaves the `kept` entries lost."""

        def piece(index: int) -> Piece:
            whole = self.piece(index)
            return whole._replace(matrix=whole.matrix.restricted(kept), active=whole.active & kept)

        return replace(self, piece=piece)


@dataclass(frozen=True)
class Effort:
    bend: float
    """How far the path of a logarithm may bend within a step."""
    accuracy: float
    """The width of bracket at which to stop."""
    share: float
    """The same, as a share of the exponent. The wider of the two holds."""
    passes: int
    patience: int
    """The passes for which a bracket that hardly narrows is borne."""
    spin_up: int
    """The number of pieces at the period's end that shape the guess before the first pass."""
    checks_steps: bool
    """Whether to repeat the iteration with every step halved, to remove and to bound the error in time."""


class _Pass(NamedTuple):
    end: np.ndarray
    """The logarithm of `u`, with −∞ for 0."""
    duration: float
    course: tuple[float, ...]


@dataclass
class _Bracket:
    low: float = -math.inf
    high: float = math.inf

    @property
    def width(self) -> float:
        return self.high - self.low

    def is_tight(self, effort: Effort) -> bool:
        return self.width < max(effort.accuracy, effort.share * abs(self.high))


def floquet_mode(period: Period, guess: np.ndarray, factors: Factorisation, effort: Effort) -> Mode:
    """The Floquet exponent, and the shape of `u` at the end of the period."""
    propagator = Propagator(factors, effort.bend, period.typical_rate, has_remnants=period.typical is not None)
    if effort.spin_up and (spun := _one_pass(period, guess, propagator, period.count - effort.spin_up)):
        guess = spun.end
    mode = _bracketed(period, guess, propagator, effort)
    if not effort.checks_steps or mode.rate == -math.inf:
        return mode
    whole_steps = propagator.copy()
    propagator.halve_steps()
    finer = _bracketed(period, mode.logarithm, propagator, effort)
    if mode.uncertainty > 10 * max(finer.uncertainty, effort.accuracy):  # It had stalled on the way to this shape.
        mode = _bracketed(period, finer.logarithm, whole_steps, effort)
    correction = (finer.rate - mode.rate) / 3  # The steps are of second order.
    uncertainty = finer.uncertainty + (finer.uncertainty + mode.uncertainty) / 3 + abs(correction)
    return finer._replace(rate=finer.rate + correction, uncertainty=uncertainty)


def _bracketed(period: Period, start: np.ndarray, propagator: Propagator, effort: Effort) -> Mode:
    """The mode, with the middle of its bracket.

    In a long river the far tails may need thousands of periods to settle, and hold the lower bound down.
    But a part of the river cannot grow faster than the whole, so the mode's core alone gives one too.
    """
    comm, bracket = propagator.layout.comm, _Bracket()
    if (found := _iterate(period, start, propagator, effort, bracket)) is None:
        return Mode(-math.inf, 0.0, start)
    last, _ = found
    if not bracket.is_tight(effort):
        bracket.low = min(_bound_from_core(period, found, propagator.copy(), effort, bracket), bracket.high)
    shape = last.end - largest(comm, last.end)
    return Mode((bracket.low + bracket.high) / 2, abs(bracket.width) / 2, shape, last.course)


def _bound_from_core(
    period: Period, found: tuple[_Pass, np.ndarray], propagator: Propagator, effort: Effort, whole: _Bracket
) -> float:
    """A lower bound from the nodes that keep up. Some only did so while fed by the rest, so the core is pared again."""
    bracket = replace(whole)
    with suppress(SolveError):  # The bound that is known still holds.
        for _ in range(min(effort.patience, _MOST_CORES)):
            last, rates = found
            comm, active = propagator.layout.comm, ~np.isnan(rates)
            is_high = active & (last.end >= largest(comm, last.end[active]) - period.depth)
            keeps_up = (
                np.nan_to_num(rates, nan=-np.inf)
                >= min(bracket.high, largest(comm, rates[is_high])) - _CORE * bracket.width
            )
            period = period.within(_core(period.piece(-1), is_high & keeps_up))
            pared = _iterate(period, last.end, propagator, effort, bracket)
            if pared is None or bracket.is_tight(effort):
                break
            found = pared
    return bracket.low


def _core(last: Piece, keeps_up: np.ndarray) -> np.ndarray:
    """All the fields at each node where one of them `keeps_up`, or where none is active at the period's end."""
    fields = last.matrix.pattern.fields
    active = last.active.reshape(fields, -1)
    return np.tile((active & keeps_up.reshape(fields, -1)).any(axis=0) | ~active.any(axis=0), fields)


def _iterate(
    period: Period, start: np.ndarray, propagator: Propagator, effort: Effort, bracket: _Bracket
) -> tuple[_Pass, np.ndarray] | None:
    """Narrow the `bracket`, pass by pass. It gives the last pass and its nodal rates, or None if nothing survives."""
    comm, last, mean = propagator.layout.comm, period.piece(-1), period.mean
    widths, last_spread, start = [], math.inf, np.where(last.active, start, -np.inf)
    while passed := _one_pass(period, start, propagator):
        end = passed.end
        with np.errstate(invalid="ignore"):
            rates = (end - start) / passed.duration  # NaN where there was and is nothing.
        rates[propagator.remnants(last, end)] = np.nan
        judged = ~np.isnan(rates)
        least, most = smallest(comm, rates[judged]), largest(comm, rates[judged])
        bracket.low, bracket.high = max(bracket.low, least), min(bracket.high, most)
        widths.append(bracket.width)
        stalled = len(widths) > effort.patience and math.inf > widths[-1] > _STALLED * widths[-1 - effort.patience]
        if bracket.is_tight(effort) or stalled or len(widths) >= effort.passes:
            return passed, rates
        if (spread := most - least) < math.inf:  # Or else other entries are occupied than before.
            mean = mean if spread < 2 * last_spread else None
            is_slow = spread > last_spread / 2
            if mean and period.typical is None:
                end = end + _correction(mean, judged, np.where(judged, start, 0.0), rates, period.mean_factors)
            elif mean:
                end = _corrected_together(period, start, passed, averaged=is_slow)
            elif is_slow:  # A pulse that circles a repeating river dies down if passes are averaged.
                end = np.where(judged, (end + start) / 2, end - (most + least) * passed.duration / 4)
        start, last_spread = end - largest(comm, end), spread
    return None


def _one_pass(period: Period, logarithm: np.ndarray, propagator: Propagator, first: int = 0) -> _Pass | None:
    """From the piece `first` to the end of the period. None if nothing survives."""
    last = period.piece(-1)
    logarithm = np.where(last.active, logarithm, -np.inf)
    if largest(propagator.layout.comm, logarithm) == -math.inf:
        return None
    duration, course = 0.0, [_log_sum(last, logarithm)]
    for index in counted("period", range(first, period.count)):
        piece = period.piece(index)
        logarithm = np.where(
            piece.active, piece.scatter(logarithm) if piece.scatter else logarithm + piece.log_jump, -np.inf
        )
        if largest(propagator.layout.comm, logarithm) == -math.inf:
            return None
        logarithm = propagator.through(index, piece, logarithm)
        duration += piece.duration
        course.append(_log_sum(piece, logarithm))
    return _Pass(logarithm, duration, tuple(course))


def _corrected_together(period: Period, start: np.ndarray, passed: _Pass, *, averaged: bool) -> np.ndarray:
    """The next start, with one correction for all the fields at a node. It goes by their sum.

    Their proportions come from the pass. Stages that take turns go round, unless those are `averaged` with the start's.
    """
    assert period.mean and period.typical is not None
    typical, fields, weights = period.typical, period.mean.pattern.fields, period.piece(-1).log_weights

    def summed(logarithm: np.ndarray) -> np.ndarray:
        return np.tile(np.logaddexp.reduce((logarithm + weights).reshape(fields, -1)), fields)

    before, after = summed(start), summed(passed.end)
    with np.errstate(invalid="ignore"):
        shape = typical + before - summed(typical)
        rates, active = (after - before) / passed.duration, np.isfinite(shape + after)
        shape = np.where(active, shape, 0.0)
        change = _correction(period.mean, active, shape, rates, period.mean_factors)
        lift = summed(np.where(active, shape + change, -np.inf)) - summed(np.where(active, shape, -np.inf))
        end = (passed.end + start + after - before) / 2 if averaged else passed.end
    return np.where(np.isfinite(end), end, passed.end) + np.nan_to_num(lift)


def _correction(
    mean: Matrix, active: np.ndarray, shape: np.ndarray, rates: np.ndarray, factors: Factorisation
) -> np.ndarray:
    """The way to the mode of the matrix that has the mean's couplings and, on this shape, the observed `rates`."""
    comm, mean = factors.layout.comm, mean.restricted(active)
    mimic = mean.plus_diagonal(np.where(active, rates, 0.0) - mean.in_frame(shape) @ (1.0 * active))
    change = (principal_mode(mimic, active, shape, factors).logarithm - shape) * active
    tilt = largest(comm, change[active]) - smallest(comm, change[active])
    return change * min(_TRUST / (tilt + 1e-300), 1.0)


def _log_sum(piece: Piece, logarithm: np.ndarray) -> float:
    """`log Σ wᵢ uᵢ`."""
    layout = piece.matrix.pattern.layout
    terms = np.where(piece.active, logarithm + piece.log_weights, -np.inf)
    top = largest(layout.comm, terms)
    return top + math.log(layout.sum(np.exp(terms - top)))
