"""Published formulas for dispersion along a 1D river, each as the factor `a` in `a h u*`."""

from typing import Annotated, Any

from pydantic import PlainValidator

from riverdrift.errors import InputError
from riverdrift.scenario.formula import Formula
from riverdrift.scenario.table import suggestion
from riverdrift.scenario.values import COUNT, fold

_ASPECT, _FRICTION = "(width / depth)", "(speed / sqrt(max(shear_stress, 1e-30) / 1000))"
FORMULAS = {
    "fischer": f"0.011 * {_ASPECT}**2 * {_FRICTION}**2",
    "seo-cheong": f"5.915 * {_ASPECT}**0.62 * {_FRICTION}**1.428",
    "deng": f"0.15 / 8 / (0.145 + {_FRICTION} * {_ASPECT}**1.38 / 3520) * {_ASPECT}**(5 / 3) * {_FRICTION}**2",
}
"""Fischer (1975); Seo and Cheong (1998); Deng, Singh and Bengtsson (2001)."""


def _dispersion(value: Any) -> float | Formula | str:
    if not (isinstance(value, str) and value.strip()[:1].isalpha()):
        return COUNT(value)
    if fold(value) not in FORMULAS:
        raise InputError(f"{value!r} is not a formula for dispersion; {suggestion(fold(value), FORMULAS)}")
    return str(fold(value))


Dispersion = Annotated[float | Formula | str, PlainValidator(_dispersion)]


def as_factor(dispersion: float | Formula | str) -> float | Formula:
    return Formula(FORMULAS[dispersion]) if isinstance(dispersion, str) else dispersion
