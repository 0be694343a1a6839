"""The keys that a fit estimates, and the scales on which it does."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riverdrift.analysis.varied import Varied, unit_of, value_of
from riverdrift.errors import InputError
from riverdrift.output.display import Unit
from riverdrift.scenario.inference import FitPlan
from riverdrift.scenario.keys import leaves
from riverdrift.scenario.scenario import Scenario
from riverdrift.scenario.table import suggestion
from riverdrift.scenario.units import Measure

_WIDEST = math.log(1e6)  # From the first guess, without bounds.


@dataclass(frozen=True)
class Unknown:
    """The search sees `log(value / guess)`, or `(value − guess) / size`. Either is 0 at the first guess."""

    key: str
    guess: float
    size: float | None
    bounds: tuple[float, float] | None
    unit: Unit

    def value(self, place: float) -> float:
        return self.guess * math.exp(place) if self.size is None else self.guess + self.size * place

    def slope(self, place: float) -> float:
        return self.size or self.value(place)

    @property
    def limits(self) -> tuple[float, float]:
        if self.bounds is None:
            return (-_WIDEST, _WIDEST) if self.size is None else (-math.inf, math.inf)
        low, high = self.bounds
        if self.size is None:
            return math.log(low / self.guess) if low > 0 else -_WIDEST, math.log(high / self.guess)
        return (low - self.guess) / self.size, (high - self.guess) / self.size


def _unknown(scenario: Scenario, key: str, stated: Sequence[object] | None) -> Unknown:
    guess = value_of(scenario, key)
    if not isinstance(guess, float) or key.startswith(("run.", "numerics.", "observations.")):
        known = [name for name, value in leaves(scenario) if isinstance(value, float)]
        fault = "is not a key of the scenario" if guess is None else "is not a quantity of the model"
        raise InputError(f"fit.vary: {key!r} {fault}; {suggestion(key, known)[:200]}")
    varied = Varied.of(scenario, key, stated) if stated else None
    if varied and not varied.low <= guess <= varied.high:
        raise InputError(f"fit.bounds: the first guess of {key}, {guess:g}, is outside them")
    if guess == 0 and not varied:
        raise InputError(f"fit.vary: {key} is 0, which says nothing of its size; give a first guess, or fit.bounds")
    bounds = (varied.low, varied.high) if varied else None
    size = None if guess > 0 and not (bounds and bounds[0] < 0) else float(np.ptp(bounds)) if bounds else -guess
    return Unknown(key, float(guess), size, bounds, unit_of(scenario, key))


def unknowns_of(scenario: Scenario, plan: FitPlan) -> list[Unknown]:
    """A positive one is on a log scale, unless its bounds let it be negative."""
    return [_unknown(scenario, key, plan.bounds.get(key)) for key in plan.vary]


def written_in(scenario: Scenario, values: dict[str, float]) -> Scenario:
    """The scenario with these values, in the units that it had."""
    stated: dict[str, float | str] = {}
    for key, value in values.items():
        old = value_of(scenario, key)
        stated[key] = f"{value / old.factor:.8g} {old.unit}" if isinstance(old, Measure) else value
    return scenario.with_values(stated)
