"""The principal eigenvalue of a matrix with no negative couplings, by Noda's inverse iteration.

In a long river the eigenvector spans more orders of magnitude than a float has, and Krylov methods
converge to a wrong value without a sign of trouble. Here the vector is held as a logarithm, and the
matrix is rescaled by it. For any positive `x` the least and greatest of `(A x)ᵢ / xᵢ` bracket the
eigenvalue (Collatz and Wielandt), so the answer comes with its own proof.
"""

from typing import NamedTuple

import numpy as np

from riverdrift.errors import SolveError
from riverdrift.parallel import largest, smallest
from riverdrift.solvers.direct import Factorisation
from riverdrift.solvers.matrix import Matrix

_SOLVES_PER_SHIFT = 8
_MOST_SHIFTS = 400
_PATIENCE = 20  # Shifts without progress, after which a narrow bracket is accepted.
_SHIFTS_FOR_TAILS = 3  # After these, the eigenvalue need not wait for the far tails of its vector.
_PRECISION = 1e-9
_ROUNDING = 1e-14  # Of the rates at which individuals leave the nodes that matter.


class Mode(NamedTuple):
    rate: float
    uncertainty: float
    """Half the width of the bracket."""
    logarithm: np.ndarray
    """Of the eigenvector, whose largest entry is 1."""
    course: tuple[float, ...] = ()
    """Over a period: the logarithm of the vector's sum, at the start and after each piece."""


def principal_mode(matrix: Matrix, active: np.ndarray, guess: np.ndarray, factors: Factorisation) -> Mode:
    """The rightmost eigenvalue on the `active` entries, from a guess at the eigenvector's logarithm."""
    if largest(factors.layout.comm, active) <= 0:
        return Mode(-np.inf, 0.0, guess)
    iteration = _Noda(matrix, active, tamed(matrix, active, guess), factors)
    widths: list[float] = []
    while len(widths) < _MOST_SHIFTS and iteration.width > 2 * iteration.tolerance:
        iteration.shift_and_solve(whole=len(widths) < _SHIFTS_FOR_TAILS)
        widths.append(iteration.width)
        stalled = len(widths) > _PATIENCE and widths[-1] > 0.8 * widths[-_PATIENCE]
        if stalled and widths[-1] < 1e-4 * abs(iteration.high):
            break
    low, high, logarithm = iteration.low, iteration.high, iteration.logarithm
    if not iteration.width < 1e-2 * abs(high) + 1e4 * iteration.tolerance:
        raise SolveError(f"the growth rate did not converge: it lies between {low:.6g} and {high:.6g} per second")
    peak = largest(factors.layout.comm, logarithm[active])
    return Mode((high + low) / 2, abs(high - low) / 2 + iteration.tolerance, logarithm - peak)


def tamed(matrix: Matrix, active: np.ndarray, guess: np.ndarray) -> np.ndarray:
    """A guess at the logarithm, flattened until it implies no rate far above any in the matrix."""
    comm = matrix.pattern.layout.comm

    def fastest(logarithm: np.ndarray) -> float:
        return largest(comm, (matrix.in_frame(logarithm) @ (1.0 * active))[active])

    plausible = abs(fastest(0 * guess)) + 10 * largest(comm, np.abs(matrix.diagonal[active]))
    for _ in range(40):
        if fastest(guess) <= plausible:
            return guess
        guess = guess / 2
    return np.zeros_like(guess)


class _Noda:
    """The bracket `low ≤ λ ≤ high`, and the matrix `X⁻¹ A X` in the frame `X` of the latest vector."""

    def __init__(self, matrix: Matrix, active: np.ndarray, logarithm: np.ndarray, factors: Factorisation) -> None:
        self.active, self.factors, self.comm = active, factors, factors.layout.comm
        self.logarithm, self.framed = logarithm, matrix.in_frame(logarithm)
        row_sums = (self.framed @ (1.0 * active))[active]
        self.low, self.high = smallest(self.comm, row_sums), largest(self.comm, row_sums)
        self._stiffness = smallest(self.comm, np.abs(matrix.diagonal[active]))
        self._least_margin = 0.0

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def tolerance(self) -> float:
        return _PRECISION * abs(self.high) + _ROUNDING * self._stiffness + 1e-300

    def shift_and_solve(self, *, whole: bool) -> None:
        """Factorise `σ − A` for a shift `σ` just above the bracket, and narrow the bracket by solving with it."""
        margin = max(self.tolerance / 4, self._least_margin)
        shift = self.high + margin
        self.factors.factorise((self.framed * -1.0).plus_diagonal(np.where(self.active, shift, 1.0)))
        vector, last_solve = 1.0 * self.active, None
        for _ in range(_SOLVES_PER_SHIFT):
            solution = self._solve(vector)
            least, most = smallest(self.comm, solution[self.active]), largest(self.comm, solution[self.active])
            if not (most < np.inf and least > 1e-250 * most > 0):
                break
            rates = self._rates(shift, vector, solution)
            self.low = max(self.low, smallest(self.comm, rates[self.active]))
            self.high = min(self.high, largest(self.comm, rates[self.active]))
            last_solve, vector = (vector, solution, rates), solution / most
            if self.width <= self.tolerance:
                break
        if last_solve is None:  # Rounding put the shift under the eigenvalue.
            self._least_margin = 16 * margin
            return
        self._least_margin /= 4
        self._weigh_stiffness(*last_solve[:2])
        if not whole and self.width > self.tolerance:
            self._bound_from_core(shift, last_solve[0], last_solve[2])
        change = np.log(np.where(self.active, vector, 1.0))
        self.logarithm, self.framed = self.logarithm + change, self.framed.in_frame(change)

    def _solve(self, vector: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self.factors.solve(vector)

    @staticmethod
    def _rates(shift: float, vector: np.ndarray, solution: np.ndarray) -> np.ndarray:
        """`(A x)ᵢ / xᵢ` for the solution of `(σ − A) x = vector`, without the cancellation of a product."""
        with np.errstate(all="ignore"):
            return shift - vector / solution

    def _weigh_stiffness(self, vector: np.ndarray, solution: np.ndarray) -> None:
        """Rounding the diagonal moves `λ` by its mean, weighted by the left and right vectors. One solve gives that."""
        weighted = self._solve(np.abs(self.framed.diagonal) * vector)[self.active] / solution[self.active]
        if (stiffness := largest(self.comm, weighted)) < np.inf:
            self._stiffness = stiffness

    def _bound_from_core(self, shift: float, vector: np.ndarray, rates: np.ndarray) -> None:
        """A part of the river cannot grow faster than the whole. So the nodes that keep up with the upper bound
        give a lower one, even where a tail never settles, as when nothing diffuses upstream.
        """
        core = self.active & (rates > self.high - max(self.tolerance, 1e-3 * (shift - self.high)))
        bound = smallest(self.comm, self._rates(shift, vector, self._solve(vector * core))[core])
        if bound < np.inf:
            self.low = max(self.low, min(bound, self.high))
