"""Column labels, and the units that files spell in their own ways."""

import math
import re
from dataclasses import dataclass
from typing import Self

from riverdrift.errors import InputError
from riverdrift.readers.origin import Origin
from riverdrift.readers.tables.cells import fold
from riverdrift.scenario import units

FOOT = 0.3048
_PER_SECOND = r"(?:[/_]| per | ?)s(?:ec(?:ond)?)?(?:\^?-1)?"
_CUBED = r"(?:\^|\*\*|a)?[3\ufffd]"  # A superscript does not always survive a change of encoding.

_GALLON, _ACRE_FOOT = 231 * 0.0254**3, 43560 * FOOT**3

# Labels are matched without their letter case. No river is gauged in millilitres or cubic millimetres.
_BULK_VOLUMES = {
    r"ml|megalit(?:er|re)s?": 1e3,
    rf"[mh]m{_CUBED}|mcm|gl|(?:million|mio\.?)[ _]m{_CUBED}": 1e6,
    r"ac(?:re)?[-_ .]?f(?:ee|oo)?t|af": _ACRE_FOOT,
    r"mgal": 1e6 * _GALLON,
}
_SMALL_VOLUMES = {rf"m{_CUBED}": 1.0, rf"ft{_CUBED}": FOOT**3, "l": 1e-3}
_LONG_PERIODS = {"d|day": units.DAY, "month": units.YEAR / 12, "a|yr?|year": units.YEAR}


def _volumes_per_period(volumes: dict[str, float], periods: dict[str, float]) -> dict[str, float]:
    return {
        rf"(?:{volume})(?:(?:[/_]|[ _]per[ _])(?:{period})|[ .](?:{period})\^?-1)": cubic_metres / seconds
        for volume, cubic_metres in volumes.items()
        for period, seconds in periods.items()
    }


SPELLINGS: dict[units.Kind, dict[str, float]] = {
    units.DISCHARGE: {
        rf"m{_CUBED}\.?{_PER_SECOND}|cms|cumecs?|cubic met(?:er|re)s?{_PER_SECOND}": 1.0,
        rf"ft{_CUBED}{_PER_SECOND}|cfs|cusecs?|cubic f(?:ee|oo)t{_PER_SECOND}": FOOT**3,
        r"kcfs": 1000 * FOOT**3,
        r"l(?:it(?:er|re)s?)?(?:[/_ .]| per )s(?:ec(?:ond)?)?(?:\^?-1)?|lps": 1e-3,
        r"mld": 1e3 / units.DAY,
        r"mgd": 1e6 * _GALLON / units.DAY,
        r"gpm": _GALLON / 60,
        **_volumes_per_period(_SMALL_VOLUMES, {"min": 60.0, "h|hr|hour": 3600.0, **_LONG_PERIODS}),
        **_volumes_per_period(_BULK_VOLUMES, _LONG_PERIODS),
    },
    units.LENGTH: {
        r"m|met(?:er|re)s?|masl|maod": 1.0,
        r"ft|feet|foot": FOOT,
        r"us[-_ ]?ft|ft[-_ ]?us|us survey f(?:ee|oo)t": 1200 / 3937,
        r"km": 1e3,
        r"cm": 1e-2,
        r"mm": 1e-3,
        r"mi|miles?": 5280 * FOOT,
    },
    units.SPEED: {r"m[/_]s|mps|m[ .]s-1": 1.0, r"cm[/_]s|cm[ .]s-1": 1e-2, r"ft[/_]s(?:ec)?|fps": FOOT},
    units.TIME: {r"s|secs?|seconds?": 1.0, r"mins?|minutes?": 60.0, r"h|hrs?|hours?": 3600.0, r"d|days?": units.DAY},
    units.DENSITY: {
        r"g[/_]l|kg[/_]m3": 1.0,
        r"mg(?:[/_]l|[ .]l-1)|g[/_]m3|ppm": 1e-3,
        r"[uμ]g(?:[/_]l|[ .]l-1)|mg[/_]m3|ppb": 1e-6,
        r"ng[/_]l": 1e-9,
    },
}
_ANY_UNIT = "|".join(spelling for spellings in SPELLINGS.values() for spelling in spellings)
_BRACKETED = re.compile(r"[(\[（［]([^)\]）］]*)[)\]）］]")
_MULTIPLE = r"(?:thousands?|millions?|mio\.?|x? ?10{3,}|10\^?[369])[ _](?:of )?"
# A multiple or a bare volume is kept as the unit, so that it is understood or refused, and never passed over.
_SUFFIXED = re.compile(rf"(.+?)(?:,? in |[,_ /.]+)((?:{_MULTIPLE})?(?:{_ANY_UNIT}|{'|'.join(_BULK_VOLUMES)}|ppt))")
_MINIMUM = re.compile(r"(?!t\b|t_|.*(?:time|elapsed|zeit|temps)).*[_ .]min")  # Not minutes.


