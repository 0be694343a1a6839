"""All that a scenario says of its species, taken apart."""

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from riverdrift.errors import InputError
from riverdrift.hydraulics.hydrograph import StepSeries
from riverdrift.hydraulics.river import River
from riverdrift.hydraulics.river_cache import RiverCache
from riverdrift.population.fields import Field, Transfer, fields_of, transfers_of
from riverdrift.population.named import Named, read_named
from riverdrift.population.occasions import Occasions, period_of
from riverdrift.population.parameters import Parameters, read_parameters
from riverdrift.scenario.flow import ChangingFlow, Record
from riverdrift.scenario.formula import RECORDED, Formula
from riverdrift.scenario.life import Breeding, LifeStage, Stocking, breedings, life_stages, stockings
from riverdrift.scenario.parameters import Parameter, parameters
from riverdrift.scenario.scenario import Scenario
from riverdrift.scenario.species import Predation
from riverdrift.scenario.units import YEAR
from riverdrift.scenario.variables import needed_by


@dataclass(frozen=True, eq=False)
class Ecology:
    stages: Mapping[str, LifeStage]
    predation: Sequence[Predation]
    fields: Sequence[Field]
    transfers: Sequence[Transfer]
    parameters: Parameters
    pulses: Sequence[tuple[Breeding, Occasions]]
    releases: Sequence[tuple[Stocking, Occasions]]
    is_run: bool
    """In a run `extinction_density` acts, and movement is fitted to travelling fronts and plumes.

    In the analyses a rare species grows, and movement is fitted to standing profiles. Pulses have always repeated,
    and there are no releases.
    """
    cycle: float | None = None
    """For the analyses: the period that pulses, the day of the year or recorded variables set, if there are any."""
    has_records: bool = False
    """Whether any of its variables comes from a record."""
    clocked: Sequence[str] = ()
    """The keys of the formulas that the user wrote in `time`."""
    left_out: Sequence[str] = ()
    """The keys of the releases and single pulses, which the analyses cannot take in."""
    stocked: Sequence[str] = ()
    """The stages that a run releases."""
    is_stepped: bool = True
    """If not, every transfer is in the matrices, as Newton's method needs."""
    origin: datetime.datetime | None = None
    """The date of time 0."""

    def without_inflow(self) -> "Ecology":
        closed = [
            replace(
                each, motion=each.motion and replace(each.motion, inflow_key=None, lateral_key=None, density_key=None)
            )
            for each in self.fields
        ]
        return replace(self, fields=closed)

    def stages_of(self, species: str) -> list[LifeStage]:
        return [stage for stage in self.stages.values() if stage.species == species]

    def stage_names(self, species: str) -> list[str]:
        """Each as `NAME.STAGE`. A species without stages has none."""
        return [stage.name for stage in self.stages_of(species) if stage.name != species]

    def states(self, species: str, *keys: str) -> bool:
        """Whether any stage of a species has any of these keys."""
        return any(stage.traits.given(*keys) for stage in self.stages_of(species))

    def has_start(self, species: str) -> bool:
        """Whether it has an initial density or a release."""
        own = self.stages_of(species)
        return self.states(species, "initial") or any(self.stages[each] in own for each in self.stocked)

    def starts_steady(self, species: str) -> bool:
        return any(stage.traits.initial == "steady" for stage in self.stages_of(species))

    def may_need_a_crowd(self, species: str) -> bool:
        """Whether it may do better at a high density than when rare."""
        return self.states(species, "allee_threshold", "reaction")


def _pulses(scenario: Scenario, *, is_run: bool) -> list[tuple[Breeding, Occasions]]:
    stated = [(each, each.pulse.at, each.pulse.every) for each in breedings(scenario.species)]
    if is_run:
        return [(each, Occasions(at, every)) for each, at, every in stated]
    # A phase just short of a whole cycle is 0, but for rounding.
    return [(each, Occasions(round(at / every, 13) % 1 * every, every)) for each, at, every in stated if every]


def _cycle(
    scenario: Scenario,
    discharges: StepSeries,
    named: Named,
    pulses: Sequence[tuple[Breeding, Occasions]],
    *,
    yearly: bool,
) -> float | None:
    records = {f"variables.{name.removeprefix(RECORDED)}.record": each.period for name, each in named.records.items()}
    if not (records or pulses or yearly):
        return None
    cycles = {}
    if isinstance(scenario.flow, Record):
        records["flow.record"] = discharges.period
    elif len(discharges.values) > 1:
        cycles["flow.seasons"] = discharges.period
    if yearly and not records:
        cycles["day_of_year"] = YEAR
    if scenario.run.period and not records:
        cycles["run.period"] = scenario.run.period
    return period_of(cycles | {f"{each.key}.every": when.every or 0.0 for each, when in pulses}, records)


def _names_in(stated: Sequence[Parameter], scenario: Scenario) -> set[str]:
    return needed_by([each.value for each in stated if isinstance(each.value, Formula)], scenario.variables)


def ecology_of(
    scenario: Scenario, river: River, discharges: StepSeries, rivers: RiverCache, *, is_run: bool
) -> Ecology:
    run, stages, stated = scenario.run, life_stages(scenario.species), parameters(scenario)
    is_record, pulses = isinstance(scenario.flow, Record), _pulses(scenario, is_run=is_run)
    lasting = [each for each in stated.values() if each.role != "initial"]
    yearly = "day_of_year" in _names_in(lasting, scenario)
    # Where more than formulas may set the period, they keep their own.
    has_own_clock = not is_run and (yearly or pulses or any(each.record for each in scenario.variables.values()))
    named = read_named(
        scenario.variables,
        _names_in(list(stated.values()), scenario),
        river,
        rivers.comm,
        origin=discharges.origin or run.start,
        duration=run.duration or (discharges.period if is_record else None),
        follows_dates=discharges.origin is not None,
        clock=f"time % {float(run.period)!r}" if run.period and has_own_clock else "time",
    )
    cycle = None if is_run else _cycle(scenario, discharges, named, pulses, yearly=yearly)
    releases = stockings(scenario.species)
    single = [each.key for each in breedings(scenario.species) if not each.pulse.every]
    may_dry = isinstance(scenario.flow, ChangingFlow) if is_run else len(discharges.values) > 1
    read = read_parameters(stated, stages, named, run.duration, rivers)
    for key, parameter in read.by_key.items():
        if key.endswith(".storage.area") and parameter.timed:
            raise InputError(f"{parameter.stated_at}: cannot follow time; it may follow the place and the flow")
    flow_period = discharges.period if math.isfinite(discharges.period) else None
    period = math.inf if is_run else cycle or run.period or flow_period or run.duration or 1.0
    return Ecology(
        stages,
        scenario.predation,
        fields_of(scenario, stages, may_dry=may_dry),
        transfers_of(stages),
        replace(read, period=period),
        pulses,
        [
            (each, Occasions(each.release.at, each.release.every, each.release.duration or 0.0))
            for each in releases
            if is_run
        ],
        is_run,
        cycle,
        has_records=bool(named.records),
        clocked=[each.key for each in lasting if "time" in _names_in([each], scenario)],
        left_out=[] if is_run else [*single, *(each.key for each in releases)],
        origin=named.origin or next((each.origin for each in read.records.values() if each.origin), None),
        stocked=[each.stage for each in releases],
    )
