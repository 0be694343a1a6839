"""`simulate`: a scenario from its initial state to its end."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import astuple, replace
from pathlib import Path

from riverdrift.errors import InputError, noting
from riverdrift.hydraulics.rivers import Rivers
from riverdrift.mesh.grading import Grading
from riverdrift.mesh.resolution import Resolution
from riverdrift.output.folder import Destination, check_free, claimed
from riverdrift.output.progress import progress_bar
from riverdrift.output.results import Population, Simulation, error_between
from riverdrift.parallel import Comm, warn
from riverdrift.scenario.flow import Record
from riverdrift.scenario.scenario import Scenario
from riverdrift.simulation.bounds import check_budget, check_densities, density_ceilings
from riverdrift.simulation.checkpoint import Checkpoint, Plan
from riverdrift.simulation.evolution import Evolution, longest_step
from riverdrift.simulation.history import History
from riverdrift.simulation.model import Model
from riverdrift.simulation.storage import Storage, check_size

_OUTPUTS = {1: 100, 2: 50}
_STEPS_PER_POLL = 8
_OVERSHOOT = 1.25  # A long step of second order can pass a bound by a fifth.


def _plan(model: Model, duration: float) -> Plan:
    every = model.scenario.run.output_every or duration / _OUTPUTS[model.source.dim]
    if not model.scenario.run.output_every:
        # Outputs that fall on the grid of the steps, or of a record, cost no extra factorisations.
        grid = model.scenario.numerics.time_step
        if not grid and isinstance(model.scenario.flow, Record) and len(model.discharges.values) > 1:
            grid = min(float(model.discharges.durations[1:].min()), 86400.0)
            grid = grid if grid < 4 * every else None
        every = max(round(every / grid), 1) * grid if grid else every
    resolution = model.resolution()
    return Plan(resolution.size, resolution.width, min(longest_step(model), every), every, astuple(model.grading))


def prepare(model: Model, plan: Plan | None = None, refinement: int = 1) -> tuple[History, Plan]:
    """A run at its initial state, with all its input checked."""
    scenario, duration = model.scenario, model.scenario.run.duration
    if duration is None:
        raise InputError("run.duration: is required for a run")
    for name in model.community.members:
        if scenario.species[name].initial is None:
            raise InputError(f"species.{name}.initial: is required for a run")
    plan = plan or _plan(model, duration)
    check_size(duration / plan.output_every, 0, 0)
    model.grading = Grading(*map(tuple, plan.grading))
    resolution = Resolution(plan.element_size, plan.element_width, refinement)
    evolution = Evolution(model, model.waterway(resolution), model.community, plan.longest_step, refinement)
    evolution.check_steps(duration)
    evolution.stepper.state = evolution.dynamics.initial_state()
    if refinement == 1:
        model.warn_if_coarse(resolution)
    return History(evolution), plan


def carry_out(
    history: History, plan: Plan, storage: Storage | None = None, report: Callable[[float], None] = lambda _: None
) -> None:
    """Step to the end of the run, recording each output."""
    evolution, duration = history.evolution, history.model.horizon
    one_flow = len(history.model.discharges.values) == 1
    ceilings = _OVERSHOOT * density_ceilings(evolution.dynamics) * (1 if one_flow else math.inf)

    def record() -> None:
        check_densities(evolution.dynamics, evolution.stepper.state, ceilings)
        history.record()
        if storage:
            storage.write_frame()

    if not history.rows:
        record()
    while (last := history.rows[-1][0]) < duration:
        until = (math.floor(last / plan.output_every + 1e-9) + 1) * plan.output_every
        until = until if until < duration * (1 - 1e-9) else duration
        while evolution.time < until:
            if evolution.stepper.progress.steps % _STEPS_PER_POLL == 0:
                report(evolution.time / duration)
                if storage:
                    storage.poll()
            evolution.step(until)
        record()
    check_budget(history.result(plan.element_size, [], None).budget_error)
    evolution.warn_if_coarse()


def _errors(model: Model, plan: Plan, result: Simulation, *, progress: bool) -> dict[str, Population]:
    history, _ = prepare(model, plan, refinement=2)
    with progress_bar("finer run", shown=progress) as report:
        carry_out(history, plan, report=report)
    finer = history.result(plan.element_size / 2, [], None).species
    if changed := [
        name
        for name in finer
        if (finer[name].upstream_extent is None) != (result.species[name].upstream_extent is None)
    ]:
        warn(model.comm, f"whether {' and '.join(changed)} can be detected at the end depends on the resolution")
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
    with ExitStack() as stack:
        with noting(notes):
            stated = scenario if duration is None else scenario.with_values({"run.duration": duration})
            model = Model(stated, Rivers(comm), is_run=True)
            history, plan, storage = _start(model, output, stack, notes, resume=resume, overwrite=overwrite)
        shown = progress and model.comm.rank == 0
        with noting(notes), progress_bar("run", shown=shown) as report, ExitStack() as signals:
            if storage:
                signals.enter_context(storage.catching_signals())
            carry_out(history, plan, storage, report)
        result = history.result(plan.element_size, notes, storage.folder if storage else None)
        if estimate_error:
            if storage:
                storage.commit(result)
            with noting(notes):
                result = replace(result, errors=_errors(model, plan, result, progress=shown))
        result = replace(result, warnings=tuple(model.comm.bcast(notes)))
        if storage:
            storage.commit(result)
    return result


def _start(
    model: Model, output: Destination | None, stack: ExitStack, notes: list[str], *, resume: bool, overwrite: bool
) -> tuple[History, Plan, Storage | None]:
    """Everything is checked before an earlier result is touched."""
    if output is None:
        return *prepare(model), None
    check_free(model.comm, output, overwrite or resume)
    checkpoint = Checkpoint(Path(output), model.scenario, model.comm, resume=resume)
    history, plan = prepare(model, Plan(**checkpoint.header["plan"]) if checkpoint.header else None)
    nodes = history.evolution.waterway.channel.domain.node_count
    check_size(model.horizon / plan.output_every, nodes, len(model.community.fields))
    folder = stack.enter_context(claimed(model.comm, output, overwrite=overwrite, resume=resume))
    return history, plan, Storage(folder, history, checkpoint, plan, notes)
