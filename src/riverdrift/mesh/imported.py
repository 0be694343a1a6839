"""A river from another model's result: its mesh as Delaunay triangles, with the flow at the nodes."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from riverdrift.mesh import stations, triangles
from riverdrift.mesh.arrays import MeshArrays
from riverdrift.mesh.ends import bed_ends
from riverdrift.mesh.openings import find_openings
from riverdrift.readers.models.formats import read_model
from riverdrift.readers.models.snapshot import Snapshot
from riverdrift.readers.origin import Origin
from riverdrift.readers.surveys.places import Frame
from riverdrift.scenario.datafile import DataFile

_DRY = 1e-4
_RIDGE = 0.1
"""An edge that stands this many metres above the nodes on both sides is a crest."""


@dataclass(frozen=True)
class ImportedResult:
    """The whole of a model's mesh, and its flow. Dry nodes have depth 0."""

    arrays: MeshArrays
    depth: np.ndarray
    unit_discharge: np.ndarray
    discharge: float
    """The total inflow."""
    outlet_level: float
    unsteadiness: float
    """The imbalance of inflow and outflow, or the rate of storage if that is larger, over the discharge."""
    time: float | None
    outflow: float
    storage: float
    """The rate at which the volume of water has grown since the step before."""
    frame: Frame | None


def imported_result(source: DataFile, key: str = "river.file") -> ImportedResult:
    origin, result = Origin(source, key), read_model(source, key)
    if not result.has_flow:
        return _bare_bed(origin, result)
    wet = result.depth > _DRY
    result = replace(result, depth=result.depth * wet, unit_discharge=result.unit_discharge * wet[:, None])
    points = result.points - result.points.mean(axis=0)
    cells, faces = _main_piece(origin, result, *triangles.split(points, result.faces))
    bed, depth, flow, filling = _at_nodes(result, cells, faces)
    openings = find_openings(origin, result, cells, faces, depth)
    inflow, outflow = (sum(max(sign * opening.inflow, 0) for opening in openings) for sign in (1, -1))
    storage = filling @ triangles.node_areas(points, cells)

    flux = np.hypot(*flow.T)
    inlet = np.zeros(len(points))
    outlet = np.zeros(len(points))
    for opening in openings:
        if opening.inflow > 0:
            inlet[opening.nodes] = opening.inflow / inflow
        else:
            outlet[opening.nodes] = 1
    ends = [int(opening.nodes[flux[opening.nodes].argmax()]) for opening in (openings[-1], openings[0])]
    level = np.average(bed + depth, weights=outlet * flux)

    cells = triangles.make_delaunay(points, cells, partial(_harmless, bed, depth))
    line, width = stations.mid_channel(points, cells, flux, *ends)
    used, corners = np.unique(cells, return_inverse=True)
    cells = corners.reshape(-1, 3)
    station, offset = stations.chart(points[used], cells, line, width)
    arrays = MeshArrays(result.points[used], cells, station, offset, bed[used], inlet[used], outlet[used])
    unsteadiness = float(max(abs(inflow - outflow), abs(storage)) / max(inflow, outflow))
    return ImportedResult(
        arrays,
        depth[used],
        flow[used],
        inflow,
        float(level),
        unsteadiness,
        result.time,
        outflow,
        float(storage),
        result.frame,
    )


