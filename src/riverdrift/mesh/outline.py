"""The outline of a surveyed channel, from a centreline and a width, or from two banks."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from riverdrift.mesh import polyline
from riverdrift.readers.origin import Origin


@dataclass(frozen=True)
class Outline:
    """Three lines that run downstream, and the mean width."""

    left: np.ndarray
    right: np.ndarray
    middle: np.ndarray
    width: float

    @classmethod
    def around(cls, origin: Origin, middle: np.ndarray, width: float) -> Self:
        import shapely
        from scipy.spatial import KDTree

        # Round a bend that the channel can take, points a width apart are at most half a turn apart.
        marks = polyline.resample(middle, max(width / 8, polyline.length(middle) / 1e5))
        pairs = KDTree(marks).query_pairs(width, output_type="ndarray")
        apart = np.diff(pairs, axis=1).ravel() * polyline.length(middle) / (len(marks) - 1)
        banks = [shapely.LineString(middle).offset_curve(side * width / 2, quad_segs=16) for side in (1, -1)]
        banks = [shapely.line_merge(bank, directed=True) for bank in banks]
        if (overlap := apart > 1.1 * np.pi * width / 2).any() or any(bank.geom_type != "LineString" for bank in banks):
            where = " near ({:.0f}, {:.0f})".format(*marks[pairs[overlap.argmax(), 0]]) if overlap.any() else ""
            fix = "reduce `river.width`, or give `river.banks`"
            raise origin.error(f"a channel {width:g} m wide along this line overlaps itself{where}; {fix}")
        left, right = (shapely.get_coordinates(bank) for bank in banks)
        _area(origin, left, right)
        return cls(left, right, middle, width)

    @classmethod
    def between(cls, origin: Origin, first: np.ndarray, second: np.ndarray) -> Self:
        """The banks may come in either order. The first tells which way the river runs."""
        ends = first[[0, -1]]
        if np.hypot(*(ends - second[[-1, 0]]).T).sum() < np.hypot(*(ends - second[[0, -1]]).T).sum():
            origin.warn("the banks run in opposite directions; the first is taken to run downstream")
            second = second[::-1]
        area = _area(origin, first, second)
        left, right = (first, second) if area > 0 else (second, first)
        width = 2 * abs(area) / (polyline.length(left) + polyline.length(right))
        spacing = max(width / 8, polyline.length(left) / 1e5)
        middle = polyline.smooth(
            _rung_middles(*(polyline.resample(bank, spacing) for bank in (left, right))), 2 * spacing
        )
        return cls(left, right, middle, abs(area) / polyline.length(middle))

    def sides(self, size: float) -> list[np.ndarray]:
        """Right bank, outlet, left bank and inlet: anticlockwise, in steps of about `size`."""
        right, left = (_divided(bank, size) for bank in (self.right, self.left[::-1]))
        outlet = np.array([right[-1], left[0]])
        inlet = np.array([left[-1], right[0]])
        across = [polyline.resample(end, min(size, polyline.length(end) / 2)) for end in (outlet, inlet)]
        return [right, across[0], left, across[1]]


def _area(origin: Origin, left: np.ndarray, right: np.ndarray) -> float:
    """The area between two banks, which is negative if they are the wrong way round."""
    import shapely

    sides = shapely.Polygon(np.vstack([right, left[::-1]]))
    if not sides.is_valid or (left[[0, -1]] == right[[0, -1]]).all(axis=1).any():
        raise origin.error(f"the banks meet, or the channel overlaps itself ({shapely.is_valid_reason(sides)})")
    return float(sides.area if sides.exterior.is_ccw else -sides.area)


def _rung_middles(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Walk down both banks, always moving the foot that leaves the shorter rung between them."""
    rungs = [(0, 0)]
    while rungs[-1] != (len(left) - 1, len(right) - 1):
        i, j = rungs[-1]
        moves = [(a, b) for a, b in ((i + 1, j), (i, j + 1)) if a < len(left) and b < len(right)]
        rungs.append(min(moves, key=lambda move: float(np.hypot(*(left[move[0]] - right[move[1]])))))
    on_left, on_right = np.transpose(rungs)
    return (left[on_left] + right[on_right]) / 2


def _divided(bank: np.ndarray, size: float) -> np.ndarray:
    """A bank in even steps that keep its sharp corners."""
    steps = np.diff(bank, axis=0)
    lengths = np.hypot(*steps.T)
    sharp = (steps[:-1] * steps[1:]).sum(axis=1) < np.cos(np.radians(20)) * lengths[:-1] * lengths[1:]
    corners = [0, *(np.flatnonzero(sharp & (np.minimum(lengths[:-1], lengths[1:]) > size / 2)) + 1), len(bank) - 1]
    parts = [polyline.resample(bank[start : end + 1], size)[:-1] for start, end in pairwise(corners)]
    return np.vstack([*parts, bank[-1]])
