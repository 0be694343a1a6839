"""How the entries of a vector are shared between ranks."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from mpi4py import MPI

from riverdrift.parallel import Comm, total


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

    @classmethod
    def of(cls, comm: Comm, ids: np.ndarray, on_interface: np.ndarray) -> "Layout":
        """The layout in which interface entries with the same id are copies of each other."""
        shared = np.flatnonzero(on_interface)
        everyone = comm.allgather(ids[shared])
        _, first, slots = np.unique(np.concatenate(everyone), return_index=True, return_inverse=True)
        mine = sum(map(len, everyone[: comm.rank])) + np.arange(len(shared))
        owned = np.ones(len(ids), dtype=bool)
        owned[shared] = first[slots[mine]] == mine
        return cls(comm, owned, shared, slots[mine], len(first))

    @property
    def size(self) -> int:
        return len(self.owned)

    def stacked(self, count: int) -> "Layout":
        """The layout of `count` such vectors, end to end."""
        block = np.arange(count)[:, None]
        shared = self.shared + block * self.size
        slots = self.slots + block * self.interface_size
        return Layout(self.comm, np.tile(self.owned, count), shared.ravel(), slots.ravel(), count * self.interface_size)

    def on_interface(self, values: np.ndarray) -> np.ndarray:
        """The sum over all copies, of values given at this rank's shared entries."""
        return total(self.comm, np.bincount(self.slots, values, self.interface_size).astype(float))

    def make_whole(self, partial: np.ndarray) -> np.ndarray:
        """Sum the copies of a partial vector, in place."""
        if self.interface_size:
            partial[self.shared] = self.on_interface(partial[self.shared])[self.slots]
        return partial

    def make_largest(self, partial: np.ndarray) -> np.ndarray:
        """Give each copy the largest value that any has, in place."""
        if self.interface_size:
            values = np.full(self.interface_size, -np.inf)
            np.maximum.at(values, self.slots, partial[self.shared])
            partial[self.shared] = total(self.comm, values, MPI.MAX)[self.slots]
        return partial

    def add_up(self, indices: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The whole vector that has each of `values` added at its index."""
        return self.make_whole(np.bincount(indices, values, self.size).astype(float, copy=False))

    def sum(self, whole: np.ndarray) -> Any:
        """The sum along the last axis, with each entry counted once."""
        return total(self.comm, (whole * self.owned).sum(axis=-1))
