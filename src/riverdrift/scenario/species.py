"""The `[species.NAME]` and `[[predation]]` tables."""

from collections.abc import Callable
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from riverdrift.errors import InputError
from riverdrift.scenario import units
from riverdrift.scenario.boundary import Boundary
from riverdrift.scenario.datafile import File
from riverdrift.scenario.table import KeyedError, Table
from riverdrift.scenario.values import (
    AnyCase,
    Capacity,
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
    Threshold,
)

_Depth = Annotated[float, Measured(units.LENGTH, "non-negative")]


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


class Species(Table):
    """One population. Its density is per volume of water, or per area of bed if it is `benthic`."""

    diffusion: Diffusion
    """Its own diffusivity, to which the flow's dispersion is added."""
    initial: Density | None = None
    """Density at time 0. A run needs it."""
    growth_rate: Growth = 0.0
    """Intrinsic growth rate."""
    mortality: Rate = 0.0
    """Death rate."""
    capacity: Capacity | None = None
    """Carrying capacity."""
    competition: dict[str, Encounter] = Field(default_factory=dict)
    """Loss rate per density of each named species, itself included."""
    allee_threshold: Threshold | None = None
    """Density below which growth is negative; under 0, a weak Allee effect. It needs a `capacity`."""
    drift_factor: Factor = 1.0
    """The share of the water's velocity at which it drifts."""
    benthic: Benthic | None = None
    """Exchange between bed and drift."""
    benthic_ratio: Ratio | None = None
    """Individuals on the bed per individual in the drift, in the limit of fast exchange."""
    extinction_density: Level | None = None
    """In a run, what is born where the density is below this is removed at once, so a remnant cannot regrow."""
    boundary: Boundary | None = None
    """Its own boundary conditions. A key left out follows `[boundary]`."""
    suitability: Suitability | None = None
    """Habitat suitability curves."""
    reaction: Callable[..., Any] | None = None
    """Python only: `reaction(density, place)` gives a rate per head that is added to the others."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.benthic:
            self.refuse(["benthic_ratio"], "cannot be given together with benthic")
        if self.capacity is None:
            self.refuse(["allee_threshold"], "needs a capacity")
        if self.suitability and (scaled := self.suitability.scales) and not self.given(scaled):
            raise KeyedError(("suitability.scales", f"cannot apply: the species has no {scaled}"))
        for key in self.given("initial", "capacity", "allee_threshold", "extinction_density"):
            unit = getattr(getattr(self, key), "unit", None)
            if unit and units.length_power(unit) == (-3 if self.benthic else -2):
                where = "area of bed" if self.benthic else "volume of water"
                raise KeyedError((key, f"is per {where} for this species, and {unit!r} is not"))
        return self


class Predation(Table):
    """One species eating another."""

    predator: str
    """Name of the predator."""
    prey: str
    """Name of the prey."""
    attack_rate: Encounter
    """`a`: each predator eats `a N` prey per time, or `a N²` under `"holling3"`, before handling."""
    efficiency: Factor = 1.0
    """Predators born per prey eaten."""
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
