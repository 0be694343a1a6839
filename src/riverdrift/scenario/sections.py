"""`river.cross_section`: a named shape of channel."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from riverdrift.scenario.table import KeyedError, Table
from riverdrift.scenario.values import AnyCase, Factor, Length

Levels = Annotated[Literal["solved", "computed"], AnyCase]
_NEEDS = {
    "rectangle": ("width",),
    "trapezoid": ("width", "side_slope"),
    "triangle": ("side_slope",),
    "parabola": ("width", "depth"),
}


class NamedSection(Table):
    """A cross-section that is the same all along a reach."""

    shape: Annotated[Literal["rectangle", "trapezoid", "triangle", "parabola"], AnyCase]
    """A `"rectangle"`, `"trapezoid"`, `"triangle"` or `"parabola"`. Its banks have friction."""
    width: Length | None = None
    """That of the bottom; or of a parabola, at the `depth`."""
    side_slope: Factor | None = None
    """How far each bank runs out per rise."""
    depth: Length | None = None
    """Of a parabola, where it has that `width`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        needed = _NEEDS[self.shape]
        self.refuse({"width", "side_slope", "depth"} - set(needed), f"cannot apply to a {self.shape}")
        for key in needed:
            if not getattr(self, key):
                raise KeyedError((key, f"is required for a {self.shape}, above zero"))
        return self
