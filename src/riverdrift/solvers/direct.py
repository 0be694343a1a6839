"""Solves with one matrix after another, by the backend that suits the pattern or that the user asks for.

An iterative solver leaves an error relative to the largest entry, which ahead of a front would found a
false population. LU without pivoting on an M-matrix never cancels digits, so every entry of the solution
is non-negative and accurate relative to itself. Every default is such an LU.
"""

from typing import Protocol

import numpy as np

from riverdrift.errors import InputError
from riverdrift.parallel import largest, total
from riverdrift.solvers.compiled_lu import CompiledLU, suits
from riverdrift.solvers.layout import Layout
from riverdrift.solvers.matrix import Matrix, Pattern
from riverdrift.solvers.options import PREFIX, prefixed_options

_SMALL_INTERFACE, _SHORT_CUTS = 2000, 128  # Unknowns.
_MANY_UNKNOWNS, _WIDE_BAND = 15_000, 200
_INTERFACE_PER_SLAB = 1 / 8


class Backend(Protocol):
    """What `Factorisation` promises, for one pattern."""

    def factorise(self, matrix: Matrix, m_matrix: bool) -> None: ...

    def solve(self, given: np.ndarray) -> np.ndarray: ...


class Factorisation:
    """Solves with one matrix after another of the same pattern. The symbolic work is done once."""

    def __init__(self, pattern: Pattern, *, many_solves: bool = False) -> None:
        """Say if each matrix will serve `many_solves`, some dozens or more, as that favours other backends."""
        self.layout = pattern.layout
        self.backend = _backend(pattern, many_solves)
        self.compiled_solve = self.backend.compiled_solve if isinstance(self.backend, CompiledLU) else None

    def factorise(self, matrix: Matrix, *, m_matrix: bool = False) -> None:
        """Factorise `matrix`. If it is an M-matrix, say so: its solves can be faster."""
        self.backend.factorise(matrix, m_matrix)

    def factorise_step(self, mass: np.ndarray, step: float, matrix: Matrix, column_sums: np.ndarray) -> None:
        """Factorise the M-matrix `mass − step · matrix`.

        The `column_sums` of `matrix`, known without cancellation, make the compiled LU's pivots more exact.
        """
        if isinstance(self.backend, CompiledLU):
            self.backend.factorise(matrix, True, mass - step * column_sums, scale=-step)
        else:
            self.backend.factorise((matrix * -step).plus_diagonal(mass), True)

    def solve(self, given: np.ndarray) -> np.ndarray:
        """The whole vector `x` with `A x = given`. It is not finite if a pivot was zero."""
        return self.backend.solve(given)


def _backend(pattern: Pattern, many_solves: bool) -> Backend:
    """Every rank must make the same choice. A backend is imported only once it is chosen, as PETSc is slow to start."""
    asked_for = _asked_for()
    if asked_for != "petsc" and suits(pattern):
        return CompiledLU(pattern)
    if asked_for == "own" or (
        asked_for is None and not _has_large_fronts(pattern) and _schur_pays(pattern.layout, many_solves)
    ):
        from riverdrift.solvers.schur import SchurLU

        return SchurLU(pattern)
    from riverdrift.solvers.distributed import DistributedSolver

    return DistributedSolver(pattern)


def _has_large_fronts(pattern: Pattern) -> bool:
    """A flow on a wide mesh. MUMPS factorises it two to five times as fast as PETSc's own LU."""
    comm = pattern.layout.comm
    return (
        pattern.width > 1
        and total(comm, pattern.layout.size) > _MANY_UNKNOWNS
        and largest(comm, np.abs(pattern.rows - pattern.columns)) > _WIDE_BAND
    )


def _schur_pays(layout: Layout, many_solves: bool) -> bool:
    """It solves several times as fast as MUMPS. But each rank works on the whole interface, and to factorise
    takes a solve for each of a slab's own entries on it.
    """
    mean_slab = total(layout.comm, layout.size) / layout.comm.size
    if layout.interface_size > max(_SMALL_INTERFACE, _INTERFACE_PER_SLAB * mean_slab):
        return False
    return many_solves or largest(layout.comm, len(layout.shared)) <= _SHORT_CUTS


def _asked_for() -> str | None:
    """`-riverdrift_solver`: "own" or "petsc". Any other option with that prefix is meant for PETSc's solvers."""
    options = prefixed_options()
    if not options:
        return None
    on_one_slab = options.get("pc_factor_mat_solver_type") == "petsc"  # That LU is not parallel.
    solver = options.get("solver", "own" if on_one_slab else "petsc")
    if solver not in ("own", "petsc"):
        raise InputError(f"the PETSc option -{PREFIX}solver must be own or petsc, not {solver!r}")
    return solver
