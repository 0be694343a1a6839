"""Non-negative equilibria of `M du/dt = F(u)`, by implicit Euler steps that lengthen into Newton's method.

Each step solves `(M/Δt − F′(u)) δ = F(u)`, and takes `u + δ`. A step that would make a row negative has outrun
a growing mode, and is shortened: that steers the search away from unstable states.
"""

from collections.abc import Callable

import numpy as np
from mpi4py import MPI

from riverdrift.errors import SolveError
from riverdrift.parallel import total
from riverdrift.solvers.direct import Factorisation
from riverdrift.solvers.layout import Layout
from riverdrift.solvers.matrix import Matrix

_ITERATIONS = 3000
_CONVERGED = 1e-8  # The last change, as a share of each row's largest value.
_UNDERSHOOT = 0.01  # The same share, by which a step may go below zero before it is refused.
_LEAST_KEPT = 1e-4  # Of a value, in one step.
_UNBOUNDED = 1e15  # Times a row's typical size.
_LENGTHENING = ((0.3, 1.5), (0.03, 3.0), (1e-4, 10.0), (-np.inf, 1000.0))
"""After a change of more than the first number, the step grows by the second."""


class Unbounded(SolveError):
    """The search for an equilibrium ran off to infinity."""


def row_maxima(layout: Layout, values: np.ndarray) -> np.ndarray:
    """The largest entry of each row on any rank, at least 0; infinite if one is NaN."""
    return total(layout.comm, np.nan_to_num(values.max(axis=-1, initial=0.0), nan=np.inf, posinf=np.inf), MPI.MAX)


def settle(
    linearised: Callable[[np.ndarray], tuple[np.ndarray, Matrix]],
    mass: np.ndarray,
    state: np.ndarray,
    sizes: np.ndarray,
    step: float,
) -> np.ndarray:
    """An equilibrium near where `state` leads. `linearised` gives `F` and `F′`.

    `sizes` are typical of the state's rows, and `step` of its times.
    """
    with np.errstate(all="ignore"):
        residual, jacobian = linearised(state)
        factors, newton_step = Factorisation(jacobian.pattern), _newton_step(jacobian, mass, step)
        for _ in range(_ITERATIONS):
            factors.factorise((jacobian * -1.0).plus_diagonal(mass.ravel() / step))
            update = factors.solve(residual.ravel()).reshape(state.shape)
            peaks, moves, undershoots = row_maxima(factors.layout, np.array([state, np.abs(update), -state - update]))
            if not np.isfinite(moves).all() or (undershoots > _UNDERSHOOT * np.maximum(peaks, 1e-9 * sizes)).any():
                step /= 3
                continue
            if (peaks > _UNBOUNDED * sizes).any():
                raise Unbounded("a population grows without bound")
            state = np.maximum(state + update, _LEAST_KEPT * state)
            change = (moves / np.maximum(peaks, 1e-3 * sizes)).max()
            if change < _CONVERGED and step >= newton_step:
                return state
            lengthening = next(factor for least, factor in _LENGTHENING if change > least)
            step = min(lengthening * step, newton_step)
            residual, jacobian = linearised(state)
    raise SolveError(
        f"no steady state was reached in {_ITERATIONS} iterations; `riverdrift run` shows what happens instead"
    )


def _newton_step(jacobian: Matrix, mass: np.ndarray, first_step: float) -> float:
    """The longest step. Beyond it the mass would be lost in rounding, and with it a conserved total."""
    rates = np.abs(jacobian.diagonal) / mass.ravel()
    sum_of_rates, count = jacobian.pattern.layout.sum(np.array([rates, np.ones(mass.size)]))
    return max(1e10 * count / sum_of_rates, 1e4 * first_step) if sum_of_rates else 1e10 * first_step
