"""Bringing nodal arrays to rank 0 and back, in an order that does not depend on the number of ranks."""

from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

from riverdrift.mesh.distributed import Mesh
from riverdrift.output.order import places_in_order, sort_keys
from riverdrift.parallel import deliver, on_root

_TAG = 29474


class Gatherer:
    """The nodes are sorted by station and then by position. Each rank sorts one *stretch* of the river.

    `gather` gives rank 0 a whole array. `stream` and `deal` show it only one stretch at a time.
    """

    def __init__(self, mesh: Mesh) -> None:
        self.comm = comm = mesh.comm
        keys = sort_keys(mesh.places, mesh.arrays.station)
        station = keys[:, -1]
        starts = np.sort(comm.allgather(station.min(initial=np.inf)))
        sorter = np.searchsorted(starts, station, side="right") - 1
        self._sent = {int(rank): np.flatnonzero(sorter == rank) for rank in np.unique(sorter)}
        """This rank's nodes in each rank's stretch."""
        parts = deliver(comm, {rank: (mesh.ids[nodes], keys[nodes]) for rank, nodes in self._sent.items()})
        places, self._length = places_in_order(list(parts.values()))
        self._received = dict(zip(parts, places, strict=True))
        """The places in this rank's stretch of each rank's nodes."""
        self._lengths = comm.allgather(self._length)
        self.size = sum(self._lengths)
        self._nodes = len(station)
        self.places = self._from_stretch(sum(self._lengths[: comm.rank]) + np.arange(self._length))
        """Of this rank's nodes in the whole order."""

    def gather(self, nodal: np.ndarray) -> np.ndarray:
        """The whole array, whose first axis is the nodes. It is empty on the other ranks."""
        parts = self.comm.gather((self.places, nodal)) or ()
        whole = np.empty((self.size if parts else 0, *nodal.shape[1:]), dtype=nodal.dtype)
        for places, part in parts:
            whole[places] = part
        return whole

    def stream(self, nodal: np.ndarray, consume: Callable[[Iterator[np.ndarray]], None]) -> None:
        """Have rank 0 `consume` the whole array, stretch by stretch. Every rank raises its error."""
        comm, stretch = self.comm, self._to_stretch(nodal)
        if comm.rank > 0:
            comm.ssend(stretch, 0, _TAG)

        def receive() -> None:
            later = (comm.recv(source=rank, tag=_TAG) for rank in range(1, comm.size))
            try:
                consume(chain([stretch], later))
            finally:
                for _ in later:  # After an error, the other ranks still wait to be heard.
                    pass

        on_root(comm, receive)

    def deal(self, produce: Callable[[list[int]], Iterator[np.ndarray]]) -> np.ndarray:
        """This rank's part of an array that rank 0 can `produce` in stretches of given lengths."""
        comm = self.comm
        stretch = comm.recv(source=0, tag=_TAG) if comm.rank > 0 else None

        def send() -> np.ndarray:
            waiting = list(range(1, comm.size))
            try:
                stretches = produce(self._lengths)
                first = next(stretches)
                for part in stretches:
                    comm.send(part, waiting.pop(0), _TAG)
            finally:
                for rank in waiting:  # After an error, they still wait to be told.
                    comm.send(None, rank, _TAG)
            return first

        first = on_root(comm, send, share=False)
        return self._from_stretch(first if stretch is None else stretch)

    def _to_stretch(self, nodal: np.ndarray) -> np.ndarray:
        stretch = np.empty((self._length, *nodal.shape[1:]), dtype=nodal.dtype)
        for rank, part in deliver(self.comm, {rank: nodal[nodes] for rank, nodes in self._sent.items()}).items():
            stretch[self._received[rank]] = part
        return stretch

    def _from_stretch(self, stretch: np.ndarray) -> np.ndarray:
        nodal = np.empty((self._nodes, *stretch.shape[1:]), dtype=stretch.dtype)
        for rank, part in deliver(self.comm, {rank: stretch[at] for rank, at in self._received.items()}).items():
            nodal[self._sent[rank]] = part
        return nodal
