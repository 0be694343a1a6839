"""Reading nodal fields at the places that a scenario names."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from riverdrift.errors import InputError
from riverdrift.mesh.distributed import Mesh
from riverdrift.mesh.transfer import barycentric
from riverdrift.parallel import total
from riverdrift.scenario.settings import Probe

if TYPE_CHECKING:
    from riverdrift.mesh.network import Branches


class Probes:
    """Linear interpolation at each probe, with the same answer on every rank."""

    def __init__(self, mesh: Mesh, probes: Sequence[Probe], keys: Sequence[str] = ()) -> None:
        """`keys` name them in errors, if they are not those of `run.probes`."""
        self.mesh = mesh
        self._nodes = np.zeros((len(probes), mesh.dim + 1), dtype=np.intp)
        self._weights = np.zeros(self._nodes.shape)
        for index, probe in enumerate(probes):
            self._locate(index, probe, keys[index] if keys else f"run.probes.{index}")

    def _locate(self, index: int, probe: Probe, key: str) -> None:
        mesh, arrays = self.mesh, self.mesh.arrays
        if mesh.branches:
            self._locate_on_network(index, probe, key, mesh.branches)
            return
        probe.refuse(["reach"], "applies only to a network", f"{key}.")
        if mesh.dim == 1 and (probe.station is None or probe.offset):
            raise InputError(f"{key}: a one-dimensional reach has stations only")
        if probe.station is None:
            chart, point = arrays.points, np.array([probe.x, probe.y])
        else:
            chart = np.column_stack([arrays.station, arrays.offset])[:, : mesh.dim]
            point = np.array([probe.station, probe.offset or 0.0])[: mesh.dim]
            if mesh.lengths is not None:  # A probe at a barrier is above it.
                point = np.nextafter(point, -np.inf) - 1e-13 * np.ptp(mesh.ends)
        weights = np.nan_to_num(barycentric(chart[arrays.cells], point), nan=-np.inf)
        inside = weights.min(axis=1)
        best = mesh.comm.allgather(inside.max(initial=-np.inf))
        # Straight edges cut the corners of a curved bank, so a probe on the bank may lie just outside them.
        if max(best) < (-1e-6 if mesh.dim == 1 else -0.1):
            first, last = mesh.ends
            raise InputError(f"{key}: lies outside the river (stations {first:g} to {last:g} m)")
        if np.argmax(best) == mesh.comm.rank:
            share = np.maximum(weights[inside.argmax()], 0)
            self._nodes[index], self._weights[index] = arrays.cells[inside.argmax()], share / share.sum()

    def _locate_on_network(self, index: int, probe: Probe, key: str, branches: "Branches") -> None:
        from riverdrift.readers.surveys.network.sites import site_of

        number, way = branches.locate(site_of(branches.reaches, probe, key))
        for cell in np.flatnonzero(self.mesh.cell_ids == number):
            self._nodes[index], self._weights[index] = self.mesh.cell_ends[cell], (1 - way, way)

    def corners(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """The nodes that one probe is read from on this rank, and their weights."""
        held = self._weights[index] > 0
        return self._nodes[index, held], self._weights[index, held]

    def __call__(self, nodal: np.ndarray) -> list[float]:
        local = (self._weights * nodal[self._nodes]).sum(axis=1) if len(nodal) else self._weights[:, 0]
        return total(self.mesh.comm, local).tolist()

    def highest(self, nodal: np.ndarray) -> list[float]:
        """The highest value at the nodes that each probe is read from, for a field that is not negative."""
        local = ((self._weights > 0) * nodal[self._nodes]).max(axis=1) if len(nodal) else self._weights[:, 0]
        return total(self.mesh.comm, local).tolist()
