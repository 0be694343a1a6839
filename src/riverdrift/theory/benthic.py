"""A population that grows on the bed (B) and moves in the drift (N): Pachepsky et al. (2005), eq. 3.

    B_t = r B − μ B + σ N
    N_t = D N_xx − v N_x + μ B − σ N − m N

μ is the `entry_rate`, σ the `settling_rate` and m the `drift_mortality`, which the paper leaves out. The
depth only rescales N, so it does not appear.
"""

import math
from typing import TypedDict

from . import _require as require
from ._roots import root_between
from .fronts import Speeds
from .reach import Downstream, Upstream, check_ends, critical_length, critical_velocity


class FisherParameters(TypedDict):
    growth_rate: float
    diffusion: float
    velocity: float


def benthic_critical_length(
    *,
    growth_rate: float,
    diffusion: float,
    velocity: float,
    entry_rate: float,
    settling_rate: float,
    drift_mortality: float = 0,
    upstream: Upstream = "closed",
    downstream: Downstream = "outflow",
) -> float:
    """The length above which the population persists: 0 if μ ≤ r, and `math.inf` if none is enough.

    It is `critical_length` for the growth rate σr/(μ − r) − m. Eq. 7 has `downstream="hostile"`.
    """
    require.positive(diffusion=diffusion)
    require.non_negative(velocity=velocity)
    check_ends(upstream, downstream)
    rate = _equivalent_growth_rate(growth_rate, entry_rate, settling_rate, drift_mortality)
    if rate == math.inf:
        return 0.0
    return critical_length(
        growth_rate=rate, diffusion=diffusion, velocity=velocity, upstream=upstream, downstream=downstream
    )


def benthic_critical_velocity(
    *, growth_rate: float, diffusion: float, entry_rate: float, settling_rate: float, drift_mortality: float = 0
) -> float | None:
    """2√(D (σr/(μ − r) − m)), at which the critical length diverges and the upstream front stalls.

    These are eqs. 8 and 21. It is `math.inf` if μ ≤ r, and None if the population declines in still water.
    """
    require.positive(diffusion=diffusion)
    rate = _equivalent_growth_rate(growth_rate, entry_rate, settling_rate, drift_mortality)
    return math.inf if rate == math.inf else critical_velocity(growth_rate=rate, diffusion=diffusion)


def benthic_speeds(
    *,
    growth_rate: float,
    diffusion: float,
    velocity: float,
    entry_rate: float,
    settling_rate: float,
    drift_mortality: float = 0,
) -> Speeds | None:
    """The spreading speeds; None if the population declines in still water.

    A tail exp(−s·distance) grows at λ(s), the larger eigenvalue of

        ⎡ r − μ    σ                 ⎤
        ⎣ μ        Ds² ∓ vs − σ − m  ⎦

    and the speed is the least λ(s)/s over s > 0. That is the double root of eq. 15, sought in Appendix B.
    """
    require.positive(diffusion=diffusion)
    require.non_negative(velocity=velocity)
    if _equivalent_growth_rate(growth_rate, entry_rate, settling_rate, drift_mortality) <= 0:
        return None

    def speed(tailwind: float) -> float:
        def growth_and_slope(s: float) -> tuple[float, float]:
            transport = diffusion * s**2 + tailwind * s - drift_mortality
            bed = growth_rate - entry_rate
            drift = transport - settling_rate
            trace = bed + drift
            gap = math.hypot(drift - bed, 2 * math.sqrt(entry_rate * settling_rate))
            # Both forms are the same root. The second does not cancel when the exchange is fast.
            determinant = bed * transport - growth_rate * settling_rate
            growth = (trace + gap) / 2 if trace > 0 else 2 * determinant / (trace - gap)
            return growth, (2 * diffusion * s + tailwind) * (1 + (drift - bed) / gap) / 2

        def tangency(s: float) -> float:
            """sλ′ − λ, which rises through zero at the least λ/s because λ is convex."""
            growth, slope = growth_and_slope(s)
            return s * slope - growth

        too_steep = math.sqrt(growth_rate / diffusion)
        while tangency(too_steep) < 0:
            too_steep *= 2
        s = root_between(tangency, 0, too_steep)
        return growth_and_slope(s)[0] / s

    return Speeds(upstream=speed(-velocity), downstream=speed(velocity))


def fast_exchange_limit(
    *, growth_rate: float, diffusion: float, velocity: float, benthic_ratio: float
) -> FisherParameters:
    """The second Fisher limit, μ and σ → ∞ at a fixed ζ = σ/μ: rζ/(1 + ζ), D/(1 + ζ) and v/(1 + ζ) (eq. 24).

    The first Fisher limit ignores the bed, and leaves r, D and v as they are. So the two limits are
    `fisher_speeds(**drift)` and `fisher_speeds(**fast_exchange_limit(**drift, benthic_ratio=ζ))`, and
    likewise for `critical_length`.
    """
    require.finite(growth_rate=growth_rate)
    require.positive(diffusion=diffusion, benthic_ratio=benthic_ratio)
    require.non_negative(velocity=velocity)
    adrift = 1 / (1 + benthic_ratio)
    return FisherParameters(
        growth_rate=growth_rate * benthic_ratio * adrift, diffusion=diffusion * adrift, velocity=velocity * adrift
    )


def _equivalent_growth_rate(
    growth_rate: float, entry_rate: float, settling_rate: float, drift_mortality: float
) -> float:
    """The growth rate of a purely drifting population that has the same thresholds (eq. 5).

    At a threshold B_t = 0, so B = σN/(μ − r). If μ ≤ r, the bed persists whatever becomes of the drift.
    """
    require.finite(growth_rate=growth_rate)
    require.positive(entry_rate=entry_rate, settling_rate=settling_rate)
    require.non_negative(drift_mortality=drift_mortality)
    if entry_rate <= growth_rate:
        return math.inf
    return settling_rate * growth_rate / (entry_rate - growth_rate) - drift_mortality
