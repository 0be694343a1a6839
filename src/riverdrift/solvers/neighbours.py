"""Finding which ranks hold the same ids, and combining their values, at a cost that does not grow with the ranks."""

from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from riverdrift.parallel import Comm, deliver

_TAG = 29473
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio. It spreads out ids that have a common stride.


@dataclass(frozen=True, eq=False)
class Neighbours:
    """This rank has `count` values, and each of some other ranks has its own values for some of them."""

    comm: Comm
    count: int
    common: dict[int, np.ndarray]
    """For each of those ranks, the places of the values that it has too, in an order that both agree on."""

    @classmethod
    def of(cls, comm: Comm, ids: np.ndarray) -> "Neighbours":
        """The ranks that have any of these `ids`, which are sorted and distinct.

        Each id is registered with a rank chosen by its hash, which tells its holders about each other.
        """
        hashes = ids.astype(np.uint64) * _GOLDEN >> np.uint64(32)
        registered = deliver(comm, _grouped(ids, hashes % np.uint64(comm.size)))
        replies = deliver(comm, _introductions(registered))
        pairs = np.concatenate([np.empty((0, 2), dtype=np.int64), *replies.values()])
        common = _grouped(np.searchsorted(ids, pairs[:, 0]), pairs[:, 1])
        return cls(comm, len(ids), {rank: np.sort(places) for rank, places in common.items()})

    def stacked(self, copies: int) -> "Neighbours":
        """The same for several such sets of values, end to end."""
        starts = self.count * np.arange(copies)[:, None]
        common = {rank: (places + starts).ravel() for rank, places in self.common.items()}
        return Neighbours(self.comm, copies * self.count, common)

    def combined(self, values: np.ndarray, operation: np.ufunc, identity: float) -> np.ndarray:
        """Each value combined over the ranks that have it. They do so in the same order, so they agree to the bit."""
        sent = {rank: values[places] for rank, places in self.common.items()}
        received = {rank: np.empty_like(part) for rank, part in sent.items()}
        requests = [self.comm.Irecv(part, rank, _TAG) for rank, part in received.items()]
        requests += [self.comm.Isend(part, rank, _TAG) for rank, part in sent.items()]
        MPI.Request.Waitall(requests)
        received[self.comm.rank] = values
        result = np.full(self.count, identity)
        for rank in sorted(received):
            places = self.common.get(rank, slice(None))
            result[places] = operation(result[places], received[rank])
        return result


def _grouped(values: np.ndarray, ranks: np.ndarray) -> dict[int, np.ndarray]:
    return {int(rank): values[ranks == rank] for rank in np.unique(ranks)}


def _introductions(registered: dict[int, np.ndarray]) -> dict[int, np.ndarray]:
    """For each rank, rows of one of its ids and another rank that registered it."""
    holders: dict[int, list[int]] = {}
    for rank, ids in registered.items():
        for number in ids.tolist():
            holders.setdefault(number, []).append(rank)
    rows = [(rank, number, other) for number, ranks in holders.items() for rank in ranks for other in ranks]
    table = np.array([row for row in rows if row[0] != row[2]], dtype=np.int64).reshape(-1, 3)
    return _grouped(table[:, 1:], table[:, 0])
