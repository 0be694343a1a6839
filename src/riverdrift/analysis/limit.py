"""The invasion limit: where, going by local conditions alone, a species can first spread upstream."""

from functools import partial

import numpy as np

from riverdrift.analysis.conditions import Spell
from riverdrift.analysis.steepness import LocalRates
from riverdrift.analysis.study import MeshStudy
from riverdrift.errors import SolveError
from riverdrift.hydraulics.flow import Flow
from riverdrift.population.census import Sections
from riverdrift.population.operators import Operators
from riverdrift.population.problem import Problem
from riverdrift.population.scales import plausible_densities
from riverdrift.solvers.equilibrium import settle

_MOST_SPELLS = 16


def _local_residents(problem: Problem, flow: Flow, members: list[str]) -> np.ndarray:
    """The equilibrium that the residents would reach at each node if nothing moved."""
    part = problem.subcommunity(members)
    operators = Operators(part, flow)
    sizes = plausible_densities(operators)
    step = 0.5 / problem.typical_rate
    state = settle(
        partial(operators.linearised, moving=False), operators.mass, sizes[:, None] * operators.active, sizes, step
    )
    return problem.community.state_from(part, state)


def _local_rates(
    problem: Problem, flow: Flow, spell: Spell, name: str, residents: list[str], sections: Sections
) -> np.ndarray:
    """Along the river: velocity, diffusivity, the net rates of its fields, and any rates of exchange."""
    operators = Operators(problem.community, flow)
    rows = problem.community.rows[name]
    state = _local_residents(problem, flow, residents) if residents else np.zeros_like(operators.mass)
    gain, loss = operators.rates(spell.middle, state)[:, rows]
    movement = operators.movements[rows[-1]]
    diffusivity = movement.nodal_diffusivity(spell.middle)
    nodal = [movement.drift_factor * flow.speed, diffusivity, *(gain - loss)]
    for key in ("entry_rate", "settling_rate") if len(rows) > 1 else ():
        nodal.append(
            operators.environment.nodal(f"species.{name}.benthic.{key}", spell.middle) * np.ones_like(diffusivity)
        )
    return np.array([sections.mean(values, operators.weights[rows[-1]]) for values in nodal])


def _margin(velocity: np.ndarray, diffusivity: np.ndarray, growth: np.ndarray, *benthic: np.ndarray) -> np.ndarray:
    """The growth rate left after the least possible loss to the flow, `v²/4D`. Its sign is the upstream speed's."""
    local = LocalRates(velocity, diffusivity, growth)
    if benthic:
        in_drift, entry, settling = benthic
        local = LocalRates(velocity, diffusivity, in_drift - settling, growth - entry, entry * settling)
    return local.growth(local.best_slope)


def invasion_limit(study: MeshStudy, name: str, *, invading: bool) -> float | None:
    """The station upstream of which the local upstream speed is negative. None if it is not negative at the inlet,
    or is nowhere positive. Conditions are averaged across the river and over time.
    """
    problem = study.problem
    meshed = study.problem.meshed(study.levels[-2])
    sections = Sections(meshed.mesh)
    spells = study.spells(0, residents=False)
    weights = np.array([spell.duration for spell in spells]) if len(spells) > 1 else np.ones(1)
    if len(spells) > _MOST_SPELLS:
        order = np.argsort([spell.discharge for spell in spells], kind="stable")
        shares = (np.arange(_MOST_SPELLS) + 0.5) / _MOST_SPELLS
        spells = [spells[i] for i in order[np.searchsorted(np.cumsum(weights[order]), shares * weights.sum())]]
        weights = np.ones(_MOST_SPELLS)
    residents = study.others(name) if invading else []
    try:
        rates = [
            _local_rates(problem, meshed.flow(spell.discharge), spell, name, residents, sections) for spell in spells
        ]
    except SolveError:  # The residents have no local equilibrium.
        return None
    # The end nodes are left out, as a hostile end has no residents.
    margin = _margin(*np.average(rates, axis=0, weights=weights))[1:-1]
    station = sections.station[1:-1]
    if not (margin > 0).any() or margin[0] >= 0:
        return None
    first = int(np.argmax(margin > 0))
    return float(np.interp(0.0, margin[first - 1 : first + 1], station[first - 1 : first + 1]))
