"""All that the benchmarks need from below riverdrift's public API."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

import riverdrift as rd
from riverdrift.hydraulics.river_cache import RiverCache
from riverdrift.population.problem import resolve
from riverdrift.simulation.run import prepare
from riverdrift.solvers.direct import Factorisation
from riverdrift.solvers.stepping import GAMMA


def mesh_and_flows(scenario: rd.Scenario, discharges: Sequence[float]) -> dict[str, np.ndarray]:
    """A meander's nodal arrays, indexed `[along, across]`, and its triangles. Flows have a leading axis."""
    problem = resolve(scenario, RiverCache(), is_run=True)
    meshed = problem.meshed(problem.resolution())
    arrays, flows = meshed.mesh.arrays, [meshed.flow(discharge) for discharge in discharges]
    order = np.lexsort((arrays.offset, arrays.station.round(6)))
    nodes = order.reshape(-1, np.count_nonzero(arrays.inlet))
    return {
        "triangles": np.argsort(order)[arrays.cells],
        "points": arrays.points[nodes],
        "station": arrays.station[nodes],
        "bed": arrays.bed[nodes],
        "discharge": np.array(discharges),
        "depth": np.array([flow.depth[nodes] for flow in flows]),
        "unit_discharge": np.array([flow.unit_discharge[nodes] for flow in flows]),
    }


class Stepping:
    """A run with a fixed time step, to be taken one step at a time."""

    def __init__(self, scenario: rd.Scenario) -> None:
        self._problem = resolve(scenario, RiverCache(), is_run=True)
        self._trajectory = prepare(self._problem)[0].trajectory
        self.comm = self._problem.comm
        self.nodes = self._trajectory.meshed.mesh.node_count

    def step(self) -> None:
        self._trajectory.step(self._problem.horizon)

    def _stage_matrix(self) -> Any:
        operators, length = self._trajectory.operators, self._problem.numerics.time_step
        return (operators.linear(0.0).matrix * (-GAMMA * length)).plus_diagonal(operators.mass.ravel())

    def matrix(self) -> sparse.csr_array:
        """The matrix that each stage solves with, on one rank."""
        matrix = self._stage_matrix()
        places, size = (matrix.pattern.rows, matrix.pattern.columns), len(matrix.diagonal)
        couplings = sparse.coo_array((matrix.couplings, places), shape=(size, size))
        return sparse.csr_array(couplings + sparse.diags_array(matrix.diagonal))

    def solver(self) -> Callable[[np.ndarray], np.ndarray]:
        """Our own solve with that matrix."""
        matrix = self._stage_matrix()
        factors = Factorisation(matrix.pattern)
        factors.factorise(matrix, m_matrix=True)
        return factors.solve
