"""Bringing nodal arrays to rank 0 for writing, in an order that does not depend on the number of ranks."""

import numpy as np

from riverdrift.mesh.distributed import Mesh


class Gatherer:
    """Its whole-river arrays exist on rank 0 alone, with the nodes sorted by station and then by position."""

    def __init__(self, mesh: Mesh) -> None:
        self.comm, arrays = mesh.comm, mesh.arrays
        keys = np.column_stack([arrays.points, arrays.station]).round(7)
        parts = self.comm.gather((mesh.ids, keys, arrays.cells))
        self.size = 0
        self.cells = np.empty((0, mesh.dim + 1), dtype=np.int32)
        self._places = []
        if parts:
            _, first, numbers = np.unique(
                np.concatenate([part[0] for part in parts]), return_index=True, return_inverse=True
            )
            order = np.lexsort(np.concatenate([part[1] for part in parts])[first].T)
            places = np.argsort(order)[numbers]
            self._places = np.split(places, np.cumsum([len(part[0]) for part in parts])[:-1])
            self.size = len(order)
            self.cells = np.concatenate(
                [place[part[2]] for place, part in zip(self._places, parts, strict=True)]
            ).astype(np.int32)

    def gather(self, nodal: np.ndarray) -> np.ndarray:
        """The whole array, whose first axis is the nodes. It is empty on the other ranks."""
        whole = np.empty((self.size, *nodal.shape[1:]), dtype=nodal.dtype)
        for place, part in zip(self._places, self.comm.gather(nodal) or (), strict=True):
            whole[place] = part
        return whole

    def scatter(self, whole: np.ndarray) -> np.ndarray:
        return self.comm.scatter([whole[place] for place in self._places] or None)
