"""When a front reaches each part of a network, which has no one speed as it does not repeat."""

import math
from dataclasses import dataclass, field

import numpy as np

from riverdrift.errors import VerdictWarning
from riverdrift.hydraulics.flow import Flow
from riverdrift.mesh.resolution import Resolution
from riverdrift.output.reaches import reach_means
from riverdrift.parallel import largest, warn
from riverdrift.population.densities import densities
from riverdrift.population.operators import Operators
from riverdrift.population.problem import Problem
from riverdrift.population.scales import plausible_densities
from riverdrift.population.start import initial_state
from riverdrift.progress import stage
from riverdrift.simulation.trajectory import longest_step, trajectory_of

_PATIENCE = 60.0  # E-foldings of growth without any gain of ground, after which a front has stalled.
_MOST_WORK = 2e9  # Steps times unknowns.
_STEPS_PER_LOOK = 2


@dataclass(frozen=True)
class Arrivals:
    """When a species' density first reaches `run.detection` at the middle of each reach."""

    times: dict[str, float | None]
    """By the reach's name. None if it does not within `followed_for`."""
    errors: dict[str, float | None]
    """How far each time is from that on a mesh half as fine, with steps twice as long."""
    followed_for: float
    reached_length: float
    """That of the reaches that have a time, out of `length`."""
    length: float
    nodal: np.ndarray = field(repr=False, compare=False)


def _start(problem: Problem, operators: Operators) -> np.ndarray:
    """The scenario's own. A species that has none fills the reach at the largest outlet."""
    community, mesh = operators.community, operators.flow.riverbed.mesh
    assert mesh.branches
    reaches, state = mesh.branches.reaches, initial_state(operators)
    outlet = reaches.graph.largest_outlet(reaches.mean.foot)
    in_outlet = operators.flow.riverbed.lump(1.0 * (mesh.branches.reach[mesh.cell_ids] == outlet)) > 0
    for name, rows in community.rows.items():
        if not (problem.ecology.has_start(name) or community.is_fed(name)):
            state[rows] = operators.filled(plausible_densities(operators))[rows] * in_outlet
    return state


def _follow(
    problem: Problem, resolution: Resolution, refinement: float, until: float | None
) -> tuple[Flow, dict[str, np.ndarray], float]:
    """The first flow, each species' times of arrival at the nodes, and for how long they were followed."""
    longest = min(longest_step(problem), (until or math.inf) / 100, problem.discharges.period)
    longest = longest if math.isfinite(longest) else 1 / problem.typical_rate
    trajectory = trajectory_of(problem, problem.meshed(resolution), problem.community, longest, refinement)
    trajectory.start_from(lambda operators: _start(problem, operators))
    flow, members, level = trajectory.operators.flow, problem.members, problem.run.detection

    def logarithms() -> np.ndarray:
        shown = densities(trajectory.operators, trajectory.stepper.state)
        return np.log(np.maximum([shown[name] for name in members], 1e-300) / level)

    before = logarithms()
    times, last_gain = (
        np.where(before >= 0, 0.0, np.nan),
        max((when.first for _, when in problem.ecology.releases), default=0.0),
    )
    unknowns = trajectory.meshed.mesh.node_count * len(trajectory.community.fields)
    with stage("following the fronts") as following:
        while trajectory.time < (until or math.inf) and largest(problem.comm, np.isnan(times) & flow.wet) > 0:
            if not until and trajectory.time > max(1.5 * last_gain, last_gain + _PATIENCE / problem.typical_rate):
                break
            if not until and trajectory.stepper.progress.steps * unknowns > _MOST_WORK:
                warn(
                    problem.comm, "the fronts had not stopped when following them was; set run.duration", VerdictWarning
                )
                break
            earlier = trajectory.time
            trajectory.step(until or earlier + 16 * longest, _STEPS_PER_LOOK)
            now = logarithms()
            is_new = np.isnan(times) & (now >= 0)
            times[is_new] = earlier + (trajectory.time - earlier) * before[is_new] / (before - now)[is_new]
            before, last_gain = now, trajectory.time if largest(problem.comm, is_new) > 0 else last_gain
            following.report(trajectory.time / until if until else float(np.isfinite(times).mean()))
    return flow, dict(zip(members, times, strict=True)), trajectory.time


def arrivals(problem: Problem) -> tuple[Flow, dict[str, Arrivals]]:
    """For a `problem` that is a run. Without `run.duration`, fronts are followed until they stop."""
    size = problem.resolution().size
    problem.warn_if_coarse(Resolution(size, size))
    flow, fine, followed_for = _follow(problem, Resolution(2 * size, size, 2), 1.0, problem.run.duration)
    coarse_flow, coarse, _ = _follow(
        problem, Resolution(2 * size, size), 0.5, problem.run.duration or 1.2 * followed_for or None
    )
    branches, found = flow.riverbed.mesh.branches, {}
    assert branches
    names, lengths = branches.reaches.names.astype(str).tolist(), branches.reaches.length
    for name, nodal in fine.items():
        times, rough = (
            reach_means(on, {"_arrival": each})["_arrival"] for on, each in ((flow, nodal), (coarse_flow, coarse[name]))
        )
        at_middles, errors = [
            {
                reach: value if math.isfinite(value) else None
                for reach, value in zip(names, values.tolist(), strict=True)
            }
            for values in (times, np.abs(times - rough))
        ]
        found[name] = Arrivals(
            at_middles, errors, followed_for, float(lengths[np.isfinite(times)].sum()), float(lengths.sum()), nodal
        )
    return flow, found
