"""Halving every edge of a distributed triangle mesh, with each rank working on its own slab."""

from collections.abc import Callable

import numpy as np

from riverdrift.mesh.arrays import MeshArrays
from riverdrift.mesh.distributed import NODAL, Mesh, assemble_mesh, dolfinx

# A quadratic triangle's unknowns are its corners, then the midpoints opposite to each of them.
_ENDS = np.array([[0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]])
_CHILDREN = np.array([[0, 5, 4], [1, 3, 5], [2, 4, 3], [3, 4, 5]])


def refine(mesh: Mesh, snap: Callable[[MeshArrays], MeshArrays] = lambda arrays: arrays) -> Mesh:
    """Split each triangle into four of its own shape. `snap` may move the new nodes onto the true river."""
    dofmap = dolfinx.fem.functionspace(mesh.space.mesh, ("Lagrange", 2)).dofmap
    count = dofmap.index_map.size_local + dofmap.index_map.num_ghosts
    ends = np.empty((2, count), dtype=np.intp)
    for end in range(2):
        ends[end, dofmap.list] = mesh.arrays.cells[:, _ENDS[end]]
    nodal = {}
    for name in NODAL:
        pair = getattr(mesh.arrays, name)[ends]
        nodal[name] = pair.min(axis=0) if name in ("inlet", "outlet") else pair.mean(axis=0)
    part = snap(MeshArrays(cells=dofmap.list[:, _CHILDREN].reshape(-1, 3), **nodal))
    ids = dofmap.index_map.local_to_global(np.arange(count, dtype=np.int32))
    return assemble_mesh(mesh.comm, part, ids, part.points[: dofmap.index_map.size_local], mesh.origin)
