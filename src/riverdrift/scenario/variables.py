"""The `[variables.NAME]` tables: named quantities that every formula can use."""

import keyword
import re
from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from riverdrift.errors import InputError
from riverdrift.scenario import units
from riverdrift.scenario.datafile import File
from riverdrift.scenario.flow import Moment
from riverdrift.scenario.formula import FUNCTIONS, VARIABLES, Formula, variables
from riverdrift.scenario.table import KeyedError, Table, suggestion
from riverdrift.scenario.values import Delay, Interpolation, Measured

_SOURCES = ("record", "profile", "map", "attribute", "formula", "value")


def _checked(text: Any) -> Any:
    text = text.formula if isinstance(text, Formula) and text.unit is None else text
    if not isinstance(text, str):
        raise InputError('needs the text of a formula, as in "temperature + 2". It has no unit')
    try:
        return Formula(text).formula
    except KeyedError as error:
        raise InputError(error.faults[0][1]) from None


class Variable(Table):
    """A named quantity that every formula can use, with one of the first six keys. No unit is converted."""

    record: File | None = None
    """A file of values in time. Each holds until the next."""
    profile: File | None = None
    """A file of values by station, linear between them."""
    map: File | None = None
    """A GeoTIFF or an ESRI ASCII grid, for a two-dimensional river."""
    attribute: str | None = None
    """A column of a network's file."""
    formula: Annotated[str, BeforeValidator(_checked)] | None = None
    """A formula, which may use other variables."""
    value: Annotated[float, Measured(units.NUMBER)] | None = None
    """One number, as for `--vary`."""
    start: Moment | None = None
    """For a record: the date of time 0 (the scenario's, or else this record's first value)."""
    max_gap: Delay = 7 * units.DAY
    """For a record: the longest gap that the last value may bridge."""
    interpolate: Interpolation = "step"
    """For a record: `"step"`, or `"linear"` between its values."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(found := self.given(*_SOURCES)) != 1:
            raise InputError(f"needs exactly one of {', '.join(_SOURCES)}; it has {' and '.join(found) or 'none'}")
        if not self.record:
            self.refuse(["start", "max_gap", "interpolate"], "applies only to a record")
        if (file := self.record or self.profile or self.map) and file.unit:
            raise KeyedError((f"{found[0]}.unit", "cannot apply: values are taken as the file has them"))
        return self


def in_order(defined: Mapping[str, Variable]) -> list[str]:
    """The names, each after those that its formula uses."""
    uses = {name: sorted(_used_by(variable) & set(defined)) for name, variable in defined.items()}
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        raise KeyedError((f"variables.{cycle[0]}.formula", f"is defined by itself: {' uses '.join(cycle)}")) from None


def _used_by(variable: Variable) -> frozenset[str]:
    return variables(Formula(variable.formula)) if variable.formula else frozenset()


def needed_by(formulas: Iterable[Formula], defined: Mapping[str, Variable]) -> set[str]:
    """Every name that these formulas use, directly or through others."""
    needed = {name for formula in formulas for name in variables(formula)}
    for name in reversed(in_order(defined)):
        if name in needed:
            needed |= _used_by(defined[name])
    return needed


def check_variables(defined: Mapping[str, Variable], formulas: Mapping[str, Formula]) -> None:
    """Refuse bad names, unknown ones in any of the `formulas`, and variables that define each other."""
    for name in defined:
        if not re.fullmatch(r"[A-Za-z]\w{0,62}", name, re.ASCII):
            raise KeyedError((f"variables.{name[:70]!r}", "a name starts with a letter, and has letters, digits and _"))
        if name in (*VARIABLES, *FUNCTIONS, "pi") or keyword.iskeyword(name):
            raise KeyedError((f"variables.{name}", "is a word that formulas already have; choose another"))
    uses = {f"{key}.formula": variables(formula) for key, formula in formulas.items()}
    uses |= {f"variables.{name}.formula": _used_by(variable) for name, variable in defined.items()}
    known = (*defined, *VARIABLES, "pi")
    for key, names in uses.items():
        for name in sorted(names.difference(known)):
            raise KeyedError((key, f"{name!r} is not a variable; {suggestion(name, known)}"))
    in_order(defined)
