"""A scenario taken apart, once, into what the solvers use: a river, its discharges and its species."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from riverdrift.caching import RecentCache
from riverdrift.errors import InputError, InputWarning, VerdictWarning
from riverdrift.hydraulics.flow import Flow
from riverdrift.hydraulics.hydrograph import StepSeries
from riverdrift.hydraulics.meshed_river import MeshedRiver
from riverdrift.hydraulics.river import River
from riverdrift.hydraulics.river_cache import RiverCache
from riverdrift.mesh.grading import UNIFORM, Grading
from riverdrift.mesh.resolution import Resolution
from riverdrift.parallel import Comm, warn
from riverdrift.population import sizing
from riverdrift.population.community import Community
from riverdrift.population.ecology import Ecology, ecology_of
from riverdrift.population.named import read_named
from riverdrift.population.operators import Operators
from riverdrift.population.parameters import Steps
from riverdrift.population.scales import Scales, measure
from riverdrift.population.schedule import Schedule
from riverdrift.population.turns import slow_transfers
from riverdrift.population.variation import Variation
from riverdrift.scenario.flow import ChangingFlow, Record
from riverdrift.scenario.formula import Formula
from riverdrift.scenario.life import life_stages
from riverdrift.scenario.scenario import Scenario
from riverdrift.scenario.settings import Numerics, Run
from riverdrift.scenario.slips import slips
from riverdrift.scenario.variables import needed_by

_NEXT_RUNG = 1.2


@dataclass(eq=False)
class Problem:
    """What is measured from it, such as its `scales`, is worked out when it is first wanted."""

    rivers: RiverCache
    river: River
    ring_of: Callable[[float], River]
    """Gives a length of the river with its ends joined."""
    discharges: StepSeries
    is_record: bool
    conserves: bool
    """Whether numbers are kept when the depth changes, and not density."""
    ecology: Ecology
    members: list[str]
    run: Run
    numerics: Numerics
    is_run: bool
    """A run starts from the initial densities, and ends. In the analyses, formulas in time repeat without end."""
    horizon: float
    """The length of a run, or for the analyses the time after which formulas repeat."""
    _subcommunities: RecentCache = field(init=False, default_factory=lambda: RecentCache(32))

    @property
    def comm(self) -> Comm:
        return self.rivers.comm

    @property
    def is_long(self) -> bool:
        """Whether a record, of the flow or of a variable, sets the period."""
        return self.is_record or self.ecology.has_records

    @cached_property
    def community(self) -> Community:
        if not self.members:
            raise InputError("species: the scenario needs at least one [species.NAME] table")
        return Community(self.ecology, self.members)

    def subcommunity(self, members: list[str]) -> Community:
        """These species, with the others absent."""
        if members == self.members:
            return self.community
        return self._subcommunities.recall(tuple(members), lambda: Community(self.ecology, members))

    def for_steps(self, community: Community, longest_step: float) -> Community:
        """The same species, with any life cycle opened where it is slow."""
        if len(community.stages) == len(community.members):
            return community
        samples = [Operators(community, flow) for flow in self._pilot_flows()]
        slow = slow_transfers(samples, self._telling_times, longest_step)
        return self._subcommunities.recall(
            (tuple(community.members), slow), lambda: Community(self.ecology, community.members, slow)
        )

    @property
    def _telling_times(self) -> np.ndarray:
        is_timed = self.ecology.parameters.timed or self.community.reaction_timing
        return self.schedule.telling_times if is_timed else np.zeros(1)

    def repeated(self, length: float) -> "Problem":
        """The same problem on this length of its river, with the ends joined."""
        ring = replace(self, river=self.ring_of(length))
        ring.scales = self.scales
        return ring

    def meshed(self, resolution: Resolution) -> MeshedRiver:
        correction = self.numerics.flow_correction
        resolution = replace(resolution, grading=self.grading, taper=self.taper, flow_correction=correction)
        meshed = self.rivers.meshed(self.river, resolution)
        return replace(meshed, interpolates=True) if self.is_record else meshed

    def first_flow(self, resolution: Resolution) -> Flow:
        return self.meshed(resolution).flow(self.discharges.first)

    def _pilot_flows(self) -> list[Flow]:
        """Low, middling and high flows on a coarse mesh."""
        coarsest, series = self.river.coarsest, self.discharges
        pilot = self.rivers.meshed(self.river, Resolution(4 * coarsest.size, 2 * coarsest.width))
        discharges = set(series.values) if len(series.values) <= 4 else set(map(series.quantile, (0.05, 0.5, 0.95)))
        return [pilot.flow(discharge) for discharge in sorted(discharges)]

    @cached_property
    def variation(self) -> Variation:
        return Variation(self.ecology.parameters, self._pilot_flows, self.horizon, with_initial=self.is_run)

    @cached_property
    def schedule(self) -> Schedule:
        ecology = self.ecology
        steps: list[Steps] = [when for _, when in (*ecology.pulses, *ecology.releases)]
        steps += ecology.parameters.records.values()
        formulas = {key: each for key, each in self.variation.timed.items() if ecology.parameters[key].role != "pulse"}
        return Schedule(self.discharges, steps, formulas, self.variation.ranges)

    @cached_property
    def scales(self) -> Scales:
        times = self._telling_times
        found = measure(self.community, self.river, self._pilot_flows(), times, self.horizon if self.is_run else None)
        return (
            found
            if self.river.dim == 1
            else found.finer(
                sizing.plan_features(self.variation, self.river, found, has_releases=bool(self.ecology.releases))
            )
        )

    @property
    def typical_rate(self) -> float:
        """The highest rate of increase, or if nothing grows, one over the `horizon`."""
        return self.scales.growth or 1 / self.horizon

    @cached_property
    def grading(self) -> Grading:
        """How a 1D mesh is refined around the jumps and narrow features of formulas."""
        if self.river.dim == 2 or not self.variation.depends_on_place:
            return UNIFORM
        return sizing.grading(self.variation, self.river, self.scales)

    @cached_property
    def taper(self) -> float:
        """How many times narrower the elements are at a channel's banks than in its middle."""
        if self.numerics.given("element_size", "element_width", "element_taper") or not self.members:
            return self.numerics.element_taper or 1.0
        return sizing.default_resolution(self.river, self.scales).taper

    def resolution(self, most_nodes: float | None = None) -> Resolution:
        """The scenario's own resolution, with what it leaves out chosen from its scales."""
        size, width = self.numerics.element_size, self.numerics.element_width
        if size:
            return Resolution(size, width or size)
        chosen = sizing.default_resolution(self.river, self.scales if self.members else Scales(), most_nodes)
        return Resolution(chosen.size, width or chosen.width)

    def diluted(self, resolution: Resolution) -> list[str]:
        """The keys of the formulas that have a feature narrower than the elements."""
        return self.variation.diluted(self.first_flow(resolution)) if self.variation.depends_on_place else []

    def warn_if_coarse(self, resolution: Resolution) -> None:
        sizing.warn_if_coarse(
            self.comm, self.river, self.scales, replace(resolution, taper=self.taper), self.diluted(resolution)
        )
        if self.river.dim == 2:
            movements = Operators(self.community, self.first_flow(resolution)).movements.values()
            sizing.warn_of_mixing(self.comm, self.river, resolution, max(each.added_mixing(0.0) for each in movements))


