"""The inlet and the outlet of a mesh that has a bed but no flow: by its nodestrings, or else by its shape."""

import re
from functools import partial

import numpy as np

from riverdrift.mesh import triangles
from riverdrift.readers.models.snapshot import Snapshot
from riverdrift.readers.origin import Origin

_CORNER = np.cos(np.radians(40))
_NAMES = (
    r"(?<![a-z])(in(let|flow|put)?|upstream|us|zu(fluss|lauf)|einlauf|amont)(?![a-z])",
    r"(?<![a-z])(out(let|flow|put)?|downstream|ds|aus(fluss|lauf)|ablauf|aval)(?![a-z])",
)
_FIX = "mark them with two nodestrings on the boundary, as in `NS 1 2 -3 inlet` and `NS 7 8 -9 outlet`"


def bed_ends(origin: Origin, mesh: Snapshot, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The nodes of the inlet and of the outlet, and each node's distance from the inlet."""
    points = mesh.points
    distances = partial(triangles.distances, points, cells)
    sides, twin = triangles.sides(cells)
    boundary = sides[twin < 0]
    strings = [(name.lower(), nodes) for name, nodes in mesh.node_strings if _lies_along(nodes, boundary)]
    inlets, outlets = ([nodes for name, nodes in strings if re.search(pattern, name)] for pattern in _NAMES)
    if len(inlets) > 1:
        raise origin.error(f"has {len(inlets)} inlets, whose shares of the discharge are unknown; keep one")
    if inlets and outlets:
        return inlets[0], np.concatenate(outlets), distances(inlets[0])
    if len(strings) > 2:
        raise origin.error(f"has {len(strings)} nodestrings on its boundary, but names no inlet and outlet; {_FIX}")
    if len(strings) == 2:
        ends, basis = [nodes for _, nodes in strings], "its two nodestrings"
    else:
        first = int(distances(int(boundary[0, 0])).argmax())
        reach = distances(first)
        ends = [_short_side(points, boundary, tip) for tip in (first, int(reach.argmax()))]
        basis = "the short sides at its far ends"
        if any(not len(end) or np.hypot(*np.ptp(points[end], axis=0)) > reach.max() / 2 for end in ends):
            raise origin.error(f"its shape does not show where the river enters and leaves; {_FIX}")
    fall = mesh.bed[ends[0]].min() - mesh.bed[ends[1]].min()
    if np.isin(ends[0], ends[1]).any() or (abs(fall) < 1e-3 and len(strings) < 2):
        raise origin.error(f"its bed does not show where the river enters and leaves; {_FIX}")
    inlet, outlet = ends[::-1] if (fall <= -1e-3) != origin.source.reverse else ends
    where = ["({:.0f}, {:.0f})".format(*points[end].mean(axis=0)) for end in (inlet, outlet)]
    origin.warn(
        f"by {basis} and the fall of its bed, the river is taken to enter at {where[0]} and leave at {where[1]}. "
        f"If not, set {origin.option('reverse')}, or {_FIX}"
    )
    return inlet, outlet, distances(inlet)


def _lies_along(nodes: np.ndarray, boundary: np.ndarray) -> bool:
    """Whether a string follows the boundary, and does not merely cross from one side to the other."""
    steps = triangles.edge_keys(np.column_stack([nodes[:-1], nodes[1:]]))
    return len(nodes) > 1 and bool(np.isin(steps, triangles.edge_keys(boundary)).all())


def _short_side(points: np.ndarray, boundary: np.ndarray, tip: int) -> np.ndarray:
    """The shorter of the two stretches of boundary from the corner `tip` to the next corners. Empty if it is none."""
    following, preceding = (dict(pairs.tolist()) for pairs in (boundary, boundary[:, ::-1]))

    def is_corner(node: int) -> bool:
        before, after = points[node] - points[preceding[node]], points[following[node]] - points[node]
        return bool(before @ after < _CORNER * np.hypot(*before) * np.hypot(*after))

    if tip not in following or not is_corner(tip):
        return np.empty(0, dtype=int)
    stretches = []
    for step in (following, preceding):
        nodes = [tip, step[tip]]
        while not is_corner(nodes[-1]) and len(nodes) <= len(boundary):
            nodes.append(step[nodes[-1]])
        stretches.append(np.array(nodes))
    return min(stretches, key=lambda nodes: np.hypot(*np.diff(points[nodes], axis=0).T).sum())
