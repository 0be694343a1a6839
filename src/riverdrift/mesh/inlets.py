"""Points along the inlets of a 2D mesh, over which what flows in is averaged."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from riverdrift.mesh.arrays import MeshArrays

_POINTS = 64  # On each edge.


@dataclass(frozen=True)
class InletPoints:
    """Evenly spaced points on each edge of an inlet. Each counts towards the nearer of the edge's ends."""

    cell: np.ndarray
    near: np.ndarray
    far: np.ndarray
    share: np.ndarray
    """Of the way from the `near` end to the `far` one."""
    length: np.ndarray
    """What the point stands for."""

    @classmethod
    def of(cls, arrays: MeshArrays) -> Self:
        on_inlet = arrays.inlet[arrays.cells] > 0
        cell, corner = np.nonzero(on_inlet & np.roll(on_inlet, -1, axis=1))
        start, end = arrays.cells[cell, corner], arrays.cells[cell, (corner + 1) % 3]
        length = np.hypot(*(arrays.points[end] - arrays.points[start]).T) / _POINTS
        share = np.tile((np.arange(_POINTS) + 0.5) / _POINTS, len(cell))
        cell, start, end, length = (values.repeat(_POINTS) for values in (cell, start, end, length))
        near, far = np.where(share < 0.5, [start, end], [end, start])
        return cls(cell, near, far, np.minimum(share, 1 - share), length)

    def interpolate(self, nodal: np.ndarray) -> np.ndarray:
        return (1 - self.share) * nodal[self.near] + self.share * nodal[self.far]
