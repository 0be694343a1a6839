"""The linear problem of one rare species on one mesh, `du/dt = A(t) u`, and its fastest-growing mode."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from riverdrift.analysis.conditions import Conditions, Profile, Spell
from riverdrift.analysis.estimate import Estimate
from riverdrift.analysis.steepness import Steepness
from riverdrift.caching import RecentCache
from riverdrift.hydraulics.meshed_river import MeshedRiver
from riverdrift.mesh.resolution import Resolution
from riverdrift.parallel import largest
from riverdrift.population.bounds import impossible
from riverdrift.population.problem import Problem
from riverdrift.solvers.direct import Factorisation
from riverdrift.solvers.floquet import Effort, Period, floquet_mode
from riverdrift.solvers.matrix import Matrix
from riverdrift.solvers.perron import Mode, principal_mode
from riverdrift.solvers.propagator import Piece

_BEND = 0.16  # Of a logarithm's path in one step, on the coarsest mesh.
_LONG_PERIOD = 100  # In e-folding times. A longer one mixes the river well enough by itself.
_STEEP = {1: 0.25, 2: 1.0}  # The mean rise of a profile over a coarsest element, from which it is taken out.
_MOST_FITS = 6
_FIT_SETTLED = 1e-3  # The change in the growth rate, beside itself, at which another fit would add nothing.


class Generators:
    """`A` in each spell, with births multiplied by `births`, for the densities over `exp(frame)`.

    The frame is the profile's, or in a river that repeats, `decay · station`.
    """

    def __init__(self, conditions: Conditions, profile: Profile | None, births: float, decay: float) -> None:
        self.conditions, self.profile, self._births, self._decay = conditions, profile, births, decay
        frame = decay * conditions.meshed.mesh.arrays.station if profile is None else profile.frame
        self.frame = np.tile(frame, len(conditions.community.fields))
        self._moving = RecentCache(conditions.capacity)

    def matrix(self, index: int) -> Matrix:
        transport, (gain, loss) = self.conditions.transport(index), self.conditions.rates(index)

        def moving() -> Matrix:
            matrix = transport.per_head(self.profile)
            return matrix.in_frame(self.frame) if self._decay else matrix

        return self._moving.recall(transport, moving).plus_diagonal((self._births * gain - loss).ravel())

    def piece(self, index: int) -> Piece:
        conditions, operators = self.conditions, self.conditions.operators(index)
        log_weights = np.log(operators.mass.ravel()) + (self.frame if self.profile else 0.0)
        duration, active = conditions.spells[index].duration, operators.active.ravel()
        return Piece(duration, self.matrix(index), active, conditions.jump(index), log_weights)

    def pieces(self) -> Iterator[Piece]:
        return map(self.piece, range(len(self.conditions.spells)))

    @cached_property
    def mean(self) -> Matrix:
        """`A` averaged over the period."""
        first, *others = (self.matrix(index) * share for index, share in self.conditions.sample.items())
        return sum(others, first)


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
        rise = largest(mesh.comm, steepness.profiles(1.0)(-math.inf).frame)
        return steepness if rise * self._resolution.size / self.problem.river.length > _STEEP[mesh.dim] else None

    def _first_guess(self, indices: Sequence[int]) -> np.ndarray:
        """The profile that drift against diffusion gives in these spells, if it has not been taken out."""
        if self.steepness or self.meshed.mesh.twins is not None:
            return np.zeros(len(self._active))
        movements = {index: self.conditions.operators(index).movement_of(self.name) for index in indices}
        profiles = [movement.steepness(self.spells[index].middle) for index, movement in movements.items()]
        return np.tile(np.mean(profiles, axis=0), len(self.conditions.community.fields))

    def _mode_of_mean(self, generators: Generators, guess: np.ndarray | None) -> Mode:
        guess = self._first_guess(list(self.conditions.sample)) if guess is None else guess
        return principal_mode(generators.mean.restricted(self._active), self._active, guess, self._factors)

    def _fitted(self, births: float, decay: float) -> tuple[Generators, Mode | None]:
        """The matrices, with movement fitted to the mode of their mean; and that mode, if it had to be found.

        The steepest profile gives too low a growth rate, and each fit to the last rate raises it.
        """
        if not self.steepness:
            return Generators(self.conditions, None, births, decay), None
        profile_for = self.steepness.profiles(births)
        profile, guess, last_rate = profile_for(-math.inf), self.shape, -math.inf
        for _ in range(_MOST_FITS):
            generators = Generators(self.conditions, profile, births, decay)
            mode = self._mode_of_mean(generators, guess)
            change, fitted = abs(mode.rate - last_rate), profile.fitted
            if mode.rate == -math.inf or change <= _FIT_SETTLED * abs(mode.rate) + mode.uncertainty:
                return generators, mode
            profile, guess, last_rate = profile_for(mode.rate), mode.logarithm, mode.rate
            if largest(self.problem.comm, profile.fitted != fitted) <= 0:
                return generators, mode
        return generators, mode._replace(uncertainty=mode.uncertainty + _MOST_FITS * change)

    def mode(self, *, births: float = 1.0, decay: float = 0.0, rough: bool = False) -> Mode:
        """The fastest-growing mode, with births multiplied by `births`.

        In a river that repeats, it is the mode `exp(decay · station)` times a repeating shape.
        If `rough`, its uncertainty leaves out the error of the steps through a period.
        """
        return self._mode(*self._fitted(births, decay), rough=rough)

    def _mode(self, generators: Generators, of_mean: Mode | None, *, rough: bool) -> Mode:
        if len(self.spells) == 1:
            mode = of_mean or self._mode_of_mean(generators, self.shape)
        else:
            mode = self._periodic_mode(generators, of_mean, rough=rough)
        self.shape = mode.logarithm
        return mode

    def _periodic_mode(self, generators: Generators, of_mean: Mode | None, *, rough: bool) -> Mode:
        last, duration = generators.piece(-1), self.conditions.durations.sum()
        rate = max(self.problem.scales.growth, 1 / duration)
        if self.shape is not None:
            guess = self.shape
        elif of_mean is None and last.duration * rate > 20:  # The last spell is long enough to shape the mode.
            guess = principal_mode(last.matrix, last.active, self._first_guess([-1]), self._factors).logarithm
        else:
            guess = (of_mean or self._mode_of_mean(generators, None)).logarithm
        # A record's passes are costly, and its exponent is less sharply defined than a season's.
        is_record, split = self.problem.is_record, self._resolution.split if self._resolution else 1
        passes, accuracy = (4, 5e-3 * rate) if is_record else (40, 3e-4 * rate / split**2)
        mixes_slowly = duration * rate < _LONG_PERIOD and not is_record
        period = Period(generators.pieces, last, generators.mean if mixes_slowly else None, rate)
        effort = Effort(_BEND / split**2, accuracy, passes, checks_steps=not (rough or is_record))
        return floquet_mode(period, guess, self._factors, effort)

    @cached_property
    def _as_stated(self) -> tuple[Generators, Mode | None]:
        return self._fitted(1.0, 0.0)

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
        logarithm, generators = self.growing.logarithm, self._as_stated[0]
        if generators.profile and len(self.spells) == 1:
            logarithm = self._with_tails(generators.profile)
        elif generators.profile:
            logarithm = logarithm + generators.frame
        own = np.where(self._active, logarithm, -np.inf).reshape(len(self.conditions.community.fields), -1)[0]
        peak = largest(self.problem.comm, own)
        return np.exp(own - peak) if peak > -math.inf else np.zeros_like(own)

    def _with_tails(self, profile: Profile) -> np.ndarray:
        """The mode's true logarithm. The growth rate did not wait for its tails, which the frame would magnify.

        They are those of `(λ − A)⁻¹` applied to the mode's core, which stays in range in the fitted frame.
        """
        mode, generators = self.growing, Generators(self.conditions, Profile(profile.fitted, profile.fitted), 1.0, 0.0)
        shift = np.where(self._active, mode.rate + 2 * mode.uncertainty, 1.0)
        self._factors.factorise((generators.mean * -1.0).plus_diagonal(shift))
        core = 1.0 * (self._active & (mode.logarithm > -1e-9))
        with np.errstate(divide="ignore"):
            return np.log(np.abs(self._factors.solve(core))) + generators.frame