@dataclass(frozen=True)
class Header:
    """A label as written, its folded name with words apart, and its unit if it states one."""

    text: str
    name: str
    unit: str

    @property
    def implied_unit(self) -> str:
        """Its unit, or else the kilometres that a name such as `rkm` ends in."""
        return self.unit or "km" * self.name.endswith("km")

    @classmethod
    def parse(cls, text: str) -> Self:
        name, unit = fold(text), ""
        if asides := [re.sub("(?i)^(en|in) ", "", aside.strip()) for aside in _BRACKETED.findall(text)]:
            name = fold(_BRACKETED.sub(" ", text))
            known = [aside for aside in asides if re.fullmatch(_ANY_UNIT, fold(aside))]
            unit = " or ".join(dict.fromkeys(known)) or asides[-1]
        elif (found := _SUFFIXED.fullmatch(name)) and not (found[2] == "min" and _MINIMUM.fullmatch(name)):
            name, unit = found[1], found[2]
        elif re.fullmatch(_ANY_UNIT, name) and len(name) > 1:
            unit = name
        return cls(text, " ".join(re.findall(r"[^\W_]+", name)), "" if unit == "-" else unit)


def is_unit_label(cell: str) -> bool:
    """Whether a cell could belong to a row of units below the header."""
    return bool(re.fullmatch(rf"|-|[(\[].*[)\]]|[ymdhs]{{2,4}}\W[ymdhs\W]+|utc|{_ANY_UNIT}", fold(cell)))


def is_foot(metres: float) -> bool:
    """Whether a length is the international foot or the US survey foot."""
    return math.isclose(metres, FOOT, rel_tol=1e-5)


def spelt_factor(unit: str, kind: units.Kind) -> float | None:
    """One `unit` in SI, if it is a usual spelling of a unit of `kind`. A length may name its datum too."""
    datum = r"(?:[ ,]+(?!or )[a-z+].*)?" if kind == units.LENGTH else ""
    spellings = SPELLINGS.get(kind, {}).items()
    found = [factor for spelling, factor in spellings if re.fullmatch(f"(?:{spelling}){datum}", fold(unit))]
    return found[-1] if found else None


def known_factor(unit: str, kind: units.Kind) -> float | None:
    """One `unit` in SI, if it measures `kind`."""
    try:
        return spelt_factor(unit, kind) or units.unit_factor(unit, kind)
    except InputError:
        return None


def settle_unit(origin: Origin, what: str, stated: list[str], kind: units.Kind, option: str) -> float | None:
    """The factor to SI on which the file's statements and the user's option agree; None if all are silent."""
    given = getattr(origin.source, option)
    if given and known_factor(given, kind) is None:
        raise origin.error(f"{origin.option(option)} needs the unit of {kind.name}, not {given!r}")
    factors = {unit: known_factor(unit, kind) for unit in [*stated, given] if unit}
    for unit, factor in factors.items():
        if factor is None and (not given or re.fullmatch(_ANY_UNIT, fold(unit))):
            fix = f"if that is not its unit, set {origin.option(option)}"
            raise origin.error(f"{what} is labelled {unit!r}, which is not the unit of {kind.name}; {fix}")
    known = {unit: factor for unit, factor in factors.items() if factor}
    if known and not math.isclose(min(known.values()), max(known.values()), rel_tol=1e-5):
        fix = f"the file and {origin.option(option)} must agree" if given else "correct the file"
        raise origin.error(f"{what} is said to be in {' and in '.join(known)}; {fix}")
    return known[given] if given else next(iter(known.values()), None)


def unit_or_si(origin: Origin, what: str, stated: list[str], kind: units.Kind, option: str = "unit") -> float:
    """As `settle_unit`, but numbers with no unit are SI, and a warning says so."""
    factor = settle_unit(origin, what, stated, kind, option)
    if factor is None:
        unit = kind.units[0].replace("**", "^") or "SI"
        origin.warn(f"states no unit for {what}, so {unit} is assumed; set {origin.option(option)} to be sure")
    return factor or 1.0