def _bare_bed(origin: Origin, result: Snapshot) -> ImportedResult:
    """A mesh whose flow is yet to be solved. A metre of still water stands in, so that all of it counts as river."""
    if origin.source.file.suffix.lower() != ".2dm":  # By that a scenario knows that it needs a [flow] table.
        raise origin.error("is an SMS mesh; give it the extension .2dm")
    points, bed = result.points - result.points.mean(axis=0), result.bed
    cells, _ = triangles.split(points, result.faces)
    if (count := len(np.unique(triangles.pieces(cells)))) != 1 or len(np.unique(cells)) < len(points):
        raise origin.error(f"should be one piece of mesh with no flat elements; it has {count}")
    inlet, outlet = np.zeros((2, len(points)))
    upper, lower, along = bed_ends(origin, result, cells)
    inlet[upper], outlet[lower] = 1, 1
    depth = np.ones(len(points))
    cells = triangles.make_delaunay(points, cells, partial(_harmless, bed, 0 * depth))
    # The line of stations keeps to the ground that is low for its place along the river.
    height = bed - np.polynomial.Polynomial.fit(along, bed, 1)(along)
    lowness = np.exp(-np.clip(height / max(height.std(), _RIDGE), -3, 3))
    line, width = stations.mid_channel(points, cells, lowness, *(_lowest(points, bed, end) for end in (upper, lower)))
    station, offset = stations.chart(points, cells, line, width)
    arrays = MeshArrays(result.points, cells, station, offset, bed, inlet, outlet)
    still = np.zeros_like(points)
    return ImportedResult(arrays, depth, still, 0.0, float(bed[lower].min()), 0.0, None, 0.0, 0.0, result.frame)


def _lowest(points: np.ndarray, bed: np.ndarray, nodes: np.ndarray) -> int:
    """The node in the middle of the lowest part of a section."""
    low = nodes[bed[nodes] <= bed[nodes].min() + _RIDGE]
    return int(low[np.hypot(*(points[low] - points[low].mean(axis=0)).T).argmin()])


def _main_piece(
    origin: Origin, result: Snapshot, cells: np.ndarray, faces: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The connected triangles that carry the most flow, and the polygon of each."""
    flux = np.hypot(*result.unit_discharge.T)
    flux = flux[faces] if result.on_faces else flux[cells].mean(axis=1)
    piece = triangles.pieces(cells)
    carried = np.bincount(piece, flux * triangles.areas(result.points, cells))
    if not carried.any():
        raise origin.error(f"no water flows at step {result.step}; set {origin.option('step')} to another")
    if (lost := 1 - carried.max() / carried.sum()) > 1e-3:
        origin.warn(f"the mesh is in {len(carried)} pieces; those left out hold {lost:.1%} of the flow")
    return cells[piece == carried.argmax()], faces[piece == carried.argmax()]


def _at_nodes(result: Snapshot, cells: np.ndarray, faces: np.ndarray) -> tuple[np.ndarray, ...]:
    """Bed, depth, unit discharge and filling. Means over faces keep the volume and the level of the water."""
    if not result.on_faces:
        return result.bed, result.depth, result.unit_discharge, result.filling
    area = np.bincount(faces, triangles.areas(result.points, cells), len(result.faces))
    face, corner = np.nonzero(result.faces >= 0)
    node = result.faces[face, corner]
    share = (area / (result.faces >= 0).sum(axis=1))[face]

    def mean(values: np.ndarray, weight: np.ndarray = share) -> np.ndarray:
        total = np.bincount(node, weight, len(result.points))
        return np.bincount(node, weight * values[face], len(total)) / np.where(total > 0, total, 1)

    depth = mean(result.depth)
    level = mean(result.bed + result.depth, share * result.depth[face])
    flow = np.column_stack([mean(part) for part in result.unit_discharge.T])
    return np.where(depth > 0, level - depth, mean(result.bed)), depth, flow, mean(result.filling)


def _harmless(bed: np.ndarray, depth: np.ndarray, *corners: np.ndarray) -> np.ndarray:
    """Whether edge (a, b) can give way to (c, d) and neither breach a crest nor dam a thread of water."""
    a, b, c, d = corners
    height = np.minimum(bed[a], bed[b]) - np.maximum(bed[c], bed[d])
    crest = height > np.maximum(_RIDGE, np.minimum(depth[a], depth[b]))
    wet = depth > 0
    return ~crest & ~((wet[a] == wet[b]) & (wet[c] == wet[d]) & (wet[a] != wet[c]))
