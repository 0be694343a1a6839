"""Making an approximate solver accurate in every entry, however small, by iterative refinement.

A Krylov method's error is relative to the largest entry, so it leaves noise of either sign in a front's tail.
Here `x` is accepted only once each row's residual `r = b − A x` is within the rounding of that row's own terms:

    |r| ≤ ε (|A| |x| + |b|)

Then `x` solves exactly a system whose every coefficient is within `ε` of itself (Oettli and Prager), which is what
an LU without pivoting gives for an M-matrix. Each pass solves for the residual of the rows that fail, and so
reaches as many orders of magnitude further down the tail as the solver gains.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from riverdrift.errors import SolveError
from riverdrift.parallel import largest
from riverdrift.solvers.matrix import Matrix

_ROUNDING = 4e-15  # ε
_UNDERFLOW = 1e-300  # A residual that is too small to count.
_NOISE = 1e8  # How far the matrix may amplify it. Values under that have no sure sign, and become zero.
_MOST_PASSES = 400  # Enough for the whole range of a float, at one digit a pass.


def refined(matrix: Matrix, given: np.ndarray, approximate: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The `x` with `A x = given`, from a solver that gets some digits of it. It is NaN if a value is not finite."""
    magnitudes = replace(matrix, couplings=np.abs(matrix.couplings), diagonal=np.abs(matrix.diagonal))
    floor = _UNDERFLOW * (1 + magnitudes.diagonal)
    found = np.zeros_like(given)
    for _ in range(_MOST_PASSES):
        residual = given - matrix @ found
        allowed = _ROUNDING * (magnitudes @ np.abs(found) + np.abs(given)) + floor
        residual[(np.abs(residual) <= allowed) & (allowed < np.inf)] = 0.0
        size = largest(matrix.pattern.layout.comm, np.abs(residual))
        if size == np.inf:
            return np.full_like(given, np.nan)
        if size == 0:
            is_noise = (magnitudes.diagonal * np.abs(found) < _NOISE * floor) & (magnitudes.diagonal > 0)
            return np.where(is_noise, 0.0, found)
        found += size * approximate(residual / size)
    raise SolveError(
        f"the linear solver that the PETSc options choose left errors in the smallest values after {_MOST_PASSES} "
        "refinements. Choose a stronger preconditioner or a tighter tolerance, or remove the options."
    )
