"""A grid that follows the banks of a channel, and is orthogonal.

Its lines are the streamlines and equipotentials of a flow without vorticity from the inlet to the outlet. They are
found once, on triangles, and joined by splines, so that grids of any fineness lie on one smooth map and are nested.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from riverdrift.mesh import lattice, polyline, triangles
from riverdrift.mesh.outline import Outline
from riverdrift.mesh.resolution import tapered

_KNOTS_ACROSS = 8
_MOST_STRETCH = 3.0  # Of any step between knots, beside the mean step across that section.
_MOST_SHORTCUT = 0.04  # Of the width: how far the grid's edge may be from a bank.
_MOST_SKEW = 0.7  # The cosine of the angle between grid lines.


def _harmonic(points: np.ndarray, cells: np.ndarray, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, float]:
    """The harmonic function that is 0 on the nodes `low` and 1 on the nodes `high`, and its flux between them."""
    from scipy.sparse import coo_array, diags_array
    from scipy.sparse.linalg import spsolve

    ends, _ = triangles.sides(cells)
    weights = triangles.cotangent(points[ends[:, 0]], points[ends[:, 1]], points[cells.ravel()]) / 2
    coupling = coo_array((weights, tuple(ends.T)), shape=(len(points),) * 2).tocsr()
    coupling = coupling + coupling.T
    laplacian = (diags_array(coupling.sum(axis=1)) - coupling).tocsr()
    values, free = 1.0 * high, ~(low | high)
    values[free] = spsolve(laplacian[free][:, free].tocsc(), (coupling @ values)[free])
    return values, float(values @ (laplacian @ values))


def _steps(knots: np.ndarray, axis: int) -> np.ndarray:
    return np.linalg.norm(np.diff(knots, axis=axis), axis=-1)


@dataclass(frozen=True, eq=False)
class ConformalGrid:
    knots: np.ndarray
    """Points, by rows from the inlet to the outlet, and by columns from the right bank to the left."""

    @classmethod
    def fitted(cls, outline: Outline, points: np.ndarray, cells: np.ndarray, sides: list[np.ndarray]) -> Self | None:
        """The grid of a triangulated outline, or None if it has bays or corners that no such grid can follow.

        `sides` marks the nodes on the right bank, the outlet, the left bank and the inlet.
        """
        from scipy.interpolate import LinearNDInterpolator

        right, outlet, left, inlet = sides
        along, _ = _harmonic(points, cells, inlet, outlet)
        across, slenderness = _harmonic(points, cells, right, left)
        place = LinearNDInterpolator(np.column_stack([slenderness * along.clip(0, 1), across.clip(0, 1)]), points)
        first, last = 1e-10, 1 - 1e-10  # Just inside the map.
        potentials = slenderness * np.linspace(first, last, int(4 * _KNOTS_ACROSS * slenderness) + 2)
        travelled = polyline.distances(place(potentials, 0.5))
        rows = max(int(_KNOTS_ACROSS * travelled[-1] / outline.width), _KNOTS_ACROSS)
        potentials = np.interp(np.linspace(0, travelled[-1], rows + 1), travelled, potentials)
        grid = cls(place(potentials[:, None], np.linspace(first, last, _KNOTS_ACROSS + 1)))
        return grid if np.isfinite(grid.knots).all() and grid._follows(outline) else None

    def _follows(self, outline: Outline) -> bool:
        fine = self._at(*(np.linspace(0, count - 1, 4 * count - 3) for count in self.knots.shape[:2]))
        ahead, aside = np.diff(fine, axis=0)[:, 1:], np.diff(fine, axis=1)[1:]
        sines = polyline.cross(ahead, aside) / (np.linalg.norm(ahead, axis=-1) * np.linalg.norm(aside, axis=-1))
        widths = _steps(self.knots, 1)
        stretch = (widths.max(axis=1) / widths.mean(axis=1)).max()
        banks = [polyline.resample(bank, outline.width / 32) for bank in (outline.right, outline.left)]
        edges = fine[:, 0], fine[:, -1]
        shortcut = max(np.abs(polyline.project(edge, bank)[1]).max() for edge, bank in zip(edges, banks, strict=True))
        is_square = sines.min() > np.sqrt(1 - _MOST_SKEW**2)
        return bool(is_square and stretch < _MOST_STRETCH and shortcut < _MOST_SHORTCUT * outline.width)

    @cached_property
    def _splines(self) -> list[Any]:
        from scipy.interpolate import RectBivariateSpline

        rows, columns = map(np.arange, self.knots.shape[:2])
        return [RectBivariateSpline(rows, columns, self.knots[..., axis]) for axis in range(2)]

    def _at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return np.stack([spline(rows, columns) for spline in self._splines], axis=-1)

    @cached_property
    def _travelled(self) -> np.ndarray:
        """The distance to each row of knots, by the longest way from each to the next."""
        return np.append(0, np.cumsum(_steps(self.knots, 0).max(axis=1)))

    @property
    def extent(self) -> tuple[float, float]:
        """The length that rows must fill, and the breadth of the widest section."""
        return float(self._travelled[-1]), float(_steps(self.knots, 1).sum(axis=1).max())

    def mesh(self, along: int, across: int, taper: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The points, the `along` by `across` pairs of triangles, and each node's row."""
        distances = np.linspace(0, self._travelled[-1], along + 1)
        rows = np.interp(distances, self._travelled, np.arange(len(self.knots)))
        columns = _KNOTS_ACROSS * (tapered(np.linspace(-1, 1, across + 1), taper) + 1) / 2
        row, column, cells = lattice.grid(along, across)
        points = self._at(rows, columns)[row, column]

        def is_diagonal(a: np.ndarray, b: np.ndarray, *_: np.ndarray) -> np.ndarray:
            return (row[a] != row[b]) & (column[a] != column[b])

        return points, triangles.make_delaunay(points, cells, is_diagonal, tolerance=1e-3), row
