"""`river.barriers`: weirs, culverts and dams, and who can pass them."""

from typing import Annotated, Any, Self

from pydantic import PlainValidator, model_validator

from riverdrift.errors import InputError
from riverdrift.scenario.datafile import File
from riverdrift.scenario.formula import Formula
from riverdrift.scenario.settings import Identifier, Probe
from riverdrift.scenario.table import KeyedError, Table
from riverdrift.scenario.values import SWIMMING, Length, by_dotted_name, is_by_name

Passage = float | Formula | dict[str, float | Formula]


def _passage(value: Any) -> Passage:
    if not is_by_name(value):
        return SWIMMING(value)
    speeds = {}
    for name, speed in by_dotted_name(value).items():
        try:
            speeds[name] = SWIMMING(speed)
        except InputError as fault:
            raise KeyedError((name, str(fault))) from None
    return speeds


class Barrier(Probe):
    """A weir, culvert or dam at a place, which is written as a probe is; or one at each point of a `file`."""

    name: Identifier | None = None
    """What results call it (its number, or in a file its `name` or `id`)."""
    upstream_passage: Annotated[Passage, PlainValidator(_passage)] = 0.0
    """The speed at which those below it pass up: a value, a formula, or a table of those by `NAME` or `NAME.STAGE`."""
    downstream_passage: Annotated[Passage, PlainValidator(_passage)] = 0.0
    """The speed at which those above it pass down, besides their drift."""
    file: File | None = None
    """On a network from a file: a table or a layer of points. Its `column`, if given, multiplies `upstream_passage`."""
    within: Length | None = None
    """How far from the nearest line a point of that file may be."""

    @property
    def passages(self) -> dict[str, Passage]:
        return {"upstream_passage": self.upstream_passage, "downstream_passage": self.downstream_passage}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.file:
            self.refuse(["within"], "applies only to a file")
            self.refuse(["offset"], "cannot apply: a barrier spans the river")
            return self.check_place()
        self.refuse([*Probe.model_fields, "name"], "cannot be given together with a file")
        if self.within is None:
            raise KeyedError(("within", "is required with a file, as the farthest that a point may be from a line"))
        return self


class Barred(Table):
    """The keys of a river that may have barriers."""

    barriers: tuple[Barrier, ...] = ()
    """Weirs, culverts and dams."""
    removed: tuple[Identifier, ...] = ()
    """The names of barriers that are taken out."""
    closed: tuple[Identifier, ...] = ()
    """The names of barriers that only the drift passes."""

    def __hash__(self) -> int:
        """Tables by name have no hash of their own."""
        return hash(repr(self))
