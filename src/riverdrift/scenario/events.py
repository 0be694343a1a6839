"""What happens to a species at set times: pulses of breeding, and releases."""

from typing import Annotated

from riverdrift.scenario import units
from riverdrift.scenario.settings import Probe
from riverdrift.scenario.table import Table
from riverdrift.scenario.values import Capacity, Count, Delay, Duration, Measured, Position, Share


class Flight(Table):
    """How far the young are carried along the river, by a normal law."""

    upstream: Position = 0.0
    """The mean distance upstream; negative for downstream."""
    spread: Annotated[float, Measured(units.LENGTH, "non-negative")]
    """Its standard deviation."""


class Pulse(Table):
    """Breeding at an instant."""

    at: Delay
    """The time of the first."""
    every: Duration | None = None
    """The time from one to the next (there is only one)."""
    offspring: Count
    """Young per parent."""
    survival: Share = 1.0
    """The share of the parents that remain."""
    capacity: Capacity | None = None
    """After landing, the density `y` of the young becomes `y / (1 + y/capacity)`."""
    flight: Flight | None = None
    """The displacement of the young. Those that land beyond the ends are lost."""
    from_: str | None = None
    """The stage of the parents. In Python it is `from_`."""
    to: str | None = None
    """The stage of the young."""


class Release(Probe):
    """Individuals, or a mass, put in at one place. The place is written as a probe is."""

    at: Delay = 0.0
    """The time of the first."""
    number: Annotated[float, Measured(units.AMOUNT, "non-negative")]
    """How many, or how much."""
    duration: Duration | None = None
    """The time over which they enter evenly (an instant)."""
    every: Duration | None = None
    """The time from the start of one to that of the next (there is only one)."""
    stage: str | None = None
    """The stage that is released."""
