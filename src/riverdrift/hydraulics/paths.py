"""The wet paths through a 2D mesh, and the sills that break them."""

import numpy as np

from riverdrift.hydraulics.flow import magnitude
from riverdrift.hydraulics.riverbed import Riverbed
from riverdrift.mesh import triangles
from riverdrift.parallel import largest, smallest, total

_SHEET = 0.25  # A cell with this share of the mean discharge per width is wet, however thin its water.
_HALVINGS = 8  # Of that share, in search of a way over the sills.


def _pieces(count: int, edges: np.ndarray) -> np.ndarray:
    """The lowest node that each node has a path to. SciPy's graphs take longer to import than this takes to run."""
    lowest, ends = np.arange(count), edges.T
    while ends.size:
        np.minimum.at(lowest, np.maximum(*ends), np.minimum(*ends))
        while (lowest != (lower := lowest[lowest])).any():
            lowest = lower
        ends = lowest[ends]
        ends = ends[:, ends[0] != ends[1]]
    return lowest


def _reached(riverbed: Riverbed, edges: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    """The nodes that have a path along `edges`, which are pairs of nodes, to one of the `seeds`."""
    layout = riverbed.space.layout
    count, pieces = layout.size, _pieces(layout.size, edges)
    reached = seeds
    while True:
        spread = layout.make_whole(1.0 * (np.bincount(pieces, reached, count) > 0)[pieces]) > 0
        if largest(layout.comm, spread != reached) <= 0:
            return reached
        reached = spread


def connected(riverbed: Riverbed, cells: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    """Those of the chosen `cells` that have a path through chosen cells to a node in `seeds`."""
    corners = riverbed.mesh.arrays.cells
    return cells & _reached(riverbed, corners[cells][:, [0, 1, 0, 2]].reshape(-1, 2), seeds)[corners[:, 0]]


def joins_ends(riverbed: Riverbed, cells: np.ndarray) -> bool:
    """Whether a path through the chosen `cells` leads from an inlet to an outlet."""
    arrays = riverbed.mesh.arrays
    at_inlet = (arrays.inlet[arrays.cells] > 0).any(axis=1)
    return largest(riverbed.mesh.comm, connected(riverbed, cells, arrays.outlet > 0) & at_inlet) > 0


def with_spillways(riverbed: Riverbed, submerged: np.ndarray, flux: np.ndarray) -> np.ndarray:
    """The `submerged` cells, those with much of their mean flux, and if need be more, until inlet and outlet join.

    A low flow crosses a sill in a sheet too thin to submerge a cell. The pools above it are still in the river.
    """
    mesh, carried = riverbed.mesh, magnitude(flux)
    area, amount = total(mesh.comm, [mesh.sizes @ submerged, (mesh.sizes * carried) @ submerged])
    if mesh.twins is not None or amount == 0:
        return submerged
    for halvings in range(_HALVINGS):
        if joins_ends(riverbed, cells := submerged | (carried > _SHEET * amount / area / 2**halvings)):
            return cells
    return submerged


def dry_sill(riverbed: Riverbed, level: np.ndarray) -> float | None:
    """The station of the last sill that stands above this water `level` from bank to bank, if there is one.

    Each node is held against the highest level beside it, because the level dips under the brink of a fall.
    """
    arrays, comm = riverbed.mesh.arrays, riverbed.mesh.comm
    covered = level[arrays.cells].max(axis=1, keepdims=True) > arrays.bed[arrays.cells]
    wet = riverbed.space.layout.add_up(arrays.cells.ravel(), 1.0 * covered.ravel()) > 0
    edges = triangles.edges(arrays.cells)
    reached = _reached(riverbed, edges[wet[edges].all(axis=1)], arrays.outlet > 0)
    return None if largest(comm, reached & (arrays.inlet > 0)) > 0 else smallest(comm, arrays.station[reached])
