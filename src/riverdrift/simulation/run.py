"""`simulate`: a scenario from its initial state to its end."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import astuple, replace
from pathlib import Path

from riverdrift.errors import InputError, ResolutionWarning, VerdictWarning, noting
from riverdrift.hydraulics.river_cache import RiverCache
from riverdrift.mesh.grading import Grading
from riverdrift.mesh.resolution import Resolution, rounded_down
from riverdrift.output.display import Units
from riverdrift.output.folder import Destination, check_free, claimed
from riverdrift.output.in_memory import frame_of
from riverdrift.output.results import Simulation
from riverdrift.parallel import Comm, communicator, warn
from riverdrift.population.bounds import check_budget, check_densities, density_ceilings
from riverdrift.population.census import Population, error_between
from riverdrift.population.densities import densities
from riverdrift.population.kinetics import TERM
from riverdrift.population.problem import Problem, resolve
from riverdrift.population.start import check_start, initial_state
from riverdrift.progress import showing, stage
from riverdrift.scenario.scenario import Scenario
from riverdrift.simulation.checkpoint import Checkpoint, Plan
from riverdrift.simulation.history import History
from riverdrift.simulation.storage import Storage, check_size
from riverdrift.simulation.trajectory import longest_step, trajectory_of
from riverdrift.solvers.stepping import Progress

_OUTPUTS = {1: 100, 2: 50}
_MUCH = 0.25  # Of a population.
_OVERSHOOT = 1.25  # A long step of second order can pass a bound by a fifth.


def _plan(problem: Problem, duration: float) -> Plan:
    every = problem.run.output_every or duration / _OUTPUTS[problem.river.dim]
    if not problem.run.output_every:
        # Outputs that fall on the grid of the steps, or of a record, cost no extra factorisations.
        grid = problem.numerics.time_step
        if not grid and problem.is_record and len(problem.discharges.values) > 1:
            grid = min(float(problem.discharges.durations[1:].min()), 86400.0)
            grid = grid if grid < 4 * every else None
        every = max(round(every / grid), 1) * grid if grid else every
    resolution = problem.resolution()
    longest = min(longest_step(problem), every)
    return Plan(
        resolution.size, resolution.width, longest, every, astuple(problem.grading), problem.taper, follows_banks=True
    )


def prepare(
    problem: Problem, plan: Plan | None = None, refinement: int = 1, resolution: Resolution | None = None
) -> tuple[History, Plan]:
    """A run at its initial state, with all its input checked. A given `resolution` is the caller's to judge."""
    duration = problem.run.duration
    if duration is None:
        raise InputError("run.duration: is required for a run")
    check_start(problem.community)
    plan = plan or _plan(problem, duration)
    check_size(duration / plan.output_every, 0, 0)
    problem.grading = Grading(*map(tuple, plan.grading))
    problem.taper = plan.element_taper
    planned = Resolution(plan.element_size, plan.element_width, refinement, follows_banks=plan.follows_banks)
    meshed = problem.meshed(resolution or planned)
    if refinement > 1 and resolution is None and meshed.flow_nodes:
        meshed.warn_if_flow_shared(problem.meshed(replace(planned, split=1)))
    trajectory = trajectory_of(problem, meshed, problem.community, plan.longest_step, refinement)
    trajectory.check_steps(duration)
    trajectory.start_from(initial_state)
    if problem.ecology.releases:
        _ = trajectory.operators.releases  # A place outside the river is refused now.
    if refinement == 1 and resolution is None:
        problem.warn_if_coarse(planned)
    return History(trajectory, problem.run), plan


def carry_out(
    history: History, plan: Plan, storage: Storage | None = None, report: Callable[[float], None] = lambda _: None
) -> None:
    """Step to the end of the run, recording each output."""
    trajectory, duration = history.trajectory, history.trajectory.schedule.span
    one_flow = len(trajectory.schedule.discharges.values) == 1
    ceilings = _OVERSHOOT * density_ceilings(trajectory.operators) * (1 if one_flow else math.inf)

    def record() -> None:
        check_densities(trajectory.operators, trajectory.stepper.state, ceilings)
        history.record()
        if storage:
            storage.write_frame()

    if not history.rows:
        record()
    while (last := history.rows[-1][0]) < duration:
        until = (math.floor(last / plan.output_every + 1e-9) + 1) * plan.output_every
        until = until if until < duration * (1 - 1e-9) else duration
        while trajectory.time < until:
            report(trajectory.time / duration)
            if storage:
                storage.poll()
            trajectory.step(until, trajectory.stride)
        record()
    check_budget(history.result(plan.element_size).budget_error)


