"""Our own LU, for one unknown at each node and a few ranks. `kernels/lu.h` has its formulas."""

import ctypes
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from riverdrift.solvers.banded import BandedPlan
from riverdrift.solvers.dissected import DissectedPlan
from riverdrift.solvers.elimination import Graph, Plan, padded
from riverdrift.solvers.matrix import Matrix, Pattern
from riverdrift.solvers.native import Callbacks, aligned_zeros, kernel, pointer, return_freed_memory, structure

_NARROW = 40  # Unknowns across the river, on average. Past this, nested dissection is faster.
_LARGEST_ROOT = 600  # Every rank inverts all of it.
_HUGE = 500_000  # Unknowns, whose factors are the peak of a run's memory.

_Places = structure(
    integers="unknowns couplings leaves places root_start root_size",
    pointers="place parent owned leaf_lower leaf_upper leaf_inverse work sum",
)
_PLANS: WeakKeyDictionary[Pattern, tuple[Plan, np.ndarray]] = WeakKeyDictionary()


def suits(pattern: Pattern) -> bool:
    """Several unknowns at a node need pivoting. Every rank gets the same answer."""
    return pattern.width == 1 and pattern.layout.interface_size <= _LARGEST_ROOT


def _plan(pattern: Pattern) -> tuple[Plan, np.ndarray]:
    """The plan, and each leaf's parent. Ranks may differ in its kind, as they meet only at the root."""
    graph = Graph(pattern)
    is_narrow = graph.level_sizes @ padded(graph.level_sizes) <= _NARROW * len(graph.inner)
    plan: Plan = (BandedPlan if is_narrow else DissectedPlan)(pattern, graph)
    rows, columns = plan.place[pattern.rows], plan.place[pattern.columns]
    first = np.minimum(rows, columns)
    of_leaf = first < plan.leaves
    parent = np.full(plan.leaves, plan.places, dtype=np.int32)
    parent[first[of_leaf]] = np.maximum(rows[of_leaf], columns[of_leaf])
    return plan, parent


def _for_c(members: dict[str, Any]) -> dict[str, Any]:
    return {name: pointer(value) if isinstance(value, np.ndarray) else value for name, value in members.items()}


class CompiledLU:
    def __init__(self, pattern: Pattern) -> None:
        if pattern not in _PLANS:
            _PLANS[pattern] = _plan(pattern)
        (plan, parent), layout = _PLANS[pattern], pattern.layout
        arrays, self._callbacks = plan.allocate(), Callbacks()
        places = {
            "unknowns": layout.size,
            "couplings": len(pattern.rows),
            "leaves": plan.leaves,
            "places": plan.places,
            "root_start": plan.root_start,
            "root_size": layout.interface_size,
            "place": plan.place,
            "parent": parent,
            "owned": layout.owned,
            "leaf_lower": arrays.leaf_lower,
            "leaf_upper": arrays.leaf_upper,
            "leaf_inverse": np.empty(plan.leaves),
            "work": aligned_zeros(plan.places + 1),
            "sum": self._callbacks.summing(layout.comm),
        }
        self._shared, self._own = _Places(**_for_c(places)), plan.struct(**_for_c(plan.members | arrays.others))
        self._own.places = ctypes.addressof(self._shared)
        self._kept_alive = places, plan, arrays
        self._library, self._address = kernel("lu.h", plan.source), ctypes.c_void_p(ctypes.addressof(self._own))
        self.compiled_solve = ctypes.cast(self._library.solve, ctypes.c_void_p), self._address
        """`solve` for other kernels to call, and its first argument."""

    def factorise(
        self, matrix: Matrix, m_matrix: bool, column_sums: np.ndarray | None = None, scale: float = 1.0
    ) -> None:
        """`column_sums`, if known without cancellation, give more exact pivots. Couplings count `scale` times."""
        couplings = np.ascontiguousarray(matrix.couplings, dtype=float)
        diagonal = np.ascontiguousarray(matrix.diagonal if column_sums is None else column_sums, dtype=float)
        if len(diagonal) > _HUGE:
            return_freed_memory()
        given = pointer(couplings), ctypes.c_double(scale), pointer(diagonal), column_sums is not None
        self._callbacks.check(self._library.factorise(self._address, *given))

    def solve(self, given: np.ndarray) -> np.ndarray:
        """The solution, which is not finite if a pivot was zero."""
        given = np.ascontiguousarray(given, dtype=float)
        found = np.empty_like(given)
        self._callbacks.check(self._library.solve(self._address, pointer(given), pointer(found)))
        return found
