"""A mesh of a surveyed reach: its outline from lines, its bed from soundings or a raster."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from riverdrift.errors import InputError, SolveError
from riverdrift.mesh import polyline, stations, triangles
from riverdrift.mesh.arrays import MeshArrays
from riverdrift.mesh.bed import sample_bed
from riverdrift.mesh.conformal import ConformalGrid
from riverdrift.mesh.gmsh_session import generate, gmsh_model
from riverdrift.mesh.outline import Outline
from riverdrift.mesh.resolution import check_nodes
from riverdrift.readers.surveys.bathymetry import read_bathymetry
from riverdrift.readers.surveys.columns import fitted_rise
from riverdrift.readers.surveys.lines import read_lines
from riverdrift.readers.surveys.places import Frame, Places
from riverdrift.scenario.datafile import DataFile

Banks = DataFile | tuple[DataFile, DataFile] | None
_BATHYMETRY = "river.bathymetry"
_MAPPED_ACROSS, _MOST_MAPPED_NODES = 12, 500_000  # The triangles on which the grid is found.


class Survey:
    """A surveyed channel in projected metres, read once and meshed as often as is wanted."""

    def __init__(self, *, centreline: DataFile | None, width: float | None, banks: Banks, bathymetry: DataFile) -> None:
        self._lines = _lines(centreline, banks)
        self._bed = read_bathymetry(bathymetry, _BATHYMETRY)
        self.frame = Frame.around([self._bed.places, *self._lines])
        self._outline = _outline(self._lines, width, self.frame)
        self.length, self.width = polyline.length(self._outline.middle), self._outline.width

    @cached_property
    def grid(self) -> ConformalGrid | None:
        """The grid that follows the banks, if the outline allows one."""
        size = self.width / _MAPPED_ACROSS
        if self.length * self.width / size**2 > _MOST_MAPPED_NODES:
            return None
        sides = self._outline.sides(size)
        points, cells = _triangulate(sides, size)
        ends = [_on(side, points) > 0 for side in sides]
        return ConformalGrid.fitted(self._outline, points, cells, ends)

    def along_banks(self, along: int, across: int, taper: float) -> MeshArrays:
        """A mesh of `along` by `across` pairs of triangles on the `grid`."""
        assert self.grid
        points, cells, row = self.grid.mesh(along, across, taper)
        return self._with_bed(points, cells, 1.0 * (row == 0), 1.0 * (row == along))

    def triangulated(self, size: float) -> MeshArrays:
        """Delaunay triangles of about `size`."""
        size = min(size, self.width / 2)
        check_nodes(1.2 * self.length * self.width / size**2)
        sides = self._outline.sides(size)
        points, cells = _triangulate(sides, size)
        return self._with_bed(points, cells, _on(sides[3], points), _on(sides[1], points))

    def _with_bed(self, points: np.ndarray, cells: np.ndarray, inlet: np.ndarray, outlet: np.ndarray) -> MeshArrays:
        bed = sample_bed(self._bed, self.frame, self._outline, points, triangles.node_areas(points, cells))
        station, offset = stations.chart(points, cells, self._outline.middle, self.width)
        rise, scatter = fitted_rise(station, bed)
        if rise > scatter:
            self._lines[0].origin.warn(
                f"the bed rises by {rise:.3g} m along this line, which should run downstream; see `reverse`"
            )
        return MeshArrays(points, cells, station, offset, bed, inlet, outlet)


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
