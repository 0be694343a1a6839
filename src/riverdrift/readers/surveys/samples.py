"""Measurements that are scattered in place and time: a survey of densities, or the positions of a front."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from riverdrift.readers.origin import Origin
from riverdrift.readers.records.clock import Clock, has_clock, read_clock
from riverdrift.readers.records.flags import without_codes
from riverdrift.readers.surveys.columns import EAST, NORTH, one_named
from riverdrift.readers.surveys.profiles import STATION
from riverdrift.readers.tables.headers import unit_or_si
from riverdrift.readers.tables.numbers import read_complete, read_numbers
from riverdrift.readers.tables.table import Column, Table, column_for, listed, read_table
from riverdrift.scenario import units
from riverdrift.scenario.settings import Probe

_PLACES = ({"reach": "reach|comid", "distance": "dist(ance)?"}, {"station": STATION}, {"x": EAST, "y": NORTH})


@dataclass(frozen=True)
class Samples:
    """In SI. Rows without a value are left out."""

    values: np.ndarray
    lines: np.ndarray
    seconds: np.ndarray | None
    is_dated: bool
    """Whether those count from 1970, and not from time 0."""
    places: list[Probe]


def _scaled(table: Table, column: Column, kind: units.Kind, option: str) -> float:
    return unit_or_si(table.origin, repr(column.header.text), [column.header.implied_unit], kind, option)


def _samples(table: Table, clock: Clock | None, values: np.ndarray, places: list[Probe]) -> Samples:
    if not (known := np.isfinite(values)).any():
        raise table.origin.error("has no values")
    seconds = None if clock is None else np.asarray(clock.seconds, dtype=float)[known]
    places = [place for place, is_known in zip(places, known, strict=False) if is_known]
    return Samples(values[known], np.array(table.lines)[known], seconds, bool(clock and not clock.elapsed), places)


def _place_columns(table: Table) -> dict[str, Column]:
    for names in _PLACES:
        found = {key: column for key, pattern in names.items() if (column := one_named(table, pattern))}
        if len(found) == len(names):
            offset = one_named(table, "offset") if "station" in found else None
            return found | ({"offset": offset} if offset else {})
    raise table.origin.error(f"needs a station, or x and y, or a reach and a distance; it has {listed(table.columns)}")


def read_survey(origin: Origin, name: str) -> Samples:
    """A column with the species' `name` is taken to hold it."""
    table = read_table(origin)
    clock, columns = read_clock(table) if has_clock(table) else None, _place_columns(table)
    parts: dict[str, Any] = {}
    for key, column in columns.items():
        unit = 1.0 if key in ("reach", "x", "y") else _scaled(table, column, units.LENGTH, "coordinate_unit")
        parts[key] = column.cells if key == "reach" else (unit * read_complete(table, column)).tolist()
    places = [Probe(**dict(zip(parts, row, strict=True))) for row in zip(*parts.values(), strict=True)]
    column = column_for(table, name, [*columns.values(), *(clock.columns if clock else ())])
    values = without_codes(read_numbers(table, column)) * _scaled(table, column, units.DENSITY, "unit")
    return _samples(table, clock, values, places)


def read_record_of(origin: Origin, name: str, place: Probe | None) -> Samples:
    """Densities at one `place`, or without one the stations of a front. Times may repeat, as replicates do."""
    table = read_table(origin)
    clock = read_clock(table)
    column = (None if place else table.chosen() or one_named(table, STATION)) or column_for(table, name, clock.columns)
    unit = _scaled(table, column, units.DENSITY if place else units.LENGTH, "unit")
    values = unit * without_codes(read_numbers(table, column))
    return _samples(table, clock, values, [place] * len(values) if place else [])
