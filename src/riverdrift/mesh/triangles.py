"""Polygons cut into triangles, and triangles made Delaunay."""

from collections.abc import Callable

import numpy as np

from riverdrift.mesh.polyline import cross


def areas(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Positive for triangles that run anticlockwise."""
    a, b, c = points[cells.T]
    return cross(b - a, c - a) / 2


def node_areas(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    return np.bincount(cells.ravel(), np.repeat(np.abs(areas(points, cells)) / 3, 3), len(points))


def sides(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ends of each side, and the side that runs the other way between them (−1 on the boundary).

    Side 3i + k of triangle i lies opposite its corner k, with the triangle on its left.
    """
    ends = cells[:, [[1, 2], [2, 0], [0, 1]]].reshape(-1, 2)
    keys = edge_keys(ends)
    order = np.argsort(keys, kind="stable")
    pairs = np.flatnonzero(np.diff(keys[order]) == 0)
    twin = np.full(len(ends), -1)
    twin[order[pairs]], twin[order[pairs + 1]] = order[pairs + 1], order[pairs]
    return ends, twin


def edges(cells: np.ndarray) -> np.ndarray:
    ends, twin = sides(cells)
    return ends[twin < np.arange(len(twin))]


def distances(points: np.ndarray, cells: np.ndarray, start: np.ndarray | int) -> np.ndarray:
    """How far each node is, along edges, from the nearest of the nodes `start`."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    ends = edges(cells).astype(np.int32)
    lengths = np.hypot(*(points[ends[:, 0]] - points[ends[:, 1]]).T)
    graph = csr_array((lengths, tuple(ends.T)), shape=(len(points), len(points)))
    return dijkstra(graph, directed=False, indices=start, min_only=True)


def edge_keys(ends: np.ndarray) -> np.ndarray:
    """One number for each pair of nodes, whichever comes first."""
    return ends.min(axis=1).astype(np.int64) << 32 | ends.max(axis=1)


def split(points: np.ndarray, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Anticlockwise triangles that tile polygons (padded with −1), and the polygon of each."""
    distinct = (faces >= 0) & (faces != np.roll(faces, 1, axis=1))
    triangles, parents = [], []
    for count in np.unique(distinct.sum(axis=1)):
        if count < 3:
            continue
        chosen = np.flatnonzero(distinct.sum(axis=1) == count)
        rings = faces[chosen][distinct[chosen]].reshape(-1, count)
        arms = points[rings] - points[rings[:, :1]]
        clockwise = cross(arms, np.roll(arms, -1, axis=1)).sum(axis=1) < 0
        rings[clockwise] = rings[clockwise, ::-1]
        while rings.shape[1] > 3:
            turned = (_best_ear(points[rings])[:, None] + np.arange(rings.shape[1])) % rings.shape[1]
            rings = np.take_along_axis(rings, turned, axis=1)
            triangles.append(rings[:, [-1, 0, 1]])
            rings = rings[:, 1:]
        triangles.append(rings)
        parents += [chosen] * (count - 2)
    cells = np.vstack(triangles)
    sound = _shape(*points[cells.T]) > 1e-9
    return cells[sound], np.concatenate(parents)[sound]


def _shape(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    """Area over squared sides: largest if equilateral, 0 if flat, and negative if clockwise."""
    return cross(b - a, c - a) / (((b - a) ** 2 + (c - b) ** 2 + (a - c) ** 2).sum(axis=-1) + 1e-300)


def _best_ear(rings: np.ndarray) -> np.ndarray:
    """The corner of each polygon that cuts off the best triangle with no other corner in it or on it."""
    before = np.roll(rings, 1, axis=1)
    after = np.roll(rings, -1, axis=1)
    shape = _shape(before, rings, after)
    for shift in range(2, rings.shape[1] - 1):
        other = np.roll(rings, -shift, axis=1)
        margins = [_shape(a, b, other) for a, b in ((before, rings), (rings, after), (after, before))]
        shape[np.min(margins, axis=0) > -1e-6] -= 1
    return shape.argmax(axis=1)


def make_delaunay(
    points: np.ndarray, cells: np.ndarray, may_flip: Callable[..., np.ndarray] | None = None, tolerance: float = 1e-9
) -> np.ndarray:
    """Flip each edge (a, b) whose opposite angles exceed π to (c, d), where `may_flip(a, b, c, d)`."""
    cells = cells.copy()
    while True:
        ends, twin = sides(cells)
        side = np.flatnonzero(twin > np.arange(len(twin)))
        (a, b) = ends[side].T
        c = cells.ravel()[side]
        d = cells.ravel()[twin[side]]
        excess = -cotangent(*points[[a, b, c]]) - cotangent(*points[[b, a, d]])
        wanted = np.flatnonzero((excess > tolerance) & (may_flip(a, b, c, d) if may_flip else True))
        if not len(wanted):
            return cells
        # A triangle can take part in one flip at a time, so each picks its worst edge.
        wanted = wanted[np.argsort(excess[wanted])]
        left = side[wanted] // 3
        right = twin[side[wanted]] // 3
        rank = np.arange(len(wanted))
        picked = np.full(len(cells), -1)
        np.maximum.at(picked, np.append(left, right), np.tile(rank, 2))
        agreed = (picked[left] == rank) & (picked[right] == rank)
        cells[left[agreed]] = np.column_stack([c, a, d])[wanted[agreed]]
        cells[right[agreed]] = np.column_stack([d, b, c])[wanted[agreed]]


def cotangent(a: np.ndarray, b: np.ndarray, corner: np.ndarray) -> np.ndarray:
    """Of the angle at `corner`, from `a` anticlockwise to `b`."""
    return ((a - corner) * (b - corner)).sum(axis=1) / cross(a - corner, b - corner)


def pieces(cells: np.ndarray) -> np.ndarray:
    """A label for each triangle, shared by those that are joined through edges."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    _, twin = sides(cells)
    side = np.flatnonzero(twin >= 0)
    joins = coo_array((np.ones(len(side)), (side // 3, twin[side] // 3)), shape=(len(cells),) * 2)
    return connected_components(joins, directed=False)[1]
