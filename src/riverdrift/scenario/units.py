"""Quantities: a bare number is SI, and a string has a unit whose dimension is checked."""

import math
import re
from dataclasses import dataclass
from functools import cache
from numbers import Real
from typing import Any, Self

from riverdrift.caching import cache_folder
from riverdrift.errors import InputError

DAY = 86400.0
YEAR = 365 * DAY


@dataclass(frozen=True)
class Kind:
    """What a key measures: its name in messages, and one unit for each dimension that it may have."""

    name: str
    units: tuple[str, ...]


_AMOUNTS = ("", *(f"{amount}/m**{power}" for amount in ("1", "kg", "mol") for power in (3, 2)))

NUMBER = Kind("a plain number", ("",))
ANGLE = Kind("an angle", ("radian",))
LENGTH = Kind("a length", ("m",))
AREA = Kind("an area", ("m**2",))
TIME = Kind("a time", ("s",))
RATE = Kind("a rate", ("1/s",))
SPEED = Kind("a speed", ("m/s",))
ACCELERATION = Kind("an acceleration", ("m/s**2",))
DIFFUSIVITY = Kind("a diffusivity", ("m**2/s",))
LATERAL_INFLOW = Kind("a discharge per length", ("m**2/s",))
DISCHARGE = Kind("a discharge", ("m**3/s",))
ROUGHNESS = Kind("Manning's n", ("s/m**(1/3)", ""))
DENSITY = Kind("a density", _AMOUNTS)
AMOUNT = Kind("a number or a mass", ("", "kg", "mol"))
ENCOUNTER = Kind(
    "a rate per density", tuple(f"1/s/({amount or 1})**{power}" for power in (1, 2) for amount in _AMOUNTS)
)
CROWDING = Kind("a rate per density squared", tuple(f"1/s/({amount or 1})**2" for amount in _AMOUNTS))


class Measure(float):
    """A value in SI that remembers how it was written."""

    text: str
    unit: str
    factor: float

    def __new__(cls, value: float, text: str = "", unit: str = "", factor: float = 1.0) -> Self:
        self = super().__new__(cls, value)
        self.text, self.unit, self.factor = text, unit, factor
        return self


@cache
def _registry() -> Any:
    import pint

    registry: Any
    try:
        registry = pint.UnitRegistry(cache_folder=cache_folder() / "riverdrift_units")
    except Exception:  # Its cache is damaged, or another process is half way through writing it.
        registry = pint.UnitRegistry()
    for definition in (
        "common_month = common_year / 12",
        "cfs = foot ** 3 / second = cusec = cusecs",
        "cumec = meter ** 3 / second = cumecs = cms",
        "individual = 1 = ind",
        "common_century = 100 * common_year",
        "thousand = 1e3",
        "million = 1e6",
        "billion = 1e9",
    ):
        registry.define(definition)
    return registry


_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−–·⋅∙×µμ", "0123456789---****uu")
_POWER = re.compile(r"(?:\*\*|\^)\s*(?:\(-?\d(?:/\d)?\)|-?\d(?:\.\d+)?)(?!\s*(?:\d|\*\*|\^))")
_NUMBER = re.compile(r"\s*([-+]?(?:\d[\d.,_' ]*|[.,]\d+)(?:[eE][-+]?\d+)?)(.*)", re.DOTALL)
_MOST_CHARACTERS, _HIGHEST_POWER = 80, 12

_CUBED = r"(?:\^|\*\*)?3"
_INVERSE = r"(?=(?:\^|\*\*)?-\d)"

# Spellings that have two meanings, and what to write instead.
_AMBIGUOUS = {
    r"Mg(?![ .*/]*(?:ha|hectare|km))": "mg for milligrams, or t for tonnes",
    r"ppt": "g/L for parts per thousand, or ng/L for parts per trillion",
    r"tons?|mt": "tonne, or short_ton",
    r"gr": "g",
    r"grads?": "degree",
    r"nm": "nmi for nautical miles, or nanometer",
    r"mils?": "mi, mm, mL or million",
    r"[mM]cfs?": "cfs, or kcfs for thousands",
    r"de[ck]ades?": "years or days",
}
_NOT_A_TRICKLE = r"(?![ .*/]*(?:s|sec|second|min|minute)s?\b)"
_AMBIGUOUS_DISCHARGES = {
    rf"m[lL]{_NOT_A_TRICKLE}": "ML for megalitres, or cm3 for millilitres",
    rf"(?:mm|MM){_CUBED}": "Mm3 for a million cubic metres",
}

