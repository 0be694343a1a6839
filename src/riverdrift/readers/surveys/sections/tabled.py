"""A table of surveyed cross-sections, by offset or by easting and northing."""

import numpy as np

from riverdrift.readers.surveys.columns import fitted_rise, has_places, one_named, read_elevations, read_places
from riverdrift.readers.surveys.places import in_metres
from riverdrift.readers.surveys.profiles import ROUGHNESS, STATION
from riverdrift.readers.surveys.sections.channel import Channel, CrossSection
from riverdrift.readers.tables.headers import unit_or_si
from riverdrift.readers.tables.numbers import read_complete
from riverdrift.readers.tables.table import Column, Table, listed
from riverdrift.scenario import units

SECTION = r"(cross ?)?(section|xs|transect|profile?)( (id|name|no|nr|number))?|querprofil"
OFFSET = r"offset|(lateral|cross|transverse) (distance|station)|abstand"
_LEAP = 10.0  # Times the usual spacing of points, which starts a new section.


def has_sections(table: Table) -> bool:
    is_placed = bool(table.named(OFFSET)) or has_places(table)
    return is_placed and bool(table.named(SECTION) or (table.named(OFFSET) and table.named(STATION)))


def _lengths(table: Table, column: Column) -> tuple[np.ndarray, float]:
    stated = column.header.implied_unit
    origin = table.origin.assuming(coordinate_unit=stated) if stated else table.origin
    unit = unit_or_si(origin, repr(column.header.text), [stated], units.LENGTH, "coordinate_unit")
    return unit * read_complete(table, column), unit


def _rows_of_each(table: Table, station: np.ndarray | None, plan: np.ndarray | None) -> dict[str, np.ndarray]:
    if column := one_named(table, SECTION):
        labels = np.array(column.cells)
        labels = labels[np.maximum.accumulate(np.where(labels != "", np.arange(len(labels)), 0))]  # Blanks follow on.
    elif station is not None:
        labels = np.char.mod("at %.10g m", station)
    else:
        assert plan is not None
        steps = np.hypot(*np.diff(plan, axis=0).T)
        labels = np.cumsum(np.append(True, steps > _LEAP * np.median(steps))).astype(str)
    return {label: np.flatnonzero(labels == label) for label in dict.fromkeys(labels.tolist())}


def _across(points: np.ndarray) -> np.ndarray:
    """Offsets along the straight line that fits the points best."""
    centred = points - points.mean(axis=0)
    return centred @ np.linalg.svd(centred, full_matrices=False)[2][0]


def _section(
    table: Table, name: str, rows: np.ndarray, offset: np.ndarray, elevation: np.ndarray, roughness: np.ndarray | None
) -> CrossSection:
    """A point's roughness holds up to the next in the file."""
    rows, offset = rows[np.isfinite(elevation[rows])], offset[np.isfinite(elevation[rows])]
    if len(rows) < 2 or np.ptp(offset) == 0:
        raise table.origin.error(
            f"the section {name} needs two points or more, at different offsets",
            table.lines[rows[0]] if len(rows) else None,
        )
    offset = offset if offset[-1] > offset[0] else -offset
    order = np.argsort(offset, kind="stable")
    if roughness is None:
        return CrossSection(name, offset[order], elevation[rows[order]])
    own = np.column_stack([offset[order], roughness[rows[order]]])
    return CrossSection(name, offset[order], elevation[rows[order]], own[np.diff(own[:, 1], prepend=0) != 0])


def channel_of(table: Table) -> Channel:
    origin, offsets, stations = table.origin, one_named(table, OFFSET), one_named(table, STATION)
    if table.has_header and not ((offsets and stations) or has_places(table)):
        wanted = "section, station, offset and elevation, or x and y in place of station and offset"
        raise origin.error(f"needs the columns {wanted}; it has {listed(table.columns)}")
    plan, offset, unit = None, np.empty(0), 1.0
    if offsets and stations:
        offset, unit = _lengths(table, offsets)
    else:
        places = read_places(table)
        plan, unit = in_metres(places), 1.0 if places.in_degrees else places.metres()
    station, elevation = _lengths(table, stations)[0] if stations else None, read_elevations(table, unit)
    roughness = read_complete(table, column) if (column := one_named(table, ROUGHNESS)) else None
    if roughness is not None and not (roughness > 0).all():
        raise origin.error("needs a Manning's n above zero", table.lines[int((roughness > 0).argmin())])
    if (is_blank := np.isnan(elevation)).any():
        origin.warn(f"points with no elevation ({is_blank.sum()}) are left out", table.lines[int(is_blank.argmax())])
    groups = _rows_of_each(table, station, plan)
    if len(groups) < 2:
        raise origin.error("has one cross-section, and needs two or more; a column `section` tells them apart")
    sections = [
        _section(table, name, rows, offset[rows] if plan is None else _across(plan[rows]), elevation, roughness)
        for name, rows in groups.items()
    ]
    if station is None:
        assert plan is not None
        middles = np.array([(plan[rows].min(axis=0) + plan[rows].max(axis=0)) / 2 for rows in groups.values()])
        places_along = np.append(0, np.cumsum(np.hypot(*np.diff(middles, axis=0).T)))
    else:
        for name, rows in groups.items():
            if np.ptp(station[rows]) > 0:
                raise origin.error(
                    f"the section {name} has several stations; `station` is along the river, and `offset` across",
                    table.lines[rows[0]],
                )
        places_along = np.array([station[rows[0]] for rows in groups.values()])
    return _in_order(table, sections, places_along, has_roughness=roughness is not None)


def _in_order(table: Table, sections: list[CrossSection], station: np.ndarray, *, has_roughness: bool) -> Channel:
    origin = table.origin
    station = -station if origin.source.reverse else station
    order = np.argsort(station, kind="stable")
    sections, station = [sections[index] for index in order], station[order] - station.min()
    if not (is_apart := np.diff(station) > 0).all():
        raise origin.error(
            f"the sections {' and '.join(each.name for each in sections[is_apart.argmin() :][:2])} are at one station"
        )
    rise, scatter = fitted_rise(station, np.array([each.thalweg for each in sections]))
    if rise > 2 * scatter and "reverse" not in origin.source.model_fields_set:
        raise origin.error(
            f"its bed rises by {rise:.3g} m downstream. "
            f"If it runs upstream, set {origin.option('reverse')} = true; if not, false"
        )
    return Channel("", sections, station, has_roughness)
