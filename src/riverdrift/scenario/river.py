"""The `[river]` table: a channel's shape and bed."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from riverdrift.errors import InputError
from riverdrift.scenario.barriers import Barred
from riverdrift.scenario.datafile import DataFile, File
from riverdrift.scenario.network import Network
from riverdrift.scenario.sections import Levels, NamedSection
from riverdrift.scenario.table import KeyedError, Table, suggestion
from riverdrift.scenario.values import Angle, AnyCase, Area, Factor, Fall, Length, Roughness, Slope, fold


class PoolRiffle(Table):
    """A riffle and then a pool, repeated down the reach."""

    riffle_length: Length
    """Length of each riffle."""
    riffle_slope: Slope
    """Fall of a riffle's bed per length."""
    pool_length: Length
    """Length of each pool."""
    pool_slope: Slope
    """Fall of a pool's bed per length; negative where it rises."""


class Patch(Table):
    """A stretch whose wetted area is the same at every discharge."""

    length: Length
    """Length of the patch."""
    area: Area
    """Its wetted cross-section."""


class Reach(Barred):
    """A one-dimensional channel, with at most one of `slope`, `pool_riffle`, `patches`, `profile` and `sections`."""

    shape: Annotated[Literal["reach"], AnyCase] = "reach"
    length: Length | None = None
    """Length. A `profile` has its own, and so have `sections`."""
    width: Length = 1.0
    """Width, unless a `profile` has a column of widths."""
    roughness: Roughness | None = None
    """Manning's n, unless a `profile` has a column of it."""
    slope: Slope | None = None
    """Fall of a uniform bed per length."""
    pool_riffle: PoolRiffle | None = None
    """A repeating riffle and pool."""
    patches: Annotated[tuple[Patch, ...], Field(min_length=1)] | None = None
    """Repeating patches of given area."""
    profile: File | None = None
    """A surveyed long profile."""
    sections: File | None = None
    """Cross-sections: a HEC-RAS geometry or plan, or a table."""
    cross_section: NamedSection | None = None
    """One shape all along, in place of a wide channel."""
    levels: Levels = "solved"
    """With `"computed"`, the levels are those of the steady profiles in a HEC-RAS plan's results."""
    contraction: Factor | None = None
    """The share of a rise in the velocity head that is lost (the model's, or 0)."""
    expansion: Factor | None = None
    """The same for a fall in it."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(beds := self.given("slope", "pool_riffle", "patches", "profile", "sections")) > 1:
            raise InputError(f"has more than one bed: {' and '.join(beds)}")
        if self.sections or self.patches:
            self.refuse(["cross_section"], f"cannot be given together with {beds[0]}")
        if self.sections or self.cross_section:
            self.refuse(["width"], "cannot apply: the cross-sections set the width")
        else:
            self.refuse(["contraction", "expansion"], "applies only to cross-sections")
        if not self.sections:
            self.refuse(["levels"], "applies only to sections")
        if self.profile or self.sections:
            self.refuse(
                ["length"], f"cannot apply: the {'profile sets' if self.profile else 'sections set'} the length"
            )
        elif self.length is None:
            raise KeyedError(("length", "is required"))
        for index, barrier in enumerate(self.barriers):
            barrier.refuse(["x", "reach", "file"], "applies only to a network; give a station", f"barriers.{index}.")
        return self


class Meander(Table):
    """A sine-generated meander, in two dimensions."""

    shape: Annotated[Literal["meander"], AnyCase] = "meander"
    length: Length
    """Length along the centreline."""
    width: Length
    """Width between the banks."""
    wavelength: Length
    """Length of one pair of bends along the centreline."""
    max_angle: Angle
    """Greatest heading from the x axis."""
    max_cross_slope: Angle = 0.0
    """Greatest tilt of the bed across the channel."""
    slope: Fall
    """Fall of the bed per length of centreline."""
    roughness: Roughness
    """Manning's n."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, most in (("max_angle", math.pi), ("max_cross_slope", math.pi / 4)):
            if abs(getattr(self, key)) >= most:
                fault = f"must be under {math.degrees(most):.0f} degrees; a bare number is in radians"
                raise KeyedError((key, fault))
        return self


def _banks(value: Any) -> DataFile | tuple[DataFile, DataFile]:
    def one(item: Any) -> DataFile:
        return item if isinstance(item, DataFile) else DataFile(**item) if isinstance(item, dict) else DataFile(item)

    if not isinstance(value, list | tuple):
        return one(value)
    if len(value) != 2:
        raise InputError("needs one file with both banks, or a list of two files")
    return one(value[0]), one(value[1])


class Surveyed(Table):
    """A two-dimensional reach from a survey: a `centreline` with a `width`, or `banks`."""

    shape: Annotated[Literal["surveyed"], AnyCase] = "surveyed"
    centreline: File | None = None
    """A line from upstream to downstream."""
    width: Length | None = None
    """Width of the channel about the centreline."""
    banks: Annotated[DataFile | tuple[DataFile, DataFile], PlainValidator(_banks)] | None = None
    """One file with both banks, or a list of two."""
    bathymetry: File
    """Bed elevations, as points, a GeoTIFF, an ASCII grid or a mesh."""
    roughness: Roughness
    """Manning's n."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.given("centreline", "width", "banks") not in (["centreline", "width"], ["banks"]):
            raise InputError("needs either a centreline with a width, or banks")
        return self


class Imported(Table):
    """The mesh, bed and flow of another model's result."""

    positional = "file"

    shape: Annotated[Literal["imported"], AnyCase] = "imported"
    file: File
    """A TELEMAC, UGRID, HEC-RAS 2D or ANUGA result, or an SMS mesh."""
    roughness: Roughness | None = None
    """Manning's n, for solving the flow anew under a `[flow]` table."""


RiverTable = Reach | Meander | Surveyed | Imported | Network
MESHED_ALONG_AND_ACROSS = (Meander, Surveyed)
"""The rivers to which `numerics.element_width` applies."""
SHAPES: dict[str, type[RiverTable]] = {
    "reach": Reach,
    "meander": Meander,
    "surveyed": Surveyed,
    "imported": Imported,
    "network": Network,
}


def parse_river(value: Any) -> RiverTable:
    """The river that a table describes."""
    if isinstance(value, RiverTable):
        return value
    if not isinstance(value, dict):
        raise InputError(f"should be a table, not {value!r}")
    shape = next((fold(item) for key, item in value.items() if fold(key) == "shape"), None)
    if not isinstance(shape, str) or shape not in SHAPES:
        fault = "is required" if shape is None else f"{shape!r} is not a shape"
        raise KeyedError(("shape", f"{fault}; {suggestion(str(shape or ''), SHAPES)}"))
    if not issubclass(SHAPES[shape], Barred) and "barriers" in map(fold, value):
        raise KeyedError(("barriers", "cannot apply in two dimensions, where a weir is part of the bed"))
    return SHAPES[shape](**value)
