"""PETSc's own distributed matrices and solvers, for any number of ranks."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from mpi4py import MPI  # noqa: F401  It loads the MPI library that PETSc needs.
from petsc4py import PETSc

from riverdrift.errors import SolveError
from riverdrift.parallel import Comm, largest, total
from riverdrift.solvers.matrix import Matrix, Pattern
from riverdrift.solvers.options import PREFIX, prefixed_options
from riverdrift.solvers.refinement import refined

_ZERO_PIVOT = (PETSc.PC.FailedReason.FACTOR_STRUCT_ZEROPIVOT, PETSc.PC.FailedReason.FACTOR_NUMERIC_ZEROPIVOT)
_DIRECT = {"ksp_type": "preonly", "pc_type": "lu"}
_ITERATIVE = {"ksp_type": "gmres", "ksp_rtol": "1e-10", "pc_type": "bjacobi", "sub_pc_type": "lu"}
_WITHOUT_PIVOTING = {
    "pc_factor_zeropivot": "1e-300",
    "sub_pc_factor_zeropivot": "1e-300",
    "mat_mumps_cntl_1": "0",  # Any diagonal entry will do as a pivot.
    "mat_mumps_icntl_6": "0",  # No permuting of columns.
    "mat_mumps_icntl_8": "0",  # No scaling, as the symbolic work serves many matrices.
    "mat_superlu_dist_rowperm": "NOROWPERM",
    "mat_superlu_dist_equil": "false",
}
# Otherwise MUMPS gathers the whole graph to order it. This costs a fifth more operations, so it waits until needed.
_PARALLEL_ORDERING = {"mat_mumps_icntl_28": "2", "mat_mumps_icntl_29": "1"}
_MANY_RANKS, _MANY_UNKNOWNS = 8, 250_000


class DistributedSolver:
    """A KSP with the prefix `riverdrift_`. By default it is an LU without pivoting; any other choice is refined."""

    def __init__(self, pattern: Pattern) -> None:
        self.layout = layout = pattern.layout
        # Python drops objects at different times on each rank. This frees those that all have dropped.
        PETSc.garbage_cleanup(layout.comm)
        stated = prefixed_options()
        self._is_default = stated.keys() <= {"solver"}
        self._mine = np.flatnonzero(layout.owned)
        self._share = 1 / layout.make_whole(np.ones(layout.size))
        self._defaults = {name: value for name, value in _defaults(stated, pattern).items() if name not in stated}
        self._matrix: Matrix | None = None
        """The one that was factorised, unless that failed."""
        with self._configured():
            self.operator, self.ksp = _operator(pattern), _ksp(layout.comm)
        self._found, self._given = self.operator.createVecs()

    def factorise(self, matrix: Matrix, m_matrix: bool) -> None:
        comm, values = self.layout.comm, np.append(matrix.couplings, self._share * matrix.diagonal)
        self._matrix = None
        if largest(comm, np.abs(values)) == np.inf:
            return
        with self._configured():
            self.operator.setValuesCOO(values)
            self.ksp.setOperators(self.operator)
            self.ksp.setUp()
            self.ksp.setUpOnBlocks()
            fault = int(largest(comm, abs(self.ksp.pc.getFailedReason())))
            if not fault:
                self._matrix = matrix
            elif self.ksp.pc.getType() == "lu" and fault in _ZERO_PIVOT:
                # That is the matrix's fault, and callers try another. But MUMPS never recovers from it.
                self.ksp.destroy()
                self.ksp = _ksp(comm)
            else:
                raise self._failure(f"could not be set up ({_name(PETSc.PC.FailedReason, fault)})")

    def solve(self, given: np.ndarray) -> np.ndarray:
        if self._matrix is None:
            return np.full(self.layout.size, np.nan)
        if self._is_default:
            return self._apply(given)
        with np.errstate(all="ignore"):
            return refined(self._matrix, given, self._apply)

    def _apply(self, given: np.ndarray) -> np.ndarray:
        self._given.array_w[:] = given[self._mine]
        with _reporting():
            self.ksp.solve(self._given, self._found)
        if (reason := self.ksp.getConvergedReason()) < 0:
            name, iterations = _name(PETSc.KSP.ConvergedReason, reason), self.ksp.getIterationNumber()
            raise self._failure(f"did not converge ({name} after {iterations} iterations)")
        found = np.zeros(self.layout.size)
        found[self._mine] = self._found.array_r
        return self.layout.make_whole(found)

    def _failure(self, what: str) -> SolveError:
        solver = f"{self.ksp.getType()} with {self.ksp.pc.getType()}"
        return SolveError(f"PETSc's linear solver, {solver}, {what}. The options -{PREFIX}* choose another.")

    @contextmanager
    def _configured(self) -> Iterator[None]:
        """PETSc reads some options only as it factorises. Left in its database, the defaults would look stated."""
        database = PETSc.Options(PREFIX)
        for name, value in self._defaults.items():
            database[name] = value
        try:
            with _reporting():
                yield
        finally:
            for name in self._defaults:
                del database[name]


@contextmanager
def _reporting() -> Iterator[None]:
    """Give PETSc's errors in one line, without its call stack."""
    try:
        yield
    except PETSc.Error as error:
        details = " ".join(line.partition("] ")[2] for line in str(error).splitlines()[1:] if "() at " not in line)
        raise SolveError(f"PETSc's linear solver failed; check the options -{PREFIX}*. {details}") from None


def _defaults(stated: dict[str, str], pattern: Pattern) -> dict[str, str]:
    """An LU, unless the options name a Krylov method or another preconditioner."""
    if any(stated.get(name, value) != value for name, value in _DIRECT.items()):
        defaults = _ITERATIVE | ({"mat_type": "is"} if stated.get("pc_type") == "bddc" else {})
    else:
        defaults = _DIRECT
    layout, has_mumps = pattern.layout, PETSc.Sys.hasExternalPackage("mumps")
    if (layout.comm.size > 1 or (pattern.width > 1 and has_mumps)) and (defaults | stated)["pc_type"] == "lu":
        package = "mumps" if has_mumps else "superlu_dist"
        defaults = defaults | {"pc_factor_mat_solver_type": package}
        is_large = layout.comm.size >= _MANY_RANKS and total(layout.comm, layout.size) >= _MANY_UNKNOWNS
        if is_large and PETSc.Sys.hasExternalPackage("ptscotch"):
            defaults |= _PARALLEL_ORDERING
    return defaults | _WITHOUT_PIVOTING


def _name(enumeration: type, number: int) -> str:
    return max((name for name, value in vars(enumeration).items() if name.isupper() and value == number), key=len)


def _ksp(comm: Comm) -> Any:
    ksp = PETSc.KSP().create(comm)
    ksp.setOptionsPrefix(PREFIX)
    ksp.setFromOptions()
    return ksp


def _operator(pattern: Pattern) -> Any:
    """A matrix that takes each rank's couplings and then its share of the diagonal.

    `MATAIJ` sums them into rows. `MATIS` keeps them apart, as they are here.
    """
    layout = pattern.layout
    numbers = layout.numbers().astype(PETSc.IntType)
    operator = PETSc.Mat().create(layout.comm)
    operator.setOptionsPrefix(PREFIX)
    operator.setSizes([(int(layout.owned.sum()), None)] * 2)
    operator.setType("aij")
    operator.setFromOptions()
    held = PETSc.LGMap().create(np.unique(numbers), comm=layout.comm)
    operator.setLGMap(held, held)
    operator.setPreallocationCOO(
        np.append(numbers[pattern.rows], numbers), np.append(numbers[pattern.columns], numbers)
    )
    return operator
