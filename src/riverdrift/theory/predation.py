"""Predators (P) released among their prey (N), with a linear response: Hilker and Lewis (2010), Appendix A.

    N_t = D_N N_xx −   v N_x + N (r (1 − N/K) − a P)
    P_t = D_P P_xx − δ v P_x + P (b (1 − P/K_P) − m + e a N)

A specialist has b ≤ m, and a generalist b > m. A drift feeder has δ = 0, and an `attack_rate` in proportion
to v (eqs. 15 and 16).
"""

import math
import warnings
from typing import Literal, NamedTuple

from riverdrift.errors import InputError, VerdictWarning

from . import _require as require

Direction = Literal["upstream", "downstream"]


class PredatorPreySpeeds(NamedTuple):
    """The fronts in one direction, before and after they can meet. A speed is None if there is no front.

    run-away     The prey stays ahead, and neither speed changes.
    catch-up     The predator is held to the prey's speed.
    take-over    The predator leads, on its other food, and the prey spreads through it.
    None         There is no pursuit: the predator cannot invade, or the flow parts the two ranges.
    """

    regime: Literal["run-away", "catch-up", "take-over"] | None
    prey_before: float
    predator_before: float | None
    prey_after: float | None
    predator_after: float | None


def predator_prey_speeds(
    *,
    velocity: float,
    attack_rate: float,
    efficiency: float = 1,
    prey_growth_rate: float,
    prey_capacity: float,
    prey_diffusion: float,
    predator_diffusion: float,
    predator_mortality: float = 0,
    predator_growth_rate: float = 0,
    predator_capacity: float | None = None,
    predator_drift_factor: float = 1,
    direction: Direction = "upstream",
) -> PredatorPreySpeeds:
    """The regime and the speeds of both species, in one `direction`.

    At first the prey enters empty water at 2√(D_N r) ∓ v, and the predator enters the prey at
    2√(D_P (b − m + eaK)) ∓ δv (eqs. 5, 6, 8 and 10). A generalist enters empty water at 2√(D_P (b − m)) ∓ δv.
    If that outruns the prey, the prey is left to spread through predators at P* = K_P (1 − m/b), at
    2√(D_N (r − aP*)) ∓ v (eq. 12), or faster if the predators' lead is slight.
    """
    require.one_of(Direction, "direction", direction)
    require.positive(prey_growth_rate=prey_growth_rate, prey_capacity=prey_capacity)
    require.positive(prey_diffusion=prey_diffusion, predator_diffusion=predator_diffusion)
    require.non_negative(velocity=velocity, attack_rate=attack_rate, efficiency=efficiency)
    require.non_negative(predator_mortality=predator_mortality, predator_growth_rate=predator_growth_rate)
    require.non_negative(predator_drift_factor=predator_drift_factor)
    predators_alone = _density_alone(predator_growth_rate, predator_mortality, predator_capacity)

    prey_drift = velocity if direction == "downstream" else -velocity
    predator_drift = predator_drift_factor * prey_drift
    slip = abs(predator_drift - prey_drift)
    unfed_rate = predator_growth_rate - predator_mortality
    fed_rate = unfed_rate + efficiency * attack_rate * prey_capacity

    prey_spread = _spread(prey_growth_rate, prey_diffusion)
    fed_spread = _spread(fed_rate, predator_diffusion)
    unfed_spread = _spread(unfed_rate, predator_diffusion)
    prey = prey_drift + prey_spread
    predator = predator_drift + fed_spread
    unfed_predator = predator_drift + unfed_spread if unfed_rate > 0 else None

    if fed_rate <= 0:
        return PredatorPreySpeeds(None, prey, None, prey, None)
    if slip > prey_spread + fed_spread:
        return PredatorPreySpeeds(None, prey, predator, prey, unfed_predator)
    if predator < prey:
        return PredatorPreySpeeds("run-away", prey, predator, prey, predator)
    if unfed_predator is None or unfed_predator <= prey:
        return PredatorPreySpeeds("catch-up", prey, predator, prey, prey)

    hunted_spread = _spread_behind_predators(
        prey_growth_rate, attack_rate * predators_alone, prey_diffusion, unfed_predator - prey_drift
    )
    if slip > unfed_spread + hunted_spread:
        message = "the flow may carry the predators off the prey's front, which would be faster than this"
        warnings.warn(message, VerdictWarning, stacklevel=2)
    hunted_prey = prey_drift + hunted_spread if hunted_spread > 0 else None
    return PredatorPreySpeeds("take-over", prey, predator, hunted_prey, unfed_predator)


def _spread(growth_rate: float, diffusion: float) -> float:
    """Fisher's speed in still water, or 0 without growth."""
    return 2 * math.sqrt(max(growth_rate, 0) * diffusion)


def _spread_behind_predators(growth_rate: float, loss: float, diffusion: float, predator_speed: float) -> float:
    """The prey's speed in its own frame, when it suffers `loss` only behind a front at `predator_speed`.

    Ahead of that front, the prey's tail grows unchecked. Matching its growth along the front leaves a tail
    exp(−sx) behind it, with s = c_P/2D − √(loss/D). If that is flatter than Fisher's tail, it pulls the prey
    along at Ds + (r − loss)/s. Otherwise eq. 12 holds, as it does in the paper's Fig. 6.
    """
    if loss >= growth_rate:
        return 0.0
    fisher_steepness = math.sqrt((growth_rate - loss) / diffusion)
    s = min(predator_speed / (2 * diffusion) - math.sqrt(loss / diffusion), fisher_steepness)
    return diffusion * s + (growth_rate - loss) / s


def _density_alone(growth_rate: float, mortality: float, capacity: float | None) -> float:
    """The predator's steady density without this prey."""
    if capacity is not None:
        require.positive(predator_capacity=capacity)
    if growth_rate <= mortality:
        return 0.0
    if capacity is None:
        raise InputError("a predator that grows without its prey needs a predator_capacity")
    return capacity * (1 - mortality / growth_rate)
