"""`assess`: from a scenario to a report on the flows that its species need."""

from collections.abc import Mapping, Sequence

from riverdrift.analysis.persistence import warn_of_limits
from riverdrift.assessment.design import Design, design
from riverdrift.assessment.farm import Failure, Farm
from riverdrift.assessment.findings import Assessment
from riverdrift.assessment.regimes import compare_regimes
from riverdrift.assessment.report import Portrait, portray, write_report
from riverdrift.assessment.sensitivity import elasticities
from riverdrift.assessment.sweep import Sweep
from riverdrift.assessment.tables import write_tables
from riverdrift.assessment.wording import findings
from riverdrift.errors import noting
from riverdrift.hydraulics.rivers import Rivers
from riverdrift.output.display import Units
from riverdrift.output.folder import Destination, check_free, claimed
from riverdrift.output.manifest import write_manifest
from riverdrift.parallel import Comm, on_root, warn
from riverdrift.scenario.scenario import Scenario
from riverdrift.simulation.model import Model


def _portrait(plan: Design, farm: Farm) -> Portrait | None:
    (found,) = farm.map("maps", lambda values: portray(Model(plan.scenario(values), farm.rivers)), [plan.reference])
    if isinstance(found, Failure):
        farm.notes.append(f"the maps could not be drawn: {found.message}")
        return None
    return found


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
    notes: list[str] = []
    with noting(notes):
        model = Model(scenario, Rivers(comm))
        check_free(model.comm, output, overwrite, "assess")
        plan = design(model, vary)
        warn_of_limits(model)
    farm = Farm(model.comm, progress=progress)
    units = Units.of(scenario)
    sweep = Sweep(plan, farm)
    regimes = compare_regimes(model, farm)
    sensitivity = elasticities(plan, sweep.thresholds, farm)
    portrait = None if output is None else _portrait(plan, farm)
    with noting(notes):
        for note in farm.notes:
            warn(model.comm, note)
    result = Assessment(
        findings=tuple(findings(sweep, regimes, sensitivity, units)),
        keys=tuple(axis.key for axis in plan.axes),
        thresholds=tuple(sweep.thresholds),
        intervals=tuple(sweep.intervals),
        cases=tuple(sweep.cases),
        regimes=tuple(regimes),
        sensitivity=tuple(sensitivity),
        warnings=tuple(model.comm.bcast(notes)),
        _units=units,
    )
    if output is not None:
        with claimed(model.comm, output, overwrite=overwrite, command="assess") as folder:
            on_root(model.comm, lambda: write_manifest(folder, "assess", scenario, result))
            on_root(model.comm, lambda: write_tables(folder, result))
            on_root(model.comm, lambda: write_report(folder / "report.html", result, scenario, sweep, portrait))
    return result
