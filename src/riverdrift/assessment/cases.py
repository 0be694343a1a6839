"""Everything that a sweep reports of one scenario."""

import math

from riverdrift.analysis.habitat import usable_areas
from riverdrift.analysis.persistence import Growth, Settings, growth_of
from riverdrift.analysis.speed import species_speeds
from riverdrift.analysis.steady import SteadyState, steady_of
from riverdrift.analysis.study import MeshStudy
from riverdrift.analysis.washout import washout_time
from riverdrift.assessment.findings import Case, Prospects
from riverdrift.population.community import Community
from riverdrift.population.problem import Problem


def growths(study: MeshStudy) -> dict[str, Settings[Growth]]:
    return {
        name: Settings(*(growth_of(study, name, invading=invading, limit=False) for invading in (False, True)))
        for name in study.problem.community.members
    }


def loss_time(study: MeshStudy, name: str, growth: Settings[Growth]) -> float | None:
    """About how long it takes to lose nine tenths of a species that does not last among the others.

    It is the longer of its wash-out from a full river, and its decline when rare.
    """
    if growth.invading.persists is not False:
        return None
    times = [math.log(10) / -rate] if (rate := growth.invading.growth_rate) else []
    if growth.alone.persists is False and not study.fails_alone(name):
        if (washout := washout_time(study, name, growth.alone.growth_rate or -math.inf)) is None:
            return None
        times.append(washout)
    return max(times, default=None)


def _community_name(community: Community, present: list[str]) -> str:
    if not present:
        return "wash-out"
    if len(present) == len(community.members):
        return "coexistence" if present[1:] else "persistence"
    predators, prey = ({link[role] for link in community.links} for role in (0, 1))
    role = " (prey only)" * (set(present) <= prey - predators) + " (predator only)" * (set(present) <= predators - prey)
    name = f"{' and '.join(present)} only"
    return name if name in role else name + role


def _steady_outcome(community: Community, steady: SteadyState) -> str:
    if steady.outcome in ("cycles", "unbounded"):
        name = "cycles" if steady.outcome == "cycles" else "unbounded growth"
        return name + ", depending on the start" * steady.depends_on_start
    states = [{name: found.total for name, found in steady.species.items() if found}, *steady.alternatives]
    names = sorted({_community_name(community, [name for name, total in state.items() if total]) for state in states})
    return " or ".join(names) + ", depending on the start" * (len(names) > 1)


def _outcome_by_invasion(community: Community, growth: dict[str, Settings[Growth]]) -> str:
    """Under a changing flow there is no steady state, but a species that can invade the others lasts."""
    if any(found.invading.persists is None for found in growth.values()):
        return "undecided"
    present = [name for name, found in growth.items() if found.invading.persists]
    if not present and any(found.alone.persists for found in growth.values()):
        return "founder control"
    return _community_name(community, present)


def outcome_of(study: MeshStudy) -> tuple[str, SteadyState | None]:
    if study.calendar.changes(residents=True):
        return _outcome_by_invasion(study.problem.community, growths(study)), None
    steady = steady_of(study)[0]
    return _steady_outcome(study.problem.community, steady), steady


def examine(problem: Problem, values: tuple[float, ...]) -> Case:
    study = MeshStudy(problem)
    problem.warn_if_coarse(study.levels[-1])
    (outcome, steady), speeds = outcome_of(study), species_speeds(problem)
    wet_area, usable = usable_areas(problem, problem.meshed(study.levels[-1]))
    totals = {name: found.total for name, found in steady.species.items() if found} if steady else {}
    species = {
        name: Prospects(growth, speeds[name], totals.get(name), usable.get(name))
        for name, growth in growths(study).items()
    }
    return Case(values, outcome, species, wet_area)
