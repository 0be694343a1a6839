"""The plan by which `kernels/dissected.c` eliminates a wide mesh: a tree of fronts, from nested dissection."""

from typing import Any

import numpy as np

from riverdrift.solvers.elimination import LANES, Arrays, Graph, ordering, padded, starts_of
from riverdrift.solvers.matrix import Pattern
from riverdrift.solvers.native import aligned_zeros, structure


def _fronts(graph: Graph) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The vertices in order, and each front's size and number of children. The root is the last front."""
    inner = graph.inner.copy()
    queue, sizes, children = np.empty((3, len(inner) + 1), dtype=np.int32)
    count = ordering(
        "find_fronts", graph.starts, graph.neighbours, inner, len(inner), graph.level, queue, sizes, children
    )
    sizes[count] = len(graph.root)
    count += len(graph.root) > 0
    order = np.concatenate([graph.leaves, inner, graph.root]).astype(np.int32)
    return order, sizes[:count].astype(np.int64), children[:count].copy()


def _boundaries(
    graph: Graph, order: np.ndarray, place: np.ndarray, first_places: np.ndarray, children: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The places on each front's boundary, end to end, and how many each front has."""
    ends, room = np.empty(len(first_places), dtype=np.int64), 4 * len(order)
    while True:
        seen, waiting = np.full((2, len(order)), -1, dtype=np.int32)
        boundary = np.empty(room, dtype=np.int32)
        tree = len(children), first_places, children
        if ordering(
            "find_boundaries", graph.starts, graph.neighbours, order, place, *tree, seen, waiting, ends, boundary, room
        ):
            return boundary[: ends[-1]], np.diff(ends)
        room *= 4


def _deepest_stack(children: np.ndarray, updates: np.ndarray) -> int:
    """The most doubles that the updates waiting for their parents ever take."""
    heights, deepest = [0], 0
    for count, update in zip(children.tolist(), updates.tolist(), strict=True):
        del heights[len(heights) - count :]
        heights.append(heights[-1] + update)
        deepest = max(deepest, heights[-1])
    return deepest


class DissectedPlan:
    source = "dissected.c"
    struct = structure(
        integers="fronts leaf_entries",
        pointers="places front boundary entry row column local waiting factors matrix stack",
    )

    def __init__(self, pattern: Pattern, graph: Graph) -> None:
        order, sizes, children = _fronts(graph)
        self.leaves, self.places, self.root_start = len(graph.leaves), len(order), len(order) - len(graph.root)
        place = np.empty(graph.size, dtype=np.int32)
        place[order] = np.arange(len(order))
        self.place = place[graph.vertex]
        first_places = self.leaves + np.append(0, np.cumsum(sizes))
        boundary, boundary_sizes = _boundaries(graph, order, place, first_places, children)

        rows, columns = self.place[pattern.rows], self.place[pattern.columns]
        met_at = np.minimum(rows, columns)
        entry = np.argsort(met_at, kind="stable").astype(np.int32)
        first_entries = np.searchsorted(met_at[entry], first_places)
        forward, backward = sizes * (sizes + boundary_sizes), sizes * boundary_sizes
        stored = int(forward.sum() + backward.sum())
        fronts = [first_places[:-1], sizes, children, starts_of(boundary_sizes), boundary_sizes]
        fronts += [first_entries[:-1], np.diff(first_entries), starts_of(forward), stored - np.cumsum(backward)]
        self.members: dict[str, Any] = {"fronts": len(sizes), "leaf_entries": first_entries[0], "boundary": boundary}
        self.members |= {"front": np.ascontiguousarray(np.column_stack(fronts), np.int64), "entry": entry}
        self.members |= {"row": rows[entry], "column": columns[entry]}
        widest = int(padded((sizes + boundary_sizes).max(initial=0)))
        self._lengths = {
            "factors": stored + LANES,
            "matrix": widest**2,
            "stack": _deepest_stack(children, boundary_sizes**2),
        }

    def allocate(self) -> Arrays:
        others = {name: aligned_zeros(length) for name, length in self._lengths.items()}
        others |= {name: np.empty(self.places, dtype=np.int32) for name in ("local", "waiting")}
        return Arrays(np.empty(self.leaves), np.empty(self.leaves), others)
