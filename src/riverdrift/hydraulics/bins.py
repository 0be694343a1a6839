"""Evenly spaced stations, between which and a mesh's nodes amounts are shared without loss."""

import math

import numpy as np

from riverdrift.mesh.distributed import Mesh
from riverdrift.parallel import largest, total
from riverdrift.solvers.layout import Layout

_NEAREST = np.array([[-1], [0], [1]])


def _under_hat(reach: np.ndarray) -> np.ndarray:
    """The integral of `max(1 − |s|, 0)` up to `reach`."""
    reach = np.clip(reach, -1, 1)
    return 0.5 + reach - reach * np.abs(reach) / 2


class Bins:
    """Each node stands for a span of stations. Its share of a bin is the mean of that bin's hat function over it.

    The `spacing` is at least `finest`, and at least the longest cell. In a river that repeats, the bins wrap round.
    """

    def __init__(self, mesh: Mesh, layout: Layout, finest: float = 0.0) -> None:
        self._layout, self.wraps = layout, mesh.twins is not None
        station, cells = mesh.arrays.station, mesh.arrays.cells
        corners, length = station[cells], float(np.ptp(mesh.ends))
        intervals = max(math.floor(length / max(finest, largest(mesh.comm, np.ptp(corners, axis=1))) + 1e-6), 1)
        self.spacing, self.count = length / intervals, intervals + (not self.wraps)
        behind, ahead = np.zeros((2, len(station)))
        np.maximum.at(behind, cells, corners - corners.min(axis=1, keepdims=True))
        np.maximum.at(ahead, cells, corners.max(axis=1, keepdims=True) - corners)
        middle = (station - mesh.ends[0]) / self.spacing
        first = middle - layout.make_largest(behind) / 2 / self.spacing - 1e-9
        last = middle + layout.make_largest(ahead) / 2 / self.spacing + 1e-9
        bins = np.round((first + last) / 2) + _NEAREST
        self._shares = (_under_hat(last - bins) - _under_hat(first - bins)).clip(0)
        self._shares /= self._shares.sum(axis=0)
        self._bins = (bins % self.count if self.wraps else bins.clip(0, self.count - 1)).astype(np.intp)

    @property
    def fullness(self) -> np.ndarray:
        """The share of each bin that lies within the river."""
        fullness = np.ones(self.count)
        fullness[[0, -1]] = 1.0 if self.wraps else 0.5
        return fullness

    def collect(self, amounts: np.ndarray) -> np.ndarray:
        """What the nodes hold, by bins. Every rank gets all of them."""
        parts = self._shares * (amounts * self._layout.owned)
        return total(self._layout.comm, np.bincount(self._bins.ravel(), parts.ravel(), self.count).astype(float))

    def at_nodes(self, values: np.ndarray) -> np.ndarray:
        """The mean about each node of a quantity that is given by bins."""
        return (self._shares * values[self._bins]).sum(axis=0)
