"""The invasion limit: where, going by local conditions alone, a species can first spread upstream."""

from functools import partial

import numpy as np

from riverdrift.analysis.conditions import Spell
from riverdrift.analysis.steepness import LocalRates
from riverdrift.analysis.study import MeshStudy
from riverdrift.errors import SolveError
from riverdrift.hydraulics.flow import Flow
from riverdrift.population.census import Sections
from riverdrift.population.local import local_rates
from riverdrift.population.operators import Operators
from riverdrift.population.problem import Problem
from riverdrift.population.scales import plausible_densities
from riverdrift.solvers.equilibrium import settle

_MOST_SPELLS = 16


def local_equilibrium(problem: Problem, flow: Flow, members: list[str]) -> np.ndarray:
    """The equilibrium that these species would reach at each node if nothing moved."""
    part = problem.subcommunity(members)
    operators = Operators(part, flow)
    sizes = plausible_densities(operators)
    step = 0.5 / problem.typical_rate
    state = settle(partial(operators.linearised, moving=False), operators.mass, operators.filled(sizes), sizes, step)
    return problem.community.state_from(part, state)


def _local_rates(
    problem: Problem, flow: Flow, spell: Spell, name: str, residents: list[str], sections: Sections
) -> LocalRates:
    """Averaged across the river."""
    operators = Operators(problem.community, flow)
    rows = problem.community.awake_rows(name)
    state = local_equilibrium(problem, flow, residents) if residents else np.zeros_like(operators.mass)
    gain, loss = operators.rates(spell.middle, state)
    velocity, diffusivity = np.zeros((2, len(rows), len(flow.wet)))
    for index, row in enumerate(rows):
        if movement := operators.movements.get(row):
            velocity[index], diffusivity[index] = (
                movement.nodal_velocity(spell.middle),
                movement.nodal_diffusivity(spell.middle),
            )
    parts = velocity, diffusivity, local_rates(operators, name, spell.middle, gain - loss)
    water = flow.volume * operators.layout.owned
    return LocalRates(*(np.apply_along_axis(sections.mean, -1, part, water) for part in parts))


def invasion_limit(study: MeshStudy, name: str, *, invading: bool) -> float | None:
    """The station upstream of which the local upstream speed is negative. None if it is not negative at the inlet,
    or is nowhere positive. Conditions are averaged across the river and over time, which pulses do not allow.
    A network has no one such station.
    """
    problem = study.problem
    if problem.ecology.pulses or problem.river.lines:
        return None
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
    mean = LocalRates(*(np.average(parts, axis=0, weights=weights) for parts in zip(*rates, strict=True)))
    margin = mean.least_growth()[1:-1]  # What is left after the least possible loss to the flow.
    station = sections.station[1:-1]
    if not (margin > 0).any() or margin[0] >= 0:
        return None
    first = int(np.argmax(margin > 0))
    return float(np.interp(0.0, margin[first - 1 : first + 1], station[first - 1 : first + 1]))
