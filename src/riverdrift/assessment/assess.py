"""`assess`: from a scenario to a report on the flows that its species need."""

from collections.abc import Mapping, Sequence

from riverdrift.analysis.barriers import BarrierRanking, ranking_of, write_ranking
from riverdrift.analysis.case_pool import CasePool, Failure
from riverdrift.analysis.persistence import warn_of_limits
from riverdrift.assessment.answer import Opening, left_out, of_barriers, of_doubt
from riverdrift.assessment.design import Design, design
from riverdrift.assessment.doubt import doubt_of
from riverdrift.assessment.findings import Assessment
from riverdrift.assessment.regimes import compare_regimes
from riverdrift.assessment.report import Portrait, portray, write_report
from riverdrift.assessment.sensitivity import elasticities
from riverdrift.assessment.sweep import Sweep
from riverdrift.assessment.tables import write_tables
from riverdrift.assessment.wording import findings, reference_row
from riverdrift.errors import RiverdriftError, noting
from riverdrift.hydraulics.river_cache import RiverCache
from riverdrift.inference.laws import draw
from riverdrift.inference.uncertainty import living
from riverdrift.output.display import Units
from riverdrift.output.folder import Destination, check_free, claimed
from riverdrift.output.manifest import write_manifest
from riverdrift.parallel import Comm, communicator, on_root, warn
from riverdrift.population.problem import resolve
from riverdrift.progress import showing
from riverdrift.scenario.scenario import Scenario


def _portrait(plan: Design, pool: CasePool) -> Portrait | None:
    (found,) = pool.map("maps", lambda values: portray(resolve(plan.scenario(values), pool.rivers)), [plan.reference])
    if isinstance(found, Failure):
        pool.note(f"the maps could not be drawn: {found.message}")
        return None
    return found


def _ranking(plan: Design, pool: CasePool, rivers: RiverCache) -> BarrierRanking | None:
    scenario = plan.scenario(plan.reference)
    if not scenario.barriers or all(each.is_removed for each in rivers.river(scenario.river, scenario.flow).barriers):
        return None
    try:
        return ranking_of(scenario, resolve(scenario, rivers), pool)
    except RiverdriftError as failure:
        pool.note(f"the barriers could not be ranked: {failure}")
        return None


def assess(
    scenario: Scenario,
    *,
    vary: Mapping[str, Sequence[float | str]] | None = None,
    output: Destination | None = None,
    overwrite: bool = False,
    progress: bool = False,
    comm: Comm | None = None,
) -> Assessment:
    """Sweep one or two keys, compare regimes on a gauge record, and find what the verdicts rest on.

    `vary` gives each dotted key its range, in place of the scenario's `[assessment]` table; the default is the
    discharge. With `output`, that folder gets `report.html` and its tables. The cases are spread over the ranks.
    """
    with showing("assess", shown=progress and communicator(comm).rank == 0):
        return _assess(scenario, vary, output, comm, overwrite=overwrite)


def _assess(
    scenario: Scenario,
    vary: Mapping[str, Sequence[float | str]] | None,
    output: Destination | None,
    comm: Comm | None,
    *,
    overwrite: bool,
) -> Assessment:
    notes: list[str] = []
    with noting(notes):
        problem = resolve(scenario, RiverCache(comm))
        check_free(problem.comm, output, overwrite, "assess")
        plan = design(scenario, problem, vary)
        warn_of_limits(problem)
        if scenario.uncertain:
            draw(plan.base, scenario.assessment.samples, 0, problem.comm)  # Its faults are named before the sweep.
    pool = CasePool(problem.comm)
    units = Units.of(scenario)
    sweep = Sweep(plan, pool)
    regimes = compare_regimes(scenario, problem.discharges, pool)
    sensitivity = elasticities(plan, sweep.thresholds, pool)
    doubt = doubt_of(plan, reference_row(sweep), scenario.assessment.samples, pool) if scenario.uncertain else None
    with noting(notes):
        ranking = _ranking(plan, pool, problem.rivers)
    names = living(scenario, problem)
    opening = Opening(sweep, problem, names, units)
    answer = [
        *opening.sentences(),
        *(of_doubt(sweep, doubt, names) if doubt else ()),
        *(of_barriers(ranking) if ranking else ()),
    ]
    varies_flow = bool(regimes) or any(axis.key.startswith("flow.") for axis in plan.axes)
    cautions = (*opening.near_misses(), *left_out(problem, names, varies_flow=varies_flow, has_doubt=bool(doubt)))
    portrait = None if output is None else _portrait(plan, pool)
    with noting(notes):
        for warning in pool.warnings:
            warn(problem.comm, str(warning), type(warning))
    result = Assessment(
        answer=tuple(answer),
        cautions=cautions,
        findings=tuple(findings(sweep, regimes, sensitivity, units)),
        keys=tuple(axis.key for axis in plan.axes),
        thresholds=tuple(sweep.thresholds),
        intervals=tuple(sweep.intervals),
        cases=tuple(sweep.cases),
        regimes=tuple(regimes),
        sensitivity=tuple(sensitivity),
        barriers=ranking,
        uncertainty=doubt,
        warnings=tuple(problem.comm.bcast(notes)),
        _units=units,
    )
    if output is not None:
        with claimed(problem.comm, output, overwrite=overwrite, command="assess") as folder:
            on_root(problem.comm, lambda: write_manifest(folder, "assess", scenario, result))
            on_root(problem.comm, lambda: write_tables(folder, result))
            if ranking:
                on_root(problem.comm, lambda: write_ranking(folder, ranking))
            on_root(problem.comm, lambda: write_report(folder / "report.html", result, scenario, sweep, portrait))
    return result
