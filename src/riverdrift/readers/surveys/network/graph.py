"""Which lines flow into which: each runs from its `top` node to its `foot` node."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riverdrift.errors import InputError, abridged


@dataclass(frozen=True, eq=False)
class Graph:
    top: np.ndarray
    foot: np.ndarray
    nodes: int

    @classmethod
    def of(cls, top: np.ndarray, foot: np.ndarray) -> "Graph":
        """With the nodes, which may have any labels, numbered from 0."""
        labels, numbers = np.unique(np.append(top, foot), return_inverse=True)
        return cls(numbers[: len(top)], numbers[len(top) :], len(labels))

    @classmethod
    def of_tree(cls, below: np.ndarray) -> "Graph":
        """From the line that each flows into, or −1."""
        lines = np.arange(len(below))
        return cls.of(lines, np.where(below < 0, len(below) + lines, below))

    def only(self, kept: np.ndarray) -> "Graph":
        return Graph.of(self.top[kept], self.foot[kept])

    def _by_node(self, ends: np.ndarray) -> list[list[int]]:
        found: list[list[int]] = [[] for _ in range(self.nodes)]
        for line, node in enumerate(ends.tolist()):
            found[node].append(line)
        return found

    @cached_property
    def entering(self) -> list[list[int]]:
        return self._by_node(self.foot)

    @cached_property
    def leaving(self) -> list[list[int]]:
        return self._by_node(self.top)

    @cached_property
    def is_headwater(self) -> np.ndarray:
        return np.bincount(self.foot, minlength=self.nodes)[self.top] == 0

    @cached_property
    def is_outlet(self) -> np.ndarray:
        return np.bincount(self.top, minlength=self.nodes)[self.foot] == 0

    def largest_outlet(self, discharge: np.ndarray) -> int:
        return int(np.where(self.is_outlet, discharge, -1).argmax())

    @cached_property
    def upwards(self) -> list[int]:
        """The lines, each after all those below it, and one branch after another. Those above a cycle are missing."""
        waiting, tops = [len(lines) for lines in self.leaving], self.top.tolist()
        order, stack = [], np.flatnonzero(self.is_outlet).tolist()
        while stack:
            order.append(line := stack.pop())
            waiting[tops[line]] -= 1
            if not waiting[tops[line]]:
                stack += self.entering[tops[line]]
        return order

    def refuse_cycles(self, names: np.ndarray, where: str) -> None:
        is_stuck = np.ones(len(self.top), dtype=bool)
        is_stuck[self.upwards] = False
        if not is_stuck.any():
            return
        path: dict[int, int] = {}
        line = int(is_stuck.argmax())
        while line not in path:
            path[line] = len(path)
            line = next(below for below in self.leaving[self.foot[line]] if is_stuck[below])
        raise InputError(
            f"{where}: the water would go round in a cycle, through {abridged(names[list(path)[path[line] :]])}"
        )

    def above(self, line: int) -> np.ndarray:
        """Which lines drain through this one, itself included."""
        found, stack = np.zeros(len(self.top), dtype=bool), [line]
        while stack:
            if not found[line := stack.pop()]:
                found[line] = True
                stack += self.entering[self.top[line]]
        return found

    def to_outlet(self, lengths: np.ndarray) -> np.ndarray:
        """For each node: the longest way down to an outlet."""
        ways, tops, feet, spans = [0.0] * self.nodes, self.top.tolist(), self.foot.tolist(), lengths.tolist()
        for line in self.upwards:
            ways[tops[line]] = max(ways[feet[line]] + spans[line], ways[tops[line]])
        return np.array(ways)

    def highest(self, falls: np.ndarray) -> np.ndarray:
        """The greatest heights, from 0 at the outlets, at which no line rises, or falls by more than this."""
        from scipy.sparse import coo_array, csgraph

        order = np.argsort(falls)
        _, least = np.unique((self.top * self.nodes + self.foot)[order], return_index=True)  # Of lines side by side.
        ends = np.array([self.foot, self.top], dtype=np.int32)[:, order[least]]
        steps = np.append(falls[order[least]], np.zeros(len(least))) + 1e-300
        ways = coo_array((steps, tuple(np.hstack([ends, ends[::-1]]))), (self.nodes, self.nodes)).tocsr()
        return csgraph.dijkstra(ways, indices=np.unique(self.foot[self.is_outlet]), min_only=True)

    def strahler(self) -> np.ndarray:
        """Braids that meet again are one stream, and do not raise the order."""
        orders: list[tuple[int, int]] = [(0, 0)] * len(self.top)  # Each with the node at which its order began.
        for line in reversed(self.upwards):
            above = {orders[each] for each in self.entering[self.top[line]]}
            highest = [each for each in above if each[0] == max(above)[0]]
            orders[line] = highest[0] if len(highest) == 1 else (max(above, default=(0,))[0] + 1, self.top[line])
        return np.array([order for order, _ in orders])
