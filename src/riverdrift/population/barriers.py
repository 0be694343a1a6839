"""What passes a barrier. With the wetted area `A` and the species' own flux `F` of water, the flux down across it is

(max(F, 0) + downstream_passage · A_above) N_above − upstream_passage · A_below · N_below.
"""

from typing import Any

import numpy as np

from riverdrift.hydraulics.flow import Flow
from riverdrift.population.environment import Environment
from riverdrift.population.fields import Motion
from riverdrift.solvers.matrix import Matrix, Pattern


def _areas(flow: Flow) -> tuple[np.ndarray, np.ndarray]:
    """For each node: the wetted area of the cells that end at it, and of those that start at it."""
    riverbed = flow.riverbed
    area, (above, below) = flow.cell_depth * riverbed.width * (riverbed.mesh.sizes > 0), riverbed.mesh.cell_ends.T
    return riverbed.space.layout.add_up(below, area), riverbed.space.layout.add_up(above, area)


def crossings(environment: Environment, motion: Motion, pattern: Pattern, time: float) -> Matrix:
    """The rates across every barrier, in numbers per time, on the pattern of one field."""
    flow, barriers = environment.flow, environment.flow.riverbed.barriers
    assert barriers

    def at_barriers(key: str) -> Any:
        values = motion.afloat * environment.cellwise(key, time)
        return values[barriers.cell] if np.ndim(values) else values

    passages = np.zeros_like(barriers.factors)
    for entry in barriers.entries:
        for row, key in enumerate(motion.passage_keys(entry)):
            passages[row] += (barriers.entry == entry) * at_barriers(key)
    above, below = flow.riverbed.mesh.cell_ends[barriers.cell].T
    ending, starting = _areas(flow)
    drift, swimming = (at_barriers(f"{motion.stage_key}.{key}") for key in ("drift_factor", "swimming"))
    upward, downward = passages * barriers.factors * [starting[below], ending[above]]
    downward += np.maximum(drift * flow.flux[barriers.cell, 0] - swimming * ending[above], 0)
    couplings, is_wet = np.zeros(len(pattern.rows)), flow.wet[above] & flow.wet[below]
    couplings[pattern.find(below, above)], couplings[pattern.find(above, below)] = downward * is_wet, upward * is_wet
    return Matrix(pattern, couplings, -pattern.layout.add_up(pattern.columns, couplings))
