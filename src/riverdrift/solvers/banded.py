"""The plan by which `kernels/banded.c` eliminates a narrow river, one cross-section after another."""

from typing import Any

import numpy as np

from riverdrift.solvers.elimination import LANES, Arrays, Graph, padded, starts_of
from riverdrift.solvers.matrix import Pattern
from riverdrift.solvers.native import aligned_zeros, structure


class BandedPlan:
    """Each level of the graph is a block, and so is the root. A block's places are padded to whole vectors.

    The factors lie in one array, in which each of the matrix's couplings has a `target`. A block has `links` rows
    of links to the next block: their `neighbour`, and their values in `lower` and `upper`.
    """

    source = "banded.c"
    struct = structure(
        integers="first_place blocks links stored",
        pointers="places neighbour target block storage lower upper inverses scratch",
    )

    def __init__(self, pattern: Pattern, graph: Graph) -> None:
        self.leaves = len(graph.leaves)
        self._first_place = int(padded(self.leaves))
        self._sizes = np.append(graph.level_sizes, len(graph.root))[: len(graph.level_sizes) + bool(len(graph.root))]
        self._heights = padded(self._sizes)
        self._starts = self._first_place + starts_of(self._heights)
        self.places = self._first_place + int(self._heights.sum())
        self.root_start = int(self._starts[-1]) if len(graph.root) else self.places
        place = np.empty(graph.size, dtype=np.int32)
        in_blocks: np.ndarray = np.append(graph.inner, graph.root)
        place[graph.leaves] = np.arange(self.leaves)
        place[in_blocks] = np.arange(len(in_blocks)) + np.repeat(self._starts - starts_of(self._sizes), self._sizes)
        self.place = place[graph.vertex]
        self._lay_out(self.place[pattern.rows].astype(np.int64), self.place[pattern.columns].astype(np.int64))

    def _lay_out(self, rows: np.ndarray, columns: np.ndarray) -> None:
        """Find where each coupling goes, from the places of its row and its column."""
        sizes, heights, starts = self._sizes, self._heights, self._starts
        first, second, is_upper = np.minimum(rows, columns), np.maximum(rows, columns), rows < columns
        block_of = np.append(np.full(self._first_place, -1), np.repeat(np.arange(len(heights)), heights))
        of_leaf = first < self._first_place
        within = ~of_leaf & (block_of[first] == block_of[second])
        between = ~of_leaf & ~within

        link, neighbour, links = self._links(first[between], second[between], block_of)
        following = np.full(len(heights), -1)
        following[block_of[first[between]]] = block_of[second[between]]
        inverse_starts = starts_of(sizes * heights)
        lengths = np.array([self._first_place, self._first_place, len(neighbour), len(neighbour), sizes @ heights])
        self._offsets = _, leaf_upper, lower, upper, inverses = starts_of(lengths)

        target = np.empty(len(rows), dtype=np.int64)
        target[of_leaf] = first[of_leaf] + is_upper[of_leaf] * leaf_upper
        target[between] = link + np.where(is_upper[between], upper, lower)
        block = block_of[first[within]]
        row, column = rows[within] - starts[block], columns[within] - starts[block]
        target[within] = inverses + inverse_starts[block] + column * heights[block] + row
        blocks = np.column_stack([starts, sizes, heights // LANES, inverse_starts, following])
        self.members: dict[str, Any] = {
            "first_place": self._first_place,
            "blocks": len(blocks),
            "links": links,
            "stored": lengths.sum(),
        }
        self.members |= {"neighbour": neighbour, "target": target, "block": np.ascontiguousarray(blocks, np.int64)}

    def _links(self, first: np.ndarray, second: np.ndarray, block_of: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
        """For couplings between blocks: the link of each, every link's neighbour, and the most that a place has."""
        pairs, pair_of = np.unique(first << 32 | second, return_inverse=True)
        owner, other = pairs >> 32, pairs & 0xFFFFFFFF
        turn = np.arange(len(pairs)) - np.searchsorted(owner, owner)
        links = int(turn.max(initial=-1)) + 1
        start, height = self._starts[block_of[owner]], self._heights[block_of[owner]]
        link = (start - self._first_place) * links + turn * height + owner - start
        neighbour = np.full((self.places - self._first_place) * links, self.places, dtype=np.int32)
        neighbour[link] = other
        return link[pair_of], neighbour, links

    def allocate(self) -> Arrays:
        storage = aligned_zeros(self.members["stored"])
        leaf_lower, leaf_upper, lower, upper, inverses = np.split(storage, self._offsets[1:])
        scratch = aligned_zeros(int(self._heights.max(initial=0)) ** 2)
        others = {"storage": storage, "lower": lower, "upper": upper, "inverses": inverses, "scratch": scratch}
        return Arrays(leaf_lower, leaf_upper, others)
