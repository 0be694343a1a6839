"""Averaging a formula over the part of the river that each node stands for, however narrow its features are."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import permutations

import numpy as np

from riverdrift.mesh.distributed import Mesh
from riverdrift.parallel import largest, smallest, total
from riverdrift.scenario.enclosure import departure
from riverdrift.scenario.formula import Formula, evaluate, variables
from riverdrift.scenario.intervals import Interval

Variable = Callable[[str], np.ndarray]
"""Gives a formula's variable at the nodes."""

_STRAIGHT = 1e-3  # Of the formula's range: a piece that bends less needs no halving.
_ACCURACY = {1: 1e-8, 2: 1e-3}  # Of the integral: halving stops once the rest cannot matter more.
_MOST_PIECES = 250_000
_MOST_HALVINGS = 30

# In barycentric coordinates: Gauss's points in a piece, and the pieces that halving it gives.
_POINTS = {1: 0.5 + np.array([[1, -1], [-1, 1]]) / np.sqrt(12), 2: np.full((1, 3), 1 / 3)}
_HALVES = {
    1: np.array([[[2, 0], [1, 1]], [[1, 1], [0, 2]]]) / 2,
    2: np.array([[[2, 0, 0], [1, 1, 0], [1, 0, 1]], [[0, 2, 0], [0, 1, 1], [1, 1, 0]],
                 [[0, 0, 2], [1, 0, 1], [0, 1, 1]], [[1, 1, 0], [0, 1, 1], [1, 0, 1]]]) / 2,
}  # fmt: skip


@dataclass(frozen=True)
class Quadrature:
    """Points in the cells. Each counts towards one corner of its cell."""

    cell: np.ndarray
    node: np.ndarray
    share: np.ndarray
    """Of its cell's size."""
    plain: tuple[np.ndarray, np.ndarray]
    """For the first points: the corners of the cells that needed no halving, and the barycentric points in each."""
    others: tuple[np.ndarray, np.ndarray]
    """For each other point: its cell's corners, and its own barycentric coordinates."""

    def interpolate(self, nodal: np.ndarray) -> np.ndarray:
        (plain_corners, plain_points), (corners, points) = self.plain, self.others
        return np.append(nodal[plain_corners] @ plain_points.T, np.einsum("pc,pc->p", nodal[corners], points))


@dataclass(frozen=True)
class _Pieces:
    """Equal parts of cells, with their vertices in their cell's barycentric coordinates."""

    cell: np.ndarray
    vertices: np.ndarray
    share: float

    def chosen(self, wanted: np.ndarray) -> "_Pieces":
        return _Pieces(self.cell[wanted], self.vertices[wanted], self.share)

    def divided(self, children: np.ndarray) -> "_Pieces":
        vertices = (children @ self.vertices[:, None]).reshape(-1, *children.shape[1:])
        return _Pieces(self.cell.repeat(len(children)), vertices, self.share / len(children))


def _corner_parts(dim: int) -> np.ndarray:
    """The barycentric subdivision of a cell. Each of its parts lies nearest to one corner."""
    orders = np.array(list(permutations(range(dim + 1))))
    return np.cumsum(np.eye(dim + 1)[orders], axis=1) / np.arange(1, dim + 2)[:, None]


def _bend(formula: Formula, at_vertices: dict[str, np.ndarray]) -> np.ndarray:
    """How far the formula can be from linear in each piece. A jump on a piece's very edge does not count."""
    box = {}
    for name, values in at_vertices.items():
        low, high = reduce(np.minimum, values.T), reduce(np.maximum, values.T)
        box[name] = Interval(low + 1e-7 * (high - low), high - 1e-7 * (high - low))
    return np.broadcast_to(departure(formula, box), low.shape)


