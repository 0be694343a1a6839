"""One scenario key, and the range over which it is varied."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from riverdrift.errors import InputError
from riverdrift.output.display import Unit, Units
from riverdrift.scenario.keys import leaves
from riverdrift.scenario.scenario import Scenario
from riverdrift.scenario.units import Measure


def value_of(scenario: Scenario, key: str) -> Any:
    return next((value for name, value in leaves(scenario) if name.lower() == key.lower()), None)


@dataclass(frozen=True)
class Varied:
    key: str
    low: float
    high: float
    unit: Unit

    @classmethod
    def of(cls, scenario: Scenario, key: str, between: Sequence[Any]) -> "Varied":
        """The scenario itself reads the two ends, so they have the key's own dimension and limits."""
        if isinstance(between, str) or len(between) != 2:
            raise InputError(f"between: needs the two ends of the range of {key}")
        ends = [value_of(scenario.with_values({key: end}), key) for end in between]
        if not all(isinstance(end, float) for end in ends):
            raise InputError(f"vary: {key} is not a quantity")
        if ends[0] == ends[1]:
            raise InputError("between: the two ends are the same")
        return cls(key, float(min(ends)), float(max(ends)), unit_of(scenario, key, ends))

    @property
    def is_wide(self) -> bool:
        """Whether the range is better covered in equal ratios than in equal steps."""
        return 0 < 8 * self.low < self.high

    def values(self, count: int) -> list[float]:
        return (np.geomspace if self.is_wide else np.linspace)(self.low, self.high, count).tolist()


def unit_of(scenario: Scenario, key: str, others: Sequence[Any] = ()) -> Unit:
    """The one that is written with any of these values of a key, or with the scenario's."""
    written = [value for value in (*others, value_of(scenario, key)) if isinstance(value, Measure)]
    return Unit(written[0].unit, written[0].factor) if written else Units.of(scenario).si(_si_unit(key))


def _si_unit(key: str) -> str:
    """The SI unit of the keys that people vary most; the others are shown bare."""
    names = {"discharge": "m³/s", "velocity": "m/s", "length": "m", "width": "m", "duration": "s", "diffusion": "m²/s"}
    names["area"] = "m²"
    return names.get(key.rsplit(".", 1)[-1], "/s" if key.endswith(("_rate", "mortality")) else "")
