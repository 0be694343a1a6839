"""The matrices `A` of a rare species' `du/dt = A(t) u`, and their fit to the steepness of its mode."""

import math
from functools import cached_property

import numpy as np

from riverdrift.analysis.conditions import Conditions, Profile
from riverdrift.analysis.mixing import with_flights
from riverdrift.analysis.steepness import Steepness
from riverdrift.caching import RecentCache
from riverdrift.parallel import largest
from riverdrift.population.local import pulses_as_rates
from riverdrift.solvers.direct import Factorisation
from riverdrift.solvers.matrix import Matrix
from riverdrift.solvers.perron import Mode, principal_mode
from riverdrift.solvers.propagator import Piece

_MOST_FITS = 10
_FIT_SETTLED = 1e-3  # The change in the growth rate, beside itself, at which another fit would add nothing.


class Generators:
    """`A` in each spell, with births multiplied by `births`, for the densities over `exp(frame)`.

    The frame is the profile's, or in a river that repeats, `decay · station`.
    """

    def __init__(self, conditions: Conditions, profile: Profile | None, births: float, decay: float = 0.0) -> None:
        self.conditions, self.profile, self.births, self._decay = conditions, profile, births, decay
        frame = decay * conditions.meshed.mesh.arrays.station if profile is None else profile.frame
        self.frame = np.tile(frame, len(conditions.community.fields))
        self._moving = RecentCache(conditions.capacity)

    def _movement(self, index: int) -> tuple[Matrix, np.ndarray]:
        """The rates of movement and exchange, and the logarithm of the numbers that `u = 1` stands for."""
        transport = self.conditions.transport(index)

        def new() -> tuple[Matrix, np.ndarray]:
            matrix, log_room = transport.per_head(self.profile, self.births), np.log(transport.operators.mass.ravel())
            if self.profile:
                return matrix, log_room + self.frame
            return matrix.in_frame(self.frame) if self._decay else matrix, log_room

        return self._moving.recall(transport, new)

    def piece(self, index: int) -> Piece:
        conditions, (gain, loss) = self.conditions, self.conditions.rates(index)
        movement, log_weights = self._movement(index)
        matrix = Matrix(movement.pattern, movement.couplings, movement.diagonal + (self.births * gain - loss).ravel())
        duration, active = conditions.spells[index].duration, conditions.operators(index).active.ravel()
        scatter = conditions.scatter(index, self.births, self._decay)
        return Piece(duration, matrix, active, conditions.log_jump(index), log_weights, scatter)

    @cached_property
    def mean(self) -> Matrix:
        """`A` averaged over the period, for the densities at its end. Where numbers are kept, they are averaged.

        Pulses are in it as steady rates, and what waits on a dry bed is not.
        """
        last, parts = self.piece(-1), []
        for index, share in self.conditions.sample.items():
            piece = self.piece(index)
            dilution = (last.log_weights - piece.log_weights) * self.conditions.problem.conserves
            parts.append(piece.matrix.in_frame(dilution) * share)
        operators = self.conditions.operators(-1)
        if pulses := pulses_as_rates(operators, self.births):
            still = {row: each * 0.0 for row, each in operators.generators(0.0).items()}
            blocks = operators.community.blocks(next(iter(still.values())).pattern, interacting=False)
            parts.append(blocks.matrix(still, pulses).row_scaled(1 / operators.mass.ravel()))
        return sum(parts[1:], parts[0]).restricted(self.conditions.awake_at_end)

    @cached_property
    def mixing(self) -> Matrix:
        """A matrix that evens out `u` about as the period does. In a profile's frame, that is without a net drift."""
        mean, pattern = self.mean, self.mean.pattern
        if self.profile is None:
            operators = self.conditions.operators(-1)
            return with_flights(mean, operators, self.frame[: operators.layout.size]).restricted(
                self.conditions.awake_at_end
            )
        # All drifts towards a closed outlet, in every spell. Stages drift in different ways, which is how they stay.
        if self.conditions.has_closed_outlet or len(self.conditions.community.stages) > 1:
            return mean
        nodes = len(self.profile.frame)
        is_movement = pattern.rows // nodes == pattern.columns // nodes
        both_ways = (mean.couplings + mean.couplings[pattern.mirror]) / 2
        return Matrix(pattern, np.where(is_movement, both_ways, mean.couplings), mean.diagonal)


def fitted_mode(
    steepness: Steepness, births: float, guess: np.ndarray | None, factors: Factorisation
) -> tuple[Generators, Mode]:
    """The matrices with movement fitted to the mode of their mean, and that mode.

    The steepest profile gives too low a growth rate, and each fit to the last rate raises it.
    """
    conditions, profile_for = steepness.conditions, steepness.profiles(births)
    active = conditions.awake_at_end
    profile, last_rate = profile_for(-math.inf), -math.inf
    guess = np.zeros(len(active)) if guess is None else np.nan_to_num(guess, neginf=0.0)
    for _ in range(_MOST_FITS):
        generators = Generators(conditions, profile, births)
        mode = principal_mode(generators.mean, active, guess, factors)
        change, fitted = abs(mode.rate - last_rate), profile.fitted
        if mode.rate == -math.inf or change <= _FIT_SETTLED * abs(mode.rate) + mode.uncertainty:
            return generators, mode
        profile, guess, last_rate = profile_for(mode.rate), mode.logarithm, mode.rate
        if largest(conditions.problem.comm, profile.fitted != fitted) <= 0:
            return generators, mode
    return generators, mode._replace(uncertainty=mode.uncertainty + _MOST_FITS * change)


def presence(generators: Generators, mode: Mode) -> np.ndarray:
    """The logarithm of the product of the left and right modes of the mean, with a sum of 1.

    It is how much the growth rate gains from a gain in the local rate of each field at each node.
    """
    operators, active = generators.conditions.operators(-1), generators.conditions.awake_at_end
    backwards, right = generators.mean.transposed(), np.where(active, mode.logarithm, 0.0)
    guess = np.log(operators.mass.ravel()) + np.nan_to_num(right, neginf=0.0) * bool(generators.profile)
    left = principal_mode(backwards, active, guess, Factorisation(backwards.pattern)).logarithm
    product = np.where(active, left + right, -np.inf)
    product -= largest(operators.layout.comm, product)
    return product - math.log(backwards.pattern.layout.sum(np.exp(product)))


def with_tails(conditions: Conditions, profile: Profile, mode: Mode, factors: Factorisation) -> np.ndarray:
    """The logarithm of a steady mode's density. Its rate did not wait for the tails, which the frame would magnify.

    They are those of `(λ − A)⁻¹` applied to the mode's peak, which stays in range in the frame that it was fitted to.
    """
    generators = Generators(conditions, profile.in_own_frame(), 1.0)
    active = conditions.operators(-1).active.ravel()
    factors.factorise((generators.mean * -1.0).plus_diagonal(np.where(active, mode.rate + 2 * mode.uncertainty, 1.0)))
    peak = 1.0 * (active & (mode.logarithm > -1e-9))
    with np.errstate(divide="ignore"):
        return np.log(np.abs(factors.solve(peak))) + generators.frame
