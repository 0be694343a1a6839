"""The residents that an invader meets when conditions change: their state once it repeats with the period."""

import numpy as np

from riverdrift.analysis.conditions import Spell
from riverdrift.errors import SolveError
from riverdrift.mesh.resolution import Resolution
from riverdrift.population.problem import Problem
from riverdrift.population.scales import plausible_densities
from riverdrift.progress import counted
from riverdrift.simulation.trajectory import Trajectory, longest_step, trajectory_of

_MOST_PERIODS = 400
_SPIN_UP = 100.0  # E-foldings of the fastest growth.
_REPEATED = 1e-5  # The change over a period, as a share of a plausible total, per e-folding of growth up to ten.


class Unsettled(SolveError):
    """The residents have no steady or repeating state to be invaded."""


def _most_room(trajectory: Trajectory) -> np.ndarray:
    """For each field. A river that starts dry is measured at its highest flow."""
    flow, community = trajectory.operators.flow, trajectory.community
    if not community.awake.all():
        flow = trajectory.meshed.flow(float(trajectory.schedule.discharges.values.max()))
    return np.array([flow.volume if field.medium == "water" else flow.bed_area for field in community.fields])


def among_repeating(
    problem: Problem, members: list[str], spells: list[Spell], resolution: Resolution, refinement: float
) -> list[Spell]:
    """The spells, each with the mean state of these residents. `refinement` divides the steps."""
    part, period = problem.subcommunity(members), spells[-1].start + spells[-1].duration
    longest = min(longest_step(problem), period)
    trajectory = trajectory_of(problem, problem.meshed(resolution), part, longest, refinement)
    operators, stepper = trajectory.operators, trajectory.stepper
    sizes = plausible_densities(operators)
    trajectory.start_from(lambda under: under.filled(sizes))
    allowed = (
        _REPEATED * sizes * operators.layout.sum(_most_room(trajectory)) * min(problem.scales.growth * period or 1, 10)
    )

    def among(means: list[np.ndarray]) -> list[Spell]:
        states = (problem.community.state_from(part, mean) for mean in means)
        return [spell._replace(residents=state) for spell, state in zip(spells, states, strict=True)]

    def one_period() -> list[np.ndarray]:
        trajectory.rewind()
        return [trajectory.mean_until(spell.start + spell.duration) for spell in counted("residents", spells)]

    if problem.is_long:  # It is long and does not truly repeat, so its last part is its spin-up.
        spin_up = _SPIN_UP / problem.scales.growth if problem.scales.growth else period
        stepper.progress.time = max(period - spin_up, 0.0)
        trajectory.advance(period)
        return among(one_period())
    for _ in range(_MOST_PERIODS):
        before = stepper.state.copy()
        means = one_period()
        if (operators.layout.sum(trajectory.operators.room * np.abs(stepper.state - before)) < allowed).all():
            return among(means)
    raise Unsettled(f"{' and '.join(members)} did not settle into a cycle with the seasons")
