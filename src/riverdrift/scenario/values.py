"""The types of a scenario's values: quantities of each kind, and parameters that may be formulas."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, GetCoreSchemaHandler
from pydantic_core import core_schema

from riverdrift.errors import InputError
from riverdrift.scenario import units
from riverdrift.scenario.formula import Formula

Sign = Literal["any", "non-negative", "positive", "from 0 to 1"]

# The least and greatest sizes in SI, apart from zero. They lie far beyond any river, flume or dimensionless
# model, and well within what the arithmetic can carry.
_SIZES = {
    units.NUMBER: (1e-30, 1e12),
    units.LENGTH: (1e-9, 1e9),
    units.AREA: (1e-12, 1e12),
    units.TIME: (1e-15, 1e30),
    units.RATE: (0, 1e12),
    units.SPEED: (1e-30, 1e6),
    units.ACCELERATION: (1e-6, 1e12),
    units.DIFFUSIVITY: (1e-30, 1e9),
    units.DISCHARGE: (1e-15, 1e9),
    units.ROUGHNESS: (1e-6, 1e3),
    units.DENSITY: (1e-100, 1e50),
}
_OTHER_SIZES = (1e-100, 1e100)
_LEAST_DENSITY = 1e-250  # Stepping takes what is much smaller for underflow.
_STEEPEST = 1e3


@dataclass(frozen=True)
class Measured:
    """Marks a key as a quantity of one kind and sign, or if it `varies`, as that or a formula."""

    kind: units.Kind
    sign: Sign = "any"
    varies: bool = False
    least: float | None = None
    most: float | None = None
    """The range of its size, where that is not the one of its kind."""

    def __call__(self, value: Any) -> float | Formula:
        if isinstance(value, dict | Formula):
            if not self.varies:
                raise InputError(f"needs {self.kind.name}; it cannot be a formula or a table")
            formula = Formula(**value) if isinstance(value, dict) else value
            self.factor(formula)
            return formula
        number = units.quantity(value, self.kind)
        if not self.admits(number):
            raise InputError(f"must be {self.sign}, not {value!r}")
        self._check_size(number, value)
        return number

    def _check_size(self, number: float, written: Any) -> None:
        least, most = _SIZES.get(self.kind, _OTHER_SIZES)
        least = least if self.least is None else self.least
        most = most if self.most is None else self.most
        if abs(number) > most:
            raise InputError(f"{written!r} is too large to be meant; the limit is {most:g} in SI")
        if 0 < abs(number) < least:
            or_zero = "" if self.sign == "positive" else ", or exactly 0"
            raise InputError(f"{written!r} is too small to be meant; the limit is {least:g} in SI{or_zero}")

    def admits(self, values: Any) -> Any:
        """Where `values` have the right sign."""
        if self.sign == "from 0 to 1":
            return (values >= 0) & (values <= 1)
        return values > 0 if self.sign == "positive" else (values >= 0) | (self.sign == "any")

    def factor(self, formula: Formula) -> float:
        """What turns a formula's result into SI."""
        return units.unit_factor(formula.unit, self.kind) if formula.unit else 1.0

    def __get_pydantic_core_schema__(self, _: Any, __: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self)


Factor = Annotated[float, Measured(units.NUMBER, "non-negative")]
Ratio = Annotated[float, Measured(units.NUMBER, "positive")]
Slope = Annotated[float, Measured(units.NUMBER, most=_STEEPEST)]
Fall = Annotated[float, Measured(units.NUMBER, "positive", most=_STEEPEST)]
Angle = Annotated[float, Measured(units.ANGLE, least=0)]
Position = Annotated[float, Measured(units.LENGTH, least=0)]
Length = Annotated[float, Measured(units.LENGTH, "positive")]
Area = Annotated[float, Measured(units.AREA, "positive")]
Duration = Annotated[float, Measured(units.TIME, "positive")]
Delay = Annotated[float, Measured(units.TIME, "non-negative")]
Speed = Annotated[float, Measured(units.SPEED, "non-negative")]
Gravity = Annotated[float, Measured(units.ACCELERATION, "positive")]
FlowRate = Annotated[float, Measured(units.DISCHARGE, "non-negative")]
FlowLimit = Annotated[float, Measured(units.DISCHARGE, "non-negative", most=math.inf)]
Roughness = Annotated[float, Measured(units.ROUGHNESS, "positive")]
Level = Annotated[float, Measured(units.DENSITY, "positive", least=0)]

DENSITY = Measured(units.DENSITY, "non-negative", varies=True, least=_LEAST_DENSITY)
CAPACITY = Measured(units.DENSITY, "positive", varies=True)
THRESHOLD = Measured(units.DENSITY, varies=True)
GROWTH = Measured(units.RATE, varies=True)
RATE = Measured(units.RATE, "non-negative", varies=True)
ENCOUNTER = Measured(units.ENCOUNTER, "non-negative", varies=True)
CROWDING = Measured(units.CROWDING, "non-negative", varies=True)
DIFFUSION = Measured(units.DIFFUSIVITY, "non-negative", varies=True)
SWIMMING = Measured(units.SPEED, "non-negative", varies=True)
LATERAL_INFLOW = Measured(units.LATERAL_INFLOW, varies=True)
STORAGE_AREA = Measured(units.AREA, "positive", varies=True)
COUNT = Measured(units.NUMBER, "non-negative", varies=True)
SHARE = Measured(units.NUMBER, "from 0 to 1", varies=True)

Density = Annotated[float | Formula, DENSITY]
Capacity = Annotated[float | Formula, CAPACITY]
Threshold = Annotated[float | Formula, THRESHOLD]
Growth = Annotated[float | Formula, GROWTH]
Rate = Annotated[float | Formula, RATE]
Encounter = Annotated[float | Formula, ENCOUNTER]
Crowding = Annotated[float | Formula, CROWDING]
Diffusion = Annotated[float | Formula, DIFFUSION]
Swimming = Annotated[float | Formula, SWIMMING]
LateralInflow = Annotated[float | Formula, LATERAL_INFLOW]
StorageArea = Annotated[float | Formula, STORAGE_AREA]
Count = Annotated[float | Formula, COUNT]
Share = Annotated[float | Formula, SHARE]


def fold(word: Any) -> Any:
    """A keyword as it is spelt in the schema."""
    return word.strip().lower() if isinstance(word, str) else word


AnyCase = BeforeValidator(fold)
Interpolation = Annotated[Literal["step", "linear"], AnyCase]


def is_by_name(value: Any) -> bool:
    """Whether it is a table of values by name, and not a formula's."""
    return isinstance(value, dict) and not set(map(fold, value)) & set(Formula.model_fields)


def by_dotted_name(table: Any) -> Any:
    """TOML reads `carp.adult = 1`, without quotes, as a table within a table."""
    if not isinstance(table, dict):
        return table
    flat: dict[str, Any] = {}
    for name, value in table.items():
        flat |= {f"{name}.{stage}": each for stage, each in value.items()} if is_by_name(value) else {name: value}
    return flat
