"""Sparse matrices in which each rank keeps the couplings of its own cells."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riverdrift.solvers.layout import Layout


@dataclass(frozen=True, eq=False)
class Pattern:
    """Where the entries off the diagonal stand."""

    layout: Layout
    rows: np.ndarray
    columns: np.ndarray
    fields: int = 1
    """How many fields lie end to end in the vectors."""
    ordered: bool = True
    """Whether elimination in the given order fills no more than each field's own band."""
    width: int = 1
    """How many unknowns in a row belong to one node."""

    @cached_property
    def mirror(self) -> np.ndarray:
        """The position of each entry's transpose, in a symmetric pattern."""
        mirror = np.empty(len(self.rows), dtype=np.int32)
        size = self.layout.size
        mirror[np.argsort(self.rows * size + self.columns)] = np.argsort(self.columns * size + self.rows)
        return mirror

    @cached_property
    def _keys(self) -> tuple[np.ndarray, np.ndarray]:
        keys = self.rows * self.layout.size + self.columns
        return keys, np.argsort(keys)

    def find(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The positions of entries that it has."""
        keys, order = self._keys
        return order[np.searchsorted(keys, rows * self.layout.size + columns, sorter=order)]


@dataclass(frozen=True, eq=False)
class Matrix:
    """`couplings` off the diagonal, which sum over the ranks, and a whole `diagonal`."""

    pattern: Pattern
    couplings: np.ndarray
    diagonal: np.ndarray

    def __matmul__(self, vector: np.ndarray) -> np.ndarray:
        pattern = self.pattern
        return pattern.layout.add_up(pattern.rows, self.couplings * vector[pattern.columns]) + self.diagonal * vector

    def __add__(self, other: "Matrix") -> "Matrix":
        return Matrix(self.pattern, self.couplings + other.couplings, self.diagonal + other.diagonal)

    def __mul__(self, factor: float) -> "Matrix":
        return Matrix(self.pattern, factor * self.couplings, factor * self.diagonal)

    def plus_diagonal(self, diagonal: np.ndarray | float) -> "Matrix":
        return replace(self, diagonal=self.diagonal + diagonal)

    def row_scaled(self, factors: np.ndarray) -> "Matrix":
        return Matrix(self.pattern, self.couplings * factors[self.pattern.rows], self.diagonal * factors)

    def in_frame(self, logarithm: np.ndarray) -> "Matrix":
        """`X⁻¹ A X` for `X = diag(exp(logarithm))`, which itself may be far out of floating-point range."""
        rise = logarithm[self.pattern.columns] - logarithm[self.pattern.rows]
        return replace(self, couplings=self.couplings * np.exp(np.minimum(rise, 600.0)))

    def transposed(self) -> "Matrix":
        pattern = self.pattern
        return replace(self, pattern=replace(pattern, rows=pattern.columns, columns=pattern.rows))

    def restricted(self, keep: np.ndarray) -> "Matrix":
        """The matrix with zeros in the rows and columns that are not kept."""
        inside = keep[self.pattern.rows] & keep[self.pattern.columns]
        return Matrix(self.pattern, self.couplings * inside, self.diagonal * keep)


class Blocks:
    """Matrices for several fields on one mesh: some fields move, and some pairs meet at each node."""

    def __init__(self, base: Pattern, count: int, moving: Sequence[int], meeting: Sequence[tuple[int, int]]) -> None:
        self.base, self.count, self.moving, self.meeting = base, count, moving, meeting
        size = base.layout.size
        self._nodes = np.flatnonzero(base.layout.owned)
        if count == 1:  # The same pattern shares its plan of elimination with the mesh's other matrices.
            self.pattern = base
            return
        rows = [base.rows + field * size for field in moving] + [self._nodes + i * size for i, _ in meeting]
        columns = [base.columns + field * size for field in moving] + [self._nodes + j * size for _, j in meeting]
        # A field that stays put costs no fill if it is eliminated before the only field that it meets.
        partners = [{j for pair in meeting if i in pair for j in pair if j != i} for i in range(count)]
        ordered = all(len(others) <= 1 for others in partners) and all(min(pair) not in moving for pair in meeting)
        self.pattern = Pattern(
            base.layout.stacked(count), np.concatenate(rows), np.concatenate(columns), count, ordered
        )

    def matrix(self, movement: Mapping[int, Matrix], local: Mapping[tuple[int, int], np.ndarray]) -> Matrix:
        """The matrix with `movement` in its diagonal blocks and the nodal values `local` in any block."""
        zero = np.zeros(self.base.layout.size)
        diagonal = [
            local.get((i, i), zero) + (movement[i].diagonal if i in movement else zero) for i in range(self.count)
        ]
        if self.pattern is self.base:
            return Matrix(self.base, movement[0].couplings, diagonal[0])
        couplings = [movement[field].couplings for field in self.moving]
        couplings += [local.get(pair, zero)[self._nodes] for pair in self.meeting]
        return Matrix(self.pattern, np.concatenate(couplings), np.concatenate(diagonal))
