"""A species' rates at each place, as a small matrix over its fields: all but its movement."""

import numpy as np

from riverdrift.hydraulics.flow import quotient
from riverdrift.population.operators import Blocks, Operators

_LEAST_SURVIVAL = 0.05


def pulses_as_rates(operators: Operators, births: float = 1.0) -> Blocks:
    """Steady transfers that do roughly what the pulses do. They serve to size, to guess and to fit, and no more."""
    community, blocks = operators.community, Blocks()
    for breeding, when in community.pulses:
        if not when.every:
            continue
        offspring, survival = (
            operators.environment.nodal(f"{breeding.key}.{key}", when.first) for key in ("offspring", "survival")
        )
        parents, young = community.row_of[breeding.parents], community.row_of[breeding.young]
        per_head = operators.room[parents] / when.every
        if parents == young:
            blocks.add(young, young, np.log(np.maximum(survival + births * offspring, 1e-9)) * per_head)
        else:
            blocks.add(young, parents, births * offspring * per_head)
            blocks.add(parents, parents, np.log(np.maximum(survival, _LEAST_SURVIVAL)) * per_head)
    return blocks


def local_rates(operators: Operators, name: str, time: float, net: np.ndarray, births: float = 1.0) -> np.ndarray:
    """The rates per head from each of its `awake_rows` (column) to each (row), by node. `net` has the fields' own."""
    rows = operators.community.awake_rows(name)
    rates = np.zeros((len(rows), len(rows), net.shape[-1]))
    np.einsum("iin->in", rates)[:] = net[rows]
    for blocks in (operators.exchange(time, births), pulses_as_rates(operators, births)):
        for (target, source), values in blocks.items():
            if source in rows and target in rows:
                rates[rows.index(target), rows.index(source)] += quotient(values, operators.room[source])
    return rates
