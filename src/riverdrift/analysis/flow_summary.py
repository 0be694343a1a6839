"""`solve_flow`: the water alone, at time 0."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from riverdrift.errors import noting
from riverdrift.hydraulics.flow import Flow
from riverdrift.hydraulics.river_cache import RiverCache
from riverdrift.mesh.grading import UNIFORM
from riverdrift.mesh.probes import Probes
from riverdrift.mesh.resolution import Resolution
from riverdrift.output.display import Answer, Units, table
from riverdrift.output.folder import Destination, check_free, write_snapshot
from riverdrift.parallel import Comm, largest, smallest
from riverdrift.population.census import Sections, existing
from riverdrift.population.problem import resolve
from riverdrift.scenario.scenario import Scenario

_CELLS_IN_1D = 10_000


@dataclass(frozen=True)
class Spread:
    """A quantity's range over the wet nodes, and its mean over the wet bed."""

    min: float | None
    mean: float | None
    max: float | None


@dataclass(frozen=True)
class WaterProbe:
    depth: float
    speed: float
    level: float | None
    """None where the bed is dry."""


@dataclass(frozen=True, kw_only=True)
class Hydraulics(Answer):
    """The flow at time 0."""

    discharge: float
    depth: Spread
    speed: Spread
    wet_area: float
    correction: float
    """How much the flux was changed to conserve water on the mesh, relative to its size (root mean square)."""
    probes: tuple[WaterProbe, ...]
    profile: dict[str, np.ndarray] = field(repr=False, compare=False)
    """`"station"`, and along it `"bed"`, `"depth"` and `"speed"`, averaged across the wet bed in 2D."""

    def __str__(self) -> str:
        metres, velocity = self._units.si("m"), self._units.velocity
        ranges = (("depth", self.depth, metres), ("speed", self.speed, velocity))
        text = f"At a discharge of {self._units.discharge.show(self.discharge)}, "
        text += f"over {self._units.si('m²').show(self.wet_area)} of wet bed:\n\n"
        text += table(
            ["", "min", "mean", "max"], [[name, *map(unit.show, vars(found).values())] for name, found, unit in ranges]
        )
        if self.probes:
            rows = [
                [str(i), metres.show(at.depth), velocity.show(at.speed), metres.show(at.level, digits=7)]
                for i, at in enumerate(self.probes)
            ]
            text += "\n\n" + table(["probe", "depth", "speed", "level"], rows)
        return text + f"\n\nConserving water changed the flow by {self.correction:.2%}." * (self.correction > 0)


def _spread(flow: Flow, values: np.ndarray) -> Spread:
    layout = flow.riverbed.space.layout
    area, amount = layout.sum(np.array([flow.bed_area, flow.bed_area * values]))
    low, high = (existing(extreme(layout.comm, values[flow.wet])) for extreme in (smallest, largest))
    return Spread(low, float(amount / area) if area else None, high)


def _probes(flow: Flow, probes: Probes) -> tuple[WaterProbe, ...]:
    wet_level = flow.level * flow.wet
    readings = zip(*map(probes, (flow.depth, flow.speed, wet_level, 1.0 * flow.wet)), strict=True)
    return tuple(WaterProbe(depth, speed, level / wet if wet else None) for depth, speed, level, wet in readings)


def solve_flow(
    scenario: Scenario, *, output: Destination | None = None, overwrite: bool = False, comm: Comm | None = None
) -> Hydraulics:
    """Depths and speeds at time 0. With `output`, that folder gets the fields."""
    notes: list[str] = []
    with noting(notes):
        problem = resolve(scenario, RiverCache(comm))
        check_free(problem.comm, output, overwrite)
        resolution = (
            problem.river.coarsest
            if problem.river.dim == 2
            else Resolution(problem.river.length / _CELLS_IN_1D, math.inf)
        )
        problem.grading, problem.taper = UNIFORM, scenario.numerics.element_taper or 1.0
        meshed = problem.meshed(problem.resolution() if scenario.numerics.element_size else resolution)
        flow = replace(meshed, interpolates=False).flow(problem.discharges.first)
        mesh = meshed.mesh
    sections = Sections(mesh)
    area = flow.bed_area * flow.riverbed.space.layout.owned
    along = {"bed": mesh.arrays.bed, "depth": flow.depth, "speed": flow.speed}
    result = Hydraulics(
        discharge=flow.discharge,
        depth=_spread(flow, flow.depth),
        speed=_spread(flow, flow.speed),
        wet_area=float(flow.riverbed.space.layout.sum(flow.bed_area)),
        correction=flow.correction,
        probes=_probes(flow, Probes(mesh, scenario.run.probes)),
        profile={"station": sections.station} | {name: sections.mean(values, area) for name, values in along.items()},
        warnings=tuple(problem.comm.bcast(notes)),
        _units=Units.of(scenario),
    )
    if output is not None:
        write_snapshot(output, "flow", scenario, result, flow, {}, overwrite=overwrite)
    return result
