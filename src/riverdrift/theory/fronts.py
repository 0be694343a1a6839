"""Fronts of one drifting population in a river without end: N_t = D N_xx − v N_x + N f."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from riverdrift.errors import InputError

from . import _require as require


class Speeds(NamedTuple):
    """The speeds of a population's two fronts. Each is positive if the front advances in its direction."""

    upstream: float
    downstream: float


def fisher_speeds(*, growth_rate: float, diffusion: float, velocity: float) -> Speeds | None:
    """2√(rD) ∓ v, for growth that is fastest when rare (Jin et al. 2014, eq. 2). None unless r > 0."""
    require.finite(growth_rate=growth_rate)
    require.positive(diffusion=diffusion)
    require.non_negative(velocity=velocity)
    if growth_rate <= 0:
        return None
    return _carried(2 * math.sqrt(growth_rate * diffusion), velocity)


def seasonal_speeds(
    *, duration: ArrayLike, growth_rate: ArrayLike, diffusion: ArrayLike, velocity: ArrayLike
) -> Speeds | None:
    """2√(⟨r⟩⟨D⟩) ∓ ⟨v⟩, with means over repeating seasons (Jin et al. 2014, eq. 16). None unless ⟨r⟩ > 0.

    `duration` has a value for each season. So has each of the others, or else one value for all seasons.
    """
    duration = require.array("duration", duration)
    growth_rate = require.one_or_each("growth_rate", growth_rate, duration.size)
    diffusion = require.one_or_each("diffusion", diffusion, duration.size)
    velocity = require.one_or_each("velocity", velocity, duration.size)
    require.positive(duration=duration, diffusion=diffusion)
    require.non_negative(velocity=velocity)
    return fisher_speeds(
        growth_rate=float(np.average(growth_rate, weights=duration)),
        diffusion=float(np.average(diffusion, weights=duration)),
        velocity=float(np.average(velocity, weights=duration)),
    )


def allee_speeds(
    *, growth_rate: float, capacity: float, allee_threshold: float, diffusion: float, velocity: float
) -> Speeds:
    """The exact speeds c ∓ v for f = r (1 − N/K)(N − A)/K, the Allee effect of Hilker and Lewis (2010).

        c = √(2rD) (1/2 − A/K)    if A/K ≥ −1/2: the pushed front N = K/(1 + exp(x √(r/2D)))
        c = 2√(−rD A/K)           otherwise: the pulled front, at Fisher's speed for f(0)

    Here `growth_rate` is the r of that formula, and there is no other mortality. If A > K/2, the fronts
    retreat even in still water. If A > 0, they form only from a large enough population.
    """
    require.positive(growth_rate=growth_rate, capacity=capacity, diffusion=diffusion)
    require.finite(allee_threshold=allee_threshold)
    require.non_negative(velocity=velocity)
    if allee_threshold >= capacity:
        raise InputError(f"allee_threshold ({allee_threshold}) must be below capacity ({capacity})")
    threshold = allee_threshold / capacity
    if threshold >= -1 / 2:
        return _carried(math.sqrt(2 * growth_rate * diffusion) * (1 / 2 - threshold), velocity)
    return _carried(2 * math.sqrt(-threshold * growth_rate * diffusion), velocity)


def invasion_limit(*, station: ArrayLike, growth_rate: ArrayLike, diffusion: float, velocity: float) -> float | None:
    """The first station at which the local upstream speed reaches zero: r(x) = v²/4D. None if it never does.

    `growth_rate` is given at each `station`, and is linear between them (Lutscher et al. 2007, eq. 10).
    For the limit against a resident, give r₁ − a₁₂ r₂/a₂₂ (eq. 11). The formula is local: a front comes to
    rest downstream of the limit, by about 2.34 (D/r′)^(1/3).
    """
    station = require.array("station", station)
    growth_rate = require.one_or_each("growth_rate", growth_rate, station.size)
    require.positive(diffusion=diffusion)
    require.non_negative(velocity=velocity)
    if np.any(np.diff(station) <= 0):
        raise InputError("station must increase")
    surplus = growth_rate - velocity**2 / (4 * diffusion)
    if not np.any(surplus > 0):
        return None
    first = int(np.argmax(surplus > 0))
    crossing = slice(max(first - 1, 0), first + 1)
    return float(np.interp(0, surplus[crossing], station[crossing]))


def _carried(speed_in_still_water: float, velocity: float) -> Speeds:
    return Speeds(upstream=speed_in_still_water - velocity, downstream=speed_in_still_water + velocity)
