"""Whether a front is pulled by its tail, so that the linearisation gives its speed."""

import numpy as np

from riverdrift import theory
from riverdrift.analysis.study import MeshStudy
from riverdrift.parallel import largest
from riverdrift.population.operators import Operators
from riverdrift.population.scales import plausible_densities

_SHARES = (1e-3, 0.01, 0.1, 0.3, 0.6, 1.0)


def _competition_is_linear(study: MeshStudy, name: str, operators: Operators) -> bool:
    """The sufficient conditions for two Lotka–Volterra competitors that drift alike in a uniform stream."""
    problem, names = study.problem, [name, *study.others(name)]
    if any(map(problem.community.has_life_cycle, names)):
        return False
    pair = [problem.community.stages[member].traits for member in names]
    plain = (
        len(pair) == 2
        and problem.river.is_uniform
        and not study.calendar.changes(residents=True)
        and not problem.ecology.predation
    )
    special = ("benthic", "benthic_ratio", "allee_threshold", "cubic_mortality", "reaction", "suitability", "on_bed")
    if (
        not plain
        or any(species.given(*special) for species in pair)
        or len({(each.drift_factor, each.swimming) for each in pair}) > 1
    ):
        return False

    def net(state: np.ndarray) -> np.ndarray:
        gain, loss = operators.rates(0.0, state[:, None] * np.ones_like(operators.mass))[:, rows]
        return np.array([largest(problem.comm, rate) for rate in gain - loss])

    rows = [problem.community.rows[member][0] for member in names]
    growth = net(np.zeros(2))
    competition = np.column_stack([growth - net(np.eye(2)[row]) for row in rows])
    diffusion = [largest(problem.comm, operators.movements[row].diffusivity(0.0)) for row in rows]
    if min(*growth, *diffusion, *np.diag(competition)) <= 0:
        return False
    return theory.linear_determinacy_holds(growth_rate=growth, competition=competition, diffusion=diffusion)


def why_not_linear(study: MeshStudy, name: str, *, invading: bool) -> str | None:
    """What may push this front faster than its tail would pull it, if anything. `study` is of the endless river."""
    problem = study.problem
    invasion = study.invasion(name, 0, invading=invading)
    index = 0 if invasion.conditions.is_simple else -1  # The last spell is then a wet one.
    spell, rows = invasion.conditions.spells[index], problem.community.rows[name]
    operators = Operators(problem.community, invasion.conditions.operators(index).flow)
    ahead = np.zeros_like(operators.mass) if spell.residents is None else spell.residents
    sizes = plausible_densities(operators)
    noise = 1e-9 * problem.scales.growth

    def effect(of: list[int], on: list[int], share: float) -> np.ndarray:
        """How the net rates of some fields change when others are raised."""
        raised = ahead.copy()
        raised[of] += share * sizes[of, None]
        before, after = (np.subtract(*operators.rates(spell.middle, state)[:, on]) for state in (ahead, raised))
        return ((after - before) * operators.flow.wet).sum(axis=0)

    if any(largest(problem.comm, effect(rows, rows, share)) > noise for share in _SHARES):
        return "it grows faster at some densities than when rare"
    for other in study.others(name) if invading else ():
        theirs = problem.community.rows[other]
        feedback = largest(problem.comm, effect(rows, theirs, 0.01) * effect(theirs, rows, 0.01)) > noise**2
        if feedback and largest(problem.comm, ahead[theirs]) > 0 and not _competition_is_linear(study, name, operators):
            return f"it gains from its own effect on {other}"
    return None
