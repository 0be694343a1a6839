"""What a scenario predicts of its observations, on a mesh and with steps that are held still.

An adaptive step or a new mesh would jump as a parameter changed a little, and spoil every difference.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from riverdrift.analysis.equilibria import Equilibria
from riverdrift.analysis.spells import Calendar
from riverdrift.errors import InputError, SolveError
from riverdrift.hydraulics.river_cache import RiverCache
from riverdrift.inference.data import Series
from riverdrift.mesh.distributed import Mesh
from riverdrift.mesh.probes import Probes
from riverdrift.population.census import extents
from riverdrift.population.densities import densities
from riverdrift.population.operators import Operators
from riverdrift.population.problem import Problem, resolve
from riverdrift.population.start import check_start, initial_state
from riverdrift.scenario.scenario import Scenario
from riverdrift.simulation.trajectory import Trajectory, longest_step, trajectory_of

_STEPS_PER_PIECE = 8
_LEAST_STEPS = 50


def _involved(problem: Problem, observed: set[str]) -> list[str]:
    """The observed species, and all that can act on them."""
    ecology, owner = problem.ecology, {each.name: each.species for each in problem.ecology.fields}
    acts = {(one, other) for link in problem.community.links for one, other in (link, link[::-1])}
    acts |= {(owner[each.source], owner[each.target]) for each in ecology.transfers}
    for stage in ecology.stages.values():
        others = problem.members if stage.traits.reaction else stage.traits.competition
        acts |= {(name.partition(".")[0], stage.species) for name in others}
    for _ in problem.members:
        observed = observed | {one for one, other in acts if other in observed}
    return [name for name in problem.members if name in observed]


class Predictor:
    """The mesh and the steps are those that suit the scenario that it is made with, divided by `refinement`."""

    def __init__(self, scenario: Scenario, rivers: RiverCache, series: Sequence[Series], refinement: int = 1) -> None:
        self._rivers, self._series, self._refinement = rivers, series, refinement
        self._is_run = scenario.run.duration is not None
        whole = resolve(scenario, rivers, is_run=self._is_run)
        self.problem = replace(whole, members=_involved(whole, {each.species for each in series}))
        if self._is_run:
            check_start(self.problem.community)
        elif Calendar(self.problem).changes(residents=True):
            raise InputError("run.duration: is required, as conditions that change have no steady state to survey")
        self.resolution = replace(self.problem.resolution(), split=refinement)
        self._pieces: list[tuple[float, int]] = []
        """The end of each run of equal steps, and how many it has."""
        self._probes: tuple[Mesh, list[Probes]] | None = None
        self._steady: np.ndarray | None = None
        self._times = np.unique(
            np.concatenate([np.empty(0), *(each.times for each in series if each.times is not None)])
        )
        if self._is_run:
            self._plan_steps()

    def _trajectory(self, problem: Problem) -> Trajectory:
        longest = min(longest_step(problem), max(self._times[-1], 1e-9 * problem.horizon) / _LEAST_STEPS)
        trajectory = trajectory_of(
            problem, problem.meshed(self.resolution), problem.community, longest, self._refinement
        )
        trajectory.check_steps(self._times[-1])
        trajectory.start_from(initial_state)
        return trajectory

    def _plan_steps(self) -> None:
        trajectory = self._trajectory(self.problem)
        for until in self._times:
            while trajectory.time < until:
                before = trajectory.stepper.progress.steps
                trajectory.step(until, _STEPS_PER_PIECE)
                self._pieces.append((trajectory.time, trajectory.stepper.progress.steps - before))

    def _look(self, operators: Operators, state: np.ndarray, time: float | None, found: list[np.ndarray]) -> None:
        mesh, shown = operators.flow.riverbed.mesh, densities(operators, state)
        if self._probes is None or self._probes[0] is not mesh:
            places = ((each.places[:1] if each.table.record else each.places, each.labels) for each in self._series)
            self._probes = mesh, [Probes(mesh, *pair) for pair in places]
        for series, probes, values in zip(self._series, self._probes[1], found, strict=True):
            if not (now := np.full(len(values), True) if series.times is None else series.times == time).any():
                continue
            density = shown[series.table.species]
            if series.table.front:
                fronts = extents(mesh, mesh.arrays.station, density, self.problem.run.detection)
                is_upstream = series.table.direction == "upstream"
                front = fronts[not is_upstream]
                values[now] = mesh.ends[is_upstream] if front is None else front
            else:
                values[now] = np.broadcast_to(probes(density), values.shape)[now]

    def _run(self, problem: Problem, found: list[np.ndarray]) -> None:
        trajectory, wanted = self._trajectory(problem), set(self._times.tolist())
        stepper = trajectory.stepper
        stepper.adaptive = False
        for until, count in [(0.0, 1), *self._pieces]:
            stepper.longest = stepper.progress.step = (until - trajectory.time) / count
            trajectory.advance(until)
            if until in wanted:
                self._look(trajectory.operators, stepper.state, until, found)

    def _settle(self, problem: Problem, found: list[np.ndarray]) -> None:
        search = Equilibria(problem, problem.meshed(self.resolution), problem.members)
        is_near = self._steady is not None and self._steady.shape == search.operators.mass.shape
        state = search.reached_from(self._steady, near=True) if self._steady is not None and is_near else None
        if state is None and not (states := search.stable_states()):
            raise SolveError("there is no stable steady state to compare the survey with; give run.duration")
        self._steady = state = states[0] if state is None else state
        self._look(search.operators, state, None, found)

    def __call__(self, scenario: Scenario) -> list[np.ndarray]:
        """One array for each series."""
        like = self.problem
        problem = replace(resolve(scenario, self._rivers, is_run=self._is_run), members=like.members)
        problem.scales, problem.grading, problem.taper = like.scales, like.grading, like.taper
        found = [np.zeros(len(each.values)) for each in self._series]
        (self._run if self._is_run else self._settle)(problem, found)
        return found
