"""The `[species.NAME]` and `[[predation]]` tables."""

from collections.abc import Callable
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from riverdrift.errors import InputError
from riverdrift.scenario import units
from riverdrift.scenario.boundary import Boundary
from riverdrift.scenario.datafile import File
from riverdrift.scenario.events import Pulse, Release
from riverdrift.scenario.formula import Formula
from riverdrift.scenario.mixing import Dispersion
from riverdrift.scenario.table import KeyedError, Table
from riverdrift.scenario.values import (
    DENSITY,
    AnyCase,
    Capacity,
    Count,
    Crowding,
    Delay,
    Density,
    Diffusion,
    Encounter,
    Factor,
    Growth,
    Level,
    Measured,
    Rate,
    Ratio,
    Speed,
    StorageArea,
    Swimming,
    Threshold,
    by_dotted_name,
    fold,
)

_Depth = Annotated[float, Measured(units.LENGTH, "non-negative")]
_MOVEMENT = (
    "diffusion",
    "drift_factor",
    "swimming",
    "dispersion",
    "benthic",
    "benthic_ratio",
    "boundary",
    "lateral_density",
    "storage",
)
_NOT_INHERITED = ("pulses", "releases", "becomes")


class Benthic(Table):
    """Life on the bed, with spells in the drift."""

    entry_rate: Rate
    """Rate at which individuals leave the bed."""
    settling_rate: Rate
    """Rate at which drifting individuals settle."""
    drift_mortality: Rate = 0.0
    """Death rate in the drift."""
    initial_drift: Density = 0.0
    """Density in the drift at time 0."""


class Storage(Table):
    """Transient storage, as in OTIS: the channel gains `α (C_s − C)`, and the store `α (A/A_s)(C − C_s)`."""

    area: StorageArea
    """`A_s`, its cross-section. In 2D that is spread evenly across the wet bed."""
    exchange_rate: Rate
    """`α`."""
    mortality: Rate = 0.0
    """The rate of decay or death in the store."""
    initial: Density | None = None
    """Its density at time 0 (the channel's)."""


def _initial(value: Any) -> float | Formula | str:
    return "steady" if fold(value) == "steady" else DENSITY(value)


class Suitability(Table):
    """Habitat suitability from 0 to 1: the product of a curve in depth and one in velocity."""

    curves: File | None = None
    """A table or HABBY XML file of curves."""
    stage: str | None = None
    """The life stage to read from that file."""
    depth: Annotated[tuple[tuple[_Depth, Factor], ...], Field(min_length=2)] | None = None
    """`[depth, suitability]` pairs, instead of a file."""
    velocity: Annotated[tuple[tuple[Speed, Factor], ...], Field(min_length=2)] | None = None
    """`[velocity, suitability]` pairs, instead of a file."""
    scales: Annotated[Literal["growth_rate", "capacity"], AnyCase] | None = None
    """The parameter that suitability multiplies (none)."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.curves:
            self.refuse(["depth", "velocity"], "cannot be given together with a file of curves")
        elif not self.given("depth", "velocity"):
            raise InputError("needs curves (a file), or depth or velocity pairs")
        else:
            self.refuse(["stage"], "applies only to a file of curves")
        for key in self.given("depth", "velocity"):
            curve = getattr(self, key)
            if any(b[0] <= a[0] for a, b in pairwise(curve)) or max(index for _, index in curve) > 1:
                raise KeyedError((key, f"needs rising values of {key}, with suitabilities from 0 to 1"))
        return self


class Stage(Table):
    """A species, or one life stage of it. Its density is per volume of water, or per area of bed if it lives there."""

    diffusion: Diffusion | None = None
    """Its own diffusivity, to which the flow's dispersion is added. It is required, unless `on_bed`."""
    initial: Annotated[float | Formula | Literal["steady"], PlainValidator(_initial)] | None = None
    """Density at time 0, or `"steady"`. A run needs it, or a release, for one stage at least."""
    growth_rate: Growth = 0.0
    """Intrinsic growth rate."""
    mortality: Rate = 0.0
    """Death rate."""
    capacity: Capacity | None = None
    """Carrying capacity."""
    competition: Annotated[dict[str, Encounter], BeforeValidator(by_dotted_name)] = Field(default_factory=dict)
    """Loss rate per density of each `NAME` or `NAME.STAGE`, itself included."""
    cubic_mortality: Crowding | None = None
    """`c` in a loss of `c N³`, or `c N²` per head. A quadratic loss is `competition` with itself."""
    allee_threshold: Threshold | None = None
    """Density below which growth is negative; under 0, a weak Allee effect. It needs a `capacity`."""
    drift_factor: Count = 1.0
    """The share of the water's velocity at which it drifts."""
    swimming: Swimming = 0.0
    """Its speed against the water."""
    dispersion: Dispersion | None = None
    """Its own factor, or named formula, for the flow's dispersion (`flow.dispersion`)."""
    lateral_density: Density = 0.0
    """Its density in the water that enters along the way."""
    on_bed: bool = False
    """Whether it stays put on the bed, and never drifts."""
    benthic: Benthic | None = None
    """Exchange between bed and drift."""
    benthic_ratio: Ratio | None = None
    """Individuals on the bed per individual in the drift, in the limit of fast exchange."""
    storage: Storage | None = None
    """Exchange with still water beside or under the channel."""
    dry_mortality: Rate | None = None
    """Death rate on a dry bed, where the survivors wait for the water (all die at once)."""
    becomes: dict[str, Rate] = Field(default_factory=dict)
    """The rate at which it turns into each named stage, or for a species without stages, each named species."""
    offspring: dict[str, Rate] = Field(default_factory=dict)
    """For a stage: the rate per head at which it adds newborns to each named stage."""
    pulses: tuple[Pulse, ...] = ()
    """Breeding at set times."""
    releases: tuple[Release, ...] = ()
    """Individuals that are put in at set times."""
    extinction_density: Level | None = None
    """In a run, what is born where the density is below this is removed at once, so a remnant cannot regrow."""
    boundary: Boundary | None = None
    """Its own boundary conditions. A key left out follows `[boundary]`."""
    suitability: Suitability | None = None
    """Habitat suitability curves."""
    reaction: Callable[..., Any] | None = None
    """Python only: `reaction(density, place)` gives a rate per head that is added to the others."""

    @property
    def lives_on_bed(self) -> bool:
        return self.on_bed or self.benthic is not None

    def check_whole(self) -> None:
        """Refuse keys that do not go together, once all are known."""
        if self.on_bed:
            self.refuse(_MOVEMENT, "cannot apply to what stays on_bed")
        elif self.diffusion is None:
            raise KeyedError(("diffusion", "is required"))
        if self.benthic:
            self.refuse(["benthic_ratio"], "cannot be given together with benthic")
        if self.storage:
            self.refuse(["benthic", "benthic_ratio", "extinction_density"], "cannot be given together with storage")
        if self.capacity is None:
            self.refuse(["allee_threshold"], "needs a capacity")
        if self.suitability and (scaled := self.suitability.scales) and not self.given(scaled):
            raise KeyedError(("suitability.scales", f"cannot apply: the species has no {scaled}"))
        for key in self.given("initial", "capacity", "allee_threshold", "extinction_density"):
            self.check_density(key, getattr(self, key))
        unit = getattr(self.cubic_mortality, "unit", None)
        if unit and units.length_power(unit) == (6 if self.lives_on_bed else 4):
            where = "area of bed" if self.lives_on_bed else "volume of water"
            raise KeyedError(("cubic_mortality", f"acts on a density per {where} here, and {unit!r} does not"))

    def check_density(self, key: str, density: Any) -> None:
        unit = getattr(density, "unit", None)
        if unit and units.length_power(unit) == (-3 if self.lives_on_bed else -2):
            where = "area of bed" if self.lives_on_bed else "volume of water"
            raise KeyedError((key, f"is per {where} for this species, and {unit!r} is not"))


