"""The `[[observations]]`, `[fit]` and `[[uncertain]]` tables."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from riverdrift.errors import InputError
from riverdrift.scenario.datafile import File
from riverdrift.scenario.settings import Probe
from riverdrift.scenario.table import KeyedError, Table, suggestion
from riverdrift.scenario.values import AnyCase, Level, Ratio


class Observations(Probe):
    """Measurements of one species: a `record` at a place, which is written as a probe is; a `survey`; or a `front`."""

    species: str
    """`NAME` or `NAME.STAGE`, or one of their fields, such as `NAME_drift`."""
    record: File | None = None
    """Densities in time."""
    survey: File | None = None
    """Densities at places, with dates or elapsed times. Without, of the end of the run, or else of the steady state."""
    front: File | None = None
    """The station of a front, by date or elapsed time."""
    direction: Annotated[Literal["upstream", "downstream"], AnyCase] = "upstream"
    """Which front that is."""
    weight: Ratio = 1.0
    """On the squares of its residuals: one over their variance, or in proportion to that."""
    log: bool = False
    """Whether residuals are those of the logarithms, for errors in proportion to the value."""
    floor: Level | None = None
    """With `log`: what is added to each density first, such as the limit of detection."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.given("record", "survey", "front")) != 1:
            raise InputError("needs exactly one of record, survey and front")
        self.refuse(["log"] if self.front else ["direction"], "cannot apply to these observations")
        self.refuse(["floor"] * (not self.log), "applies only with log")
        if self.record:
            return self.check_place()
        self.refuse(Probe.model_fields, "applies only to a record")
        return self


class FitPlan(Table):
    """What `fit` estimates. The scenario's values are the first guess."""

    positional = "vary"

    vary: Annotated[tuple[str, ...], Field(min_length=1)]
    """The dotted keys."""
    bounds: dict[str, tuple[Any, Any]] = Field(default_factory=dict)
    """The least and the greatest value, by key, as in `{ "flow.discharge" = [1, "3 m3/s"] }`."""
    starts: Annotated[int, Field(ge=1, le=100)] = 1
    """How many first guesses to try. The others lie within the bounds, or within a factor of 10."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(set(self.vary)) < len(self.vary):
            raise KeyedError(("vary", "has a key twice"))
        for key in set(self.bounds) - set(self.vary):
            raise KeyedError((f"bounds.{key}", f"is not varied; {suggestion(key, self.vary)}"))
        return self


class Uncertain(Table):
    """A `key` that is known only to lie `between` two values; or all those that a `fit` estimated."""

    positional = "key"

    key: str | None = None
    """The dotted key."""
    between: tuple[Any, Any] | None = None
    """The ends of its range, with units if wanted. For a normal or lognormal law, they hold the central 95%."""
    law: Annotated[Literal["uniform", "log-uniform", "normal", "lognormal"], AnyCase] = "uniform"
    """`"uniform"`, `"log-uniform"`, `"normal"` or `"lognormal"`."""
    fit: File | None = None
    """The `result.json` of a fit, whose errors and correlations are used."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.fit:
            self.refuse(["key", "between", "law"], "cannot be given together with a fit")
        elif not (self.key and self.between):
            raise InputError("needs a key and the two values that it lies between, or a fit")
        return self
