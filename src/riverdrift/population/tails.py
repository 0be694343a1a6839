"""The exponential profile against the flow, `exp(λ s)`, that each field's movement is made exact for."""

from typing import Any, NamedTuple

import numpy as np

from riverdrift.hydraulics.flow import quotient
from riverdrift.population.community import Community
from riverdrift.population.environment import Environment


class Tail(NamedTuple):
    """`λ = anchored · v/D + √(rate/D)`. Each part is one number, or one for each node."""

    rate: Any
    anchored: Any
    """How far the profile is held in place, so that diffusion must balance the drift: from 0 to 1."""


STANDING = Tail(rate=0.0, anchored=1.0)
"""The profile without flux, which steady states and the modes of a rare species are near to."""


def front_tails(community: Community, environment: Environment, growth: np.ndarray) -> dict[int, Tail]:
    """By the row of each field that moves, for fields whose net rates of `growth` are those of an empty river.

    A front's tail has `λ = √(r/D)`, and a plume that does not grow has none. Drift that the bed feeds at the
    rate `e` and takes back at the rate `s` has `λ = √(r (1 + s/e) / D)` if the exchange is fast. Once the bed
    outgrows its loss, `r > e`, it stays put, and the drift reaches upstream of it only by diffusion.
    """
    keys = {(each.source, each.target): each.rate_key for each in community.transfers}
    tails = {}
    for row in community.motions:
        field = community.fields[row]
        rate = np.maximum(growth[community.row_of[field.stage]], 0.0)
        entry, settling = (keys.get(pair) for pair in ((field.stage, field.name), (field.name, field.stage)))
        if entry and settling and field.name != field.stage:
            anchored = quotient(rate, np.maximum(rate, environment.nodal(entry, 0.0)))
            tails[row] = Tail(rate + anchored * environment.nodal(settling, 0.0), anchored)
        else:
            tails[row] = Tail(rate, 0.0)
    return tails
