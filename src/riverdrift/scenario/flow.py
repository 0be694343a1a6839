"""The `[flow]` table: how much water comes down the river, and when."""

import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from riverdrift.errors import InputError
from riverdrift.scenario.datafile import File
from riverdrift.scenario.mixing import Dispersion
from riverdrift.scenario.table import KeyedError, Table, suggestion
from riverdrift.scenario.units import DAY
from riverdrift.scenario.values import (
    AnyCase,
    Delay,
    Duration,
    Factor,
    FlowLimit,
    FlowRate,
    Gravity,
    Interpolation,
    LateralInflow,
    Length,
    Position,
    Ratio,
    Speed,
    fold,
)


def _moment(value: Any) -> datetime.datetime:
    try:
        moment = datetime.datetime.fromisoformat(str(value).strip())
    except ValueError:
        raise InputError(f"needs a date written as 2015-01-31, not {value!r}") from None
    if moment.tzinfo:
        raise InputError("is read on the record's own clock, so leave out the time zone")
    return moment


Moment = Annotated[datetime.datetime, PlainValidator(_moment)]


class FlowOptions(Table):
    """The keys that every kind of flow has."""

    dispersion: Dispersion = 0.0
    """The factor `a` in the flow-driven diffusion `a h u*`; or in 1D `"fischer"`, `"seo-cheong"` or `"deng"`."""
    gravity: Gravity = 9.81
    """Acceleration of gravity."""
    tailwater_depth: Length | None = None
    """Depth at the outlet's lowest point (normal depth, or the periodic pool-riffle solution)."""
    tailwater_level: Position | None = None
    """Water level at the outlet, instead of its depth."""
    lateral_inflow: LateralInflow = 0.0
    """Water that enters a single reach, per length; negative where it leaves. The discharge is then the inlet's."""

    @model_validator(mode="after")
    def _one_tailwater(self) -> Self:
        if self.tailwater_depth is not None:
            self.refuse(["tailwater_level"], "cannot be given together with tailwater_depth")
        return self


class Velocity(FlowOptions):
    """A prescribed velocity, in water of depth 1."""

    positional = "velocity"

    velocity: Speed
    """Velocity of the water."""


class Discharge(FlowOptions):
    """A constant discharge."""

    positional = "discharge"

    discharge: FlowRate
    """Volume of water per time."""


class ChangingFlow(FlowOptions):
    """The keys of a flow that changes."""

    on_change: Annotated[Literal["conserve", "keep-density"], AnyCase] = "conserve"
    """What is kept when the depth changes: numbers, or density."""


class Season(Table):
    """A stretch of time with one discharge or one velocity."""

    duration: Duration
    """Length of the season."""
    discharge: FlowRate | None = None
    """Its discharge."""
    velocity: Speed | None = None
    """Its velocity, instead of a discharge."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.given("discharge", "velocity")) != 1:
            raise InputError("needs either a discharge or a velocity")
        return self


class Seasons(ChangingFlow):
    """Seasons that repeat without end."""

    positional = "seasons"

    seasons: Annotated[tuple[Season, ...], Field(min_length=1)]
    """The seasons, in order from time 0."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len({season.velocity is None for season in self.seasons}) > 1:
            raise KeyedError(("seasons", "must all have a discharge, or all a velocity"))
        return self


class Monthly(ChangingFlow):
    """The mean discharges of each month, from a network's file. Time 0 is 1 January."""

    monthly: Literal[True] = True
    """Use NHDPlus's `QE_01` to `QE_12`."""
    scale: Ratio = 1.0
    """A factor on every discharge."""


class Regime(Table):
    """How a recorded flow is managed. The rules apply in the order given here."""

    abstraction: FlowRate = 0.0
    """Discharge taken out of the river."""
    abstraction_share: Factor = 0.0
    """Share of the natural flow taken out, besides `abstraction`."""
    hands_off_flow: FlowRate = 0.0
    """Abstraction never lowers the flow below this."""
    minimum_flow: FlowRate = 0.0
    """Releases top the flow up to this."""
    maximum_flow: FlowLimit | None = None
    """Floods are capped at this."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.abstraction_share > 1:
            raise KeyedError(("abstraction_share", 'must be at most 1; write a percentage as "30 %"'))
        if self.maximum_flow is not None and self.maximum_flow < self.minimum_flow:
            raise KeyedError(("maximum_flow", "is below minimum_flow"))
        return self


class Record(ChangingFlow):
    """A gauge record. Each value holds until the next."""

    positional = "record"

    record: File
    """The file of discharges."""
    start: Moment | None = None
    """The date of time 0 (the record's first value)."""
    scale: Ratio = 1.0
    """A factor on every discharge."""
    max_gap: Delay = 7 * DAY
    """The longest gap that the last value may bridge."""
    interpolate: Interpolation = "step"
    """With `"linear"`, the discharge goes from each value to the next in eight steps."""
    regime: Regime | None = None
    """Management of the flow, applied after `scale`."""


FlowTable = Velocity | Discharge | Seasons | Record | Monthly
KINDS: dict[str, type[FlowTable]] = {
    "velocity": Velocity,
    "discharge": Discharge,
    "seasons": Seasons,
    "record": Record,
    "monthly": Monthly,
}


def parse_flow(value: Any) -> FlowTable:
    """The flow that a table describes."""
    if isinstance(value, FlowTable):
        return value
    if not isinstance(value, dict):
        raise InputError(f"should be a table, not {value!r}")
    found = [fold(key) for key in value if fold(key) in KINDS]
    if len(found) == 1:
        return KINDS[found[0]](**value)
    known = {key for kind in KINDS.values() for key in kind.model_fields}
    if unknown := [key for key in value if fold(key) not in known]:
        raise KeyedError(*((key, f"is not a key of this table; {suggestion(key, sorted(known))}") for key in unknown))
    raise InputError(f"needs exactly one of {', '.join(KINDS)}; it has {' and '.join(found) or 'none'}")


def prescribes_velocity(flow: FlowTable | None) -> bool:
    """Whether the flow is given as velocities, and not as discharges."""
    return isinstance(flow, Velocity) or (isinstance(flow, Seasons) and flow.seasons[0].velocity is not None)
