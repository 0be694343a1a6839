"""Carrying nodal values from one distributed mesh of a river to another."""

import numpy as np

from riverdrift.mesh.distributed import Mesh, dolfinx
from riverdrift.parallel import largest


class Transfer:
    """Linear interpolation from `source` to the nodes of `target`, located once and used for every flow."""

    def __init__(self, source: Mesh, target: Mesh) -> None:
        self.comm = source.comm
        fem_mesh = source.space.mesh
        corners = source.arrays.points[source.arrays.cells] - source.origin
        # Curved banks put some nodes of the finer mesh just outside the coarser one.
        padding = 0.2 * np.sqrt(largest(self.comm, source.sizes))
        points = np.zeros((len(target.ids), 3))
        points[:, :2] = target.arrays.points - source.origin
        while True:
            found = dolfinx.geometry.determine_point_ownership(fem_mesh, points, padding)
            holders = np.asarray(found.src_owner)
            askers = np.asarray(found.dest_owner)
            padding = 3 * padding
            if largest(self.comm, holders < 0) <= 0:
                break
        cells = np.asarray(found.dest_cells)
        asked = np.asarray(found.dest_points).reshape(-1, 3)[:, :2]
        self._nodes = source.arrays.cells[cells]
        self._weights = barycentric(corners[cells], asked)
        self._replies = [np.flatnonzero(askers == rank) for rank in range(self.comm.size)]
        self._order = np.argsort(np.argsort(holders, kind="stable"))

    def __call__(self, nodal: np.ndarray) -> np.ndarray:
        values = np.einsum("pc,pc...->p...", self._weights, nodal[self._nodes])
        return np.concatenate(self.comm.alltoall([values[reply] for reply in self._replies]))[self._order]


def barycentric(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Each point's weights on the corners of its cell. A cell without extent gives NaN."""
    edges = corners[:, 1:] - corners[:, :1]
    relative = points - corners[:, 0]
    with np.errstate(all="ignore"):
        if corners.shape[-1] == 1:
            rest = relative / edges[:, 0]
        else:
            (ax, ay), (bx, by), (px, py) = edges[:, 0].T, edges[:, 1].T, relative.T
            rest = np.column_stack([px * by - py * bx, ax * py - ay * px]) / (ax * by - ay * bx)[:, None]
        return np.column_stack([1 - rest.sum(axis=1), rest])
