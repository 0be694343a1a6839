"""Which columns of a record tell the time, and what time they tell."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riverdrift.readers.tables.cells import is_clock, is_date, is_number
from riverdrift.readers.tables.dates import read_dates
from riverdrift.readers.tables.headers import known_factor
from riverdrift.readers.tables.numbers import read_complete, read_numbers
from riverdrift.readers.tables.table import Column, Table, listed
from riverdrift.scenario import units

_DATE = r"(date|datum|fecha|data|dato|tarih)( ?time)?( utc)?|time ?stamp|zeitpunkt|yyyy ?mm ?dd( hh mm)?"
_ELAPSED = r"(elapsed )?time|elapsed|t|zeit|temps|days?|hours?|minutes?|seconds?"
_CALENDAR = (
    "year|yyyy|yr|jahr|annee|an|ano|anno|jaar|ar|aar|rok|vuosi|yy|y|aaaa|jjjj|ev|yil|yıl|leto|godina|год|年",
    "month|mm|mo|mon|mnth|monat|mois|mes|mese|maand|manad|maned|miesiac|mesic|kuukausi|m|mth|mesiac|mesec|mjesec|honap|luna|ay|месяц|月",
    "day|dd|tag|jour|dia|giorno|dag|dzien|den|paiva|d|dy|jj|tt|gg|dan|nap|zi|ziua|gun|день|日",
)
_TIME_OF_DAY = r"time|zeit|uhrzeit|heure|hora"
_HOUR, _MINUTE = "hour|hh|hr|stunde|heure|hora|ora|uur", "minute|minuto|minuut"
_COMPACT = re.compile(r"(1[89]|20)\d\d[01]\d[0-3]\d(\d\d){0,3}")
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00(\.0+)?)?$")
_DAY_ONE = re.compile(r"^1900-01-01 00:")  # How a spreadsheet shows 24:00.
_SPREADSHEET_1970 = 25569


@dataclass(frozen=True)
class Clock:
    """The time of each row in seconds, since 1970 or since the start, and the columns that gave it."""

    seconds: np.ndarray
    elapsed: bool
    columns: list[Column]


def has_clock(table: Table) -> bool:
    is_named = table.named(f"{_DATE}|tsd date|{_ELAPSED}") or _calendar_columns(table)
    is_compact = not table.has_header and all(map(_COMPACT.fullmatch, table.columns[0].cells))
    return bool(is_named) or is_compact or any(column.mostly(is_date) for column in table.columns)


def refuse_bare_times(table: Table) -> None:
    """Refuse a table with no header whose first column counts time in a way that could pass for a coordinate."""
    first = table.columns[0]
    if table.has_header or table.origin.source.coordinate_unit or table.origin.source.crs or len(first.cells) < 3:
        return
    if not all(map(is_number, first.cells)):
        return
    numbers = read_numbers(table, first)
    low, high, steps = numbers.min(), numbers.max(), np.diff(numbers)
    in_order = (steps >= 0).all() or (steps <= 0).all()
    usual = np.median(np.abs(steps))
    signs = {
        "years": low >= 1800 and high <= 2100 and usual <= 1,
        "years and months": all(re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])", cell) for cell in first.cells)
        and usual == 1,
        "a spreadsheet's day numbers": low >= 15_000 and high <= 60_000 and usual == 1 and len(table.columns) == 2,
        "seconds since 1970": low > 1e8,
    }
    for name, fits in signs.items():
        if fits and in_order:
            fix = f"give it dates, or if these are distances, set {table.origin.option('coordinate_unit')}"
            raise table.origin.error(f"seems to be a record whose first column holds {name}; {fix}")


def _calendar_columns(table: Table) -> list[Column]:
    """Those of the year, the month and the day, by their names, or with no header by what they hold."""
    if table.has_header:
        parts = [table.named(name) for name in _CALENDAR]
        return [found[0] for found in parts] if all(parts) else []
    for first in range(min(len(table.columns) - 3, 2)):  # A site's number may come first.
        for step in (1, -1):
            year, month, day = table.columns[first : first + 3][::step]
            if not all(re.fullmatch(r"(1[789]|2[01])\d\d", cell) for cell in set(year.cells)):
                continue
            if all(re.fullmatch(r"\d\d?", cell) and 1 <= int(cell) <= 31 for cell in {*month.cells, *day.cells}):
                in_order = step == 1 or _counts_days(table, day, month)
                return [year, month, day] if in_order else [year, day, month]
    return []


def _counts_days(table: Table, first: Column, second: Column) -> bool:
    """Whether the first of two columns before a year's is the day, and not the month."""
    past_twelve = [max(map(int, column.cells)) > 12 for column in (first, second)]
    if order := table.origin.source.date_order:
        return order == "day-first"
    if not any(past_twelve):
        fix = f'set {table.origin.option("date_order")} to "day-first" or "month-first"'
        raise table.origin.error(f"either of the columns before the year could be the day; {fix}")
    return past_twelve[0]


