"""The linear problem of one rare species on one mesh, `du/dt = A(t) u`, and its fastest-growing mode."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from riverdrift.analysis.conditions import Conditions, Spell
from riverdrift.analysis.estimate import Estimate
from riverdrift.analysis.flushing import flushed_mode
from riverdrift.analysis.generators import Generators, fitted_mode, with_tails
from riverdrift.analysis.steepness import Steepness
from riverdrift.hydraulics.meshed_river import MeshedRiver
from riverdrift.mesh.resolution import Resolution
from riverdrift.parallel import largest
from riverdrift.population.bounds import impossible
from riverdrift.population.problem import Problem
from riverdrift.solvers.direct import Factorisation
from riverdrift.solvers.floquet import Effort, Period, floquet_mode
from riverdrift.solvers.perron import Mode, principal_mode

_BEND = 0.16  # Of a logarithm's path in one step, on the coarsest mesh.
_LONG_PERIOD = 100  # In e-folding times. A longer one mixes the river well enough by itself.
_LONG_SPELL = 20  # The same, for a spell that shapes the mode by itself.
_STEEP = {1: 0.25, 2: 1.0}  # The mean rise of a profile over a coarsest element, from which it is taken out.
_SPIN_UP = 0.2  # The share of a record, at its end, that shapes the start of its first pass.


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
        self.conditions, self._resolution = Conditions(problem, meshed, name, spells), resolution
        self._active = self.conditions.operators(-1).active.ravel()
        self.shape: np.ndarray | None = None
        """The logarithm of the last mode that was found, in its frame. It is the guess for the next."""

    @cached_property
    def _factors(self) -> Factorisation:
        return Factorisation(self.conditions.transport(-1).conservative.pattern)

    @cached_property
    def steepness(self) -> Steepness | None:
        """The profiles to take out of the mode. None where the mesh resolves them."""
        mesh = self.meshed.mesh
        if self._resolution is None or mesh.twins is not None:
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
        if self.meshed.mesh.twins is not None:
            return np.zeros(len(self._active))
        movements = {index: self.conditions.operators(index).movement_of(self.name) for index in indices}
        profiles = [movement.steepness(self.spells[index].middle) for index, movement in movements.items()]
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
            guess = self._first_shape(generators) if self.shape is None else self.shape
            mode = floquet_mode(self._period(generators), guess, self._factors, self._effort(rough=rough))
        self.shape = mode.logarithm
        return mode

    @property
    def _typical_rate(self) -> float:
        return max(self.problem.scales.growth, 1 / self.conditions.durations.sum())

    def _period(self, generators: Generators) -> Period:
        is_short = self.conditions.durations.sum() * self._typical_rate < _LONG_PERIOD and not self.problem.is_record
        return Period(generators.piece, len(self.spells), generators.mixing if is_short else None, self._typical_rate)

    def _effort(self, *, rough: bool) -> Effort:
        """A record's passes are costly, and its exponent is less sharply defined than a season's."""
        finer = self._resolution.split**2 if self._resolution else 1
        if self.problem.is_record:
            spin_up = math.ceil(_SPIN_UP * len(self.spells))
            accuracy = 5e-3 * self._typical_rate
            return Effort(_BEND / finer, accuracy, 0.02, passes=4, patience=1, spin_up=spin_up, checks_steps=False)
        accuracy = 3e-4 * self._typical_rate / finer
        return Effort(_BEND / finer, accuracy, 0.0, passes=40, patience=6, spin_up=0, checks_steps=not rough)

    def _first_shape(self, generators: Generators) -> np.ndarray:
        """The mode of a steady matrix that is like the period: the last spell's, if that is long."""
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
        return mode

    @property
    def growth(self) -> Estimate:
        return Estimate(self.growing.rate, self.growing.uncertainty)

    def growth_between(self, times: np.ndarray) -> np.ndarray:
        """The mean growth rate from each of these times within the period to the next."""
        if not (course := self.growing.course):
            return np.full(len(times) - 1, self.growing.rate)
        ends = np.append(0.0, np.cumsum(self.conditions.durations))
        return np.diff(np.interp(times, ends, course)) / np.diff(times)

    def distribution(self) -> np.ndarray:
        """The species' own field while it is rare, with a peak of 1."""
        generators, _ = self._as_stated
        logarithm = self.growing.logarithm + generators.frame
        if generators.profile and len(self.spells) == 1 and self.growing.rate > -math.inf:
            logarithm = with_tails(self.conditions, generators.profile, self.growing, self._factors)
        own = np.where(self._active, logarithm, -np.inf).reshape(len(self.conditions.community.fields), -1)[0]
        peak = largest(self.problem.comm, own)
        return np.exp(own - peak) if peak > -math.inf else np.zeros_like(own)
