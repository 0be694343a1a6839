"""PETSc's LU factorisation on one rank."""

import numpy as np
from mpi4py import MPI  # noqa: F401  It loads the MPI library that PETSc needs.
from petsc4py import PETSc

from riverdrift.errors import InputError
from riverdrift.solvers.options import PREFIX

_NARROW = (2, 130)
"""Bandwidths at which dense 4 × 4 blocks in the mesh's own order beat nested dissection."""


class SerialLU:
    """LU for one pattern, whose entries may repeat. Its PETSc options have the prefix `riverdrift_`."""

    def __init__(self, size: int, rows: np.ndarray, columns: np.ndarray, band: int | None, width: int = 1) -> None:
        """`band` is the bandwidth of the factors in the given order, if that order is any good.
        `width` unknowns belong to each node.
        """
        narrow = band is not None and _NARROW[0] <= band <= _NARROW[1]
        self.size, width = size, 4 if narrow and width == 1 else width
        count = size // width + 1
        padding = np.arange(size, count * width)
        rows = np.append(rows, padding)
        columns = np.append(columns, padding)
        keys, blocks = np.unique(rows // width * count + columns // width, return_inverse=True)
        starts = np.searchsorted(keys, np.arange(count + 1) * count)
        places = (blocks * width + rows % width) * width + columns % width
        self._places, self._padding = places[: -len(padding)], places[-len(padding) :]
        self._entries = len(keys) * width**2
        self._structure = starts.astype(PETSc.IntType), (keys % count).astype(PETSc.IntType)
        self._matrix = PETSc.Mat().createBAIJ(count * width, width, csr=self._structure, comm=PETSc.COMM_SELF)
        self._buffer = np.zeros(count * width)
        self._given = PETSc.Vec().createWithArray(self._buffer, comm=PETSc.COMM_SELF)
        self._found = self._given.duplicate()
        self._lu = PETSc.PC().create(PETSc.COMM_SELF)
        self._lu.setOptionsPrefix(PREFIX)
        self._lu.setType("lu")
        self._lu.setFactorPivot(zeropivot=1e-300)
        self._lu.setFactorOrdering("natural" if narrow else "nd", reuse=True)
        self._lu.setFromOptions()
        if self._lu.getType() != "lu":
            raise InputError(f"-{PREFIX}solver own needs an exact LU, so -{PREFIX}pc_type can only be lu")

    def factorise(self, values: np.ndarray) -> None:
        entries = np.bincount(self._places, values, self._entries).astype(float, copy=False)
        entries[self._padding] = 1.0
        self._matrix.setValuesBlockedCSR(*self._structure, entries)
        self._matrix.assemble()
        self._lu.setOperators(self._matrix)
        self._lu.setFailedReason(PETSc.PC.FailedReason.NOERROR)
        self._lu.setUp()

    def solve(self, given: np.ndarray) -> np.ndarray:
        """The solution, which is not finite if a pivot was zero."""
        self._buffer[: self.size] = given
        found = np.empty_like(self._buffer)
        self._found.placeArray(found)
        self._lu.apply(self._given, self._found)
        self._found.resetArray()
        return found[: self.size]
