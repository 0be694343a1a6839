"""The linear problem of one rare species, on one mesh: its growth rate, R0, and dispersion relation."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riverdrift.analysis.estimate import Estimate
from riverdrift.caching import RecentCache
from riverdrift.errors import SolveError
from riverdrift.hydraulics.flow import quotient
from riverdrift.hydraulics.meshed_river import MeshedRiver
from riverdrift.parallel import largest, smallest
from riverdrift.population.bounds import impossible
from riverdrift.population.operators import Operators
from riverdrift.population.problem import Problem
from riverdrift.solvers.direct import Factorisation
from riverdrift.solvers.floquet import Effort, Period, floquet_mode
from riverdrift.solvers.matrix import Matrix
from riverdrift.solvers.perron import Mode, principal_mode
from riverdrift.solvers.propagator import Piece

_BEND = 0.16  # Of a logarithm's path in one step, on the coarsest mesh.
_LONG_PERIOD = 100  # In e-folding times. A longer one mixes the river well enough by itself.
_NODES_KEPT = 1_000_000


class Spell(NamedTuple):
    """A stretch of time over which everything is taken as constant."""

    start: float
    duration: float
    discharge: float
    residents: np.ndarray | None = None
    """The state of the whole community, without the invader."""

    @property
    def middle(self) -> float:
        return self.start + self.duration / 2 if math.isfinite(self.duration) else self.start


class _Conditions(NamedTuple):
    operators: Operators
    transfer: Matrix
    gain: np.ndarray
    loss: np.ndarray


class Invasion:
    def __init__(
        self, problem: Problem, meshed: MeshedRiver, name: str, spells: Sequence[Spell], split: int = 1
    ) -> None:
        self.problem, self.meshed, self.name, self.spells, self.split = problem, meshed, name, spells, split
        self.community = problem.subcommunity([name])
        kept = max(_NODES_KEPT // meshed.mesh.node_count, 2)
        self._flows = RecentCache(min(kept, 4))
        self._conditions = RecentCache(kept)
        self._jumps = RecentCache(kept)
        self.shape: np.ndarray | None = None
        """The logarithm of the last mode that was found, which is the guess for the next."""

    def conditions(self, index: int) -> _Conditions:
        return self._conditions.recall(index % len(self.spells), lambda: self._new_conditions(self.spells[index]))

    def _new_conditions(self, spell: Spell) -> _Conditions:
        def both() -> tuple[Operators, Operators]:
            flow = self.meshed.flow(spell.discharge)
            return Operators(self.community, flow), Operators(self.problem.community, flow)

        own, everyone = self._flows.recall(spell.discharge, both)
        residents = np.zeros_like(everyone.mass) if spell.residents is None else spell.residents
        with np.errstate(all="ignore"):
            rates = np.where(
                own.active, everyone.rates(spell.middle, residents)[:, everyone.community.rows[self.name]], 0
            )
        if largest(self.problem.comm, np.abs(rates)) == math.inf:
            raise SolveError(f"species.{self.name}: its rate of growth when rare is not finite")
        return _Conditions(own, own.transfer(spell.middle), *rates.reshape(2, -1))

    def _jump(self, index: int) -> np.ndarray:
        old, new = (self.conditions(i % len(self.spells)).operators for i in (index - 1, index))
        return new.taking_over(old, conserve=self.problem.conserves)[1].ravel()

    def _piece(self, index: int, births: float, decay: float) -> Piece:
        operators, transfer, gain, loss = self.conditions(index)
        matrix = transfer.row_scaled(1 / operators.mass.ravel()).plus_diagonal(births * gain - loss)
        if decay:
            matrix = matrix.in_frame(decay * np.tile(self.meshed.mesh.arrays.station, len(operators.mass)))
        jump = self._jumps.recall(index % len(self.spells), lambda: self._jump(index))
        return Piece(self.spells[index].duration, matrix, operators.active.ravel(), jump, operators.mass.ravel())

    @cached_property
    def _factors(self) -> Factorisation:
        return Factorisation(self.conditions(-1).transfer.pattern)

    def _first_guess(self, indices: Sequence[int]) -> np.ndarray:
        rows = len(self.community.fields)
        if self.meshed.mesh.twins is not None:
            return np.zeros(rows * self.meshed.riverbed.space.layout.size)
        profiles = [self.conditions(i).operators.movements[rows - 1].steepness(self.spells[i].middle) for i in indices]
        return np.tile(np.mean(profiles, axis=0), rows)

    def mode(self, *, births: float = 1.0, decay: float = 0.0, rough: bool = False) -> Mode:
        """The fastest-growing mode, with births multiplied by `births`.

        In a river that repeats, it is the mode `exp(decay · station)` times a repeating shape.
        If `rough`, its uncertainty leaves out the error of the steps through a period.
        """
        if len(self.spells) == 1:
            piece = self._piece(0, births, decay)
            guess = self._first_guess([0]) if self.shape is None else self.shape
            mode = principal_mode(piece.matrix, piece.active, guess, self._factors)
        else:
            mode = self._periodic_mode(births, decay, rough=rough)
        self.shape = mode.logarithm
        return mode

    def _periodic_mode(self, births: float, decay: float, *, rough: bool) -> Mode:
        def pieces() -> Iterator[Piece]:
            return (self._piece(index, births, decay) for index in range(len(self.spells)))

        ends = np.cumsum([spell.duration for spell in self.spells])
        sample, counts = np.unique(np.searchsorted(ends, ends[-1] * (np.arange(8) + 0.5) / 8), return_counts=True)
        parts = [
            self._piece(index, births, decay).matrix * (count / 8) for index, count in zip(sample, counts, strict=True)
        ]
        mean = sum(parts[1:], parts[0])
        last = self._piece(-1, births, decay)
        rate = max(self.problem.scales.growth, 1 / ends[-1])
        if (guess := self.shape) is None:
            settles = last.duration * rate > 20
            start = last.matrix if settles else mean.restricted(last.active)
            guess = principal_mode(
                start, last.active, self._first_guess([-1] if settles else sample.tolist()), self._factors
            ).logarithm
        # A record's passes are costly, and its exponent is less sharply defined than a season's.
        is_record = self.problem.is_record
        passes, accuracy = (4, 5e-3 * rate) if is_record else (40, 3e-4 * rate / self.split**2)
        period = Period(pieces, last, mean if ends[-1] * rate < _LONG_PERIOD and not is_record else None, rate)
        effort = Effort(_BEND / self.split**2, accuracy, passes, checks_steps=not (rough or is_record))
        return floquet_mode(period, guess, self._factors, effort)

    @cached_property
    def best_rate(self) -> float:
        """The mean over time of the best local rate. Movement makes no individuals, so nothing grows faster."""
        comm, rates, gained = self.problem.comm, [], 0.0
        for index in range(len(self.spells)):
            operators, _, gain, loss = self.conditions(index)
            rates.append(largest(comm, (gain - loss)[operators.active.ravel()]))
            if not self.problem.conserves and len(self.spells) > 1:  # Rising water that keeps its density makes some.
                swelling = quotient(operators.room, self.conditions(index - 1).operators.room)
                gained += math.log(max(largest(comm, swelling), 1.0))
        if len(rates) == 1:
            return rates[0]
        durations = np.array([spell.duration for spell in self.spells])
        return float((durations @ rates + gained) / durations.sum())

    @cached_property
    def growing(self) -> Mode:
        mode = self.mode()
        rough_steps = 0.02 * (len(self.spells) > 1)
        slack = 2 * mode.uncertainty + (rough_steps + 1e-6) * max(self.problem.scales.growth, abs(mode.rate))
        if mode.rate > -math.inf and not mode.rate <= self.best_rate + slack:
            raise impossible(
                f"species.{self.name}: its growth rate came out as {mode.rate:.4g} per second, "
                f"above the best that it has anywhere, {self.best_rate:.4g}"
            )
        return mode

    @property
    def growth(self) -> Estimate:
        return Estimate(*self.growing[:2])

    def growth_between(self, times: np.ndarray) -> np.ndarray:
        """The mean growth rate from each of these times within the period to the next."""
        if not (course := self.growing.course):
            return np.full(len(times) - 1, self.growing.rate)
        ends = np.cumsum([0.0, *(spell.duration for spell in self.spells)])
        return np.diff(np.interp(times, ends, course)) / np.diff(times)

    def r0(self) -> Estimate:
        """The factor by which births must be divided to stop growth: the next-generation operator's spectral radius."""
        growth, comm = self.growth, self.problem.comm
        each = [self.conditions(index) for index in range(len(self.spells))]
        gains = np.concatenate([found.gain[found.operators.active.ravel()] for found in each])
        least, most = smallest(comm, gains), largest(comm, gains)
        if most <= 0 or growth.value == -math.inf:
            return Estimate(0.0)
        if least == most:
            lost = most - growth.value
            return (
                Estimate(most / lost, most * growth.error / lost**2) if lost > 2 * growth.error else Estimate(math.inf)
            )
        return self._r0_by_search(growth, most)

    def _r0_by_search(self, growth: Estimate, most: float) -> Estimate:
        """Growth is convex and increasing in the births' factor, so secants from above close in on its root."""
        shape, points = self.shape, [(1.0, growth.value)]
        noise = max(growth.error, 1e-9 * most)
        factor = 1 - growth.value / most
        for _ in range(60):
            if factor < 1e-7 or abs(points[-1][1]) <= noise:
                break
            points.append((factor, self.mode(births=factor).rate))
            (x0, y0), (x1, y1) = points[-2:]
            slope = max((y1 - y0) / (x1 - x0), 1e-300)
            factor = min(max(x1 - y1 / slope, x1 / 30), 4 * x1)
            if abs(factor - x1) < 1e-6 * x1 or factor > 1e9:
                break
        self.shape = shape
        return Estimate(1 / factor, 2e-6 / factor + noise / most / factor**2) if factor >= 1e-7 else Estimate(math.inf)

    def offspring(self) -> np.ndarray:
        """How many offspring one individual has in its life, by where it starts, under the flow at time 0.
        Places above 1 are sources, and those below are sinks.
        """
        operators, transfer, gain, loss = self.conditions(0)
        room, active = operators.room.ravel(), operators.active.ravel()
        # A trace of mortality keeps the lifetime finite where nothing else ends it.
        ending = room * (loss + 1e-9 * self.problem.scales.growth + 1e-30) * active + ~active
        matrix = (transfer.transposed() * -1.0).plus_diagonal(ending)
        factors = Factorisation(matrix.pattern)
        factors.factorise(matrix)
        return factors.solve(room * gain).reshape(operators.mass.shape)[0]
