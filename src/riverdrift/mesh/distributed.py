"""One rank's part of a river's mesh, and how a whole grid is cut into such parts."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any

import numpy as np
from mpi4py import MPI  # noqa: F401  It loads the MPI library that DOLFINx needs.

import basix.ufl  # isort: skip
import dolfinx  # isort: skip

from riverdrift.mesh.arrays import MeshArrays
from riverdrift.parallel import Comm, largest, on_root, smallest, total

if TYPE_CHECKING:
    from riverdrift.mesh.network import Branches

NODAL = ("points", "station", "offset", "bed", "inlet", "outlet")


@dataclass(frozen=True, eq=False)
class Mesh:
    """A slab of the river. Nodes on a cut between slabs are held by both ranks."""

    comm: Comm
    space: Any
    """The DOLFINx space of linear elements, whose unknowns are the nodes. Its mesh lies about `origin`."""
    origin: np.ndarray
    arrays: MeshArrays
    ids: np.ndarray
    """The number that each node had in the grid that was distributed."""
    twins: np.ndarray | None = None
    """In a river that repeats, one negative number for each pair of nodes at its two ends; 0 elsewhere."""
    cell_ids: np.ndarray | None = None
    """In 1D, the number that each cell had in that grid."""
    lengths: np.ndarray | None = None
    """Each cell's true length, where that is not what its points give: in a network, and at barriers."""
    branches: "Branches | None" = None

    @property
    def dim(self) -> int:
        return int(self.arrays.points.shape[1])

    @property
    def node_count(self) -> int:
        """The number of nodes of the whole river."""
        return int(self.space.dofmap.index_map.size_global)

    @cached_property
    def ends(self) -> tuple[float, float]:
        """The least and greatest station of the whole river."""
        return smallest(self.comm, self.arrays.station), largest(self.comm, self.arrays.station)

    def _drawn_sizes(self) -> np.ndarray:
        corners = self.arrays.points[self.arrays.cells]
        return np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / self.dim

    @cached_property
    def sizes(self) -> np.ndarray:
        """The length or area of each cell."""
        return self._drawn_sizes() if self.lengths is None else self.lengths

    @cached_property
    def gradient_factor(self) -> np.ndarray:
        """For each cell: what turns a gradient over its points into the true one. It is 0 across a barrier."""
        return self._drawn_sizes() / np.where(self.sizes > 0, self.sizes, np.inf)

    @cached_property
    def cell_ends(self) -> np.ndarray:
        """In 1D, each cell's upstream node and its downstream one."""
        cells = self.arrays.cells
        return np.take_along_axis(cells, self.arrays.points[cells, 0].argsort(axis=1), axis=1)

    @cached_property
    def places(self) -> np.ndarray:
        """Where the nodes are on a map. A single reach has only its one coordinate."""
        return self.branches.plan[self.ids] if self.branches else self.arrays.points

    def by_reach(self, cellwise: np.ndarray) -> np.ndarray:
        """The sum over each reach of a network, on every rank."""
        assert self.branches
        reach = self.branches.reach[self.cell_ids]
        return total(self.comm, np.bincount(reach, cellwise, len(self.branches.first)).astype(float))

    def cell_mean(self, nodal: np.ndarray) -> np.ndarray:
        """The mean over each cell of a linear field."""
        return reduce(np.add, (nodal[corner] for corner in self.arrays.cells.T)) / (self.dim + 1)

    def repeating(self) -> "Mesh":
        """The same slab, as part of a river that repeats without end."""
        arrays, twins = self.arrays, np.zeros_like(self.ids)
        seam = (arrays.inlet > 0) | (arrays.outlet > 0)
        offsets = np.unique(np.concatenate(self.comm.allgather(arrays.offset[arrays.inlet > 0])))
        twins[seam] = -1 - np.abs(arrays.offset[seam, None] - offsets).argmin(axis=1)
        closed = np.zeros_like(arrays.station)
        return replace(self, arrays=replace(arrays, inlet=closed, outlet=closed), twins=twins)


def assemble_mesh(comm: Comm, part: MeshArrays, ids: np.ndarray, supplied: np.ndarray, origin: np.ndarray) -> Mesh:
    """Join each rank's `part`, whose nodes have the global numbers `ids`, into one DOLFINx mesh.

    The ranks' `supplied` points, end to end, are all the points in the order of their numbers.
    """

    def stay(*_: Any) -> Any:
        return dolfinx.graph.adjacencylist(np.full((len(part.cells), 1), comm.rank, np.int32))._cpp_object

    dim = len(origin)
    element = basix.ufl.element("Lagrange", ("interval", "triangle")[dim - 1], 1, shape=(dim,))
    partitioner = stay if comm.size > 1 else None
    fem_mesh = dolfinx.mesh.create_mesh(
        comm, ids[part.cells], element, supplied - origin, partitioner, max_facet_to_cell_links=None if dim == 1 else 2
    )
    space = dolfinx.fem.functionspace(fem_mesh, ("Lagrange", 1))
    cells = space.dofmap.list
    numbers = np.empty(len(ids), dtype=np.int64)
    numbers[cells] = fem_mesh.geometry.input_global_indices[fem_mesh.geometry.dofmaps[0]]
    order = np.argsort(ids)
    source = order[np.searchsorted(ids, numbers, sorter=order)]
    arrays = MeshArrays(cells=cells.astype(np.intp), **{name: getattr(part, name)[source] for name in NODAL})
    cell_ids = np.array(fem_mesh.topology.original_cell_index) if dim == 1 else None
    return Mesh(comm, space, origin, arrays, numbers, cell_ids=cell_ids)


def _slabs(arrays: MeshArrays, count: int) -> list[tuple[MeshArrays, np.ndarray]]:
    """Cuts across the river are short, which is what keeps the parallel solver's interface small.

    Intervals come in an order that has few cuts already.
    """
    order = np.arange(len(arrays.cells))
    if arrays.cells.shape[1] > 2:
        order = np.argsort(arrays.station[arrays.cells].mean(axis=1), kind="stable")
    parts = []
    for chosen in np.array_split(order, count):
        ids, cells = np.unique(arrays.cells[chosen], return_inverse=True)
        nodal = {name: np.asarray(getattr(arrays, name)[ids], dtype=float) for name in NODAL}
        parts.append((MeshArrays(cells=cells.reshape(-1, arrays.cells.shape[1]), **nodal), ids.astype(np.int64)))
    return parts


def distribute(comm: Comm, make_arrays: Callable[[], MeshArrays]) -> Mesh:
    """Make a grid on rank 0, and give each rank a slab of it."""
    whole = on_root(comm, make_arrays, share=False)
    origin = comm.bcast(whole.points[0] if whole else None)
    part, ids = comm.scatter(_slabs(whole, comm.size) if whole else None)
    return assemble_mesh(comm, part, ids, whole.points if whole else np.empty((0, len(origin))), origin)


def scatter(mesh: Mesh, whole: np.ndarray | None) -> np.ndarray:
    """This rank's part of a nodal array that rank 0 holds in the order of the distributed grid."""
    wanted = mesh.comm.gather(mesh.ids)
    return mesh.comm.scatter([whole[ids] for ids in wanted] if wanted and whole is not None else None)
