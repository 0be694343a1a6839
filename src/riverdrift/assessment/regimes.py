"""The natural flow of a gauge record, against ways of managing it."""

import math

import numpy as np

from riverdrift.analysis.case_pool import CasePool, Failure
from riverdrift.analysis.persistence import Growth
from riverdrift.analysis.study import MeshStudy
from riverdrift.assessment.cases import growths, loss_time
from riverdrift.assessment.findings import Fate, RegimeOutcome
from riverdrift.hydraulics.hydrograph import StepSeries
from riverdrift.hydraulics.river_cache import RiverCache
from riverdrift.mesh.resolution import Resolution
from riverdrift.output.results import Simulation
from riverdrift.population.operators import Operators
from riverdrift.population.problem import Problem, resolve
from riverdrift.population.scales import plausible_densities
from riverdrift.scenario.flow import Record, Regime
from riverdrift.scenario.scenario import Scenario
from riverdrift.scenario.units import YEAR
from riverdrift.simulation.run import carry_out, prepare

_FRONT = 0.1  # Of a species' highest density in the run.
_OUTPUTS_PER_YEAR = 73
_CLOSE = 0.1


def regimes_of(scenario: Scenario, discharges: StepSeries) -> dict[str, Regime | None]:
    """The regimes to compare. A scenario that names none gets one of each kind."""
    flow = scenario.flow
    if not isinstance(flow, Record):
        return {}
    own = {"as stated": flow.regime} if flow.regime else {}
    low, high = (float(f"{discharges.quantile(share):.2g}") for share in (0.25, 0.95))
    usual = {
        "30 % abstracted": Regime(abstraction_share=0.3),
        f"at least {low:g} m³/s": Regime(minimum_flow=low),
        f"floods capped at {high:g} m³/s": Regime(maximum_flow=high),
    }
    return {"natural": None, **own, **(scenario.assessment.regimes or ({} if own else usual))}


def _output_interval(discharges: StepSeries) -> float:
    """About five days. Outputs that fall on the record's own steps cost no extra factorisations."""
    wanted = min(YEAR, discharges.period) / _OUTPUTS_PER_YEAR
    grid = float(discharges.durations[1:-1].min(initial=math.inf))
    return max(round(wanted / grid), 1) * grid if grid < 2 * wanted else wanted


def _runnable(scenario: Scenario, problem: Problem, resolution: Resolution) -> Scenario:
    """The scenario over its whole record, with a full river for each species that has no start."""
    changes = {"run.duration": problem.discharges.period, "run.output_every": _output_interval(problem.discharges)}
    densities = plausible_densities(Operators(problem.community, problem.first_flow(resolution)))
    for stage, density in zip(problem.community.stages.values(), densities, strict=False):
        if not problem.ecology.states(stage.species, "initial"):
            changes[f"{stage.key}.initial"] = float(density)
    return scenario.with_values(changes)


def _simulated(scenario: Scenario, study: MeshStudy) -> Simulation:
    """A run on the mesh on which every growth rate had settled, whose flows are known, or else on its own."""
    used = max(len(study.invasions(name, invading=True)) for name in study.problem.community.members)
    resolution = study.levels[used - 1]
    problem = resolve(_runnable(scenario, study.problem, resolution), study.problem.rivers, is_run=True)
    is_finer_than_a_run = resolution.size / resolution.split < 0.9 * problem.resolution().size
    history, plan = prepare(problem, resolution=None if is_finer_than_a_run else resolution)
    carry_out(history, plan)
    return history.result(plan.element_size)


def _front(scenario: Scenario, result: Simulation, name: str) -> np.ndarray:
    """The station of the upstream front at each output; NaN where there is none."""
    density = result.profiles.density[name]
    level = scenario.run.detection if scenario.run.given("detection") else _FRONT * density.max() or np.inf
    reached = density >= level
    return np.where(reached.any(axis=1), result.profiles.station[reached.argmax(axis=1)], np.nan)


def _is_close(study: MeshStudy, name: str, growth: Growth) -> bool:
    """Whether a change of a tenth in its births could turn the verdict."""
    if growth.growth_rate is None:
        return False
    conditions = study.invasions(name, invading=True)[-1].conditions
    births = 0.0
    for index, share in conditions.sample.items():
        operators = conditions.operators(index)
        born, room = operators.layout.sum(
            np.array([operators.room[0] * conditions.rates(index).gain[0], operators.room[0]])
        )
        births += share * born / (room or 1.0)
    rate = study.problem.scales.growth if conditions.community.has_life_cycle(name) else births
    return bool(abs(growth.growth_rate) < max(_CLOSE * rate, 2 * (growth.growth_rate_error or 0.0)))


def _live_through(scenario: Scenario, name: str, rivers: RiverCache) -> RegimeOutcome:
    study = MeshStudy(resolve(scenario, rivers))
    growth, discharges = growths(study), study.problem.discharges
    study.problem.warn_if_coarse(study.levels[-1])
    result = _simulated(scenario, study)
    years = math.floor(result.time / YEAR + 1e-9)
    ends = np.minimum(YEAR * np.arange(years + 1), result.time)
    first_year = discharges.origin.year if discharges.origin else 1
    species = {}
    for member, found in result.species.items():
        yearly = study.invasions(member, invading=True)[-1].growth_between(ends)
        lost = tuple((first_year + np.flatnonzero(yearly < 0)).tolist())
        species[member] = Fate(
            growth[member],
            yearly,
            lost,
            found.total,
            _front(scenario, result, member),
            loss_time(study, member, growth[member]),
            _is_close(study, member, growth[member].invading),
        )
    hydrograph = np.array(
        [np.append(discharges.starts, discharges.period), np.append(discharges.values, discharges.values[-1])]
    )
    return RegimeOutcome(
        name,
        result.mean_discharge,
        years,
        species,
        result.profiles.time,
        hydrograph=hydrograph,
        origin=discharges.origin,
    )


def compare_regimes(scenario: Scenario, discharges: StepSeries, pool: CasePool) -> list[RegimeOutcome]:
    regimes = regimes_of(scenario, discharges)

    def job(name: str) -> RegimeOutcome:
        return _live_through(scenario.with_values({"flow.regime": regimes[name]}), name, pool.rivers)

    found = zip(regimes, pool.map("regimes", job, list(regimes)), strict=True)
    outcomes = [
        RegimeOutcome(name, failure=each.message) if isinstance(each, Failure) else each for name, each in found
    ]
    for outcome in outcomes:
        if outcome.failure:
            pool.note(f"the regime {outcome.name} failed: {outcome.failure}")
    return outcomes
