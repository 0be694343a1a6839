"""The order in which the compiled LU eliminates a pattern's unknowns. Each has a `place` in it.

1. *Leaves*: unknowns with one neighbour left, their parent. A field on the bed is all leaves, and so is a 1D river.
2. The *inner* unknowns: by cross-sections in a narrow river (`banded.py`), and else by dissection (`dissected.py`).
3. The *root*: the unknowns that ranks or a ring's two ends share. Every rank has all of it.
"""

import ctypes
from typing import Any, NamedTuple, Protocol

import numpy as np

from riverdrift.solvers.matrix import Pattern
from riverdrift.solvers.native import kernel, pointer

LANES = 8
"""The doubles in one of the kernels' vectors."""
_FREE, _ROOT = -1, -2


def padded(sizes: np.ndarray | int) -> np.ndarray:
    """Rounded up to whole vectors."""
    return -(-np.asarray(sizes, dtype=np.int64) // LANES) * LANES


def starts_of(sizes: np.ndarray) -> np.ndarray:
    return np.cumsum(sizes) - sizes


def ordering(name: str, *arguments: np.ndarray | int) -> int:
    """Call a function of `kernels/ordering.c`."""
    function = getattr(kernel("ordering.c"), name)
    function.restype = ctypes.c_int64
    return int(
        function(*(pointer(each) if isinstance(each, np.ndarray) else ctypes.c_int64(each) for each in arguments))
    )


class Graph:
    """A pattern as a symmetric graph. The copies of a shared unknown are one vertex, after all the others."""

    def __init__(self, pattern: Pattern) -> None:
        layout = pattern.layout
        self.size = layout.size + layout.interface_size
        self.vertex = np.arange(layout.size)
        self.vertex[layout.shared] = layout.size + layout.slots
        self.root = np.arange(layout.size, self.size)
        rows, columns = self.vertex[pattern.rows], self.vertex[pattern.columns]
        edges = np.concatenate([rows << 32 | columns, columns << 32 | rows])
        edges.sort()
        edges = edges[np.append(True, edges[1:] > edges[:-1])[: len(edges)]]
        self.starts = np.searchsorted(edges, np.arange(self.size + 1) << 32)
        self.neighbours = edges.astype(np.int32)  # The low half.

        self.level = np.repeat(np.array([_FREE, _ROOT], dtype=np.int32), [layout.size, layout.interface_size])
        order, scratch = np.empty((2, self.size), dtype=np.int32)
        leaves = ordering("find_order", self.starts, self.neighbours, self.size, self.level, order, scratch)
        self.leaves = order[:leaves][self.vertex[order[:leaves]] < layout.size]
        self.inner = order[leaves : layout.size][::-1]
        """By the levels of a breadth-first search, towards the root."""
        self.level_sizes = np.bincount(self.level[self.inner])[::-1]


class Arrays(NamedTuple):
    """The members of a kernel's struct that one factorisation has to itself."""

    leaf_lower: np.ndarray
    leaf_upper: np.ndarray
    others: dict[str, np.ndarray]


class Plan(Protocol):
    """What is worked out once for a pattern."""

    source: str
    """Its file in `kernels/`."""
    struct: Any
    members: dict[str, Any]
    """Of that struct: the numbers and arrays that every factorisation shares."""
    leaves: int
    place: np.ndarray
    places: int
    root_start: int

    def allocate(self) -> Arrays: ...
