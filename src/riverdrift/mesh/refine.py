"""Halving the edges of a distributed triangle mesh, with each rank working on its own slab."""

from collections.abc import Callable
from typing import Any

import numpy as np

from riverdrift.mesh.arrays import MeshArrays
from riverdrift.mesh.distributed import NODAL, Mesh, assemble_mesh, dolfinx
from riverdrift.parallel import largest

# A quadratic triangle's unknowns are its corners, then the midpoints opposite to each of them.
_ENDS = np.array([[0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]])
_TURNS = np.array([[0, 1, 2, 3, 4, 5], [1, 2, 0, 4, 5, 3], [2, 0, 1, 5, 3, 4]])
_CHILDREN = {
    (False, False, False): [[0, 1, 2]],
    (True, False, False): [[0, 1, 3], [0, 3, 2]],
    (True, True, False): [[0, 1, 3], [0, 3, 4], [3, 2, 4]],
    (True, False, True): [[0, 5, 3], [5, 1, 3], [0, 3, 2]],
    (True, True, True): [[0, 5, 4], [1, 3, 5], [2, 4, 3], [3, 4, 5]],
}
"""By which of a triangle's edges are halved, the longest first."""
_SKEW = np.array([[1.0, 1e-3], [0.0, 1.0003]])  # Between equal edges their direction decides, and not rounding.


def _with_midpoints(mesh: Mesh) -> tuple[Any, dict[str, np.ndarray]]:
    """The numbering of the corners and midpoints, and the mesh's arrays at them."""
    dofmap = dolfinx.fem.functionspace(mesh.space.mesh, ("Lagrange", 2)).dofmap
    ends = np.empty((2, dofmap.index_map.size_local + dofmap.index_map.num_ghosts), dtype=np.intp)
    for end in range(2):
        ends[end, dofmap.list] = mesh.arrays.cells[:, _ENDS[end]]
    nodal = {}
    for name in NODAL:
        pair = getattr(mesh.arrays, name)[ends]
        nodal[name] = pair.min(axis=0) if name in ("inlet", "outlet") else pair.mean(axis=0)
    return dofmap, nodal


def refine(mesh: Mesh, snap: Callable[[MeshArrays], MeshArrays] = lambda arrays: arrays) -> Mesh:
    """Split each triangle into four of its own shape. `snap` may move the new nodes onto the true river."""
    dofmap, nodal = _with_midpoints(mesh)
    part = snap(MeshArrays(cells=dofmap.list[:, _CHILDREN[True, True, True]].reshape(-1, 3), **nodal))
    ids = dofmap.index_map.local_to_global(np.arange(len(part.points), dtype=np.int32))
    return assemble_mesh(mesh.comm, part, ids, part.points[: dofmap.index_map.size_local], mesh.origin)


def _summed(indices: Any, values: np.ndarray) -> np.ndarray:
    """Each value added to its copies on the other ranks."""
    vector = dolfinx.la.vector(indices)
    vector.array[:] = values
    vector.scatter_reverse(dolfinx.la.InsertMode.add)
    vector.scatter_forward()
    return vector.array.copy()


def refine_cells(mesh: Mesh, chosen: np.ndarray) -> tuple[Mesh, np.ndarray]:
    """The mesh with its `chosen` triangles split in four, and the parent of each of its cells.

    Their neighbours are split to fit, always through their longest edge, so that no sliver arises. DOLFINx's own
    refinement settles ties by the nodes' numbers, which depend on the ranks.
    """
    comm, (dofmap, nodal) = mesh.comm, _with_midpoints(mesh)
    corners = mesh.arrays.points[mesh.arrays.cells]
    edges = (corners[:, _ENDS[0, 3:]] - corners[:, _ENDS[1, 3:]]) @ _SKEW
    six = np.take_along_axis(dofmap.list, _TURNS[(edges**2).sum(axis=2).argmax(axis=1)], axis=1)
    kept = np.zeros(len(nodal["bed"]), dtype=bool)
    kept[six[:, :3]] = kept[six[chosen]] = True
    while True:
        kept = _summed(dofmap.index_map, kept) > 0
        lacking = kept[six[:, 4:]].any(axis=1) & ~kept[six[:, 3]]
        if largest(comm, lacking) <= 0:
            break
        kept[six[lacking, 3]] = True

    kinds = {halved: np.flatnonzero((kept[six[:, 3:]] == halved).all(axis=1)) for halved in _CHILDREN}
    cells = np.concatenate([six[among][:, _CHILDREN[halved]].reshape(-1, 3) for halved, among in kinds.items()])
    parents = np.concatenate([among.repeat(len(_CHILDREN[halved])) for halved, among in kinds.items()])
    owned = kept & (np.arange(len(kept)) < dofmap.index_map.size_local)
    first_node, first_cell = (comm.exscan(count) or 0 for count in (int(owned.sum()), len(cells)))
    ids = _summed(dofmap.index_map, owned * (first_node + np.cumsum(owned) - 1))[kept].astype(np.int64)
    part = MeshArrays(cells=(np.cumsum(kept) - 1)[cells], **{name: values[kept] for name, values in nodal.items()})
    finer = assemble_mesh(comm, part, ids, nodal["points"][owned], mesh.origin)
    return finer, parents[finer.space.mesh.topology.original_cell_index - first_cell]
