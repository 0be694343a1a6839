"""A scenario made ready to solve: its river, its discharges, its species and its resolution."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from riverdrift.errors import InputError
from riverdrift.hydraulics.flow import Flow
from riverdrift.hydraulics.rivers import Rivers
from riverdrift.hydraulics.waterway import Memory, Waterway
from riverdrift.mesh.grading import UNIFORM, Grading
from riverdrift.mesh.resolution import Resolution, rounded_down
from riverdrift.parallel import largest, smallest, warn
from riverdrift.scenario.features import Features, Ranges, extreme, features
from riverdrift.scenario.flow import ChangingFlow, Record
from riverdrift.scenario.formula import PLACE, VARIABLES, Formula
from riverdrift.scenario.scenario import Scenario
from riverdrift.scenario.slips import slips
from riverdrift.simulation import scales
from riverdrift.simulation.community import Community
from riverdrift.simulation.environment import Environment, Inputs
from riverdrift.simulation.schedule import Schedule

MOST_NODES = {1: 40_000, 2: 60_000}
"""The default mesh is not made much finer than this. A scenario that needs more gets a warning."""
_BEND = 0.008  # Of a formula's range, within one element: a bell curve gets about ten to a standard deviation.
_DILUTED = 0.3  # Of a formula's range.


class Model:
    """With `repeat`, the river is that length of itself with its ends joined. With `members`, only they live in it.

    A run starts from the initial densities and ends. In the analyses, formulas in time repeat without end.
    """

    def __init__(
        self,
        scenario: Scenario,
        rivers: Rivers,
        repeat: float | None = None,
        members: list[str] | None = None,
        *,
        is_run: bool = False,
    ) -> None:
        if not isinstance(scenario, Scenario):
            raise TypeError(
                f"expected a Scenario, not {type(scenario).__name__}; riverdrift.load reads one from a file"
            )
        self.scenario, self.rivers, self.comm = scenario, rivers, rivers.comm
        self.is_run = is_run
        for slip in slips(scenario):
            warn(self.comm, slip)
        self.source = rivers.source(scenario, repeat)
        self._members, self._subcommunities = members, Memory(32)
        self.discharges = rivers.hydrograph(scenario)
        self.conserves = not isinstance(scenario.flow, ChangingFlow) or scenario.flow.on_change == "conserve"

    @cached_property
    def inputs(self) -> Inputs:
        return Inputs(self.scenario, self.comm, self.discharges, math.inf if self.is_run else self.horizon)

    @cached_property
    def community(self) -> Community:
        if not self.scenario.species:
            raise InputError("species: the scenario needs at least one [species.NAME] table")
        return Community(self.inputs, self._members, in_run=self.is_run)

    def subcommunity(self, members: list[str]) -> Community:
        """These species, with the others absent."""
        if members == self.community.members:
            return self.community
        return self._subcommunities.recall(tuple(members), lambda: Community(self.inputs, members))

    def repeated(self, length: float) -> "Model":
        """The same scenario on this length of its river, with the ends joined."""
        ring = Model(self.scenario, self.rivers, length, self._members)
        ring.scales = self.scales
        return ring

    def waterway(self, resolution: Resolution) -> Waterway:
        return self.rivers.waterway(self.source, replace(resolution, grading=self.grading))

    def flow(self, waterway: Waterway, discharge: float) -> Flow:
        return (waterway.interpolated if isinstance(self.scenario.flow, Record) else waterway.flow)(discharge)

    @cached_property
    def horizon(self) -> float:
        """The length of a run, or for the analyses the time after which formulas repeat."""
        run, flow_period = self.scenario.run, self.discharges.period
        if self.is_run:
            return run.duration or 1.0
        return run.period or (flow_period if math.isfinite(flow_period) else run.duration or 1.0)

    @cached_property
    def _pilot_flows(self) -> list[Flow]:
        """Low, middling and high flows on a coarse mesh."""
        coarsest, series = self.source.coarsest, self.discharges
        pilot = self.rivers.waterway(self.source, Resolution(4 * coarsest.size, 2 * coarsest.width))
        discharges = set(series.values) if len(series.values) <= 4 else set(map(series.quantile, (0.05, 0.5, 0.95)))
        return [pilot.flow(value) for value in sorted(discharges)]

    @cached_property
    def _formulas(self) -> dict[str, Formula]:
        """The formulas that the mesh and the steps must resolve, by key."""
        return {
            key: parameter.value
            for key, parameter in self.inputs.parameters.items()
            if isinstance(parameter.value, Formula) and (self.is_run or not parameter.is_initial)
        }

    @cached_property
    def _ranges(self) -> Ranges:
        ranges = dict.fromkeys(VARIABLES, (0.0, 0.0)) | {"time": (0.0, self.horizon)}
        used = {name for key in self._formulas for name in self.inputs.parameters[key].variables} - {"time"}
        pilots = [Environment(self.inputs, flow) for flow in self._pilot_flows] if used else []
        for name in sorted({*used, "station"}) if used else ():
            values = np.concatenate([pilot.variable(name) for pilot in pilots])
            ranges[name] = smallest(self.comm, values), largest(self.comm, values)
        return ranges

    @cached_property
    def schedule(self) -> Schedule:
        timed = {key: formula for key, formula in self._formulas.items() if self.inputs.parameters[key].timed}
        return Schedule([self.discharges, *self.inputs.records.values()], timed, self._ranges)

    def _features_along(self, *axes: str) -> Features:
        inside = {key: formula for key, formula in self._formulas.items() if not key.endswith(".inflow")}
        start, end = self._ranges[axes[0]]
        return features(inside if start < end else {}, axes, self._ranges, _BEND)

    @cached_property
    def grading(self) -> Grading:
        """How a 1D mesh is refined around the jumps and narrow features of formulas."""
        if self.source.dim == 2 or self._ranges["station"] == (0.0, 0.0):
            return UNIFORM
        default = scales.default_resolution(self.source, self.scales, MOST_NODES[1]).size
        needed = self.scales.size(scales.DEFAULT[1])
        return scales.grading(self._features_along("station", "x"), self._ranges["station"], default, needed)

    @cached_property
    def scales(self) -> scales.Scales:
        """Measured on a coarse mesh, under low, middling and high flows."""
        times = self.schedule.telling_times if self.inputs.timed or self.community.timed_reactions else np.zeros(1)
        duration = self.horizon if self.is_run else None
        found = scales.measure(self.community, self.source, self._pilot_flows, times, duration)
        if self.source.dim == 1:
            return found
        lengths = {axis: scales.feature_length(self._features_along(axis)) for axis in PLACE}
        across = lengths.pop("offset") / 2 if self.source.period else math.inf
        return found.finer(scales.Scales(feature=min(lengths.values()), feature_across=across))

    def resolution(self, most_nodes: float | None = None) -> Resolution:
        """The scenario's own resolution, with what it leaves out chosen from its scales."""
        numerics = self.scenario.numerics
        if numerics.element_size:
            return Resolution(numerics.element_size, numerics.element_width or numerics.element_size)
        found = self.scales if self.scenario.species else scales.Scales()
        chosen = scales.default_resolution(self.source, found, most_nodes or MOST_NODES[self.source.dim])
        return Resolution(chosen.size, numerics.element_width or chosen.width)

    def diluted(self, resolution: Resolution) -> list[str]:
        """The keys of the formulas that have a feature narrower than the elements."""
        if not self._formulas:
            return []
        environment = Environment(self.inputs, self.flow(self.waterway(resolution), self.discharges.at(0.0)[0]))
        found = []
        for key, formula in self._formulas.items():
            timed = self.inputs.parameters[key].timed
            times = [extreme(formula, self._ranges, sign)["time"] for sign in (1, -1)] if timed else [0.0]
            found += [key] * (max(environment.dilution(key, time) for time in times) > _DILUTED)
        return found

    def warn_if_coarse(self, resolution: Resolution) -> None:
        size = resolution.size / resolution.split
        width = resolution.width / resolution.split
        for key in self.diluted(resolution):
            warn(
                self.comm,
                f"elements of {size:.3g} m are too coarse for a narrow feature of {key}. Its integral is kept, "
                "but not its height. Use a smaller numerics.element_size.",
            )
        needed = self.scales.size(scales.DEFAULT[self.source.dim])
        if needed == 0:
            warn(
                self.comm,
                f"a species drifts without diffusion. The mesh adds about velocity × {size / 2:.2g} m of it, "
                "which falls only in proportion to numerics.element_size.",
            )
        elif size > self.scales.size(scales.TOLERABLE):
            warn(
                self.comm,
                f"elements of {size:.3g} m are too coarse for this scenario: they smear fronts and can give "
                f"false persistence. Use numerics.element_size = {rounded_down(needed):g} or less.",
            )
        elif self.source.dim == 2 and width > 1.5 * self.scales.across:
            key = "element_width" if self.source.period else "element_size"
            warn(
                self.comm,
                f"elements {width:.3g} m wide are too coarse for the margins along which fronts advance. "
                f"Use numerics.{key} = {rounded_down(0.65 * self.scales.across):g} or less.",
            )
