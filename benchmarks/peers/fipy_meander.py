"""The meander in FiPy: central differences, and one linearised solve per step.

Its two-point fluxes need orthogonal cells, so each pair of triangles is joined into a quadrilateral.
"""

import os
from typing import Any

import numpy as np

from benchmarks.peers import year
from benchmarks.peers.year import CAPACITY, DIFFUSION, DRIFT, GROWTH


def _stream_function(points: np.ndarray, flux: np.ndarray, discharge: float) -> np.ndarray:
    """The discharge to the right of each node. Its differences give face fluxes that conserve water."""
    across, mean = np.diff(points, axis=1), (flux[:, 1:] + flux[:, :-1]) / 2
    passing = np.cumsum(mean[..., 0] * across[..., 1] - mean[..., 1] * across[..., 0], axis=1)
    return np.pad(discharge * passing / passing[:, -1:], ((0, 0), (1, 0))).ravel()


class FiniteVolumes:
    def __init__(self, river: dict[str, np.ndarray], suite: str) -> None:
        os.environ["FIPY_SOLVERS"] = suite
        import fipy
        from fipy.meshes.mesh2D import Mesh2D

        along, across = (count - 1 for count in river["station"].shape)
        layout = fipy.meshes.nonUniformGrid2D.NonUniformGrid2D(nx=across, ny=along)
        self.mesh = mesh = Mesh2D(river["points"].reshape(-1, 2).T, layout.faceVertexIDs, layout.cellFaceIDs)
        self.river, self.ends, self.outlet = river, np.asarray(layout.faceVertexIDs), layout.facesTop.value
        self.station, self.depth = self._cell_mean(river["station"]), self._cell_mean(river["depth"][0])
        self.density = self.before = year.initial(self.station)

        self.unknown, self.loss, self.supply = (fipy.CellVariable(mesh) for _ in range(3))
        self.unknown.constrain(0.0, fipy.FaceVariable(mesh, value=layout.facesBottom.value))
        self.flux, self.conductance = fipy.FaceVariable(mesh, rank=1), fipy.FaceVariable(mesh)
        movement = fipy.CentralDifferenceConvectionTerm(self.flux) - fipy.DiffusionTerm(self.conductance)
        self.equation = movement + fipy.ImplicitSourceTerm(self.loss) == self.supply
        self.solver = fipy.LinearLUSolver(tolerance=1e-12, iterations=1)

    @staticmethod
    def _cell_mean(nodal: np.ndarray) -> np.ndarray:
        return (nodal[1:, 1:] + nodal[1:, :-1] + nodal[:-1, 1:] + nodal[:-1, :-1]).ravel() / 4

    def set_flow(self, season: int) -> None:
        river, (start, end) = self.river, self.ends
        depth = self._cell_mean(river["depth"][season])
        self.density = self.before = self.density * self.depth / depth
        self.depth = depth
        self.conductance.value = DIFFUSION * river["depth"][season].ravel()[self.ends].mean(axis=0)
        stream = _stream_function(river["points"], river["unit_discharge"][season], river["discharge"][season])
        dx, dy = self.mesh.vertexCoords[:, end] - self.mesh.vertexCoords[:, start]
        self.flux.value = DRIFT * (stream[end] - stream[start]) * np.array([dy, -dx]) / (dx**2 + dy**2)
        self.outflow = (self.flux * self.outlet).divergence.value

    def step(self, days: float, implicitness: float) -> None:
        """Solve for the density part of the way through the step, with crowding extrapolated to there."""
        crowding = self.density + implicitness * (self.density - self.before)
        storage = self.depth / (implicitness * days)
        self.loss.value = storage - self.depth * GROWTH * (1 - crowding / CAPACITY) + self.outflow
        self.supply.value, self.unknown.value = storage * self.density, self.density
        self.equation.solve(self.unknown, solver=self.solver)
        self.before = self.density
        self.density = self.before + (self.unknown.value - self.before) / implicitness

    def total(self) -> float:
        return float((self.mesh.cellVolumes * self.depth * self.density).sum())


def solve(file: str, low_step: float, flood_step: float, suite: str, stretch: int | None) -> dict[str, Any]:
    return year.run(FiniteVolumes(year.load(file), suite), low_step, flood_step, stretch)
