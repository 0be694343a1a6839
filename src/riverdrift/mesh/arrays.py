"""A whole mesh as plain arrays, as it is made or read, before it is distributed."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class MeshArrays:
    """Intervals or triangles, with one value per node in every other array. All is in SI."""

    points: np.ndarray
    cells: np.ndarray
    station: np.ndarray
    offset: np.ndarray
    bed: np.ndarray
    inlet: np.ndarray
    """The share of the discharge that enters by the inlet on which a node lies; 0 off the inlets."""
    outlet: np.ndarray
    """1 on an outlet, 0 elsewhere."""


def parted(points: np.ndarray, cells: np.ndarray, is_barrier: np.ndarray) -> np.ndarray:
    """The nodes of intervals that run downstream, with the one above each barrier moved a little upstream.

    A barrier is a cell of no length, which neither DOLFINx nor an ordering by place could take.
    """
    before, above, moved = np.empty(len(points), dtype=np.intp), cells[is_barrier, 0], points.copy()
    before[cells[:, 1]] = cells[:, 0]
    moved[above] += 1e-3 * (points[before[above]] - points[above])
    return moved