# The trade's own spellings, in order. To pint, `Mm3` is a cubic megametre and `mcm` a micrometre.
_TRADE: dict[str, Any] = {
    r"(?i:cubic|cu)[ .]+([A-Za-z]+)": r"\1**3",
    r"(?i:square|sq)[ .]+([A-Za-z]+)": r"\1**2",
    r"([A-Za-z]+) +cubed": r"\1**3",
    r"([A-Za-z]+) +squared": r"\1**2",
    rf"Mm{_CUBED}|(?i:mcm)|[Hh][Mm]{_CUBED}": "(hm**3)",
    rf"Gm{_CUBED}|(?i:bcm)": "(km**3)",
    r"Mio\.?": "million ",
    r"(?i:mld)": "(ML/day)",
    r"(?i:mgd)": "(million gallon/day)",
    r"(?i:imgd)": "(million imperial_gallon/day)",
    r"(?i:gpm)": "(gallon/minute)",
    r"(?i:gpd)": "(gallon/day)",
    r"(?i:lps)": "(L/s)",
    r"(?i:cfm)": "(foot**3/minute)",
    r"(?i:cfd)": "(foot**3/day)",
    r"(?i:(k?cfs|cms|cumecs?|cusecs?))": lambda found: found[0].lower(),
    r"(?i:ac(?:re)?[-_ .*]*f(?:ee|oo)?t|af)": "acre_foot",
    r"(?i:[kt]af)": "(thousand acre_foot)",
    r"(?i:maf)": "(million acre_foot)",
    r"(?i:afy)": "(acre_foot/year)",
    rf"(c?m|[lL])s{_INVERSE}": r"\1 s",
    rf"([mun]?g)([lL]|m){_INVERSE}": r"\1 \2",
    r"(?i:years?|yrs?|annum)|[ya]": "common_year",
    r"(?i:months?)|mos?": "common_month",
    r"century|centuries": "common_century",
    r"wks?": "week",
    r"pct": "percent",
    r"cells?|counts?": "individual",
}
_PARTS_IN_WATER = {r"(?i:ppm)": "(mg/L)", r"(?i:ppb)": "(ug/L)"}
_PARTS_OF_ONE = {r"(?i:ppm)": "(1/million)", r"(?i:ppb)": "(1/billion)"}

# pint finds a prefix and a unit in almost any few letters: `pa` is a picoyear, `hd` a hundred days. So a word is
# either one of these, or a name in full.
_SYMBOLS = re.compile(
    r"(?:da|[khdcmu])?m|kms|in|ft|yds?|mi|nmi|sft|ha|[GMkhdcmun]?[lL]|cc|[Mk]?gals?"
    r"|[Mkmunp]?g|kgs|mcg|k?t|lbs?|oz|[kmunp]?mol|[munp]?M|[mu]?s|secs?|mins?|h|hrs?|d|Hz"
    r"|k?cfs|cms|cumecs?|cusecs?|[fm]ps|[mk]ph|MPH|KPH|kn|degs?|m?rad|inds?|[A-Za-z]*(?:metre|litre|tonne)s?|feet|inches"
)


def _word(pattern: str) -> str:
    return rf"(?<![A-Za-z_])(?:{pattern})(?![A-Za-z_])"


def _unknown(unit: str) -> InputError:
    return InputError(f"{unit!r} is not a known unit (letter case matters: m, km, s, day, L)")


def _respelt(unit: str, kind: Kind) -> str:
    """`unit` in pint's words and signs."""
    spelt = unit.translate(_SUPERSCRIPTS).replace("°", "degree").replace("%", "percent").replace("‰", "permille")
    spelt = re.sub(r"(?i)\bper\b", "/", spelt).strip()
    for pattern, instead in (_AMBIGUOUS | (_AMBIGUOUS_DISCHARGES if kind == DISCHARGE else {})).items():
        if re.search(_word(pattern), spelt):
            raise InputError(f"{unit!r} is ambiguous; write {instead}")
    for pattern, meaning in (_TRADE | (_PARTS_OF_ONE if kind == NUMBER else _PARTS_IN_WATER)).items():
        spelt = re.sub(_word(pattern), meaning, spelt)
    spelt = re.sub(r"\.(?=\s*[A-Za-z(])", "*", spelt)  # m3.s-1
    spelt = re.sub(r"\.(?=\s*(?:/|$))", "", spelt)  # ind./m2
    spelt = re.sub(r"(?<=[A-Za-z)])(-?\d)", r"**\1", re.sub(r"^/", "1/", spelt))
    return re.sub(r"(?<=[A-Za-z\d)])\s+(?=[A-Za-z(])", "*", spelt)


