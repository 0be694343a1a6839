"""The state at time 0."""

from dataclasses import replace

import numpy as np

from riverdrift.errors import InputError
from riverdrift.population.community import Community
from riverdrift.population.operators import Operators
from riverdrift.population.scales import plausible_densities
from riverdrift.solvers.equilibrium import settle

_FIRST_STEP = 1e6  # Times that for which a node holds its water. It shortens if it outruns growth.


def check_start(community: Community) -> None:
    for name in community.members:
        if not community.ecology.has_start(name):
            raise InputError(f"species.{name}.initial: is required for a run")


def initial_state(operators: Operators) -> np.ndarray:
    """Those that start `"steady"` do so together, as if the others were absent."""
    community, state = operators.community, operators.initial_state()
    if not (names := [name for name in community.members if community.ecology.starts_steady(name)]):
        return state
    part = Community(replace(community.ecology, is_stepped=False), names)
    own = Operators(part, operators.flow)
    sizes, rates = plausible_densities(own), np.abs(own.transfer(0.0).diagonal) / own.mass.ravel()
    step = 1 / (own.layout.sum(rates.reshape(own.mass.shape)).sum() / operators.flow.riverbed.mesh.node_count or 1.0)
    steady = settle(own.linearised, own.mass, own.filled(sizes), sizes, _FIRST_STEP * step)
    return state + community.state_from(part, steady * (steady > 1e-14 * sizes[:, None]))
