"""Time stepping for `M du/dt = L u + s + E(u)`, where `L` has no negative couplings.

The method is ARS(2,2,2): second order, L-stable in `L`, explicit in `E`, and exact for steady states.
Both stages solve with the same M-matrix `M − γ Δt L`, which is factorised only when it changes.

No linear method of second order is non-negative at every step size (Bolley and Crouzeix), but this one
is at small enough steps. So a step that would make any value negative is taken again, shorter: it had
not resolved a local decline. Nothing is clipped, and the ledger of gains and losses stays exact.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from riverdrift.errors import SolveError
from riverdrift.parallel import total
from riverdrift.solvers.direct import Factorisation
from riverdrift.solvers.matrix import Matrix

GAMMA = 1 - math.sqrt(0.5)
_DELTA = 1 - 1 / (2 * GAMMA)
_UNDERFLOW = 1e-290  # Nearer to zero than this, arithmetic keeps neither digits nor sign.
_NOISE = 1e-3  # Changes are judged against themselves plus this share of the state, times the tolerance.
_SETTLED = 1e-11  # A step that changes no value by more than this share of itself has reached a fixed point.
_SHORTEST_FOR_ACCURACY, _SHORTEST = 2.0**-26, 2.0**-60  # Shares of the longest step.


@dataclass(frozen=True, eq=False)
class Linear:
    """`L u + s`. Arrays have one row per field."""

    matrix: Matrix
    weights: np.ndarray
    """For the first entries of the ledger: what each unit of `u` adds to it per time, on this rank."""
    source: np.ndarray | None = None
    supply: np.ndarray | float = 0.0
    """What the source adds to the ledger per time, on this rank."""


class System(Protocol):
    mass: np.ndarray
    weights: np.ndarray
    """The mass, where this rank counts it."""
    groups: np.ndarray
    """1 where a field (row) belongs to a group (column). Errors are judged group by group."""
    autonomous: bool

    def linear(self, time: float) -> Linear:
        """The same `matrix` object for as long as it does not change."""

    def remainder(self, time: float, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`E(u)`, and what it adds to the ledger per time."""


@dataclass
class Progress:
    """All that a stepper remembers besides its state."""

    step: float
    """The step that it will try next."""
    time: float = 0.0
    patience: int = 1
    """How many comfortable steps it takes before it tries a longer one."""
    comfortable: int = 0
    steps: int = 0
    strain: float = 0.0
    """The sum over steps of the relative error, and then of the error that was allowed."""
    allowance: float = 0.0


