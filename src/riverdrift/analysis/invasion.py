"""The linear problem of one rare species on one mesh, `du/dt = A(t) u`, and its fastest-growing mode."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from riverdrift.analysis.conditions import Conditions, Spell
from riverdrift.analysis.estimate import Estimate
from riverdrift.analysis.flushing import flushed_mode
from riverdrift.analysis.generators import Generators, fitted_mode, presence, with_tails
from riverdrift.analysis.steepness import Steepness
from riverdrift.hydraulics.meshed_river import MeshedRiver
from riverdrift.mesh.resolution import Resolution
from riverdrift.parallel import largest
from riverdrift.population.bounds import impossible
from riverdrift.population.community import Community
from riverdrift.population.problem import Problem
from riverdrift.solvers.direct import Factorisation
from riverdrift.solvers.floquet import Effort, Period, floquet_mode
from riverdrift.solvers.perron import Mode, principal_mode

_BEND = 0.16  # Of a logarithm's path in one step, on the coarsest mesh.
_LONG_PERIOD = 100  # In e-folding times. A longer one mixes the river well enough by itself.
_LONG_SPELL = 20  # The same, for a spell that shapes the mode by itself.
_STEEP = {1: 0.25, 2: 1.0}  # The mean rise of a profile over a coarsest element, from which it is taken out.
_OUTLET_CORE = 30.0  # E-foldings below its peak, within which a mode that is piled against an outlet lives.
_SPIN_UP = 0.2  # The share of a record, at its end, that shapes the start of its first pass.


def _best_start(community: Community, spells: Sequence[Spell]) -> int:
    """The spell from which to go round the period: when the least waits on a dry bed, and just before a pulse."""

    def merit(index: int) -> tuple[float, bool]:
        wetness = 0.0 if community.awake.all() else spells[index - 1].discharge
        return wetness, any(when.starts_at(spells[index].start) for _, when in community.pulses)

    return max(range(len(spells)), key=merit)


class Invasion:
    """Without a `resolution`, movement is that of a run, however steep the mode."""

    def __init__(
        self,
        problem: Problem,
        meshed: MeshedRiver,
        name: str,
        spells: Sequence[Spell],
        resolution: Resolution | None = None,
    ) -> None:
        self.problem, self.meshed, self.name, self.spells = problem, meshed, name, spells
        self._first = _best_start(problem.subcommunity([name]), spells)
        turned = [*spells[self._first :], *spells[: self._first]]
        self.conditions, self._resolution = Conditions(problem, meshed, name, turned), resolution
        self._active = self.conditions.awake_at_end
        self.shape: np.ndarray | None = None
        """The logarithm of the last mode that was found, in its frame. It is the guess for the next."""
        self._typical: np.ndarray | None = None

    @cached_property
    def _factors(self) -> Factorisation:
        return Factorisation(self.conditions.transport(-1).conservative.pattern)

    @cached_property
    def steepness(self) -> Steepness | None:
        """The profiles to take out of the mode. None where the mesh resolves them, or flights shape it."""
        mesh = self.meshed.mesh
        if (
            self._resolution is None
            or mesh.twins is not None
            or self.conditions.community.flight_spread(self.name) is not None
        ):
            return None
        steepness = Steepness(self.conditions)
        rise_per_element = steepness.rise * self._resolution.size / self.problem.river.length
        return steepness if rise_per_element > _STEEP[mesh.dim] else None

    def _generators(self, births: float, decay: float) -> tuple[Generators, Mode | None]:
        """The matrices; and the mode of their mean, if they had to be fitted to it."""
        if self.steepness:
            return fitted_mode(self.steepness, births, self.shape, self._factors)
        return Generators(self.conditions, None, births, decay), None

    def _drift_profile(self, indices: Sequence[int]) -> np.ndarray:
        """A first guess at the logarithm: what drift against diffusion gives in these spells."""
        if self.meshed.mesh.twins is not None or self.conditions.community.has_life_cycle(self.name):
            return np.zeros(len(self._active))
        movements = {index: self.conditions.operators(index).movement_of(self.name) for index in indices}
        profiles = [movement.steepness(self.conditions.spells[index].middle) for index, movement in movements.items()]
        return np.tile(np.mean(profiles, axis=0), len(self.conditions.community.fields))

    def _steady_mode(self, generators: Generators) -> Mode:
        guess = self._drift_profile([0]) if self.shape is None else self.shape
        return principal_mode(generators.mean, self._active, guess, self._factors)

    def mode(self, *, births: float = 1.0, decay: float = 0.0, rough: bool = False) -> Mode:
        """The fastest-growing mode, with births multiplied by `births`.

        In a river that repeats, it is the mode `exp(decay · station)` times a repeating shape.
        If `rough`, its uncertainty leaves out the error of the steps through a period.
        """
        return self._mode(*self._generators(births, decay), rough=rough)

    def _mode(self, generators: Generators, of_mean: Mode | None, *, rough: bool) -> Mode:
        if self.steepness and self.steepness.is_swept_away:
            mode = Mode(-math.inf, 0.0, np.zeros(len(self._active)))
        elif len(self.spells) == 1:
            mode = of_mean or self._steady_mode(generators)
        elif self.steepness and self.steepness.is_flushed:
            mode = flushed_mode(generators, self._factors)
        else:
            period = self._period(generators)
            guess = self._first_shape(generators, period) if self.shape is None else self.shape
            mode = floquet_mode(period, guess, self._factors, self._effort(rough=rough))
        self.shape = mode.logarithm
        return mode

    @property
    def _typical_rate(self) -> float:
        return max(self.problem.scales.growth, 1 / self.conditions.durations.sum())

    def _period(self, generators: Generators) -> Period:
        is_short = self.conditions.durations.sum() * self._typical_rate < _LONG_PERIOD and not self.problem.is_record
        mean = generators.mixing if is_short else None
        depth = _OUTLET_CORE if generators.profile and self.conditions.has_closed_outlet else math.inf
        if self.conditions.is_simple:
            return Period(generators.piece, len(self.spells), mean, self._typical_rate, depth)
        mixing, guess = generators.mixing, np.zeros(len(self._active)) if self._typical is None else self._typical
        self._typical = principal_mode(mixing, self._active, guess, Factorisation(mixing.pattern)).logarithm
        typical = np.where(self._active, self._typical, -np.inf)
        return Period(generators.piece, len(self.spells), mean, self._typical_rate, depth, typical)

    def _effort(self, *, rough: bool) -> Effort:
        """A record's passes are costly, and its exponent is less sharply defined than a season's."""
        finer = self._resolution.split**2 if self._resolution else 1
        if self.problem.is_record:
            spin_up = math.ceil(_SPIN_UP * len(self.spells))
            accuracy = 5e-3 * self._typical_rate
            return Effort(_BEND / finer, accuracy, 0.02, passes=4, patience=1, spin_up=spin_up, checks_steps=False)
        if self.problem.is_long:
            spin_up = math.ceil(_SPIN_UP * len(self.spells)) * (self.shape is None)
            accuracy = 1e-3 * self._typical_rate / finer
            return Effort(_BEND / finer, accuracy, 2e-3, passes=10, patience=2, spin_up=spin_up, checks_steps=False)
        accuracy = 3e-4 * self._typical_rate / finer
        times = 1 if self.conditions.is_simple else 3  # The mean of a life cycle is a rougher guide to its mode.
        return Effort(
            _BEND / finer, accuracy, 0.0, passes=40 * times, patience=6 * times, spin_up=0, checks_steps=not rough
        )

    def _first_shape(self, generators: Generators, period: Period) -> np.ndarray:
        """The mode of a steady matrix that is like the period: the last spell's, if that is long."""
        if period.typical is not None:
            return period.typical
        last = generators.piece(-1)
        if generators.profile:
            matrix, guess = generators.mixing, np.zeros(len(self._active))
        elif last.duration * self._typical_rate > _LONG_SPELL:
            matrix, guess = last.matrix, self._drift_profile([-1])
        else:
            matrix, guess = generators.mean, self._drift_profile(list(self.conditions.sample))
        return principal_mode(matrix, self._active, guess, self._factors).logarithm

    @cached_property
    def _as_stated(self) -> tuple[Generators, Mode | None]:
        return self._generators(1.0, 0.0)

    @cached_property
    def growing(self) -> Mode:
        mode, best_rate = self._mode(*self._as_stated, rough=False), self.conditions.best_rate
        rough_steps = 0.02 * (len(self.spells) > 1)
        slack = 2 * mode.uncertainty + (rough_steps + 1e-6) * max(self.problem.scales.growth, abs(mode.rate))
        if mode.rate > -math.inf and not mode.rate <= best_rate + slack:
            raise impossible(
                f"species.{self.name}: its growth rate came out as {mode.rate:.4g} per second, "
                f"above the best that it has anywhere, {best_rate:.4g}"
            )
        if len(self.spells) > 1 and mode.rate - mode.uncertainty < best_rate < mode.rate + mode.uncertainty:
            half_width = (best_rate - mode.rate + mode.uncertainty) / 2  # Of the part of the bracket that can be.
            return mode._replace(rate=best_rate - half_width, uncertainty=half_width * (1 + 1e-6))
        return mode

    @property
    def growth(self) -> Estimate:
        return Estimate(self.growing.rate, self.growing.uncertainty)

    def growth_between(self, times: np.ndarray) -> np.ndarray:
        """The mean growth rate from each of these times within the period to the next."""
        if not (course := self.growing.course):
            return np.full(len(times) - 1, self.growing.rate)
        steps = np.roll([self.conditions.durations, np.diff(course)], self._first, axis=1)
        ends, logarithms = np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0)))
        return np.diff(np.interp(times, ends, logarithms)) / np.diff(times)

    def shares(self) -> np.ndarray | None:
        """Each node's share in the growth rate, from the left and right modes. None if conditions change."""
        if len(self.spells) > 1 or self.growing.rate == -math.inf:
            return None
        return (
            np.exp(presence(self._as_stated[0], self.growing))
            .reshape(len(self.conditions.community.fields), -1)
            .sum(axis=0)
        )

    def distribution(self) -> np.ndarray:
        """The species' state while it is rare. The peak of its stages' own fields is 1."""
        generators, _ = self._as_stated
        logarithm = self.growing.logarithm + generators.frame
        if generators.profile and len(self.spells) == 1 and self.growing.rate > -math.inf:
            logarithm = with_tails(self.conditions, generators.profile, self.growing, self._factors)
        community = self.conditions.community
        logarithm = np.where(self._active, logarithm, -np.inf).reshape(len(community.fields), -1)
        peak = largest(self.problem.comm, logarithm[: len(community.stages)])
        return np.exp(np.minimum(logarithm - peak, 700.0)) if peak > -math.inf else np.zeros_like(logarithm)
