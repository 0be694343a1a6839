"""A mesh of a surveyed reach: its outline from lines, its bed from soundings or a raster."""

from itertools import pairwise

import numpy as np

from riverdrift.errors import InputError, SolveError
from riverdrift.mesh import polyline, stations, triangles
from riverdrift.mesh.arrays import MeshArrays
from riverdrift.mesh.bed import sample_bed
from riverdrift.mesh.gmsh_session import generate, gmsh_model
from riverdrift.mesh.outline import Outline
from riverdrift.readers.origin import Origin
from riverdrift.readers.surveys.bathymetry import is_tiff, read_bathymetry, read_raster
from riverdrift.readers.surveys.columns import fitted_rise
from riverdrift.readers.surveys.lines import read_lines
from riverdrift.readers.surveys.places import Frame, Places
from riverdrift.scenario import limits
from riverdrift.scenario.datafile import DataFile

Banks = DataFile | tuple[DataFile, DataFile] | None
_BATHYMETRY = "river.bathymetry"


def surveyed_extent(
    *, centreline: DataFile | None, width: float | None, banks: Banks, bathymetry: DataFile
) -> tuple[float, float]:
    """The length and the mean width of the channel, without reading the elevations."""
    lines = _lines(centreline, banks)
    origin = Origin(bathymetry, _BATHYMETRY)
    corners = [read_raster(origin).places] if is_tiff(origin) else []
    if not corners and bathymetry.crs:
        corners = [read_bathymetry(bathymetry, _BATHYMETRY).places]  # The lines may be in its feet.
    outline = _outline(lines, width, Frame.around(corners + lines))
    return polyline.length(outline.middle), outline.width


def surveyed_arrays(
    *, centreline: DataFile | None, width: float | None, banks: Banks, bathymetry: DataFile, size: float | None
) -> MeshArrays:
    """Delaunay triangles of about `size` (by default, a sixteenth of the width), in projected metres."""
    lines = _lines(centreline, banks)
    survey = read_bathymetry(bathymetry, _BATHYMETRY)
    frame = Frame.around([survey.places, *lines])
    outline = _outline(lines, width, frame)
    size = min(size or outline.width / 16, outline.width / 2)
    if (nodes := 1.2 * polyline.length(outline.middle) * outline.width / size**2) > limits.NODES:
        fault = f"{size:g} m would give {nodes:,.0f} nodes, over the limit of {limits.NODES:,}"
        raise InputError(f"numerics.element_size: {fault}")
    sides = outline.sides(size)
    points, cells = _triangulate(sides, size)
    area = triangles.node_areas(points, cells)
    bed = sample_bed(survey, frame, outline, points, area)
    station, offset = stations.chart(points, cells, outline.middle, outline.width)
    rise, scatter = fitted_rise(station, bed)
    if rise > scatter:
        lines[0].origin.warn(
            f"the bed rises by {rise:.3g} m along this line, which should run downstream; see `reverse`"
        )
    return MeshArrays(points, cells, station, offset, bed, _on(sides[3], points), _on(sides[1], points))


def _lines(centreline: DataFile | None, banks: Banks) -> list[Places]:
    if centreline is not None:
        return read_lines(centreline, "river.centreline", 1)
    if isinstance(banks, DataFile):
        return read_lines(banks, "river.banks", 2)
    if banks is None:
        raise InputError("river: needs a `centreline` with a `width`, or `banks`")
    return [read_lines(bank, f"river.banks.{index}", 1)[0] for index, bank in enumerate(banks)]


def _outline(lines: list[Places], width: float | None, frame: Frame) -> Outline:
    if len(lines) == 2:
        return Outline.between(lines[0].origin, frame.place(lines[0]), frame.place(lines[1]))
    if width is None:
        raise InputError("river.width: is required with a centreline")
    return Outline.around(lines[0].origin, frame.place(lines[0]), width)


def _triangulate(sides: list[np.ndarray], size: float) -> tuple[np.ndarray, np.ndarray]:
    """Mesh about a local origin, since Gmsh's tolerances are too coarse for coordinates in the millions."""
    ring = np.vstack([side[:-1] for side in sides])
    centre = ring.mean(axis=0).round()
    with gmsh_model() as gmsh:
        shapes = gmsh.model.geo
        corners = [shapes.addPoint(x, y, 0, size) for x, y in ring - centre]
        sides = [shapes.addLine(a, b) for a, b in pairwise([*corners, corners[0]])]
        for side in sides:
            shapes.mesh.setTransfiniteCurve(side, 2)
        shapes.addPlaneSurface([shapes.addCurveLoop(sides)])
        shapes.synchronize()
        try:
            points, cells = generate(gmsh, 2)
        except Exception as error:  # Gmsh raises nothing more specific.
            raise SolveError(f"Gmsh cannot mesh the channel ({error}); reduce `numerics.element_size`") from None
    cells, _ = triangles.split(points, cells)
    return points + centre, triangles.make_delaunay(points, cells)


def _on(side: np.ndarray, points: np.ndarray) -> np.ndarray:
    """1 at the nodes that are the points of one side of the outline."""
    from scipy.spatial import KDTree

    marked = np.zeros(len(points))
    marked[KDTree(points).query(side)[1]] = 1
    return marked