class Stepper:
    """Steps of at most `longest`, halved as often as accuracy (if `adaptive`) and positivity need."""

    def __init__(
        self, state: np.ndarray, ledger: np.ndarray, longest: float, tolerance: float, *, adaptive: bool
    ) -> None:
        """`tolerance` bounds how far a step's path bends, relative to how far it goes."""
        self.state, self.ledger, self.progress = state, ledger, Progress(longest)
        self.longest, self.tolerance, self.adaptive = longest, tolerance, adaptive
        self._factors: Factorisation | None = None
        self._factorised: tuple[Matrix | None, float] = (None, 0.0)

    def step(self, system: System, until: float, at_most: float = math.inf) -> None:
        """Take one step towards `until`, or go all the way there if nothing changes any more."""
        progress, planned = self.progress, self.progress.step
        while True:
            count = max(math.ceil((until - progress.time) / min(progress.step, at_most) - 1e-6), 1)
            length = (until - progress.time) / count
            if abs(length - self._factorised[1]) < 1e-7 * length:
                length = self._factorised[1]
            with np.errstate(all="ignore"):
                new, entries, bend = self._attempt(system, length)
                negative, moving, error, allowed = self._judge(system, new, bend)
            ratio = error / allowed if self.adaptive and length > _SHORTEST_FOR_ACCURACY * self.longest else 0.0
            if not negative and ratio <= 1:
                break
            self._shorten(length, 1.0 if negative else ratio)
        if progress.step < planned:
            progress.comfortable, progress.patience = 0, min(2 * progress.patience + 1, 256)
        if not moving and system.autonomous and count * _SETTLED < 1e-6:
            entries, count = entries * count, 1
        self.state = new
        self.ledger += entries
        progress.time = until if count == 1 else progress.time + length
        progress.steps += 1
        progress.strain = progress.strain + error
        progress.allowance = progress.allowance + allowed
        progress.comfortable = progress.comfortable + 1 if ratio < 0.45 and length > 0.49 * progress.step else 0
        # A new step size costs a factorisation, so it waits for an even number of steps that can repay it.
        worthwhile = count == 1 or (count % 2 == 1 and count > 12)
        if progress.comfortable >= progress.patience and progress.step < self.longest and worthwhile:
            progress.step, progress.comfortable = 2 * progress.step, 0
            progress.patience = max(progress.patience * 3 // 4, 1)

    def restart(self) -> None:
        """Note that the system has jumped, so that what made steps fail before may be over."""
        self.progress.patience = 1

    def _shorten(self, length: float, factor: float) -> None:
        progress = self.progress
        while progress.step > length * min(max(1.9 / factor, 1 / 16), 0.99):
            progress.step /= 2
        if progress.step < max(_SHORTEST * self.longest, 1e-15 * progress.time):
            raise SolveError(
                f"the solution cannot be continued past time {progress.time:g} s, however short the step: a density "
                "grows without bound, or a rate is not finite. Does every growing species have a limit?"
            )

    def _solve(self, system: System, linear: Linear, length: float, given: np.ndarray) -> np.ndarray:
        if self._factors is None:
            self._factors = Factorisation(linear.matrix.pattern)
        if self._factorised[0] is not linear.matrix or self._factorised[1] != length:
            self._factors.factorise(
                (linear.matrix * (-GAMMA * length)).plus_diagonal(system.mass.ravel()), m_matrix=True
            )
            self._factorised = (linear.matrix, length)
        if linear.source is not None:
            given = given + GAMMA * length * linear.source
        return self._factors.solve(given.ravel()).reshape(given.shape)

    def _attempt(self, system: System, length: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The new state, its entries for the ledger, and how far it is from the first stage's straight line."""
        old, time = self.state, self.progress.time
        inside = 1e-9 * length + 1e-11 * time  # A coefficient may jump at either end of a step.
        first = system.linear(time + GAMMA * length)
        second = system.linear(time + length - inside)
        early, early_entries = system.remainder(time + inside, old)
        held = system.mass * old
        early *= length
        stage = self._solve(system, first, length, held + GAMMA * early)
        late, late_entries = system.remainder(time + GAMMA * length, stage)
        # The second stage's right-hand side, built in place: large arrays make this loop wait on memory.
        advance = stage - old
        given = system.mass * advance
        advance /= GAMMA
        given *= (1 - GAMMA) / GAMMA
        given += held
        late *= (1 - _DELTA) * length
        given += late
        given += (_DELTA - 1 + GAMMA) * early
        new = self._solve(system, second, length, given)
        held *= -0.5
        if (rapid := early < held).any():
            # Too long a step turns a rapid loss into a gain. That is as wrong as a negative value.
            new[rapid & (_DELTA * early + late > 0.2 * held) & (new > 0.7 * old)] = -1.0

        entries = _DELTA * early_entries + (1 - _DELTA) * late_entries
        entries += (1 - GAMMA) * first.supply + GAMMA * second.supply
        linear_entries = entries[: len(first.weights)]
        if first is second:
            linear_entries += np.einsum("efn,fn->ef", first.weights, (1 - GAMMA) / GAMMA * stage + new) * GAMMA
        else:
            linear_entries += (1 - GAMMA) * np.einsum("efn,fn->ef", first.weights, stage)
            linear_entries += GAMMA * np.einsum("efn,fn->ef", second.weights, new)
        return new, length * entries, advance

    def _judge(self, system: System, new: np.ndarray, advance: np.ndarray) -> tuple[bool, bool, float, float]:
        """Whether any value is negative or still moving; the worst group's relative error; what it is allowed."""
        assert self._factors
        lowest = new.min(initial=np.inf)
        if lowest < _UNDERFLOW:
            new[np.abs(new) < _UNDERFLOW] = 0.0
        measures = np.empty((3, *new.shape))
        np.subtract(new, self.state, out=measures[1])
        np.subtract(measures[1], advance, out=measures[0])
        measures[2] = new
        sums = np.einsum("mfn,fn->mf", np.abs(measures, out=measures), system.weights)
        moving = (sums[1] > _SETTLED * sums[2]).any() or (measures[1] > _SETTLED * new).any()
        local = np.append((sums @ system.groups).ravel(), (not lowest > -_UNDERFLOW, moving))
        *whole, negative, moving = total(self._factors.layout.comm, local).tolist()
        count = len(whole) // 3
        worst = (0.0, 1e-300)
        for bend, change, size in zip(whole[:count], whole[count:], whole[2 * count :], strict=False):
            if not bend + change + size < 1e300:
                return True, True, 0.0, 1.0
            if size > 1e20 * _UNDERFLOW:
                allowed = self.tolerance * (change / size + _NOISE * self.tolerance)
                worst = max(worst, (bend / size, allowed), key=lambda pair: pair[0] / pair[1])
        return negative > 0, moving > 0, *worst