class Species(Stage):
    """One population. It has the keys of a stage, which are the defaults of any `stages`."""

    stages: dict[str, Stage] = Field(default_factory=dict)
    """Its life stages, by name."""

    def filled_in(self, stage: Stage) -> Stage:
        """One of its stages, with what that leaves out taken from here."""
        skipped = {*_NOT_INHERITED, *stage.given(*Stage.model_fields)}
        if stage.on_bed or (self.on_bed and "on_bed" not in skipped):
            skipped |= set(_MOVEMENT)
        inherited = self.given(*(key for key in Stage.model_fields if key not in skipped))
        return stage.model_copy(update={key: getattr(self, key) for key in inherited})

    @model_validator(mode="after")
    def _check(self) -> Self:
        if getattr(self, key := "becomes" if self.stages else "offspring"):
            raise KeyedError((key, "applies only to a stage"))
        if len({self.filled_in(stage).initial == "steady" for stage in self.stages.values()}) > 1:
            raise KeyedError(("initial", 'must be "steady" for every stage, or for none'))
        if not self.stages:
            self.check_whole()
        for label, stage in self.stages.items():
            try:
                self.filled_in(stage).check_whole()
            except KeyedError as error:
                raise KeyedError(*((f"stages.{label}.{key}", fault) for key, fault in error.faults)) from None
        return self


class Predation(Table):
    """One species eating another."""

    predator: str
    """`NAME` of the predator, or `NAME.STAGE`."""
    prey: str
    """`NAME` of the prey, or `NAME.STAGE`."""
    attack_rate: Encounter
    """`a`: each predator eats `a N` prey per time, or `a N²` under `"holling3"`, before handling."""
    efficiency: Factor = 1.0
    """Predators born, into the stage that ate, per prey eaten."""
    response: Annotated[Literal["linear", "holling2", "holling3"], AnyCase] = "linear"
    """The functional response."""
    handling_time: Delay | None = None
    """Time spent on each prey, for the Holling responses."""
    feeds_on: Annotated[Literal["bed", "drift"], AnyCase] = "bed"
    """Where a benthic prey is taken."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.response == "linear":
            self.refuse(["handling_time"], 'cannot apply to the "linear" response')
        elif self.handling_time is None:
            raise KeyedError(("handling_time", f"is required by the {self.response!r} response"))
        return self