def _judge_margins(scenario: Scenario, comm: Comm) -> bool:
    """Say what one density across a section leaves out. Returns whether any stage waits on a dry margin."""
    stages = life_stages(scenario.species)
    if on_bed := [name for name, each in stages.items() if each.traits.lives_on_bed or each.traits.benthic_ratio]:
        warn(
            comm,
            f"a cross-section has one density of {' and '.join(on_bed)} on its wet bed, and one on its dry margins. So "
            "each rise spreads them out at once, and each fall strands some. For animals that keep to the channel "
            "that overstates the loss; a 2D river does not.",
            VerdictWarning,
        )
    return any(stage.traits.dry_mortality is not None for stage in stages.values())


def resolve(scenario: Scenario, rivers: RiverCache, *, is_run: bool = False) -> Problem:
    """Read the scenario's files, and take it apart. After this, only what stores a result sees the `Scenario`."""
    if not isinstance(scenario, Scenario):
        raise TypeError(f"expected a Scenario, not {type(scenario).__name__}; riverdrift.load reads one from a file")
    for slip in slips(scenario):
        warn(rivers.comm, slip, InputWarning)
    flow, run = scenario.flow, scenario.run
    river = rivers.river(scenario.river, flow)
    if flow and isinstance(inflow := flow.lateral_inflow, Formula):
        needed = needed_by([inflow], scenario.variables)
        named = read_named(
            scenario.variables, needed, river, rivers.comm, origin=None, duration=None, follows_dates=False
        )
        flow = flow.model_copy(update={"lateral_inflow": named.written_out(inflow, "flow.lateral_inflow")})
        river = rivers.river(scenario.river, flow)
    discharges = rivers.hydrograph(river, flow, run.duration)
    highest = None
    if river.has_margins and len(discharges.values) > 1 and _judge_margins(scenario, rivers.comm):
        highest = float(discharges.values.max()) * (_NEXT_RUNG if isinstance(flow, Record) else 1.0)
        river = rivers.river(scenario.river, flow, highest=highest)
    ecology = ecology_of(scenario, river, discharges, rivers, is_run=is_run)
    return Problem(
        rivers=rivers,
        river=river,
        ring_of=partial(rivers.river, scenario.river, flow, highest=highest),
        discharges=discharges,
        is_record=isinstance(flow, Record),
        conserves=not isinstance(flow, ChangingFlow) or flow.on_change == "conserve",
        ecology=ecology,
        members=list(scenario.species),
        run=run,
        numerics=scenario.numerics,
        is_run=is_run,
        horizon=(run.duration or 1.0) if is_run else ecology.parameters.period,
    )
