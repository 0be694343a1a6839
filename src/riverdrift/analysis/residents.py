"""The residents that an invader meets when conditions change: their state once it repeats with the period."""

import numpy as np

from riverdrift.analysis.conditions import Spell
from riverdrift.errors import SolveError
from riverdrift.mesh.resolution import Resolution
from riverdrift.population.problem import Problem
from riverdrift.population.scales import plausible_densities
from riverdrift.progress import counted
from riverdrift.simulation.trajectory import longest_step, trajectory_of

_MOST_PERIODS = 400
_REPEATED = 1e-5  # The change over a period, as a share of a plausible total, per e-folding of growth up to ten.


class Unsettled(SolveError):
    """The residents have no steady or repeating state to be invaded."""


def among_repeating(
    problem: Problem, members: list[str], spells: list[Spell], resolution: Resolution, refinement: float
) -> list[Spell]:
    """The spells, each with the mean state of these residents. `refinement` divides the steps."""
    part, period = problem.subcommunity(members), spells[-1].start + spells[-1].duration
    longest = min(longest_step(problem), period)
    trajectory = trajectory_of(problem, problem.meshed(resolution), part, longest, refinement)
    operators, stepper = trajectory.operators, trajectory.stepper
    sizes = plausible_densities(operators)
    stepper.state = sizes[:, None] * operators.active
    allowed = _REPEATED * sizes * operators.layout.sum(operators.room) * min(problem.scales.growth * period or 1, 10)

    def one_period() -> list[np.ndarray]:
        trajectory.rewind()
        return [trajectory.mean_until(spell.start + spell.duration) for spell in counted("residents", spells)]

    for passes in range(1, _MOST_PERIODS + 1):
        before = stepper.state.copy()
        means = one_period()
        moved = operators.layout.sum(trajectory.operators.room * np.abs(stepper.state - before))
        # A record is long and does not truly repeat, so one pass is its spin-up.
        if (moved < allowed).all() or (problem.is_record and passes == 2):
            states = (problem.community.state_from(part, mean) for mean in means)
            return [spell._replace(residents=state) for spell, state in zip(spells, states, strict=True)]
    raise Unsettled(f"{' and '.join(members)} did not settle into a cycle with the seasons")
