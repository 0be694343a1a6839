"""`rank_barriers`: what removing or closing each barrier does to each species."""

import math
from contextlib import suppress
from dataclasses import astuple, dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from riverdrift.analysis.case_pool import CasePool, Failure
from riverdrift.analysis.estimate import Estimate
from riverdrift.analysis.persistence import warn_of_limits
from riverdrift.analysis.residents import Unsettled
from riverdrift.analysis.spells import Calendar
from riverdrift.analysis.study import MeshStudy
from riverdrift.errors import InputError, SolveError, noting
from riverdrift.hydraulics.river_cache import RiverCache
from riverdrift.mesh.resolution import Resolution
from riverdrift.output.display import Answer, Unit, Units, table
from riverdrift.output.files import write_csv
from riverdrift.output.folder import Destination, check_free, claimed
from riverdrift.output.manifest import write_manifest
from riverdrift.output.names import BARRIERS
from riverdrift.parallel import Comm, on_root, total, warn
from riverdrift.population.census import existing
from riverdrift.population.densities import densities
from riverdrift.population.operators import Operators
from riverdrift.population.problem import Problem, resolve
from riverdrift.scenario.scenario import Scenario
from riverdrift.simulation.run import carry_out, prepare

Action = Literal["removed", "closed"]
Measure = Literal["abundance", "range", "growth_rate"]
_MEASURES: tuple[Measure, ...] = ("growth_rate", "abundance", "range")
_NODES = 20_000  # By default, on the finer of the two meshes.


@dataclass(frozen=True)
class Standing:
    """How a species does. Each is None where it cannot be found."""

    growth_rate: float | None
    """When rare, among the others."""
    abundance: float | None
    range: float | None
    """The length of river in which its density reaches `run.detection`."""


@dataclass(frozen=True)
class BarrierEffect:
    barrier: str
    action: Action
    species: str
    change: Standing
    error: Standing
    """How far each change is from that on a mesh half as fine."""


@dataclass(frozen=True, kw_only=True)
class BarrierRanking(Answer):
    by: Measure
    basis: Literal["steady state", "end of the run"]
    """Of which abundance and range are."""
    species: dict[str, Standing]
    """With the barriers as they are."""
    effects: tuple[BarrierEffect, ...]
    """By species and action, from the greatest change to the least."""

    def rows(self, name: str, action: Action) -> list[list[str]]:
        """Each barrier's name, and its changes as text."""
        units = (self._units.rate, Unit(), self._units.length)
        effects = [each for each in self.effects if (each.species, each.action) == (name, action)]
        return [[each.barrier, *map(_change, units, astuple(each.change), astuple(each.error))] for each in effects]

    def as_it_is(self, name: str) -> str:
        found, units = self.species[name], self._units
        return (
            f"{name} now grows at {units.rate.show(found.growth_rate, digits=3)} when rare. "
            f"At the {self.basis} there are {Unit().show(found.abundance, digits=3)}, "
            f"over {units.length.show(found.range, digits=3)} of river."
        )

    def __str__(self) -> str:
        parts = []
        for name in self.species:
            parts.append(self.as_it_is(name))
            for action in ("removed", "closed"):
                parts.append(table([f"if {action}", "growth rate", "abundance", "range"], self.rows(name, action)))
        return "\n\n".join(parts)


def _change(unit: Unit, value: float | None, error: float | None) -> str:
    if value is not None and abs(value) <= (error or 0.0):
        return "no clear change" if value else "no change"
    return "+" * (value is not None and value > 0) + unit.show(value, error, digits=3)


def _occupied(operators: Operators, state: np.ndarray, name: str, level: float) -> float:
    """The density is taken as linear along each cell."""
    mesh = operators.flow.riverbed.mesh
    ends = densities(operators, state)[name][mesh.arrays.cells]
    share = ((ends.max(axis=1) - level) / (np.ptp(ends, axis=1) + 1e-300)).clip(0, 1)
    return float(total(mesh.comm, share @ mesh.sizes))


def _is_by_run(problem: Problem) -> bool:
    """A steady state says nothing of who is kept out for how long, so a scenario that states a run is judged by it."""
    can_run = problem.run.duration and all(map(problem.ecology.has_start, problem.members))
    return bool(can_run) or Calendar(problem).changes(residents=True)


