"""The compiled LU for narrow rivers. `kernels/banded.c` has its formulas, and `elimination.py` its plan."""

import ctypes

import numpy as np

from riverdrift.parallel import largest, total
from riverdrift.solvers.elimination import WIDEST, elimination_of
from riverdrift.solvers.matrix import Matrix, Pattern
from riverdrift.solvers.native import Callbacks, aligned_zeros, kernel, pointer, structure

_MEAN_WIDTH = 72  # Past this, nested dissection is faster.

_Banded = structure(
    integers="unknowns couplings leaves first_place blocks places links stored has_root",
    pointers="place parent neighbour target block owned storage leaf_lower leaf_upper lower upper inverses "
    "leaf_inverse work scratch sum",
)


def is_narrow(pattern: Pattern) -> bool:
    """Whether `BandedLU` suits a pattern. Every rank gets the same answer."""
    layout = pattern.layout
    if pattern.width > 1 or layout.interface_size > WIDEST:  # Several unknowns at a node need pivoting.
        return False
    plan = elimination_of(pattern)
    entries, unknowns = total(layout.comm, [plan.entries, plan.sizes.sum()])
    return bool(largest(layout.comm, plan.widest) <= WIDEST and entries <= _MEAN_WIDTH * unknowns + WIDEST**2)


class BandedLU:
    def __init__(self, pattern: Pattern) -> None:
        plan, layout = elimination_of(pattern), pattern.layout
        storage, self._library, self.callbacks = plan.storage, kernel("banded"), Callbacks()
        factors = aligned_zeros(storage.size)
        self._arrays = {
            "place": plan.place,
            "parent": storage.parent,
            "neighbour": storage.neighbour,
            "target": storage.target,
            "block": np.ascontiguousarray(storage.blocks),
            "owned": layout.owned,
            "storage": factors,
            **{name: factors[offset:] for name, offset in storage.offsets.items()},
            "leaf_inverse": np.empty(plan.leaves),
            "work": aligned_zeros(plan.places + 1),
            "scratch": aligned_zeros((plan.widest + 8) ** 2 + 2 * WIDEST),
        }
        self._lu = _Banded(
            unknowns=layout.size,
            couplings=len(storage.target),
            leaves=plan.leaves,
            first_place=plan.first_place,
            blocks=len(storage.blocks),
            places=plan.places,
            links=storage.links,
            stored=storage.size,
            has_root=plan.has_root,
            sum=self.callbacks.summing(layout.comm),
            **{name: pointer(array) for name, array in self._arrays.items()},
        )
        self._address = ctypes.c_void_p(ctypes.addressof(self._lu))
        self.compiled_solve = ctypes.cast(self._library.solve, ctypes.c_void_p), self._address
        """`solve` for other kernels to call, and its first argument."""

    def factorise(self, matrix: Matrix, m_matrix: bool, column_sums: np.ndarray | None = None) -> None:
        """`column_sums`, if they are known without cancellation, give more exact pivots."""
        couplings = np.ascontiguousarray(matrix.couplings, dtype=float)
        diagonal = np.ascontiguousarray(matrix.diagonal if column_sums is None else column_sums, dtype=float)
        given = pointer(couplings), pointer(diagonal), column_sums is not None
        self.callbacks.check(self._library.factorise(self._address, *given))

    def solve(self, given: np.ndarray) -> np.ndarray:
        """The solution, which is not finite if a pivot was zero."""
        given = np.ascontiguousarray(given, dtype=float)
        found = np.empty_like(given)
        self.callbacks.check(self._library.solve(self._address, pointer(given), pointer(found)))
        return found