def _warn_of_long_steps(problem: Problem, progress: Progress) -> None:
    """A step that the user fixed is judged by the same estimate that an adaptive one obeys."""
    if (fixed := problem.numerics.time_step) and progress.steps:
        needed = min(longest_step(problem), problem.schedule.shortest_step)
        excess = max(progress.strain / progress.allowance, fixed / needed)
        if excess > 2:
            advice = f"Use {rounded_down(fixed / excess):g} s or less, or leave it out to let the step adapt."
            warn(
                problem.comm,
                f"numerics.time_step of {fixed:g} s is too long for this scenario. {advice}",
                ResolutionWarning,
            )


def _warn_of_stranding(problem: Problem, history: History) -> None:
    community, series = problem.community, dict(zip(history.columns, zip(*history.rows, strict=True), strict=True))
    stranded = history.trajectory.budget()[TERM["stranded"]]
    for name, life in community.stages.items():
        lost, peak = stranded[community.stage_rows(name)].sum(), max(series[f"{name}.total"])
        if life.traits.dry_mortality is None and lost > _MUCH * peak > 0:
            warn(
                problem.comm,
                f"{lost:.3g} of {name} were stranded on a drying bed, which is {lost / peak:.0%} of its greatest "
                f"number, and died at once. If it outlasts a dry spell, give {life.key}.dry_mortality.",
                VerdictWarning,
            )


def _errors(problem: Problem, plan: Plan, result: Simulation) -> dict[str, Population]:
    history, _ = prepare(problem, plan, refinement=2)
    with stage("finer run") as finer_run:
        carry_out(history, plan, report=finer_run.report)
    finer = history.result(plan.element_size / 2).species
    if changed := [
        name
        for name in finer
        if (finer[name].upstream_extent is None) != (result.species[name].upstream_extent is None)
    ]:
        warn(
            problem.comm,
            f"whether {' and '.join(changed)} can be detected at the end depends on the resolution",
            ResolutionWarning,
        )
    # Twice the change is the whole error at first order, and one and a half times the error at second order.
    return {name: error_between(found, finer[name], 2) for name, found in result.species.items()}


def simulate(
    scenario: Scenario,
    *,
    duration: float | str | None = None,
    output: Destination | None = None,
    resume: bool = False,
    overwrite: bool = False,
    estimate_error: bool = False,
    progress: bool = False,
    comm: Comm | None = None,
) -> Simulation:
    """Run a scenario for `duration`, or for its own `run.duration`.

    With `output`, that folder gets the fields, tables and checkpoints. `resume` goes on from its checkpoint,
    or starts if it has none; `overwrite` replaces an earlier result. `estimate_error` repeats the run with
    half the element size and step, to fill `errors`.
    """
    if resume and (output is None or overwrite):
        raise InputError("resume: needs an output folder, and cannot go with overwrite")
    notes: list[str] = []
    with showing("run", shown=progress and communicator(comm).rank == 0), ExitStack() as stack:
        with noting(notes), stage("setting up"):
            stated = scenario if duration is None else scenario.with_values({"run.duration": duration})
            problem = resolve(stated, RiverCache(comm), is_run=True)
            history, plan, storage = _start(stated, problem, output, stack, notes, resume=resume, overwrite=overwrite)
        with noting(notes), stage("run") as running, ExitStack() as signals:
            if storage:
                signals.enter_context(storage.catching_signals())
            carry_out(history, plan, storage, running.report)
            _warn_of_long_steps(problem, history.trajectory.stepper.progress)
            _warn_of_stranding(problem, history)
        result = history.result(plan.element_size, notes, storage.folder if storage else None)
        operators, state = history.trajectory.operators, history.trajectory.stepper.state
        result = replace(result, _frame=frame_of(result.time, operators.flow, densities(operators, state)))
        if estimate_error:
            if storage:
                storage.commit(result)
            with noting(notes):
                result = replace(result, errors=_errors(problem, plan, result))
        result = replace(result, warnings=tuple(problem.comm.bcast(notes)), _units=Units.of(stated))
        if storage:
            storage.commit(result)
    return result


def _start(
    scenario: Scenario,
    problem: Problem,
    output: Destination | None,
    stack: ExitStack,
    notes: list[str],
    *,
    resume: bool,
    overwrite: bool,
) -> tuple[History, Plan, Storage | None]:
    """Everything is checked before an earlier result is touched."""
    if output is None:
        return *prepare(problem), None
    check_free(problem.comm, output, overwrite or resume)
    checkpoint = Checkpoint(Path(output), scenario, problem.comm, resume=resume)
    history, plan = prepare(problem, Plan(**checkpoint.header["plan"]) if checkpoint.header else None)
    nodes = history.trajectory.meshed.mesh.node_count
    check_size(problem.horizon / plan.output_every, nodes, len(problem.community.fields))
    folder = stack.enter_context(claimed(problem.comm, output, overwrite=overwrite, resume=resume))
    return history, plan, Storage(folder, history, checkpoint, plan, notes)
