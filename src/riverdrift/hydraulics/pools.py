"""The pools of a 2D river: the water that stays when its flow stops, and the crests that hold it."""

from collections.abc import Callable

import numpy as np

from riverdrift.hydraulics.flow import Flow
from riverdrift.hydraulics.riverbed import Riverbed
from riverdrift.mesh import triangles
from riverdrift.mesh.distributed import Mesh, scatter
from riverdrift.parallel import on_root

_FILM = 1e-3  # Metres: a cell with less water than this is dry.
_FALL = 0.1  # Metres: behind a crest, a lesser fall than this draws little water through it.
_UNDER_A_CREST = 0.02  # Metres. Dead water that was level with the crest would add the friction of a broad weir.
_WIDEST_CREST = 4  # Cells. A level bed that is longer than this is no longer followed to its brink.


def _edges(cells: np.ndarray) -> np.ndarray:
    return np.unique(np.sort(triangles.edges(cells), axis=1), axis=0)


def _spill(edges: np.ndarray, bed: np.ndarray, outlet: np.ndarray, tailwater: float) -> tuple[np.ndarray, np.ndarray]:
    """The lowest sill on any way out from each node, and the next node on that way.

    Those ways are the mesh's lowest spanning tree.
    """
    from scipy.sparse import coo_array, csgraph

    count, exits = len(bed), np.flatnonzero(outlet)
    ways = np.vstack([edges, np.column_stack([exits, np.full_like(exits, count)])])  # One more node lies beyond them.
    height = np.append(bed, max(tailwater, bed.min()))
    sills = coo_array((height[ways].max(axis=1) - bed.min() + 1, tuple(ways.T.astype(np.int32))), (count + 1,) * 2)
    order, onward = csgraph.breadth_first_order(csgraph.minimum_spanning_tree(sills), count, directed=False)
    level = height.copy()
    for node in order[1:]:
        level[node] = max(level[node], level[onward[node]])
    return level[:count], onward


def _in_pools(
    edges: np.ndarray, bed: np.ndarray, inlet: np.ndarray, outlet: np.ndarray, level: np.ndarray, onward: np.ndarray
) -> np.ndarray:
    """The nodes in the pools that the stream runs through. A hollow beside it never had any of its water."""
    from scipy.sparse import coo_array, csgraph

    count = len(bed)
    is_on_stream, is_wet = np.zeros(count, dtype=bool), level > bed
    for share in np.unique(inlet[inlet > 0]):
        node = np.where(inlet == share, bed, np.inf).argmin()
        while 0 <= node < count:
            is_on_stream[node], node = True, onward[node]
    wet_edges = edges[is_wet[edges].all(axis=1)].T.astype(np.int32)
    _, pool = csgraph.connected_components(
        coo_array((np.ones(wet_edges.shape[1]), tuple(wet_edges)), (count,) * 2), False
    )
    return is_wet & np.isin(pool, pool[is_wet & (is_on_stream | (outlet > 0))])


def _levels(cells: np.ndarray, bed: np.ndarray, inlet: np.ndarray, outlet: np.ndarray, tailwater: float) -> np.ndarray:
    edges = _edges(cells)
    level, onward = _spill(edges, bed, outlet, tailwater)
    is_kept = _in_pools(edges, bed, inlet, outlet, level, onward)
    about = np.full(len(bed), -np.inf)  # A pool's level goes on under its banks.
    np.maximum.at(about, cells, np.where(is_kept, level, -np.inf)[cells].max(axis=1, keepdims=True))
    return np.where(is_kept, level, np.where(about > -np.inf, np.minimum(about, bed), bed - 1))


def _aprons(cells: np.ndarray, bed: np.ndarray, inlet: np.ndarray, outlet: np.ndarray, tailwater: float) -> np.ndarray:
    edges = _edges(cells)
    level, onward = _spill(edges, bed, outlet, tailwater)
    node, crest = np.vstack([edges, edges[:, ::-1]]).T
    rim = _in_pools(edges, bed, inlet, outlet, level, onward)[node] & (bed[crest] >= level[node])
    holds = np.full(len(bed), -np.inf)  # The level of the pool that each node holds back.
    np.maximum.at(holds, crest[rim], level[node[rim]])
    is_narrow = np.bincount(crest, level[node] < holds[crest] - _FALL, len(bed)) > 0
    heel = rim & is_narrow[crest] & (level[node] == holds[crest])
    for _ in range(_WIDEST_CREST):
        top = np.maximum(np.abs(bed[node] - holds[crest]), np.abs(bed[crest] - holds[crest])) < _FALL
        np.maximum.at(holds, node[top], holds[crest[top]])
    is_toe = np.bincount(node, level[node] < holds[crest] - _FALL, len(bed)) > 0
    # The sheet slows over one more cell. Straight into deep water it would drive an eddy that is not there.
    beyond = is_toe[crest] & (level[node] == level[crest])
    is_below, is_above = is_toe | (np.bincount(node, beyond, len(bed)) > 0), np.bincount(node, heel, len(bed)) > 0
    return np.select([is_below, is_above], [level - bed, np.maximum(level - bed - _UNDER_A_CREST, 0)])


def pool_levels(mesh: Mesh, tailwater: float | None) -> np.ndarray:
    """The level of still water at each node. It is under the bed where there is none."""
    return _on_whole_mesh(_levels, mesh, tailwater)


def aprons(mesh: Mesh, tailwater: float | None) -> np.ndarray:
    """The height of dead water at each node, which is 0 but beside a weir that is too abrupt for the mesh.

    A cell from a crest down into a pool is deep on average, so it would draw water from under the crest.
    Still water is therefore taken as bed at the foot of such a fall, and just above a crest that is one node wide.
    """
    return _on_whole_mesh(_aprons, mesh, tailwater)


def _on_whole_mesh(find: Callable[..., np.ndarray], mesh: Mesh, tailwater: float | None) -> np.ndarray:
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
        return find(cells, bed, inlet, outlet, -np.inf if tailwater is None else tailwater)

    return scatter(mesh, on_root(mesh.comm, whole, share=False))


def still_flow(riverbed: Riverbed, level: np.ndarray) -> Flow:
    mesh = riverbed.mesh
    submergence = level - mesh.arrays.bed
    wet = mesh.cell_mean(submergence) > _FILM
    depth = np.maximum(submergence, 0) * (riverbed.lump(1.0 * wet) > 0)
    return Flow(
        riverbed, 0.0, depth, np.zeros((len(depth), 2)), wet * mesh.cell_mean(depth), 1.0 * wet, np.zeros((len(wet), 2))
    )
