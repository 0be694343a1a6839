"""Bounds on the growth of a species whose mode is reshaped, beyond what steps can follow, by each change of flow.

Let spell `i` alone have the rate `λᵢ` and the mode `xᵢ`, let `jᵢ` be the jump at its start, and `λ̄` the mean of `λᵢ`.

| bound on `λ` | from | sharp when |
| --- | --- | --- |
| `≤ λ̄ + Σ max log(jᵢ xᵢ₋₁ / xᵢ) / T` | Collatz and Wielandt | a spell flushes the river many times |
| `≤` the mean of the greatest row sum | the same, with one profile for all spells | a spell moves it little |
| `≥ λ̄ + max Σ log(jᵢ πᵢ) / T` | those that are at one node at each change | the first is |

`πᵢ` is the product of the left and right modes, with a sum of 1.
"""

import math
from typing import NamedTuple

import numpy as np

from riverdrift.analysis.conditions import Conditions
from riverdrift.analysis.generators import Generators, fitted_mode, presence
from riverdrift.analysis.steepness import Steepness
from riverdrift.caching import RecentCache
from riverdrift.parallel import largest
from riverdrift.progress import counted
from riverdrift.solvers.direct import Factorisation
from riverdrift.solvers.perron import Mode


class _Alone(NamedTuple):
    """`λᵢ`, `log xᵢ` and `log πᵢ`."""

    rate: float
    log_density: np.ndarray
    log_presence: np.ndarray


def _alone(conditions: Conditions, index: int, births: float, factors: Factorisation) -> _Alone:
    own = Conditions(conditions.problem, conditions.meshed, conditions.name, [conditions.spells[index]])
    generators, mode = fitted_mode(Steepness(own), births, None, factors)
    return _Alone(mode.rate, mode.logarithm + generators.frame, presence(generators, mode))


def flushed_mode(generators: Generators, factors: Factorisation) -> Mode:
    """The least upper bound, with an uncertainty that reaches the lower one."""
    conditions, known = generators.conditions, RecentCache(generators.conditions.capacity)
    comm, births, period = conditions.problem.comm, generators.births, float(conditions.durations.sum())
    assert generators.profile
    in_one_profile = Generators(conditions, generators.profile.in_own_frame(), births)

    def alone(index: int) -> _Alone:
        return known.recall(conditions.likeness(index), lambda: _alone(conditions, index, births, factors))

    course, reshaping, in_common, present = [0.0], 0.0, 0.0, 0.0
    for index in counted("period", range(len(conditions.spells))):
        before, now, piece = alone(index - 1), alone(index), in_one_profile.piece(index)
        course.append(course[-1] + now.rate * piece.duration)
        reshaping += largest(comm, (piece.log_jump + before.log_density - now.log_density)[piece.active])
        in_common += piece.duration * largest(comm, (piece.matrix @ (1.0 * piece.active))[piece.active])
        in_common += largest(comm, piece.log_jump[piece.active])
        present = present + piece.log_jump + now.log_presence
    high = min((course[-1] + reshaping) / period, in_common / period, conditions.best_rate if births == 1 else math.inf)
    low = (course[-1] + largest(comm, present)) / period
    shape = now.log_density - generators.frame
    return Mode(high, abs(high - low), shape - largest(comm, shape[piece.active]), tuple(course))