def read_clock(table: Table) -> Clock:
    dated = [column for column in table.columns if column.mostly(is_date)]
    if len(dated) > 1:
        dated = [column for column in dated if re.fullmatch(f"{_DATE}|time", column.header.name)] or dated
    if len(dated) > 1 and not all(map(_same_days, dated, dated[1:])):
        raise table.origin.error(f"has dates in {listed(dated)}; head the one to use 'date'")
    if dated:
        fullest = max(dated, key=lambda column: len(column.cells[0]))
        return _dated(table, list(fullest.cells), dated)
    if parts := _calendar_columns(table):
        return _calendar(table, parts)
    for column in table.named(f"{_DATE}|time|day|tsd date") or ([] if table.has_header else table.columns[:1]):
        if column.mostly(lambda cell: bool(_COMPACT.fullmatch(cell))):
            stamps = [f"{cell}00" if len(cell) == 10 else cell for cell in column.cells]
            days = [re.sub(r"^(\d{8})(\d\d)(\d\d)", r"\1 \2:\3", stamp) for stamp in stamps]
            return _dated(table, days, [column])
    if serial := table.named(_DATE):
        return _serial(table, serial[0])
    return _elapsed(table)


def _same_days(one: Column, other: Column) -> bool:
    return all(a.startswith(b) or b.startswith(a) for a, b in zip(one.cells, other.cells, strict=True))


def _dated(table: Table, stamps: list[str], used: list[Column]) -> Clock:
    """Dates, joined by the columns of the time of day and of its zone."""
    clocks, times = _times_of_day(table, used)
    days = [_MIDNIGHT.sub("", stamp) for stamp in stamps] if clocks else stamps
    if any(":" in day for day in days):
        clocks = []  # The dates have times of their own.
    elif clocks:
        stamps = [f"{day} {time}".removesuffix(" --:--") for day, time in zip(days, times, strict=True)]
    zones = table.named("tz cd|tz|time ?zone")
    for column in zones[:1]:
        stamps = [f"{stamp} {cell}" for stamp, cell in zip(stamps, column.cells, strict=True)]
    stamps = [stamp if ":" in stamp else re.sub(r" [A-Z]*$", "", stamp) for stamp in stamps] if zones else stamps
    return Clock(read_dates(table, [stamp.strip() for stamp in stamps]), False, used + clocks + zones)


def _times_of_day(table: Table, used: list[Column]) -> tuple[list[Column], Sequence[str]]:
    """The columns of the time of day, and the first as text. A spreadsheet may give it as a fraction of a day."""
    if clocks := [column for column in table.columns if column.mostly(is_clock)]:
        return clocks, [_DAY_ONE.sub("24:", cell) for cell in clocks[0].cells]
    for column in table.named(_TIME_OF_DAY):
        if column not in used and not column.header.unit and column.mostly(is_number):
            fractions = read_numbers(table, column)
            if ((fractions >= 0) & (fractions <= 1)).all():
                seconds = np.round(fractions * units.DAY).astype(int)
                return [column], [f"{each // 3600}:{each // 60 % 60:02}:{each % 60:02}" for each in seconds]
    return [], []


def _calendar(table: Table, parts: list[Column]) -> Clock:
    stamps = ["-".join(cells) for cells in zip(*(column.cells for column in parts), strict=True)]
    clock = _dated(table, stamps, parts)
    if not table.has_header:
        return _with_bare_columns(table, clock)
    for name, seconds in ((_HOUR, 3600), (_MINUTE, 60)):
        for column in table.named(name)[:1]:
            if column.mostly(is_number):
                later = clock.seconds + seconds * read_complete(table, column)
                clock = Clock(later, False, [*clock.columns, column])
    return clock


def _with_bare_columns(table: Table, clock: Clock) -> Clock:
    """With no header, a gauge's number may come before the date. While times repeat, hours and minutes follow it."""
    places = [place for place, column in enumerate(table.columns) if any(column is each for each in clock.columns)]
    before = table.columns[: places[0]]
    seconds, used = clock.seconds, [*clock.columns, *(column for column in before if len(set(column.cells)) == 1)]
    later = table.columns[places[-1] + 1 : -1]
    for column, (unit, most) in zip(later, ((3600, 24), (60, 59)), strict=False):
        counts = all(cell.isdecimal() and int(cell) <= most for cell in set(column.cells))
        if not counts or len(np.unique(seconds)) > 0.75 * len(seconds):
            break
        seconds, used = seconds + unit * read_complete(table, column), [*used, column]
    return Clock(seconds, False, used)


def _serial(table: Table, column: Column) -> Clock:
    days = read_complete(table, column)
    if days.min() < 3000 or days.max() > 80000:
        raise table.origin.error(f"{column.cells[0]!r} in {column.header.text!r} is not a date", table.lines[0])
    moments = np.round((days - _SPREADSHEET_1970) * units.DAY).astype(np.int64).astype("datetime64[s]")
    table.origin.warn(f"dates are read as a spreadsheet's day numbers, so {column.cells[0]} is {moments[0]}")
    return _dated(table, moments.astype(str).tolist(), [column])


def _elapsed(table: Table) -> Clock:
    found = table.named(_ELAPSED) if table.has_header else table.columns[:1]
    if not found or not found[0].mostly(is_number):
        raise table.origin.error(f"has no column of dates or of elapsed time among {listed(table.columns)}")
    header = found[0].header
    factor = known_factor(header.unit, units.TIME) if header.unit else 1.0
    if factor is None:
        raise table.origin.error(f"{header.unit!r} in {header.text!r} is not a unit of time")
    if not header.unit:
        table.origin.warn(f"{header.text!r} is read as elapsed seconds; a header such as 'time (h)' says otherwise")
    seconds = factor * read_complete(table, found[0])
    if np.abs(seconds).max() > 1e15:
        raise table.origin.error(f"the times in {header.text!r} are too large")
    return Clock(seconds, True, found[:1])
