"""What cannot be otherwise. A result that breaks one of these is a fault of the method, and is never reported."""

import numpy as np

from riverdrift.errors import SolveError
from riverdrift.parallel import largest, smallest
from riverdrift.population.operators import Operators
from riverdrift.population.scales import typical_densities

_OPEN_BUDGET = 1e-5


def impossible(what: str) -> SolveError:
    return SolveError(
        f"{what}. That cannot be, so the computation has failed. "
        "A smaller numerics.element_size or numerics.time_step may get past it."
    )


def density_ceilings(operators: Operators) -> np.ndarray:
    """For each field, a density that it can never pass under this one flow; infinite where none is known.

    By the maximum principle, it is any level that is above the start and the inflow, and at which nothing grows.
    """
    community = operators.community
    ceilings = np.full(len(community.fields), np.inf)
    if operators.timing or community.releases or operators.flow.riverbed.barriers or community.transformations:
        return ceilings
    typical = typical_densities(operators)
    predators = {predator for predator, _ in community.links}
    for name, (row, *_) in community.rows.items():
        if (
            community.has_life_cycle(name)
            or name in predators
            or community.ecology.states(name, "benthic", "reaction", "storage")
        ):
            continue
        traits = community.stages[name].traits
        is_uneven = traits.swimming != 0 or not isinstance(traits.drift_factor, float)
        if is_uneven or operators.movement_of(name).motion.outlet == "closed":  # It piles up.
            continue
        full = np.zeros_like(operators.mass)
        full[row] = typical[row]
        gain, loss = operators.rates(0.0, full)[:, row, operators.active[row]]
        if typical[row] > 0 and largest(operators.layout.comm, gain - loss * (1 + 1e-9)) <= 0:
            ceilings[row] = typical[row]
    return ceilings


def check_densities(operators: Operators, state: np.ndarray, ceilings: np.ndarray) -> None:
    for field, density, ceiling in zip(operators.community.fields, state, ceilings, strict=True):
        least, most = smallest(operators.layout.comm, density), largest(operators.layout.comm, density)
        if least < 0 or not most < np.inf:
            raise impossible(f"the density of {field.name} runs from {least:g} to {most:g}")
        if most > ceiling:
            raise impossible(f"{field.name} reaches a density of {most:g}, above its start, inflow and capacity")


def check_budget(error: float) -> None:
    if not error < _OPEN_BUDGET:
        raise impossible(f"the budget leaves {error:.2g} of the population unexplained")
