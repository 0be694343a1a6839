"""What one rare species meets through a period, on one mesh: the terms of `du/dt = A(t) u`, spell by spell."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riverdrift.caching import RecentCache
from riverdrift.errors import SolveError
from riverdrift.hydraulics.flow import quotient
from riverdrift.hydraulics.meshed_river import MeshedRiver
from riverdrift.parallel import largest
from riverdrift.population.framed import FramedMovement
from riverdrift.population.operators import Operators
from riverdrift.population.problem import Problem
from riverdrift.solvers.matrix import Matrix

_NODES_KEPT = 2_000_000
_SAMPLES = 12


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


class Profile(NamedTuple):
    """Logarithms of densities at the nodes: see `population.framed`."""

    frame: np.ndarray
    """What is divided out of the unknowns."""
    fitted: np.ndarray
    """What movement is exact for."""


@dataclass(frozen=True, eq=False)
class Transport:
    """Movement and exchange under one flow at one time, without births and deaths."""

    operators: Operators
    time: float

    @cached_property
    def conservative(self) -> Matrix:
        """The matrix of a run, in numbers per time."""
        return self.operators.transfer(self.time)

    @cached_property
    def _framed(self) -> dict[int, FramedMovement]:
        return {row: FramedMovement(movement, self.time) for row, movement in self.operators.movements.items()}

    def per_head(self, profile: Profile | None) -> Matrix:
        """The matrix of rates, for the densities over `exp(profile.frame)`."""
        operators = self.operators
        if profile is None:
            return self.conservative.row_scaled(1 / operators.mass.ravel())
        generators = {row: each.generator(profile.fitted, profile.frame) for row, each in self._framed.items()}
        blocks = operators.community.blocks(next(iter(generators.values())).pattern, interacting=False)
        whole = blocks.matrix(generators, operators.exchange(self.time))
        return whole.restricted(operators.active.ravel()).row_scaled(1 / operators.mass.ravel())


class Rates(NamedTuple):
    """Per head, for each field at each node."""

    gain: np.ndarray
    loss: np.ndarray


class Conditions:
    """Spells that are alike share their terms."""

    def __init__(self, problem: Problem, meshed: MeshedRiver, name: str, spells: Sequence[Spell]) -> None:
        self.problem, self.meshed, self.name, self.spells = problem, meshed, name, spells
        self.community = problem.subcommunity([name])
        self.durations = np.array([spell.duration for spell in spells])
        self.capacity = max(_NODES_KEPT // meshed.mesh.node_count // 4, 2)
        """How many spells' terms are worth keeping."""
        self._own, self._everyone, self._transports, self._rates, self._jumps = (
            RecentCache(self.capacity) for _ in range(5)
        )

    def operators(self, index: int) -> Operators:
        discharge = self.spells[index].discharge
        return self._own.recall(discharge, lambda: Operators(self.community, self.meshed.flow(discharge)))

    @property
    def has_closed_outlet(self) -> bool:
        return self.operators(0).movement_of(self.name).motion.outlet == "closed"

    def transport(self, index: int) -> Transport:
        spell = self.spells[index]
        time = spell.middle if self.community.timed_movement else 0.0
        return self._transports.recall((spell.discharge, time), lambda: Transport(self.operators(index), time))

    def likeness(self, index: int) -> tuple[float, float | None]:
        """What is the same for two spells with the same terms."""
        spell, community = self.spells[index], self.problem.community
        is_timed = spell.residents is not None or community.timed_reactions or community.timed_movement
        return spell.discharge, spell.start if is_timed else None

    def rates(self, index: int) -> Rates:
        return self._rates.recall(self.likeness(index), lambda: self._new_rates(index))

    def _new_rates(self, index: int) -> Rates:
        spell, own, whole = self.spells[index], self.operators(index), self.problem.community
        everyone = own
        if whole is not self.community:
            everyone = self._everyone.recall(spell.discharge, lambda: Operators(whole, own.flow))
        residents = np.zeros_like(everyone.mass) if spell.residents is None else spell.residents
        with np.errstate(all="ignore"):
            rates = np.where(own.active, everyone.rates(spell.middle, residents)[:, whole.rows[self.name]], 0)
        if largest(self.problem.comm, np.abs(rates)) == math.inf:
            raise SolveError(f"species.{self.name}: its rate of growth when rare is not finite")
        return Rates(*rates)

    def log_jump(self, index: int) -> np.ndarray:
        """The logarithm of the factor on the densities at the start of a spell."""
        before = (index - 1) % len(self.spells)

        def factor() -> np.ndarray:
            new, old = self.operators(index), self.operators(before)
            with np.errstate(divide="ignore"):
                return np.log(new.taking_over(old, conserve=self.problem.conserves)[1].ravel())

        return self._jumps.recall((self.spells[before].discharge, self.spells[index].discharge), factor)

    @cached_property
    def sample(self) -> dict[int, float]:
        """A few spells that stand for all, with their shares of the time. The lowest flow is among them."""
        if len(self.spells) == 1:
            return {0: 1.0}
        shares = self.durations / self.durations.sum()
        if len(shares) <= _SAMPLES:
            return dict(enumerate(shares.tolist()))
        order = np.argsort([spell.discharge for spell in self.spells], kind="stable")
        lowest, others = int(order[0]), order[1:]
        quantiles = (np.arange(_SAMPLES) + 0.5) / _SAMPLES * shares[others].sum()
        chosen, counts = np.unique(others[np.searchsorted(np.cumsum(shares[others]), quantiles)], return_counts=True)
        weights = counts / _SAMPLES * shares[others].sum()
        return {lowest: float(shares[lowest]), **dict(zip(chosen.tolist(), weights.tolist(), strict=True))}

    @cached_property
    def best_rate(self) -> float:
        """The mean over time of the best local rate. Movement makes no individuals, so nothing grows faster."""
        comm, best, gained = self.problem.comm, [], 0.0
        for index in range(len(self.spells)):
            operators, (gain, loss) = self.operators(index), self.rates(index)
            best.append(largest(comm, (gain - loss)[operators.active]))
            if not self.problem.conserves and len(self.spells) > 1:  # Rising water that keeps its density makes some.
                swelling = quotient(operators.room, self.operators(index - 1).room)
                gained += math.log(max(largest(comm, swelling), 1.0))
        if len(best) == 1:
            return best[0]
        return float((self.durations @ best + gained) / self.durations.sum())
