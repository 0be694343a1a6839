"""The water that stays in a 2D river when its flow stops."""

import numpy as np

from riverdrift.hydraulics.flow import Flow
from riverdrift.hydraulics.riverbed import Riverbed
from riverdrift.mesh import triangles
from riverdrift.mesh.distributed import Mesh, scatter
from riverdrift.parallel import on_root

_FILM = 1e-3  # Metres: a cell with less water than this is dry.


def _levels(cells: np.ndarray, bed: np.ndarray, inlet: np.ndarray, outlet: np.ndarray, tailwater: float) -> np.ndarray:
    """Water stands up to the lowest sill on any way out. Those ways are the mesh's lowest spanning tree."""
    from scipy.sparse import coo_array, csgraph

    count, edges = len(bed), triangles.edges(cells)
    edges = np.unique(np.sort(edges, axis=1), axis=0)
    exits = np.flatnonzero(outlet)
    ways = np.vstack([edges, np.column_stack([exits, np.full_like(exits, count)])])  # One more node lies beyond them.
    height = np.append(bed, max(tailwater, bed.min()))
    sills = coo_array((height[ways].max(axis=1) - bed.min() + 1, tuple(ways.T.astype(np.int32))), (count + 1,) * 2)
    order, onward = csgraph.breadth_first_order(csgraph.minimum_spanning_tree(sills), count, directed=False)
    level = height.copy()
    for node in order[1:]:
        level[node] = max(level[node], level[onward[node]])
    # Only the pools that the stream ran through count. A hollow beside it never had any of its water.
    is_on_stream, is_wet = np.zeros(count, dtype=bool), level[:count] > bed
    for share in np.unique(inlet[inlet > 0]):
        node = np.where(inlet == share, bed, np.inf).argmin()
        while 0 <= node < count:
            is_on_stream[node], node = True, onward[node]
    wet_edges = edges[is_wet[edges].all(axis=1)].T.astype(np.int32)
    _, pool = csgraph.connected_components(
        coo_array((np.ones(wet_edges.shape[1]), tuple(wet_edges)), (count,) * 2), False
    )
    is_kept = is_wet & np.isin(pool, pool[is_wet & (is_on_stream | (outlet > 0))])
    about = np.full(count, -np.inf)  # A pool's level goes on under its banks.
    np.maximum.at(about, cells, np.where(is_kept, level[:count], -np.inf)[cells].max(axis=1, keepdims=True))
    return np.where(is_kept, level[:count], np.where(about > -np.inf, np.minimum(about, bed), bed - 1))


def pool_levels(mesh: Mesh, tailwater: float | None) -> np.ndarray:
    """The level of still water at each node. It is under the bed where there is none."""
    arrays = mesh.arrays
    parts = (
        mesh.comm.gather((mesh.ids, mesh.ids[arrays.cells], np.array([arrays.bed, arrays.inlet, arrays.outlet]))) or []
    )

    def whole() -> np.ndarray:
        nodal = np.empty((3, mesh.node_count))
        for ids, _, values in parts:
            nodal[:, ids] = values
        bed, inlet, outlet = nodal
        cells = np.concatenate([cells for _, cells, _ in parts])
        return _levels(cells, bed, inlet, outlet, -np.inf if tailwater is None else tailwater)

    return scatter(mesh, on_root(mesh.comm, whole, share=False))


def still_flow(riverbed: Riverbed, level: np.ndarray) -> Flow:
    mesh = riverbed.mesh
    submergence = level - mesh.arrays.bed
    wet = mesh.cell_mean(submergence) > _FILM
    depth = np.maximum(submergence, 0) * (riverbed.lump(1.0 * wet) > 0)
    return Flow(
        riverbed, 0.0, depth, np.zeros((len(depth), 2)), wet * mesh.cell_mean(depth), 1.0 * wet, np.zeros((len(wet), 2))
    )
