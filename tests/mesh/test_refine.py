"""Refining chosen triangles."""

import numpy as np
import pytest
from mpi4py import MPI
from synthetic import rectangle

from riverdrift.mesh import triangles
from riverdrift.mesh.arrays import MeshArrays
from riverdrift.mesh.distributed import distribute
from riverdrift.mesh.refine import refine_cells


def least_sine(mesh):
    corners = mesh.arrays.points[mesh.arrays.cells]
    sides = np.sort(np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2), axis=1)
    return (2 * mesh.sizes / (sides[:, 1] * sides[:, 2])).min()


@pytest.mark.parametrize("seed", range(4))
def test_refined_cells_tile_their_parents_with_no_hanging_node_or_sliver(seed):
    random = np.random.default_rng(seed)
    points, cells = rectangle(12, 4, 8, 4, triangles=True)
    inside = (points[:, 0] % 12 > 0) & (np.abs(points[:, 1]) < 2)
    x, y = (points + seed * 0.1 * inside[:, None] * random.uniform(-1, 1, points.shape)).T
    arrays = MeshArrays(np.column_stack([x, y]), cells, x, y, 2 * x - y, 1.0 * (x == 0), 1.0 * (x == 12))
    mesh = first = distribute(MPI.COMM_SELF, lambda: arrays)
    for _ in range(4):
        chosen = random.random(len(mesh.sizes)) < 0.2
        finer, parents = refine_cells(mesh, chosen)
        assert (np.bincount(parents)[chosen] == 4).all()
        moments = np.bincount(parents, finer.sizes * finer.cell_mean(finer.arrays.bed + 9))
        assert moments == pytest.approx(mesh.sizes * mesh.cell_mean(mesh.arrays.bed + 9))
        mesh = finer
    found = mesh.arrays
    edges, uses = np.unique(np.sort(triangles.sides(found.cells)[0], axis=1), axis=0, return_counts=True)
    assert np.linalg.norm(np.diff(found.points[edges[uses == 1]], axis=1), axis=2).sum() == pytest.approx(32)
    assert np.array_equal(found.inlet > 0, found.points[:, 0] == 0)
    assert least_sine(mesh) > least_sine(first) / 2
