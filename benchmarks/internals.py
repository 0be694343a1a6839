"""All that the benchmarks need from below riverdrift's public API."""

from collections.abc import Sequence

import numpy as np

import riverdrift as rd
from riverdrift.hydraulics.river_cache import RiverCache
from riverdrift.population.problem import resolve
from riverdrift.simulation.run import prepare


def nodal_flows(scenario: rd.Scenario, discharges: Sequence[float]) -> dict[str, np.ndarray]:
    """Flows at scattered nodes, one row for each discharge. Nothing is assumed of how the nodes are arranged."""
    problem = resolve(scenario, RiverCache(), is_run=True)
    meshed = problem.meshed(problem.resolution())
    arrays, flows = meshed.mesh.arrays, [meshed.flow(discharge) for discharge in discharges]
    return {
        "station": arrays.station,
        "offset": arrays.offset,
        "discharge": np.array(discharges),
        "depth": np.array([flow.depth for flow in flows]),
        "unit_discharge": np.array([flow.unit_discharge for flow in flows]),
    }


class Stepping:
    """A run at its start, to be advanced with no output."""

    def __init__(self, scenario: rd.Scenario) -> None:
        problem = resolve(scenario, RiverCache(), is_run=True)
        self._trajectory = prepare(problem)[0].trajectory
        self.comm, self.nodes = problem.comm, self._trajectory.meshed.mesh.node_count

    def advance(self, seconds: float) -> int:
        """Go on for so long, and return the number of steps that it took."""
        before = self._trajectory.stepper.progress.steps
        self._trajectory.advance(self._trajectory.time + seconds)
        return self._trajectory.stepper.progress.steps - before
