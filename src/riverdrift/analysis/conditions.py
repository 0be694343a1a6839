"""What one rare species meets through a period, on one mesh: the terms of `du/dt = A(t) u`, spell by spell."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riverdrift.caching import RecentCache
from riverdrift.errors import SolveError
from riverdrift.hydraulics.flow import quotient
from riverdrift.hydraulics.meshed_river import MeshedRiver
from riverdrift.parallel import largest
from riverdrift.population.breeding import Broods
from riverdrift.population.framed import FramedMovement
from riverdrift.population.operators import Operators
from riverdrift.population.problem import Problem
from riverdrift.population.takeover import Takeover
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
    slopes: np.ndarray | None = None
    """On a network, that for each cell instead: round a braid they need not be those of any one profile."""

    def in_own_frame(self) -> "Profile":
        return self._replace(frame=self.fitted)


@dataclass(frozen=True, eq=False)
class Transport:
    """Movement and exchange under one flow at one time, without the fields' own births and deaths."""

    operators: Operators
    time: float
    framed: Callable[[], dict[int, FramedMovement]]

    @cached_property
    def conservative(self) -> Matrix:
        """The matrix of a run, in numbers per time."""
        return self.operators.transfer(self.time)

    def per_head(self, profile: Profile | None, births: float) -> Matrix:
        """The matrix of rates for the densities over `exp(profile.frame)`, with the newborn multiplied by `births`."""
        operators = self.operators
        if profile is None:
            is_as_stated = births == 1 or not any(each.is_birth for each in operators.community.transfers)
            whole = self.conservative if is_as_stated else operators.transfer(self.time, births)
            return whole.row_scaled(1 / operators.mass.ravel())
        generators = {
            row: each.generator(profile.fitted, profile.frame, profile.slopes) for row, each in self.framed().items()
        }
        blocks = operators.community.blocks(next(iter(generators.values())).pattern, interacting=False)
        whole = blocks.matrix(generators, operators.exchange(self.time, births))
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
        self._own, self._everyone, self._transports, self._rates, self._jumps, self._framed = (
            RecentCache(self.capacity) for _ in range(6)
        )
        self.is_simple = not self.community.has_life_cycle(name) and bool(self.community.awake.all())
        """Whether it has no stages, no pulses, and nothing that waits on a dry bed."""

    def operators(self, index: int) -> Operators:
        discharge = self.spells[index].discharge
        return self._own.recall(discharge, lambda: Operators(self.community, self.meshed.flow(discharge)))

    @cached_property
    def awake_at_end(self) -> np.ndarray:
        """The entries that are active in the last spell, but for what waits on a dry bed."""
        return (self.operators(-1).active & self.community.awake[:, None]).ravel()

    @property
    def has_closed_outlet(self) -> bool:
        return any(motion.outlet == "closed" for motion in self.community.motions.values())

    def transport(self, index: int) -> Transport:
        spell, community, operators = self.spells[index], self.community, self.operators(index)
        kept, key = self._framed, (spell.discharge, community.movement_timing.likeness(spell.middle))

        def framed() -> dict[int, FramedMovement]:
            movements = operators.movements.items()
            return kept.recall(key, lambda: {row: FramedMovement(each, spell.middle) for row, each in movements})

        likeness = spell.discharge, community.transport_timing.likeness(spell.middle)
        return self._transports.recall(likeness, lambda: Transport(operators, spell.middle, framed))

    def likeness(self, index: int) -> tuple[float, Hashable]:
        """What is the same for two spells with the same terms."""
        spell, community = self.spells[index], self.problem.community
        timing = community.reaction_timing | community.transport_timing
        return spell.discharge, timing.likeness(spell.middle) if spell.residents is None else spell.start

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

    def _takeover(self, index: int) -> tuple[Takeover, np.ndarray]:
        before = (index - 1) % len(self.spells)

        def new() -> tuple[Takeover, np.ndarray]:
            takeover = Takeover(self.operators(before), self.operators(index), conserves=self.problem.conserves)
            with np.errstate(divide="ignore"):
                return takeover, np.log(takeover.factor.ravel())

        return self._jumps.recall((self.spells[before].discharge, self.spells[index].discharge), new)

    def log_jump(self, index: int) -> np.ndarray:
        """The logarithm of the factor on the densities that the change of flow at the start of a spell gives."""
        return self._takeover(index)[1]

    def scatter(self, index: int, births: float, decay: float) -> Callable[[np.ndarray], np.ndarray] | None:
        """That change and any pulses, if they move individuals from one field or node to another."""
        if self.community.awake.all() and not any(
            when.starts_at(self.spells[index].start) for _, when in self.community.pulses
        ):
            return None

        def scatter(logarithm: np.ndarray) -> np.ndarray:
            carried = self._takeover(index)[0].carry_logarithms(logarithm.reshape(len(self.community.fields), -1))
            broods = Broods(self.operators(index), self.spells[index].start, decay)
            return (broods.breed_logarithms(carried, births) if broods else carried).ravel()

        return scatter

    @cached_property
    def sample(self) -> dict[int, float]:
        """A few spells that stand for all, with their shares of the time. The lowest flow is among them."""
        if len(self.spells) == 1:
            return {0: 1.0}
        shares = self.durations / self.durations.sum()
        samples = _SAMPLES if self.is_simple else 3 * _SAMPLES
        if len(shares) <= samples:
            return dict(enumerate(shares.tolist()))
        order = np.argsort([spell.discharge for spell in self.spells], kind="stable")
        lowest, others = int(order[0]), order[1:]
        # Uneven steps keep a short breeding season from being missed in every year.
        within = 0.5 if self.is_simple else np.arange(1, samples + 1) * 0.618034 % 1
        quantiles = (np.arange(samples) + within) / samples * shares[others].sum()
        chosen, counts = np.unique(others[np.searchsorted(np.cumsum(shares[others]), quantiles)], return_counts=True)
        weights = counts / samples * shares[others].sum()
        return {lowest: float(shares[lowest]), **dict(zip(chosen.tolist(), weights.tolist(), strict=True))}

    @cached_property
    def best_rate(self) -> float:
        """The mean over time of the best local rate. Movement makes no individuals, so nothing grows faster."""
        comm, best, gained = self.problem.comm, [], 0.0
        for index in range(len(self.spells)):
            operators, (gain, loss) = self.operators(index), self.rates(index)
            born = operators.offspring(self.spells[index].middle) / operators.mass
            best.append(largest(comm, (gain + born - loss)[operators.active]))
            if broods := Broods(operators, self.spells[index].start):
                gained += math.log(max(largest(comm, broods.best_factor()[operators.active]), 1e-300))
            if not self.problem.conserves and len(self.spells) > 1:  # Rising water that keeps its density makes some.
                swelling = quotient(operators.room, self.operators(index - 1).room)
                gained += math.log(max(largest(comm, swelling), 1.0))
        if len(best) == 1:
            return best[0]
        return float((self.durations @ best + gained) / self.durations.sum())
