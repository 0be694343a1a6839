"""The long profile of a surveyed reach."""

import re
from dataclasses import dataclass, replace

import numpy as np

from riverdrift.readers.origin import Origin
from riverdrift.readers.records.flags import without_codes
from riverdrift.readers.surveys import shots
from riverdrift.readers.surveys.columns import (
    fitted_rise,
    has_places,
    one_named,
    read_elevations,
    read_places,
    unnamed_columns,
)
from riverdrift.readers.surveys.places import in_metres
from riverdrift.readers.tables.cells import is_number
from riverdrift.readers.tables.headers import settle_unit, unit_or_si
from riverdrift.readers.tables.numbers import read_complete, read_numbers
from riverdrift.readers.tables.table import Column, Table, column_for, listed, read_table
from riverdrift.scenario import units
from riverdrift.scenario.datafile import DataFile

STATION = r"(river |downstream )?(station(ing)?|sta|chainage|dist(ance)?)( downstream)?|stationierung|river|r?km"
_WIDTH = r"(channel |wetted |top |bottom |bankfull )?width|breite|largeur"
ROUGHNESS = r"(manning( ?s)? )?(n|roughness)( n)?|manning( ?s)?"


@dataclass(frozen=True)
class Profile:
    """Values in SI at stations that increase downstream."""

    station: np.ndarray
    elevation: np.ndarray
    width: np.ndarray | None = None
    roughness: np.ndarray | None = None


def read_profile(source: DataFile, key: str) -> Profile:
    return profile_of(read_table(Origin(source, key)))


def profile_of(table: Table) -> Profile:
    column = _station_column(table)
    plan = None
    if column is None:
        places = read_places(table)
        plan_unit = 1.0 if places.in_degrees else places.metres()
        plan = in_metres(places)
        station = np.append(0, np.cumsum(np.hypot(*np.diff(plan, axis=0).T)))
    else:
        station, plan_unit = _stations(table, column)
    elevation = read_elevations(table, plan_unit)
    shots.check_descriptions(table, elevation)
    rows = _downstream_order(table, station, elevation)
    shots.check_course(table, rows, elevation, plan)
    station, elevation = station[rows], elevation[rows]
    if station[0] > station[-1]:
        table.origin.warn(f"stations count upstream, so they are renumbered from 0 at {station[0]:g} m")
        station = station[0] - station
    _check_fall(table.origin, station, elevation)
    width, roughness = _width(table, plan_unit), _roughness(table)
    return Profile(
        station,
        elevation,
        None if width is None else _filled(table, "width", station, width[rows]),
        None if roughness is None else _filled(table, "roughness", station, roughness[rows]),
    )