class _Survey:
    """One part of a formula on a mesh, with what is known so far of its range and its integral."""

    def __init__(self, formula: Formula, mesh: Mesh, variable: Variable) -> None:
        self.formula, self.mesh = formula, mesh
        self._at_corners = {name: variable(name)[mesh.arrays.cells] for name in variables(formula)}
        self._least, self._most, self._settled_integral = np.inf, -np.inf, 0.0
        self._values(self._at_corners)
        self.cell_bend = _bend(formula, self._at_corners)

    @property
    def extent(self) -> float:
        return max(self._most - self._least, 1e-3 * abs(self._most), 0.0) if self._most >= self._least else 0.0

    def _values(self, at_vertices: dict[str, np.ndarray]) -> np.ndarray:
        values = evaluate(self.formula, at_vertices)
        finite = np.isfinite(values)
        self._least = min(self._least, smallest(self.mesh.comm, values[finite]))
        self._most = max(self._most, largest(self.mesh.comm, values[finite]))
        return np.where(finite, values, 0.0)

    def cells_to_halve(self) -> np.ndarray:
        rough = self.cell_bend > _STRAIGHT * self.extent
        smooth_values = np.abs(self._values(self._at_corners)).mean(axis=1)[~rough]
        self._settled_integral = float(smooth_values @ self.mesh.sizes[~rough])
        return rough

    def pieces_to_halve(self, pieces: _Pieces) -> np.ndarray:
        at_vertices = {
            name: np.einsum("pvc,pc->pv", pieces.vertices, values[pieces.cell])
            for name, values in self._at_corners.items()
        }
        size = self.mesh.sizes[pieces.cell] * pieces.share
        amount = size * np.abs(self._values(at_vertices)).mean(axis=1)
        bend = _bend(self.formula, at_vertices)
        rough = bend > _STRAIGHT * self.extent
        self._settled_integral += amount[~rough].sum()
        doubt, integral = total(
            self.mesh.comm, [(bend * size)[rough].sum(), self._settled_integral + amount[rough].sum()]
        )
        return rough & (doubt > _ACCURACY[self.mesh.dim] * integral)


def quadrature(
    mesh: Mesh, parts: Sequence[Formula], variable: Variable, *, least_bend: float = -1.0, halvings: int = 0
) -> Quadrature | None:
    """Points that resolve these parts of a formula, after at least so many `halvings` everywhere.

    None if no part bends by more than the share `least_bend` of its range in any cell: the nodes then suffice.
    """
    surveys = [_Survey(part, mesh, variable) for part in parts]
    if least_bend >= 0 and all(largest(mesh.comm, each.cell_bend) <= least_bend * each.extent for each in surveys):
        return None
    dim = mesh.dim
    in_one_cell = _Pieces(np.zeros(1, int), np.eye(dim + 1)[None], 1.0).divided(_corner_parts(dim))
    for _ in range(halvings):
        in_one_cell = in_one_cell.divided(_HALVES[dim])
    is_rough = reduce(np.logical_or, (each.cells_to_halve() for each in surveys), np.zeros(len(mesh.sizes), bool))
    rough_cells = np.flatnonzero(is_rough)
    whole_cells = _Pieces(rough_cells, np.broadcast_to(np.eye(dim + 1), (len(rough_cells), dim + 1, dim + 1)), 1.0)
    settled, pieces = [], whole_cells.divided(in_one_cell.vertices)
    for _ in range(_MOST_HALVINGS if surveys else 0):
        rough = reduce(np.logical_or, [survey.pieces_to_halve(pieces) for survey in surveys])
        if not 0 < total(mesh.comm, rough.sum()) < _MOST_PIECES:
            break
        settled.append(pieces.chosen(~rough))
        pieces = pieces.chosen(rough).divided(_HALVES[dim])
    plain_points = (_POINTS[dim] @ in_one_cell.vertices).reshape(-1, dim + 1)
    if dim == 2 and not halvings:  # One point serves for the two parts at each corner.
        plain_points = plain_points.reshape(3, 2, 3).mean(axis=1)
    return _points_in(mesh, np.flatnonzero(~is_rough), plain_points, [*settled, pieces])


def _points_in(mesh: Mesh, plain_cells: np.ndarray, plain_points: np.ndarray, groups: list[_Pieces]) -> Quadrature:
    points = _POINTS[mesh.dim]
    cell = np.concatenate([pieces.cell for pieces in groups]).repeat(len(points))
    shares = [np.full(len(pieces.cell) * len(points), pieces.share / len(points)) for pieces in groups]
    barycentric = np.concatenate([(points @ pieces.vertices).reshape(-1, mesh.dim + 1) for pieces in groups])
    corners, plain_corners = mesh.arrays.cells[cell], mesh.arrays.cells[plain_cells]
    nearest = corners[np.arange(len(cell)), barycentric.argmax(axis=1)]
    return Quadrature(
        cell=np.append(plain_cells.repeat(len(plain_points)), cell),
        node=np.append(plain_corners[:, plain_points.argmax(axis=1)], nearest),
        share=np.concatenate([np.full(len(plain_cells) * len(plain_points), 1 / len(plain_points)), *shares]),
        plain=(plain_corners, plain_points),
        others=(corners, barycentric),
    )
