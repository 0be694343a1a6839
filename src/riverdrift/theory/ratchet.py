"""The invasion ratchet in alternating pools and riffles under two seasons: Jin et al. (2014), section 3.2."""

import math
from typing import NamedTuple

from riverdrift.errors import InputError

from . import _require as require


class RatchetConditions(NamedTuple):
    """Three conditions on the upstream speeds c = 2√(rD) − Q/A of Table 2.

    `pool_shelters`: c > 0 in a pool at high flow, and so at low flow.
    `riffle_blocks`: c < 0 in a riffle at high flow.
    `riffle_is_crossed`: the low season lasts at least `crossing_time`, the paper's T₂*. That is the riffle's
    length over its c at low flow, or `math.inf` if that c is not positive.
    """

    pool_shelters: bool
    riffle_blocks: bool
    riffle_is_crossed: bool
    crossing_time: float

    @property
    def met(self) -> bool:
        return self.pool_shelters and self.riffle_blocks and self.riffle_is_crossed


def ratchet_conditions(
    *,
    growth_rate: float,
    diffusion: float,
    pool_area: float,
    riffle_area: float,
    riffle_length: float,
    high_discharge: float,
    low_discharge: float,
    low_duration: float,
) -> RatchetConditions:
    """Estimate whether a population climbs a riffle in each low season, and holds the next pool in the high.

    Each patch is treated as if it were endless, so the conditions are neither necessary nor sufficient. A
    front's thin tail can seed the next pool well before `crossing_time`.
    """
    require.positive(growth_rate=growth_rate, diffusion=diffusion, low_duration=low_duration)
    require.positive(pool_area=pool_area, riffle_area=riffle_area, riffle_length=riffle_length)
    require.non_negative(high_discharge=high_discharge, low_discharge=low_discharge)
    if pool_area < riffle_area:
        raise InputError(f"pool_area ({pool_area}) must not be below riffle_area ({riffle_area})")
    if high_discharge < low_discharge:
        raise InputError(f"high_discharge ({high_discharge}) must not be below low_discharge ({low_discharge})")

    fisher_speed = 2 * math.sqrt(growth_rate * diffusion)
    crossing_speed = fisher_speed - low_discharge / riffle_area
    crossing_time = riffle_length / crossing_speed if crossing_speed > 0 else math.inf
    return RatchetConditions(
        pool_shelters=fisher_speed > high_discharge / pool_area,
        riffle_blocks=fisher_speed < high_discharge / riffle_area,
        riffle_is_crossed=low_duration >= crossing_time,
        crossing_time=crossing_time,
    )
