"""How the entries of a vector are shared between ranks."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from riverdrift.parallel import Comm, total
from riverdrift.solvers.neighbours import Neighbours


@dataclass(frozen=True, eq=False)
class Layout:
    """Each rank holds all the entries of its own cells, so those on the interface exist more than once.

    A vector is *whole* when all copies hold the full value, and *partial* when they must be summed.
    The two ends of a periodic mesh are copies in just the same way, even on one rank.
    """

    comm: Comm
    owned: np.ndarray
    """True for exactly one copy of each entry."""
    shared: np.ndarray
    """This rank's entries on the interface."""
    slots: np.ndarray
    """Their places in the interface of the whole mesh."""
    interface_size: int
    neighbours: Neighbours
    """It has one value for each slot that this rank touches."""
    places: np.ndarray
    """The place of each shared entry among those values."""
    single: "Layout | None" = None
    """The layout of one of its vectors, if it is `stacked`."""

    @classmethod
    def of(cls, comm: Comm, ids: np.ndarray, on_interface: np.ndarray) -> "Layout":
        """The layout in which interface entries with the same id are copies of each other.

        The first copy on the lowest rank is the owned one, and the slots are numbered rank by rank.
        """
        shared = np.flatnonzero(on_interface)
        distinct, first, places = np.unique(ids[shared], return_index=True, return_inverse=True)
        neighbours = Neighbours.of(comm, distinct)
        mine = np.ones(len(distinct), dtype=bool)
        for rank, common in neighbours.common.items():
            mine[common] &= comm.rank < rank
        owned = ~on_interface
        owned[shared[first[mine]]] = True
        slots = neighbours.combined(_numbered(comm, mine), np.add, 0.0).astype(np.intp)
        return cls(comm, owned, shared, slots[places], int(total(comm, mine.sum())), neighbours, places)

    @property
    def size(self) -> int:
        return len(self.owned)

    def stacked(self, count: int) -> "Layout":
        """The layout of `count` such vectors, end to end."""
        block = np.arange(count)[:, None]
        return Layout(
            self.comm,
            owned=np.tile(self.owned, count),
            shared=(self.shared + block * self.size).ravel(),
            slots=(self.slots + block * self.interface_size).ravel(),
            interface_size=count * self.interface_size,
            neighbours=self.neighbours.stacked(count),
            places=(self.places + block * self.neighbours.count).ravel(),
            single=self,
        )

    def numbers(self) -> np.ndarray:
        """The place of each entry in the vector that has each rank's owned entries, end to end."""
        return self.make_whole(_numbered(self.comm, self.owned)).astype(np.intp)

    def make_whole(self, partial: np.ndarray) -> np.ndarray:
        """Sum the copies of a partial vector, in place."""
        return self._combine(partial, np.add, 0.0)

    def make_largest(self, partial: np.ndarray) -> np.ndarray:
        """Give each copy the largest value that any has, in place."""
        return self._combine(partial, np.maximum, -np.inf)

    def _combine(self, partial: np.ndarray, operation: np.ufunc, identity: float) -> np.ndarray:
        if len(self.shared):
            here = np.full(self.neighbours.count, identity)
            operation.at(here, self.places, partial[self.shared])
            partial[self.shared] = self.neighbours.combined(here, operation, identity)[self.places]
        return partial

    def add_up(self, indices: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The whole vector that has each of `values` added at its index."""
        return self.make_whole(np.bincount(indices, values, self.size).astype(float, copy=False))

    def sum(self, whole: np.ndarray) -> Any:
        """The sum along the last axis, with each entry counted once."""
        return total(self.comm, (whole * self.owned).sum(axis=-1))


def _numbered(comm: Comm, chosen: np.ndarray) -> np.ndarray:
    """0, 1, 2 and so on at the chosen entries, rank after rank, and 0 at the others."""
    earlier = comm.exscan(int(chosen.sum())) or 0
    return np.where(chosen, earlier + np.cumsum(chosen) - 1.0, 0.0)
