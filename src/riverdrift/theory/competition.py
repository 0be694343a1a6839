"""An invader (1) spreading through a resident (2) at its capacity: Lutscher et al. (2007), eq. 1.

    ∂N_i/∂t = D_i ∂²N_i/∂x² − v ∂N_i/∂x + N_i (r_i − a_i1 N_1 − a_i2 N_2)

`competition` is the matrix a. `growth_rate` and `diffusion` are (invader, resident), or one value for both.
"""

import warnings

from numpy.typing import ArrayLike

from riverdrift.errors import VerdictWarning

from . import _require as require
from .fronts import Speeds, fisher_speeds


def competition_speeds(
    *, growth_rate: ArrayLike, competition: ArrayLike, diffusion: ArrayLike, velocity: float
) -> Speeds | None:
    """The invader's speeds, 2√(D₁ (r₁ − a₁₂ r₂/a₂₂)) ∓ v (eq. 3). None if it declines when rare.

    Unless `linear_determinacy_holds`, these are only lower bounds, and a `VerdictWarning` says so.
    """
    r, a, d = _checked(growth_rate, competition, diffusion)
    speeds = fisher_speeds(growth_rate=_invasion_rate(r, a), diffusion=float(d[0]), velocity=velocity)
    if speeds is not None and not linear_determinacy_holds(growth_rate=r, competition=a, diffusion=d):
        message = "the conditions for linear determinacy fail, so the invader may be faster than this"
        warnings.warn(message, VerdictWarning, stacklevel=2)
    return speeds


def linear_determinacy_holds(*, growth_rate: ArrayLike, competition: ArrayLike, diffusion: ArrayLike) -> bool:
    """Whether the invader grows when rare, and meets the conditions that make its linear speed exact (eq. 4).

        D₂/D₁ ≤ 2,        (a₁₂a₂₁/(a₁₁a₂₂) − 1)/(1 − a₁₂r₂/(a₂₂r₁)) ≤ (r₁/r₂)(2 − D₂/D₁)

    They are sufficient, not necessary: False means that the speed is unproven.
    """
    r, a, d = _checked(growth_rate, competition, diffusion)
    rate, margin = _invasion_rate(r, a), 2 - d[1] / d[0]
    overlap = a[0, 1] * a[1, 0] / (a[0, 0] * a[1, 1])
    return bool(rate > 0 and margin >= 0 and r[1] * (overlap - 1) <= rate * margin)


def _invasion_rate(r: require.Array, a: require.Array) -> float:
    return float(r[0] - a[0, 1] * r[1] / a[1, 1])


def _checked(
    growth_rate: ArrayLike, competition: ArrayLike, diffusion: ArrayLike
) -> tuple[require.Array, require.Array, require.Array]:
    r = require.one_or_each("growth_rate", growth_rate, 2)
    d = require.one_or_each("diffusion", diffusion, 2)
    require.positive(growth_rate=r, diffusion=d)
    return r, require.competition_matrix(competition, 2), d
