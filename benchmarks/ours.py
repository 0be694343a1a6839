"""riverdrift's side of each comparison. These functions run in a process of their own.

Those that the baseline runs too use only the public API, so `internals` is imported where it is needed.
"""

import statistics
import time
from typing import Any

import numpy as np

import riverdrift as rd
from benchmarks import scenarios
from benchmarks.scenarios import DAY, FIXED_STEP, Tables

_FIRST_STEPS, _BATCHES = 4, 5


def simulate(tables: Tables, days: tuple[float, ...] = ()) -> dict[str, Any]:
    """A whole run on the meander, with the front and the total on each of `days`."""
    result = rd.simulate(rd.Scenario(**tables))
    rows = [np.isclose(result.series["time"], day * DAY).nonzero()[0].item() for day in days]
    return {
        "nodes": result.nodes,
        "steps": result.steps,
        "fronts": result.series["algae.upstream_extent"][rows].tolist(),
        "totals": result.series["algae.total"][rows].tolist(),
    }


def sweep(velocities: list[float], **numerics: float) -> dict[str, Any]:
    """The competitors' final totals at each velocity. Like the peer, it records nothing on the way."""
    scenario = rd.Scenario(**scenarios.competitors(**numerics))
    scenario = scenario.with_values({"run.output_every": scenario.run.duration})
    results = (rd.simulate(scenario.with_values({"flow.velocity": velocity})) for velocity in velocities)
    return {"totals": [[species.total for species in result.species.values()] for result in results]}


def export(file: str, discharges: list[float], numerics: dict[str, float]) -> dict[str, Any]:
    """Write the meander's flows for a peer."""
    from benchmarks import internals

    flows = internals.nodal_flows(rd.Scenario(**scenarios.seasons(**numerics)), discharges)
    np.savez(file, **flows)
    return {"nodes": flows["station"].size}


def flow(discharge: float, numerics: dict[str, float]) -> dict[str, Any]:
    """The time to mesh the meander and solve its flow, once another river has loaded the libraries."""
    scenario = rd.Scenario(river=scenarios.MEANDER, flow={"discharge": discharge}, numerics=numerics)
    rd.solve_flow(scenario.with_values({"river.length": 50}))
    start = time.perf_counter()
    rd.solve_flow(scenario)
    return {"solve_seconds": time.perf_counter() - start}


def steps(element_size: float, batch: int) -> dict[str, Any] | None:
    """The time of one step once its matrix is factorised, from batches of `batch` steps."""
    from benchmarks import internals

    run = internals.Stepping(rd.Scenario(**scenarios.front(element_size)))

    def seconds_per_step(count: int) -> float:
        run.comm.barrier()
        start = time.perf_counter()
        taken = run.advance(count * FIXED_STEP)
        run.comm.barrier()
        return (time.perf_counter() - start) / taken

    seconds_per_step(_FIRST_STEPS)
    found = {"nodes": run.nodes, "step": statistics.median(seconds_per_step(batch) for _ in range(_BATCHES))}
    return found if run.comm.rank == 0 else None
