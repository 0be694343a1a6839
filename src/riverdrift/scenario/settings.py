"""The `[run]`, `[numerics]` and `[assessment]` tables."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from riverdrift.errors import InputError
from riverdrift.scenario.flow import Moment, Regime
from riverdrift.scenario.table import Table
from riverdrift.scenario.values import Duration, Length, Level, Position, Ratio

Identifier = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
_PLACES = (["station"], ["station", "offset"], ["x", "y"], ["reach", "distance"])


class Probe(Table):
    """A place: a `station` with an optional `offset`, `x` and `y`, or on a network a `reach` and a `distance`."""

    positional = "station"

    station: Position | None = None
    """Distance downstream along the centreline."""
    offset: Position | None = None
    """Distance to the left of the centreline, looking downstream (0)."""
    x: Position | None = None
    """Easting."""
    y: Position | None = None
    """Northing."""
    reach: Identifier | None = None
    """A reach of a network, by its name or identifier."""
    distance: Position | None = None
    """Distance from that reach's upstream end."""

    def check_place(self) -> Self:
        if self.given(*Probe.model_fields) not in _PLACES:
            raise InputError("needs a station (with an optional offset), or x and y, or a reach and a distance")
        return self

    @model_validator(mode="after")
    def _check(self) -> Self:
        return self.check_place()


def _probe(value: Any) -> Any:
    return value if isinstance(value, dict | Probe) else {"station": value}


class Run(Table):
    """How long to simulate, and what to report."""

    duration: Duration | None = None
    """Simulated time. A run needs it."""
    start: Moment | None = None
    """The date of time 0 (that of the first record, or else 1 January)."""
    output_every: Duration | None = None
    """Time between outputs (about 100 outputs in 1D, 50 in 2D)."""
    period: Duration | None = None
    """For the analyses: the time after which formulas in `time` repeat (the flow's period, or else `duration`)."""
    detection: Level = 0.01
    """The density that defines a front."""
    probes: tuple[Annotated[Probe, BeforeValidator(_probe)], ...] = ()
    """Stations, `{ station, offset }`, `{ x, y }` or `{ reach, distance }`."""


class Numerics(Table):
    """Resolution. What is left out is chosen from the scenario's own scales."""

    element_size: Length | None = None
    """Length of an element."""
    element_width: Length | None = None
    """Width of an element across a meander or a surveyed river (`element_size`, if that is given)."""
    element_taper: Annotated[Ratio, Field(ge=1, le=20)] | None = None
    """How many times narrower those elements are at the banks (1, if a size or a width is given)."""
    flow_correction: Annotated[Ratio, Field(ge=0.01, le=1)] = 0.05
    """On a surveyed or imported bed, the flow's mesh is refined until conserving water changes it by less than this."""
    time_step: Duration | None = None
    """A fixed time step for `run` (adaptive)."""


class Sweep(Table):
    """A scenario key and the range over which to vary it."""

    vary: str
    """The dotted key."""
    between: tuple[Any, Any]
    """The ends of its range, with units if wanted."""
    points: Annotated[int, Field(ge=3)] = 9
    """How many values to try."""


class AssessmentPlan(Table):
    """What `assess` compares."""

    sweeps: Annotated[tuple[Sweep, ...], Field(max_length=2)] = ()
    """One or two keys to vary (the discharge or velocity, over a range about the scenario's own)."""
    regimes: dict[str, Regime] = Field(default_factory=dict)
    """Named ways of managing the recorded flow, to compare with the natural one."""
    samples: Annotated[int, Field(ge=16)] = 64
    """How many samples of the `[[uncertain]]` keys each case has."""
