"""The inlets and outlets of an imported mesh, as the file names them or as its flow shows them."""

import numpy as np

from riverdrift.mesh import triangles
from riverdrift.mesh.polyline import cross
from riverdrift.mesh.sources import with_inner_source
from riverdrift.readers.models.snapshot import Opening, Snapshot
from riverdrift.readers.origin import Origin

_STRAIGHT = np.cos(np.radians(25))
_BANKS = 2.0
"""A section reaches at most this many wet widths from its middle."""
_SHALLOW = 0.2
"""Water under this share of a section's greatest depth may be its margin, though none crosses there."""


def find_openings(
    origin: Origin, result: Snapshot, cells: np.ndarray, faces: np.ndarray, depth: np.ndarray
) -> list[Opening]:
    """From the largest outlet to the largest inlet. `faces` has the polygon of each triangle in `cells`."""
    ends, twin = triangles.sides(cells)
    ends = ends[twin < 0]
    beside = faces[np.flatnonzero(twin < 0) // 3]
    openings = [each for each in result.openings if each.inflow and np.isin(each.nodes, ends).all()]
    if len({opening.inflow > 0 for opening in openings}) < 2:
        openings = _sections(result.points, ends, _inflow(result, ends, beside), depth)
        largest = max((abs(opening.inflow) for opening in openings), default=0)
        noise = (0.02 if result.edges is None else 1e-4) * largest  # Velocities seem to cross walls a little.
        openings = [opening for opening in openings if abs(opening.inflow) > noise]
    if result.may_have_sources:
        openings = with_inner_source(origin, result, cells, faces, depth, openings)
    for sign, name in ((1, "enters"), (-1, "leaves")):
        if not any(sign * opening.inflow > 0 for opening in openings):
            fix = f"set {origin.option('step')} to a time at which the river flows through"
            raise origin.error(f"no water {name} across the boundary at step {result.step}; {fix}")
    return sorted(openings, key=lambda opening: opening.inflow)


def _inflow(result: Snapshot, ends: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """The inflow across each boundary edge: the file's own figure, or that of the flow beside it."""
    flow = result.unit_discharge[faces] if result.on_faces else _edge_mean(result, ends)
    span = result.points[ends[:, 1]] - result.points[ends[:, 0]]
    inflow = cross(span, flow)
    if result.edges is None or result.edge_discharge is None:
        along_wall = np.abs(inflow) < 0.5 * np.hypot(*span.T) * np.hypot(*flow.T)
        return np.where(along_wall, 0, inflow)
    stated = dict(zip(triangles.edge_keys(result.edges).tolist(), result.edge_discharge, strict=True))
    return np.sign(inflow) * [stated.get(key, 0.0) for key in triangles.edge_keys(ends).tolist()]


def _edge_mean(result: Snapshot, ends: np.ndarray) -> np.ndarray:
    """The mean of h u along edges on which both h and u are linear, as a finite-element model has them."""
    depth = result.depth[ends][..., None]
    velocity = result.unit_discharge[ends] / np.where(depth > 0, depth, np.inf)
    return ((2 * depth + depth[:, ::-1]) * velocity).sum(axis=1) / 6


def _sections(points: np.ndarray, ends: np.ndarray, inflow: np.ndarray, depth: np.ndarray) -> list[Opening]:
    """Group the boundary edges `ends`, each with the mesh on its left, by the `inflow` across them.

    An opening is a run of edges that water crosses one way, with the banks that continue its line.
    """
    starting, ending = (dict(zip(nodes.tolist(), range(len(ends)), strict=True)) for nodes in ends.T)
    neighbours = [starting[node] for node in ends[:, 1]], [ending[node] for node in ends[:, 0]]
    spans = points[ends[:, 1]] - points[ends[:, 0]]
    lengths = np.hypot(*spans.T)
    deepest = depth[ends].max(axis=1)
    free = np.ones(len(ends), dtype=bool)

    def follow(section: list[int], allowed: np.ndarray) -> list[int]:
        """Add the free edges on either side, for as long as they are allowed."""
        for step in neighbours:
            while free[edge := step[section[-1]]] and allowed[edge]:
                free[edge] = False
                section.append(edge)
            section.reverse()
        return section

    openings = []
    for seed in np.argsort(-np.abs(inflow))[: np.count_nonzero(inflow)]:
        if free[seed]:
            free[seed] = False
            same_way = inflow * inflow[seed] > 0
            section = follow([seed], same_way)
            chord = np.abs(inflow[section]) / lengths[section] @ spans[section]
            in_line = spans @ chord > _STRAIGHT * lengths * np.hypot(*chord)
            shallow = depth[ends].min(axis=1) <= _SHALLOW * deepest[section].max()
            distance = np.hypot(*(points[ends[:, 0]] - points[ends[section]].mean(axis=(0, 1))).T)
            near = distance < _BANKS * lengths[section].sum()
            section = follow(section, in_line & (same_way | (shallow & near)))
            openings.append(Opening(np.unique(ends[section]), float(inflow[section].sum())))
    return openings
