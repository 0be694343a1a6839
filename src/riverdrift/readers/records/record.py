"""Records of discharge, of a tracer's concentration, or of any other quantity."""

import re

import numpy as np

from riverdrift.readers.origin import Origin
from riverdrift.readers.records.clock import Clock, read_clock
from riverdrift.readers.records.flags import flagged_concentrations, flagged_discharges, read_values, without_codes
from riverdrift.readers.records.gauges import layout_of
from riverdrift.readers.records.gauges.layout import PLAIN, STATISTIC, Layout, refuse_several, refuse_several_sites
from riverdrift.readers.records.series import TimeSeries
from riverdrift.readers.tables.cells import fold, is_number
from riverdrift.readers.tables.headers import SPELLINGS, settle_unit, spelt_factor, unit_or_si
from riverdrift.readers.tables.table import Column, Table, column_for, listed, read_table
from riverdrift.scenario import units
from riverdrift.scenario.datafile import DataFile

_NAMES = {
    units.DISCHARGE: r"\b(q|discharge|(stream)?flow|abfluss|durchfluss|debit|caudal|portata|afvoer"
    r"|qobs|debiet|vazao|przep.yw|prutok|pretok|vattenforing|vannf.ring|virtaama)\b",
    units.DENSITY: r"\b(c|conc|concentration|konzentration|density|tracer|dye)\b",
}
_OTHER = r"\b(level|stage|height|depth|wasserstand|pegel|temp\w*|precip\w*|rain\w*|velocity|speed)\b"
_REMARK = r"\b(cd|code|flag|quality|qualifier|status|grade|symbol|id)\b|^(site|station|gauge|gage)( no| nr| number)?$"
_EXTREMES = {  # By word, or by the USGS's code for the statistic.
    "maxima": r"\b(q|tages)?max(im(um|a|al|ale))?\b|\bpeak\b|\d{5} 00001\b|^0*1(\.0)?$",
    "minima": r"(?<!\b\d[ -])(?<!\b\d\d[ -])\b(q|tages)?min(im(um|a|al|ale))?\b|\d{5} 00002\b|^0*2(\.0)?$",
}
_MEAN = r"mean|average|mittel|moyen"
_TITLE = r"\b(daily|monthly|annual|tages) ?m(ax|in)|^exportzeitreihe"
_SERIES = r"series|measure( id)?|grandeur hydro( elab)?"
_DECLARATION = re.compile(r"(?:datatype )?(?:units?(?: of measure)?|einheit)(?: ?[:=] ?| (?=\S+$))(.+)")


def read_record(source: DataFile, key: str, kind: units.Kind = units.DISCHARGE) -> TimeSeries:
    """The record of `kind` in a file, in SI."""
    return record_of(read_table(Origin(source, key)), kind)


def record_of(table: Table, kind: units.Kind) -> TimeSeries:
    refuse_several_sites(table)
    layout = layout_of(table) if kind == units.DISCHARGE else Layout(PLAIN, table)
    table = layout.table
    refuse_several(table, table.named(_SERIES), "series")
    clock = read_clock(table)
    column = table.chosen() or _value_column(layout, clock, kind)
    stated = _stated_units(layout, column, kind)
    what = repr(column.header.text)
    if layout.name != PLAIN and layout.needs_unit and settle_unit(table.origin, what, stated, kind, "unit") is None:
        raise table.origin.error(f"states no unit of discharge; if it holds one, set {table.origin.option('unit')}")
    numbers = read_values(table, column)
    if kind == units.DISCHARGE:
        values = flagged_discharges(table, column, numbers)
        _warn_of_extremes(layout, column)
    else:
        values = flagged_concentrations(table, numbers)
    values *= unit_or_si(table.origin, what, stated, kind)
    return _series(layout, clock, column, values, table.origin.source.unit or next(iter(stated), "SI"))


def read_variable(source: DataFile, key: str, name: str) -> TimeSeries:
    """The record of any quantity, as the file has it. A column with the variable's `name` is taken to hold it."""
    return variable_of(read_table(Origin(source, key)), name)


def variable_of(table: Table, name: str) -> TimeSeries:
    refuse_several_sites(table)
    refuse_several(table, table.named(_SERIES), "series")
    clock = read_clock(table)
    column = column_for(table, name, [*clock.columns, *table.named(f".*({_REMARK}).*")])
    values = without_codes(read_values(table, column))
    return _series(Layout(PLAIN, table), clock, column, values, column.header.unit)


