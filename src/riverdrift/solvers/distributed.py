"""PETSc's own distributed matrices and solvers."""

import numpy as np
from mpi4py import MPI  # noqa: F401  It loads the MPI library that PETSc needs.
from petsc4py import PETSc

from riverdrift.solvers.matrix import Matrix, Pattern
from riverdrift.solvers.options import PREFIX


class DistributedSolver:
    def __init__(self, pattern: Pattern) -> None:
        self.layout = layout = pattern.layout
        self._mine = np.flatnonzero(layout.owned)
        count = len(self._mine)
        numbers = np.zeros(layout.size)
        numbers[self._mine] = (layout.comm.exscan(count) or 0) + np.arange(count)
        numbers = layout.make_whole(numbers).astype(PETSc.IntType)
        rows, columns = (numbers[np.append(part, self._mine)] for part in (pattern.rows, pattern.columns))
        self._matrix = PETSc.Mat().create(layout.comm)
        self._matrix.setSizes([(count, None), (count, None)])
        self._matrix.setType("aij")
        self._matrix.setPreallocationCOO(rows, columns)
        self._found, self._given = self._matrix.createVecs()
        self._ksp = PETSc.KSP().create(layout.comm)
        self._ksp.setOptionsPrefix(PREFIX)
        self._ksp.setType("preonly")
        self._ksp.pc.setType("lu")
        self._ksp.setFromOptions()

    def factorise(self, matrix: Matrix, m_matrix: bool) -> None:
        self._matrix.setValuesCOO(np.append(matrix.couplings, matrix.diagonal[self._mine]))
        self._ksp.setOperators(self._matrix)

    def solve(self, given: np.ndarray) -> np.ndarray:
        self._given.array[:] = given[self._mine]
        self._ksp.solve(self._given, self._found)
        found = np.zeros(self.layout.size)
        found[self._mine] = self._found.array_r
        return self.layout.make_whole(found)