def _standings(scenario: Scenario, rivers: RiverCache, like: Problem, finest: Resolution) -> list[dict[str, Standing]]:
    """On the coarser mesh and on the finer."""
    problem = resolve(scenario, rivers)
    problem.grading, problem.scales = like.grading, like.scales
    study, found = MeshStudy(problem, finest, thorough=len(problem.members) > 1), []
    study.levels = study.levels[-2:]
    for level, resolution in enumerate(study.levels):
        if not _is_by_run(problem):
            search, states = study.steady(problem.members, level)
            operators, state = search.operators, states[0] if states and not search.unsettled else None
        else:
            history, plan = prepare(resolve(scenario, rivers, is_run=True), resolution=resolution)
            carry_out(history, plan)
            operators, state = history.trajectory.operators, history.trajectory.stepper.state
        standings = {}
        for index, name in enumerate(problem.members):
            growth = Estimate(math.nan)
            with suppress(Unsettled):
                growth = study.invasion(name, level, invading=True).growth
            sizes = (
                (None, None)
                if state is None
                else (float(operators.totals(state)[index]), _occupied(operators, state, name, problem.run.detection))
            )
            standings[name] = Standing(existing(growth.value), *sizes)
        found.append(standings)
    return found


def _difference(one: Standing, other: Standing) -> Standing:
    """What is within rounding is no difference."""
    pairs = zip(astuple(one), astuple(other), strict=True)
    return Standing(*(None if a is None or b is None else (a - b) * (abs(a - b) > 1e-7 * abs(b)) for a, b in pairs))


def ranking_of(scenario: Scenario, problem: Problem, pool: CasePool, by: Measure = "abundance") -> BarrierRanking:
    """Every case has the same nodes, so that most of the discretisation error cancels in a change."""
    finest, river = problem.resolution(_NODES), scenario.river
    names = [each.name for each in problem.river.barriers if not each.is_removed]
    cases: list[tuple[str, Action] | None] = [None]
    cases += [(name, action) for action in ("removed", "closed") for name in names]

    def job(case: tuple[str, Action] | None) -> list[dict[str, Standing]]:
        values = {f"river.{case[1]}": [*getattr(river, case[1]), case[0]]} if case else {}
        return _standings(scenario.with_values(values), pool.rivers, problem, finest)

    base, *others = pool.map("barriers", job, cases)
    if isinstance(base, Failure):
        raise SolveError(base.message)
    effects = []
    for (barrier, action), found in zip(filter(None, cases), others, strict=True):
        if isinstance(found, Failure):
            pool.note(f"with {barrier} {action} the computation failed, so that is not ranked: {found.message}")
            continue
        for name in problem.members:
            rough, change = (_difference(new[name], old[name]) for new, old in zip(found, base, strict=True))
            error = Standing(*(each and abs(each) for each in astuple(_difference(change, rough))))
            effects.append(BarrierEffect(barrier, action, name, change, error))
    effects.sort(
        key=lambda each: (
            problem.members.index(each.species),
            each.action == "closed",
            -abs(getattr(each.change, by) or 0),
            -abs(each.change.growth_rate or 0),
        )
    )
    basis: Literal["steady state", "end of the run"] = "end of the run" if _is_by_run(problem) else "steady state"
    return BarrierRanking(by=by, basis=basis, species=base[-1], effects=tuple(effects), _units=Units.of(scenario))


def write_ranking(folder: Path, ranking: BarrierRanking) -> None:
    header = ["species", "action", "barrier", *(f"{name}_{part}" for part in ("change", "error") for name in _MEASURES)]
    rows = (
        [each.species, each.action, each.barrier, *astuple(each.change), *astuple(each.error)]
        for each in ranking.effects
    )
    write_csv(folder / BARRIERS, header, rows)


def rank_barriers(
    scenario: Scenario,
    *,
    by: Measure = "abundance",
    output: Destination | None = None,
    overwrite: bool = False,
    comm: Comm | None = None,
) -> BarrierRanking:
    """Remove each barrier in turn, and close each, and rank them `by` the change. The cases are spread over the ranks.

    Abundance and range are those at the end of the run, or if the scenario states none, of the steady state.
    """
    if by not in _MEASURES:
        raise InputError(f"by: should be one of {', '.join(_MEASURES)}, not {by!r}")
    notes: list[str] = []
    with noting(notes):
        problem = resolve(scenario, RiverCache(comm))
        check_free(problem.comm, output, overwrite, "barriers")
        if all(each.is_removed for each in problem.river.barriers):
            raise InputError("river.barriers: there are none to rank")
        if _is_by_run(problem):
            prepare(resolve(scenario, problem.rivers, is_run=True))  # It names what a run lacks.
        else:
            problem.warn_if_coarse(problem.resolution(_NODES))
        warn_of_limits(problem)
        pool = CasePool(problem.comm)
        result = ranking_of(scenario, problem, pool, by)
        for warning in pool.warnings:
            warn(problem.comm, str(warning), type(warning))
    result = replace(result, warnings=tuple(problem.comm.bcast(notes)))
    if output is not None:
        with claimed(problem.comm, output, overwrite=overwrite, command="barriers") as folder:
            on_root(problem.comm, lambda: write_manifest(folder, "barriers", scenario, result))
            on_root(problem.comm, lambda: write_ranking(folder, result))
    return result
