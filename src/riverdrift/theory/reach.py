"""Persistence of one drifting population in a reach of length L: N_t = D N_xx − v N_x + r N.

Put N = exp(λt + ax) cos(kx − θ_up), with a = v/2D. A hostile end fixes the phase θ = π/2. A closed
upstream end and an outflow each fix θ = atan(a/k). The mode without a sign change therefore has

    k L = θ_up + θ_down,        λ = r − D (a² + k²).

No exponential is evaluated, so nothing overflows at large vL/D.
"""

import math
from typing import Literal

from . import _require as require
from ._roots import root_between

Upstream = Literal["closed", "hostile"]
Downstream = Literal["outflow", "hostile"]


def transport_eigenvalue(
    *,
    length: float,
    diffusion: float,
    velocity: float,
    upstream: Upstream = "closed",
    downstream: Downstream = "outflow",
) -> float:
    """The principal eigenvalue −D (a² + k²) of D N_xx − v N_x: minus the rate of loss through the ends.

    A population persists if its growth rate plus this is positive. With the default ends, it is λ(d, q) of
    Vasilyeva and Lutscher (2012, section 2), which is zero in still water.
    """
    require.positive(length=length, diffusion=diffusion)
    require.non_negative(velocity=velocity)
    check_ends(upstream, downstream)
    a = velocity / (2 * diffusion)
    kl = root_between(lambda kl: kl - _phases(a * length, kl, upstream, downstream), 0, math.pi)
    return -diffusion * (a**2 + (kl / length) ** 2)


def critical_length(
    *,
    growth_rate: float,
    diffusion: float,
    velocity: float,
    upstream: Upstream = "closed",
    downstream: Downstream = "outflow",
) -> float:
    """The length above which the population persists; `math.inf` if none is enough, as when v ≥ 2√(rD).

        L = (θ_up + θ_down)/k,        k = √(r/D − a²)

    With a hostile downstream end this is eq. 25 of Pachepsky et al. (2005), on the branch π − atan(k/a).
    """
    require.finite(growth_rate=growth_rate)
    require.positive(diffusion=diffusion)
    require.non_negative(velocity=velocity)
    check_ends(upstream, downstream)
    fisher_speed = 2 * math.sqrt(max(growth_rate, 0) * diffusion)
    if velocity >= fisher_speed:
        return math.inf
    k = math.sqrt((fisher_speed - velocity) * (fisher_speed + velocity)) / (2 * diffusion)
    return _phases(velocity / (2 * diffusion), k, upstream, downstream) / k


def critical_velocity(
    *,
    growth_rate: float,
    diffusion: float,
    length: float = math.inf,
    upstream: Upstream = "closed",
    downstream: Downstream = "outflow",
) -> float | None:
    """The velocity below which the population persists; None if it does not even in still water.

    In a river without end it is 2√(rD), at which the upstream front stalls (Pachepsky et al. 2005, eq. 22).
    In a reach it is lower: the velocity at which the transport eigenvalue is −r.
    """
    require.finite(growth_rate=growth_rate)
    require.positive(diffusion=diffusion)
    check_ends(upstream, downstream)
    fisher_speed = 2 * math.sqrt(max(growth_rate, 0) * diffusion)
    if length == math.inf:
        return fisher_speed if growth_rate > 0 else None

    def net_growth(velocity: float) -> float:
        return growth_rate + transport_eigenvalue(
            length=length, diffusion=diffusion, velocity=velocity, upstream=upstream, downstream=downstream
        )

    return root_between(net_growth, 0, 2 * fisher_speed) if net_growth(0) > 0 else None


def check_ends(upstream: Upstream, downstream: Downstream) -> None:
    require.one_of(Upstream, "upstream", upstream)
    require.one_of(Downstream, "downstream", downstream)


def _phases(a: float, k: float, *ends: str) -> float:
    return sum(math.pi / 2 if end == "hostile" else math.atan2(a, k) for end in ends)
