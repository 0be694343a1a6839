"""A flight on a network, where the young divide at each fork as the mean discharge does."""

from functools import lru_cache

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.special import ndtr

from riverdrift.hydraulics.flow import Flow, quotient
from riverdrift.mesh.network import Branches
from riverdrift.parallel import total
from riverdrift.scenario.events import Flight

_PIECES_PER_SPREAD = 12
_REACH = 8.0  # Standard deviations.


def _pieces(branches: Branches, shortest: float) -> np.ndarray:
    """For each cell, its piece: a run of cells within one reach, of about this length."""
    lengths = branches.reaches.length[branches.reach]
    counts = np.maximum(np.round(lengths / shortest), 1)
    within = np.minimum(np.floor((branches.start + branches.length / 2) / lengths * counts), counts - 1)
    starts = (np.diff(branches.reach, prepend=-1) != 0) | ((np.diff(within, prepend=-1) != 0) & (branches.length > 0))
    return np.cumsum(starts) - 1


def _onward(branches: Branches, piece: np.ndarray, *, upstream: bool) -> csr_array:
    """The share of those that leave each piece (row) that enter each next one."""
    reaches, count = branches.reaches, piece[-1] + 1
    first, last = piece[branches.first], piece[branches.first + branches.counts - 1]
    exits, entries = (first, last) if upstream else (last, first)
    leaves, enters = (reaches.graph.top, reaches.graph.foot)[:: 1 if upstream else -1]
    discharge = reaches.mean.foot if upstream else reaches.mean.top
    shares = discharge / np.bincount(enters, discharge)[enters]
    to_nodes = coo_array((np.ones(len(exits)), (exits, leaves)), (count, reaches.graph.nodes))
    from_nodes = coo_array((shares, (enters, entries)), (reaches.graph.nodes, count))
    inner = np.setdiff1d(np.arange(count), exits)
    along = coo_array((np.ones(len(inner)), (inner, inner + (-1 if upstream else 1))), (count, count))
    return csr_array(along + to_nodes @ from_nodes)


def _between(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The chance of a standard normal value between these, without cancellation in either tail."""
    return np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))


@lru_cache(maxsize=6)
def flight_matrix(branches: Branches, flight: Flight) -> tuple[np.ndarray, csr_array]:
    """Each cell's piece; and the share of the young of each piece (column) that land in each (row)."""
    piece = _pieces(branches, max(flight.spread, abs(flight.upstream) / 10, 1e-9) / _PIECES_PER_SPREAD)
    length = np.bincount(piece, branches.length)
    count, typical = len(length), np.average(length, weights=length)
    spread = np.sqrt(max(flight.spread**2 - typical**2 / 6, (0.1 * typical) ** 2))  # Pieces add the rest.
    own = _between((-length / 2 - flight.upstream) / spread, (length / 2 - flight.upstream) / spread)
    parts = [(own, np.arange(count), np.arange(count))]
    for sign in (1, -1):
        onward, mean = _onward(branches, piece, upstream=sign > 0), sign * flight.upstream
        shares = csr_array((np.ones(count), (np.arange(count),) * 2), (count, count))
        ways = shares * (length / 2)  # Times the shares: where braids meet again, their distances are averaged.
        while (shares := shares @ onward).nnz:
            ways = ways @ onward
            source, target = shares.nonzero()
            share = shares[source, target]
            near = ways[source, target] / share
            far = near + length[target]
            parts.append((share * _between((near - mean) / spread, (far - mean) / spread), target, source))
            goes_on = (far < mean + _REACH * spread) & (share > 1e-30)
            places = source[goes_on], target[goes_on]
            shares, ways = (csr_array((each[goes_on], places), (count, count)) for each in (share, share * far))
    values, targets, sources = map(np.concatenate, zip(*parts, strict=True))
    return piece, csr_array((values, (targets, sources)), (count, count))


class Forks:
    """Those that land in a piece are spread evenly along it."""

    def __init__(self, matrix: tuple[np.ndarray, csr_array], flow: Flow) -> None:
        mesh, self._layout = flow.riverbed.mesh, flow.riverbed.space.layout
        pieces, self._matrix = matrix
        self._piece, self._cells = pieces[mesh.cell_ids], mesh.arrays.cells
        self._wet_length = mesh.sizes * (flow.wet_share > 0)
        self._about_nodes = self._layout.add_up(self._cells.ravel(), self._wet_length.repeat(2) / 2)
        self._piece_length = self._by_pieces(mesh.sizes)

    def _by_pieces(self, cellwise: np.ndarray) -> np.ndarray:
        return total(self._layout.comm, np.bincount(self._piece, cellwise, self._matrix.shape[0]).astype(float))

    def __call__(self, numbers: np.ndarray) -> np.ndarray:
        in_cells = quotient(numbers, self._about_nodes)[self._cells].mean(axis=1) * self._wet_length
        landed = quotient(self._matrix @ self._by_pieces(in_cells), self._piece_length)[self._piece] * self._wet_length
        return self._layout.add_up(self._cells.ravel(), landed.repeat(2) / 2)
