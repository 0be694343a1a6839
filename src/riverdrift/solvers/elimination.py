"""The plan by which `kernels/banded.c` eliminates a pattern's unknowns. It is made once for each pattern.

1. *Leaves*: unknowns with one neighbour left, their `parent`. A field on the bed is all leaves, and so is a 1D river.
2. *Blocks*: the levels of a breadth-first search of the rest, which are cross-sections of the river.
3. The *root*: one last block, of the unknowns that ranks or a ring's two ends share. Every rank has all of it.

Each unknown has a `place` in that order. A block's places are padded to whole vectors.
"""

import ctypes
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from riverdrift.solvers.matrix import Pattern
from riverdrift.solvers.native import kernel, pointer

LANES = 8
WIDEST = 32 * LANES
_FREE, _ROOT = -1, -2


def _padded(sizes: np.ndarray | int) -> np.ndarray:
    return -(-np.asarray(sizes, dtype=np.int64) // LANES) * LANES


def _starts(sizes: np.ndarray) -> np.ndarray:
    return np.cumsum(sizes) - sizes


def _unique_sorted(keys: np.ndarray) -> np.ndarray:
    keys = np.sort(keys)
    return keys[np.diff(keys, prepend=-1) > 0]


@dataclass(frozen=True)
class Storage:
    """Where the factors lie in one array of `size` doubles, and the `target` in it of each of the matrix's couplings.

    A block has `links` rows of links to the next block: their `neighbour`, and their values in `lower` and `upper`.
    """

    size: int
    offsets: dict[str, int]
    target: np.ndarray
    parent: np.ndarray
    neighbour: np.ndarray
    links: int
    blocks: np.ndarray
    """Rows of `Block` in `banded.c`."""


class Elimination:
    def __init__(self, pattern: Pattern) -> None:
        layout = pattern.layout
        # The copies of a shared unknown become one vertex, after all the others.
        vertex = np.arange(layout.size)
        vertex[layout.shared] = layout.size + layout.slots
        self._rows, self._columns = pattern.rows, pattern.columns
        order, level, leaves = _order(vertex[pattern.rows], vertex[pattern.columns], layout.size, layout.interface_size)
        is_copy = np.zeros(layout.size + layout.interface_size, dtype=bool)
        is_copy[layout.shared] = True
        leaf_order, inner = order[:leaves][~is_copy[order[:leaves]]], order[leaves : layout.size][::-1]

        self.has_root = layout.interface_size > 0
        self.leaves = len(leaf_order)
        self.first_place = int(_padded(self.leaves))
        """That of the first block."""
        self.sizes = np.append(np.bincount(level[inner])[::-1], [layout.interface_size] * self.has_root).astype(int)
        self.starts = self.first_place + _starts(_padded(self.sizes))
        self.places = self.first_place + int(_padded(self.sizes).sum())
        place = np.empty(len(is_copy), dtype=np.int32)
        place[leaf_order] = np.arange(len(leaf_order))
        in_blocks = np.append(inner, layout.size + np.arange(layout.interface_size))
        place[in_blocks] = np.arange(len(in_blocks)) + np.repeat(self.starts - _starts(self.sizes), self.sizes)
        self.place = place[vertex]

    @property
    def widest(self) -> int:
        return int(self.sizes.max(initial=0))

    @property
    def entries(self) -> int:
        """Of the blocks' dense inverses, which a solve reads twice."""
        return int(self.sizes @ _padded(self.sizes))

    @cached_property
    def storage(self) -> Storage:
        rows, columns = self.place[self._rows].astype(np.int64), self.place[self._columns].astype(np.int64)
        first, second, is_upper = np.minimum(rows, columns), np.maximum(rows, columns), rows < columns
        heights = _padded(self.sizes)
        block_of = np.append(np.full(self.first_place, -1), np.repeat(np.arange(len(heights)), heights))
        of_leaf = first < self.first_place
        within = ~of_leaf & (block_of[first] == block_of[second])
        between = ~of_leaf & ~within

        parent = np.full(self.first_place, self.places, dtype=np.int32)
        parent[first[of_leaf]] = second[of_leaf]
        link, neighbour, links = self._links(first[between], second[between], block_of)
        following = np.full(len(heights), -1)
        following[block_of[first[between]]] = block_of[second[between]]
        inverse_starts = _starts(self.sizes * heights)

        lengths = {"leaf_lower": self.first_place, "leaf_upper": self.first_place, "lower": len(neighbour)}
        lengths |= {"upper": len(neighbour), "inverses": self.entries}
        offsets = dict(zip(lengths, _starts(np.array(list(lengths.values()))).tolist(), strict=True))
        target = np.empty(len(rows), dtype=np.int64)
        target[of_leaf] = first[of_leaf] + is_upper[of_leaf] * offsets["leaf_upper"]
        target[between] = link + np.where(is_upper[between], offsets["upper"], offsets["lower"])
        block = block_of[first[within]]
        row, column = rows[within] - self.starts[block], columns[within] - self.starts[block]
        target[within] = offsets["inverses"] + inverse_starts[block] + column * heights[block] + row
        blocks = np.column_stack([self.starts, self.sizes, heights // LANES, inverse_starts, following])
        return Storage(sum(lengths.values()), offsets, target, parent, neighbour, links, blocks.astype(np.int64))

    def _links(self, first: np.ndarray, second: np.ndarray, block_of: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
        """For couplings between blocks: the link of each, every link's neighbour, and the most that a place has."""
        pairs, pair_of = np.unique(first << 32 | second, return_inverse=True)
        owner, other = pairs >> 32, pairs & 0xFFFFFFFF
        turn = np.arange(len(pairs)) - np.searchsorted(owner, owner)
        links = int(turn.max(initial=-1)) + 1
        start, height = self.starts[block_of[owner]], _padded(self.sizes)[block_of[owner]]
        link = (start - self.first_place) * links + turn * height + owner - start
        neighbour = np.full((self.places - self.first_place) * links, self.places, dtype=np.int32)
        neighbour[link] = other
        return link[pair_of], neighbour, links


def _order(rows: np.ndarray, columns: np.ndarray, inner: int, shared: int) -> tuple[np.ndarray, np.ndarray, int]:
    """The `inner` vertices in the order of `kernels/ordering.c`, each vertex's level, and the number of leaves."""
    size = inner + shared
    edges = _unique_sorted(np.concatenate([rows << 32 | columns, columns << 32 | rows]))
    starts = np.searchsorted(edges, np.arange(size + 1) << 32)
    neighbours = (edges & 0xFFFFFFFF).astype(np.int32)
    level = np.repeat(np.array([_FREE, _ROOT], dtype=np.int32), [inner, shared])
    order, scratch = np.empty(size, dtype=np.int32), np.empty(size, dtype=np.int32)
    find_order = kernel("ordering").find_order
    find_order.restype = ctypes.c_int64
    leaves = find_order(pointer(starts), pointer(neighbours), size, pointer(level), pointer(order), pointer(scratch))
    return order, level, leaves


_PLANS: WeakKeyDictionary[Pattern, Elimination] = WeakKeyDictionary()


def elimination_of(pattern: Pattern) -> Elimination:
    if pattern not in _PLANS:
        _PLANS[pattern] = Elimination(pattern)
    return _PLANS[pattern]