def _checked_word(word: str, unit: str) -> str:
    if _SYMBOLS.fullmatch(word):
        return word
    name = word.lower()
    in_full = (prefix + stem for prefix, stem, _ in _registry().parse_unit_name(name))
    if not {name, name.removesuffix("s")}.intersection(in_full):
        raise _unknown(unit)
    return name


def _parse(unit: str, kind: Kind) -> Any:
    """One `unit` in base units. Some spellings, such as `ppm`, depend on the `kind` that is expected."""
    if len(unit) > _MOST_CHARACTERS:
        raise InputError(f"{unit[:_MOST_CHARACTERS]!r}... is too long for a unit")
    spelt = _respelt(unit, kind)
    if not re.fullmatch(r"(?:[A-Za-z_/() ]|\*(?!\*)|1(?=\s*[/)]))*", _POWER.sub("", spelt)):
        raise InputError(f"{unit!r} is not a unit")
    spelt = re.sub(r"[A-Za-z_]+", lambda word: _checked_word(word[0], unit), spelt)
    try:
        written = _registry().Quantity(1.0, spelt)
        if all(abs(power) <= _HIGHEST_POWER for _, power in written.unit_items()):
            return written.to_base_units()
    except Exception:  # pint's parser raises a dozen kinds of error.
        raise _unknown(unit) from None
    raise InputError(f"{unit!r} has too high a power")


def _dimension(quantity: Any) -> dict[str, float]:
    return {name: round(float(power), 2) for name, power in quantity.unit_items()}


@cache
def unit_factor(unit: str, kind: Kind) -> float:
    """What one `unit` is in SI, if it measures `kind`."""
    quantity = _parse(unit, kind)
    if not any(_dimension(quantity) == _dimension(_parse(allowed, kind)) for allowed in kind.units):
        example = next((f", such as {name.replace('**', '^')}" for name in kind.units if name), "")
        raise InputError(f"needs {kind.name}{example}, and {unit!r} is not one")
    return float(quantity.magnitude)


def measures(unit: str, other: str) -> bool:
    """Whether a unit is of the same kind as another."""
    return bool(unit) and _dimension(_parse(unit, DENSITY)) == _dimension(_parse(other, DENSITY))


def length_power(unit: str) -> float:
    """The power of length in a unit: −2 for a density on the bed, −3 for one in the water."""
    return _dimension(_parse(unit, DENSITY)).get("meter", 0.0)


def _magnitude(text: str) -> float:
    digits = re.sub(r"(?<=\d)[ '_](?=\d{3}(?!\d))", "", text.strip())
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", digits):
        whole, decimal = digits.replace(",", ""), digits.replace(",", ".")
        raise InputError(f"{digits!r} could be {whole} or {decimal}; write one of those")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", digits):
        digits = digits.replace(",", "")
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        raise InputError(f"{text.strip()!r} is not a number") from None


def quantity(value: object, kind: Kind) -> float:
    """`value` in SI. A string with a unit gives a `Measure`."""
    if isinstance(value, Measure):
        value = value.text
    if isinstance(value, str):
        spelt = re.sub(r"\s", " ", value).replace("−", "-")
        found = _NUMBER.fullmatch(re.sub(r"(?<=[\d.]) +1 ?/", " /", spelt))
        if not found:
            raise InputError(f"needs {kind.name}: a number, or a number and its unit, not {value!r}")
        number, unit = _magnitude(found[1]), found[2].strip()
        if unit:
            factor = unit_factor(unit, kind)
            number = Measure(number * factor, value, unit, factor)
    elif isinstance(value, Real) and not isinstance(value, bool):
        number = math.inf if isinstance(value, int) and value.bit_length() > 1000 else float(value)
    else:
        raise InputError(f"needs {kind.name}, not {value!r}")
    if not math.isfinite(number):
        raise InputError(f"needs a finite value, not {value!r}")
    return number