def unnamed_records(table: Table) -> list[TimeSeries]:
    """Each column of numbers as the file has it, if there are several and nothing tells what they hold."""
    is_bare = not table.has_header and all(column.header.text.startswith("column ") for column in table.columns)
    if not is_bare or table.origin.source.column or layout_of(table).name != PLAIN:
        return []
    clock = read_clock(table)
    columns = [column for column in table.columns if column.mostly(is_number) and column not in clock.columns]
    values = [(column, without_codes(read_values(table, column))) for column in columns]
    filled = [(column, numbers) for column, numbers in values if not np.isnan(numbers).all()]
    return [_series(Layout(PLAIN, table), clock, *each, "") for each in filled] if len(columns) > 1 else []


def _series(layout: Layout, clock: Clock, column: Column, values: np.ndarray, unit: str) -> TimeSeries:
    ticks = np.round(clock.seconds * (1000 if clock.elapsed else 1)).astype(np.int64)
    times = ticks.astype("datetime64[ms]" if clock.elapsed else "datetime64[s]")
    rows = _one_row_per_time(layout.table, times, values)
    if len(rows) < 2 or np.isnan(values).all():
        raise layout.table.origin.error(f"a record needs two times or more, and a value in {column.header.text!r}")
    return TimeSeries(times[rows], values[rows], clock.elapsed, layout.name, column.header.text, unit)


def _value_column(layout: Layout, clock: Clock, kind: units.Kind) -> Column:
    """The one column that the layout, its name or its unit marks out, or else the only one of numbers."""
    table, found = layout.table, layout.candidates
    if found is None:
        others = [column for column in table.columns if not any(column is used for used in clock.columns)]
        others = [column for column in others if not re.search(f"{_OTHER}|{_REMARK}", column.header.name)]
        found = [
            column
            for column in others
            if re.search(_NAMES.get(kind, "value"), column.header.name) or spelt_factor(column.header.unit, kind)
        ]
        found = found or [
            column
            for column in others
            if column.header.name in ("value", "wert", "valeur", "valor", "valore", "waarde")
        ]
        found = found or [column for column in others if column.mostly(is_number)]
    if len(found) != 1:
        fault = f"{listed(found)} could each" if found else f"none of {listed(table.columns)} seems to"
        raise table.origin.error(f"{fault} hold {kind.name}; set {table.origin.option('column')}")
    return found[0]


def _stated_units(layout: Layout, column: Column, kind: units.Kind) -> list[str]:
    """All that the file says about the unit of a column. A mention in a title counts if there is no other."""
    table = layout.table
    stated = [layout.unit, column.header.unit]
    stated += [cell for other in table.named("units?( of measure)?|einheit") for cell in sorted(set(other.cells))]
    stated += [found[1].strip("[]") for line in table.preamble if (found := _DECLARATION.fullmatch(line))]
    if not any(stated) and layout.name != "USGS RDB":
        mention = rf"(?<![\w/])(?:{'|'.join(SPELLINGS.get(kind, ['$^']))})(?![\w/])"
        stated = re.findall(mention, "\n".join([*table.preamble, column.header.name]))
    return list(filter(None, stated))


def _warn_of_extremes(layout: Layout, column: Column) -> None:
    """Say so if the values are each day's highest or lowest, which a run would take for the whole day's."""
    table = layout.table
    labels = [
        layout.statistic,
        column.header.name,
        *re.findall(r"[(\[]((?:daily )?m\w+)[)\]]", fold(column.header.text)),
    ]
    labels += [fold(statistic.cells[0]) for statistic in table.named(STATISTIC)]
    if not layout.name.startswith("USGS") and not re.search(_MEAN, column.header.name):
        labels += [line for line in table.preamble if re.search(_TITLE, line) and not re.search(_MEAN, line)]
    for extremes, pattern in _EXTREMES.items():
        if any(re.search(pattern, label) for label in labels):
            table.origin.warn(
                f"{column.header.text!r} holds only daily (or longer) {extremes}, not means; "
                "each is taken to hold until the next"
            )


def _one_row_per_time(table: Table, times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The rows in order of time. Of those that share a time, one with a value stands for all."""
    rows = np.lexsort((values, times))  # NaN sorts last.
    repeats = np.flatnonzero(np.diff(times[rows]) == np.timedelta64(0, "s")) + 1
    for one, other in zip(rows[repeats - 1], rows[repeats], strict=True):
        if values[one] < values[other]:
            first, second = sorted((table.lines[one], table.lines[other]))
            raise table.origin.error(
                f"has the same time as {table.origin.row_name} {first}, but another value. "
                "Remove one, or if the clocks went back, give the times their zone",
                second,
            )
    if len(repeats):
        table.origin.warn(f"rows that repeat a time ({len(repeats)}) are left out", table.lines[rows[repeats[0]]])
    return np.delete(rows, repeats)
