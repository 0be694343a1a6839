"""Numbers, times and scenario keys in words that need no explaining."""

import math
import re

import numpy as np

from riverdrift.analysis.varied import Varied
from riverdrift.output.display import Unit, Units
from riverdrift.scenario.units import DAY, YEAR

_NAMES = {"flow.discharge": "discharge", "flow.velocity": "velocity", "flow.scale": "scale of the record"}
_TIMES = (("years", YEAR), ("months", YEAR / 12), ("days", DAY), ("hours", 3600.0), ("minutes", 60.0))


def figure(value: float, unit: Unit = Unit(), digits: int = 3) -> str:  # noqa: B008
    """So many significant figures, and never an exponent."""
    rounded = float(f"{value / unit.factor:.{digits}g}")
    text = f"{rounded:,.0f}" if abs(rounded) >= 1000 else np.format_float_positional(rounded, trim="-")
    name = re.sub(r"(?<=[a-z])[23]", lambda power: "²³"[int(power[0]) - 2], unit.name)
    return f"{text} {name}".rstrip()


def span(seconds: float, units: Units) -> str:
    """A rough time."""
    if units.dimensionless:
        return f"{figure(seconds, digits=2)} units of time"
    return figure(seconds, Unit(*next((each for each in _TIMES if seconds >= 2 * each[1]), ("seconds", 1.0))), 2)


def pace(rate: float | None, units: Units) -> str:
    """A growth rate, as what it does to a small population."""
    if not rate:
        return "is lost at once" if rate is None else "holds steady"
    return f"{'doubles' if rate > 0 else 'halves'} in {span(math.log(2) / abs(rate), units)}"


def key_in_words(key: str) -> str:
    """`species.carp.stages.egg.mortality` is "mortality of carp egg"."""
    if key in _NAMES:
        return _NAMES[key]
    table, *parts = (part.replace("_", " ") for part in key.split(".") if not part.isdecimal())
    if table == "species" and parts[1:]:
        owner, parts = (f"{parts[0]} {parts[2]}", parts[3:]) if parts[1] == "stages" else (parts[0], parts[1:])
        joint = {"competition": " with ", "becomes": " ", "offspring": " of "}.get(parts[0], " ")
        return f"{joint.join(part for part in parts if part != 'benthic')} of {owner}"
    return parts[0] if table == "variables" else " ".join([table, *parts])


def plain_name(axis: Varied) -> str:
    return key_in_words(axis.key)


def listed(names: list[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if names[1:] else names[0]
