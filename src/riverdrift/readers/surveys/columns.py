"""The columns that every survey has: where each point is, and how high."""

from typing import Any

import numpy as np

from riverdrift.readers.origin import Origin
from riverdrift.readers.surveys.places import LONGITUDE_LATITUDE, Places, locate
from riverdrift.readers.tables.cells import is_number
from riverdrift.readers.tables.headers import FOOT, is_foot, known_factor, settle_unit, unit_or_si
from riverdrift.readers.tables.numbers import NO_DATA, read_complete, read_numbers
from riverdrift.readers.tables.table import Column, Table, listed
from riverdrift.scenario import units

EAST = r"(point |utm |coord )?(x|e|east|easting)( coord(inate)?)?|rechtswert|ostwert"
NORTH = r"(point |utm |coord )?(y|n|north|northing)( coord(inate)?)?|hochwert|nordwert"
LONGITUDE, LATITUDE = r"(lon|long|lng|longitude)( dd| deg)?", r"(lat|latitude)( dd| deg)?"
ELEVATION = (
    r"(point |bed |bottom |thalweg )?(z|zb|elev|elevation|altitude)\b.*"
    r"|bed|bottom|thalweg|(bed|bottom) (level|height)|height|(sohl)?hohe|sohle|cote"
)
_SAME_HEIGHT = 0.01


def one_named(table: Table, pattern: str) -> Column | None:
    found = table.named(pattern)
    if len(found) > 1:
        raise table.origin.error(f"the columns {listed(found)} say the same thing; keep one")
    return found[0] if found else None


def unnamed_columns(table: Table, *counts: int) -> list[Column]:
    """The columns of numbers in a table with no header, if there are as many as a layout has."""
    columns = [column for column in table.columns if column.mostly(is_number)]
    if len(columns) not in counts and not (table.origin.source.column and len(columns) > max(counts)):
        expected = " or ".join(map(str, counts))
        raise table.origin.error(f"has {len(columns)} columns of numbers, not {expected}; give them a header")
    return columns


def has_places(table: Table) -> bool:
    return any(table.named(east) and table.named(north) for east, north in ((EAST, NORTH), (LONGITUDE, LATITUDE)))


def read_places(table: Table) -> Places:
    """Eastings and northings, or longitudes and latitudes. With no header, they are the first two columns."""
    crs = None
    if not table.has_header:
        east, north = unnamed_columns(table, 2, 3)[:2]
    elif (x := one_named(table, EAST)) and (y := one_named(table, NORTH)):
        east, north = x, y
    elif (x := one_named(table, LONGITUDE)) and (y := one_named(table, LATITUDE)):
        east, north, crs = x, y, LONGITUDE_LATITUDE
    else:
        raise table.origin.error(f"needs columns x and y, or longitude and latitude, not {listed(table.columns)}")
    stated = [east.header.unit, north.header.unit]
    if stated[0].lower().startswith(("deg", "°")):
        crs = LONGITUDE_LATITUDE
    elif crs is None:
        settle_unit(table.origin, "the coordinates", stated, units.LENGTH, "coordinate_unit")
    points = np.column_stack([read_complete(table, east), read_complete(table, north)])
    return locate(table.origin, points, crs, "" if crs else stated[0] or stated[1])


def read_elevations(table: Table, plan_unit: float = 1.0) -> np.ndarray:
    """Elevations in metres, NaN where there is none. `plan_unit` is the file's unit of distance."""
    if chosen := table.chosen():
        if "depth" in chosen.header.name:
            table.origin.warn(f"{chosen.header.text!r} is read as elevation, which is positive upwards")
        found = [chosen]
    else:
        found = table.named(ELEVATION) if table.has_header else unnamed_columns(table, 2, 3)[-1:]
    if not found:
        fix = f"set {table.origin.option('column')}"
        raise table.origin.error(f"none of {listed(table.columns)} seems to hold the bed's elevation; {fix}")
    column = found[0] if len(found) == 1 else _one_of_equals(table, found)
    return _numbers(table, column) * height_unit(table, column, plan_unit)


def counts_upwards(origin: Origin, axis: Any, labelled: str = "") -> bool:
    """Whether the values are heights, by the vertical axis of their coordinate system or else by their label."""
    direction = axis.direction if axis else labelled
    if direction == "depth":
        raise origin.error(
            "holds depths, not elevations, and names no datum. If they are below one level surface, add a vertical "
            f'system to {origin.option("crs")}, as in "EPSG:32633+5715" (+5714 if they are heights after all)'
        )
    if direction == "down":
        origin.warn("its vertical axis is depth, so the elevation is taken as minus the value, on the same datum")
    return direction != "down"


def height_unit(table: Table, column: Column, plan_unit: float) -> float:
    what, origin = repr(column.header.text), table.origin
    if is_foot(plan_unit) and not (column.header.unit or origin.source.unit):
        raise origin.error(f"distances are in feet, and {what} may be too; set {origin.option('unit')}")
    return unit_or_si(origin, what, [column.header.unit], units.LENGTH)


def _numbers(table: Table, column: Column) -> np.ndarray:
    numbers = read_numbers(table, column)
    no_data = np.isin(numbers, [value for value in NO_DATA if value <= -999]) | (np.abs(numbers) > 1e30)
    return np.where(no_data, np.nan, numbers)


def _one_of_equals(table: Table, columns: list[Column]) -> Column:
    """Several columns of elevation leave no doubt if they are the same heights in different units."""
    best = next((column for column in columns if known_factor(column.header.unit or "?", units.LENGTH)), columns[0])

    def readings(column: Column) -> list[np.ndarray]:
        factor = known_factor(column.header.unit or "?", units.LENGTH)
        factors = [factor] if factor else [1.0, FOOT] if column is not best else [1.0]
        return [factor * _numbers(table, column) for factor in factors]

    heights = readings(best)[0]
    for column in columns:
        if not any(np.allclose(other, heights, 0, _SAME_HEIGHT, equal_nan=True) for other in readings(column)):
            fix = f"set {table.origin.option('column')} to the bed's"
            raise table.origin.error(f"{listed(columns)} are different elevations; {fix}")
    return best


def fitted_rise(station: np.ndarray, elevation: np.ndarray) -> tuple[float, float]:
    """How far a bed's trend rises from its first station to its last, and its scatter about that trend."""
    trend = np.polynomial.Polynomial.fit(station, elevation - elevation[0], 1)
    scatter = np.std(elevation - trend(station))
    return float(trend(station.max()) - trend(station.min())), max(float(scatter), 1e-6)
