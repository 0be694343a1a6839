"""The `[river]` table of a network."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from riverdrift.errors import InputError
from riverdrift.scenario.barriers import Barred
from riverdrift.scenario.datafile import File
from riverdrift.scenario.sections import Levels
from riverdrift.scenario.settings import Identifier, Probe
from riverdrift.scenario.table import KeyedError, Table, suggestion
from riverdrift.scenario.values import AnyCase, Area, Factor, Fall, FlowRate, Length, Ratio, Roughness


class Branch(Table):
    """One reach of a network that is typed by hand. It has an `area`, or a `slope`, a `width` and a `roughness`."""

    length: Length
    """Its length."""
    into: Identifier | None = None
    """The reach that it flows into (it is an outlet)."""
    share: Ratio
    """The discharge at its foot, as a share of the largest outlet's."""
    area: Area | None = None
    """Its wetted cross-section, at any discharge."""
    width: Length | None = None
    """Its width (1 m, beside an `area`)."""
    slope: Fall | None = None
    """The fall of its bed per length, which gives it the normal depth."""
    roughness: Roughness | None = None
    """Manning's n (the river's)."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.area:
            self.refuse(["slope"], "cannot be given together with area")
        elif not (self.slope and self.width):
            raise InputError("needs an area, or a slope, a width and a roughness")
        return self


class HydraulicGeometry(Table):
    """What is assumed where a file has no value. `Q` is a line's mean discharge in m³/s, and sizes are in metres."""

    width: Ratio = 7.2
    """`a` in the width `a Q^b`."""
    width_exponent: Factor = 0.5
    """`b`."""
    depth: Ratio = 0.27
    """`c` in the depth `c Q^f`."""
    depth_exponent: Factor = 0.39
    """`f`."""
    stage_exponent: Factor = 0.6
    """As the flow changes, a line's depth goes as its discharge to this power. Its width stays."""
    discharge_per_km: FlowRate = 0.01
    """For a file with no discharges: the mean that each kilometre of channel adds."""


class Columns(Table):
    """The names of a file's columns, where they are not the usual ones. Values are in SI, or in the file's `unit`."""

    id: str | None = None
    """Of each line's identifier."""
    into: str | None = None
    """Of that of the line below it."""
    discharge: str | None = None
    """Of its mean discharge."""
    width: str | None = None
    """Of its width."""
    depth: str | None = None
    """Of its mean depth."""
    velocity: str | None = None
    """Of its mean velocity."""
    order: str | None = None
    """Of its stream order."""


def _as_place(value: object) -> object:
    return {"reach": value, "distance": 0} if isinstance(value, str | int) else value


class Network(Barred):
    """Reaches that join and part, from a `file` of lines or typed as `reaches`."""

    positional = "file"

    shape: Annotated[Literal["network"], AnyCase] = "network"
    file: File | None = None
    """NHDPlus, HydroRIVERS or any layer of lines: a GeoPackage, a shapefile or GeoJSON. Or a 1D HEC-RAS model."""
    reaches: dict[str, Branch] = Field(default_factory=dict)
    """The reaches by name, instead of a file."""
    roughness: Roughness | None = None
    """Manning's n."""
    outlet: Annotated[Probe, BeforeValidator(_as_place)] | None = None
    """Keep only this line and the basin above it: its identifier, or `{ x, y }` near it in the file's coordinates."""
    least_order: Annotated[int, Field(ge=1)] | None = None
    """Keep only the streams of this Strahler order or more."""
    snap: Length = 5.0
    """In a file that does not say which lines join: how near their ends must be."""
    direction: Annotated[Literal["mend", "as drawn"], AnyCase] = "mend"
    """In such a file: whether to turn round lines that seem to be drawn backwards."""
    columns: Columns = Field(default_factory=Columns)
    """Which of the file's columns hold what."""
    geometry: HydraulicGeometry = Field(default_factory=HydraulicGeometry)
    """The estimates for what the file lacks."""
    shares: dict[str, Ratio] = Field(default_factory=dict)
    """For a HEC-RAS model: by `"RIVER REACH"`, each one's share of the outlet's discharge (its first profile's)."""
    levels: Levels = "solved"
    """For a HEC-RAS model: as for a reach."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.file) == bool(self.reaches):
            raise InputError("needs either a file or reaches")
        if self.reaches:
            self.refuse(
                ["outlet", "least_order", "snap", "direction", "columns", "geometry", "shares", "levels"],
                "applies only to a file",
            )
        if self.outlet:
            self.outlet.refuse(["station"], "cannot apply; name a line, or give x and y", "outlet.")
        for name, reach in self.reaches.items():
            if reach.into is not None and reach.into not in self.reaches:
                raise KeyedError(
                    (f"reaches.{name}.into", f"{reach.into!r} is not a reach; {suggestion(reach.into, self.reaches)}")
                )
            if reach.slope and not (reach.roughness or self.roughness):
                raise KeyedError((f"reaches.{name}.roughness", "is required to find the depth"))
        return self
