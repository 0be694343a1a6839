"""The `[boundary]` table: what happens to organisms at the river's ends."""

from typing import Annotated, Any, Literal

from pydantic import PlainValidator

from riverdrift.errors import InputError
from riverdrift.scenario.datafile import File
from riverdrift.scenario.flow import Moment
from riverdrift.scenario.formula import Formula
from riverdrift.scenario.table import Table
from riverdrift.scenario.units import DAY
from riverdrift.scenario.values import DENSITY, AnyCase, Delay, Interpolation, Ratio, fold


class InflowRecord(Table):
    """Measured densities of the inflowing water. Each value holds until the next."""

    positional = "record"

    record: File
    """The file of densities."""
    start: Moment | None = None
    """The date of time 0 (that of the flow's record, or else this record's first value)."""
    scale: Ratio = 1.0
    """A factor on every density."""
    max_gap: Delay = 7 * DAY
    """The longest gap that the last value may bridge."""
    interpolate: Interpolation = "step"
    """`"step"`, or `"linear"` between its values."""


def _density(value: Any) -> float | Formula | InflowRecord:
    if isinstance(value, dict) and "record" in map(fold, value):
        return InflowRecord(**value)
    return value if isinstance(value, InflowRecord) else DENSITY(value)


class Inflow(Table):
    """Water enters carrying organisms: the total flux is the discharge times this density."""

    positional = "inflow"

    inflow: Annotated[float | Formula | InflowRecord, PlainValidator(_density)]
    """A density, a formula or `{ record = ... }`."""


class FixedDensity(Table):
    """The density at the inlet itself is given, as a measured curve is."""

    positional = "density"

    density: Annotated[float | Formula | InflowRecord, PlainValidator(_density)]
    """A density, a formula or `{ record = ... }`."""


def _upstream(value: Any) -> Any:
    if isinstance(value, dict):
        return (FixedDensity if "density" in map(fold, value) else Inflow)(**value)
    if isinstance(value, Inflow | FixedDensity) or fold(value) in ("closed", "hostile"):
        return fold(value)
    raise InputError(f'should be "closed", "hostile", {{ inflow = density }} or {{ density = density }}, not {value!r}')


class Boundary(Table):
    """Conditions at the inlets and outlets. Banks are closed."""

    upstream: Annotated[Literal["closed", "hostile"] | Inflow | FixedDensity, PlainValidator(_upstream)] = "closed"
    """`"closed"` (no flux), `"hostile"` (zero density), `{ inflow = ... }` or `{ density = ... }`."""
    downstream: Annotated[Literal["outflow", "hostile", "closed"], AnyCase] = "outflow"
    """`"outflow"` (zero gradient), `"hostile"` or `"closed"`."""