def read_long_series(source: DataFile, key: str, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Rising stations, and the values there of the quantity with this `name`, as the file has them."""
    table = read_table(origin := Origin(source, key))
    column = (one_named(table, STATION) or one_named(table, "x|s")) if table.has_header else table.columns[0]
    if column is None:
        raise origin.error(f"needs a column 'station', not {listed(table.columns)}")
    station, _ = _stations(table, column)
    station = station.max() - station if source.reverse else station
    values = without_codes(read_numbers(table, column_for(table, name, [column])))
    rows = np.flatnonzero(~np.isnan(values))
    if blank := len(values) - len(rows):
        origin.warn(f"rows with no value ({blank}) are left out", table.lines[int(np.isnan(values).argmax())])
    rows = rows[np.argsort(station[rows], kind="stable")]
    rows = _distinct(table, rows, station, values, "value")
    if len(rows) < 2:
        raise origin.error("a profile needs values at two stations or more")
    return station[rows], values[rows]


def _stations(table: Table, column: Column) -> tuple[np.ndarray, float]:
    """In metres, and the unit that the file has them in."""
    unit = unit_or_si(table.origin, repr(column.header.text), [column.header.unit], units.LENGTH, "coordinate_unit")
    digits = [re.sub(r"(?<=\d)\+(?=\d\d)", "", cell) for cell in column.cells]  # 12+50 is 1250.
    return unit * read_complete(table, replace(column, cells=digits)), unit


def _distinct(table: Table, rows: np.ndarray, station: np.ndarray, values: np.ndarray, what: str) -> np.ndarray:
    """The sorted `rows`, without those that repeat the one before."""
    repeats = np.flatnonzero(np.diff(station[rows]) == 0) + 1
    for one, other in zip(rows[repeats - 1], rows[repeats], strict=True):
        if values[one] != values[other]:
            fault = f"is at the same station as line {table.lines[one]}, but has another {what}"
            raise table.origin.error(fault, table.lines[other])
    return np.delete(rows, repeats)


def _station_column(table: Table) -> Column | None:
    """None if stations are to be measured along the points."""
    if not table.has_header:
        columns = unnamed_columns(table, 2, 3)
        if len(columns) > 2:
            table.origin.warn("has no header, so its columns are read as x, y and elevation")
        return columns[0] if len(columns) == 2 else None
    column = one_named(table, STATION)
    is_distance = column and column.mostly(lambda cell: is_number(cell.replace("+", "")))  # Not a point's name.
    if has_places(table) and not is_distance:
        return None
    if column := column or one_named(table, "x|s"):
        return column
    raise table.origin.error(f"needs a column 'station', or 'easting' and 'northing', not {listed(table.columns)}")


def _downstream_order(table: Table, station: np.ndarray, elevation: np.ndarray) -> np.ndarray:
    """One row for each station that has an elevation."""
    origin, rows = table.origin, np.flatnonzero(~np.isnan(elevation))
    if blank := len(station) - len(rows):
        origin.warn(f"rows with no elevation ({blank}) are left out", table.lines[int(np.isnan(elevation).argmax())])
    steps = np.diff(station[rows])
    if (steps < 0).any() and (steps > 0).any():
        origin.warn("stations are out of order, and have been sorted")
    rows = rows[np.argsort(station[rows], kind="stable")]
    rows = _distinct(table, rows, station, elevation, "elevation")
    if len(rows) < 2:
        raise origin.error("a profile needs elevations at two stations or more")
    counts_upstream = (steps <= 0).all() and fitted_rise(station[rows], elevation[rows])[0] > 0
    return rows[::-1] if counts_upstream or origin.source.reverse else rows


def _check_fall(origin: Origin, station: np.ndarray, elevation: np.ndarray) -> None:
    rise, scatter = fitted_rise(station, elevation)
    doubt = f"the bed rises by {rise:.3g} m along the reach. "
    doubt += f"If it was surveyed upstream, set {origin.option('reverse')} = true"
    if rise > 4 * scatter:
        raise origin.error(doubt)
    if rise > scatter / 2:
        origin.warn(doubt)


def _width(table: Table, plan_unit: float) -> np.ndarray | None:
    if not (column := one_named(table, _WIDTH)):
        return None
    what, origin = repr(column.header.text), table.origin
    if column.header.unit:  # Widths in metres often go with stations in kilometres.
        origin = replace(origin, source=origin.source.model_copy(update={"coordinate_unit": None}))
    factor = settle_unit(origin, what, [column.header.unit], units.LENGTH, "coordinate_unit")
    if not column.header.unit and plan_unit != 1 and (factor is None or factor > 1):
        raise origin.error(f"{what} needs its unit in the header, as in 'width (m)'")
    return (factor or 1.0) * read_numbers(table, column)


def _roughness(table: Table) -> np.ndarray | None:
    is_northing = table.named("e") and table.named("n")
    found = [column for column in table.named(ROUGHNESS) if not (is_northing and column.header.name == "n")]
    if not found:
        return None
    roughness = read_numbers(table, found[0])
    if len(found) > 1 or (roughness > 1).any() or found[0].header.unit in ("m", "mm", "cm"):
        raise table.origin.error(f"{listed(found)} should be one column of Manning's n, such as 0.03")
    return roughness


def _filled(table: Table, name: str, station: np.ndarray, values: np.ndarray) -> np.ndarray | None:
    known = ~np.isnan(values)
    if (values <= 0).any():
        raise table.origin.error(f"the {name} at station {station[np.argmax(values <= 0)]:g} m is not positive")
    if not known.all():
        table.origin.warn(f"the {name} is blank at {(~known).sum()} of {len(known)} stations")
    return np.interp(station, station[known], values[known]) if known.any() else None
