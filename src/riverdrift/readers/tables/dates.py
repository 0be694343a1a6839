"""Dates and times of day, as they are spelt, to seconds since 1970 on one clock."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from riverdrift.readers.tables.cells import fold
from riverdrift.readers.tables.table import Table

_EPOCH = date(1970, 1, 1).toordinal()
_MONTHS = "jan feb|fev mar|mrz apr|avr|abr ma[iy] jun|juin jul|juil aug|aou sep o[ck]t nov de[cz]".split()  # noqa: SIM905
_ZONES = {  # Hours east of Greenwich.
    **{"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "gst": 10, "chst": 10},
    **{"nst": -3.5, "ndt": -2.5, "ast": -4, "adt": -3, "est": -5, "edt": -4, "cst": -6, "cdt": -5},
    **{"mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "akst": -9, "akdt": -8, "hst": -10, "hdt": -9, "sst": -11},
}
_TIME = re.compile(r"(?:[Tt]|,?\s+)(?=\d{1,2}:\d\d|\d{4}(?:\d\d)?Z$)")
_CLOCK = re.compile(r"(\d{1,2}):?(\d\d)(?::?(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)? ?(.*)")
_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+])(\d{1,2}):?(\d\d)?")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)")
_ISO = re.compile(r"\d{4}-\d\d-\d\d")


def read_dates(table: Table, stamps: Sequence[str]) -> np.ndarray:
    """Seconds since 1970. Times that name their zone are put on the file's standard (winter) time."""
    days, clocks = zip(*((*_TIME.split(stamp, maxsplit=1), "")[:2] for stamp in stamps), strict=True)
    day_first = _day_first(table, days)
    midnights, times = {}, {}
    for day, clock, stamp, line in zip(days, clocks, stamps, table.lines, strict=True):
        try:
            if day not in midnights:
                midnights[day] = (_date(day, day_first).toordinal() - _EPOCH) * 86400
            if clock not in times:
                times[clock] = _time_of_day(clock)
        except (ValueError, OverflowError):
            raise table.origin.error(f"{stamp!r} is not a date, or a date and time", line) from None
    seconds, offsets = np.array([times[clock] for clock in clocks]).T
    zoned = ~np.isnan(offsets)
    if zoned.any() and not zoned.all():
        raise table.origin.error("this time names no zone, though others do", table.lines[zoned.argmin()])
    summer_time = offsets - offsets.min() if zoned.any() else 0
    return np.array([midnights[day] for day in days]) + seconds - summer_time


def _day_first(table: Table, days: Sequence[str]) -> bool:
    """Whether 01/02/2024 is in February. One day past the 12th settles it for the whole file."""
    origin = table.origin
    fix = f'set {origin.option("date_order")} to "day-first" or "month-first"'
    pattern = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
    found = [(match, line) for day, line in zip(days, table.lines, strict=True) if (match := pattern.fullmatch(day))]
    if re.fullmatch(r"\d\d?\W*\w+\W+\d\d", days[0]) and not re.fullmatch(r"\d{4}-\d\d", days[0]):
        if re.fullmatch(r"[\d-]+", days[0]) and not origin.source.date_order:
            raise origin.error(f"{days[0]!r} may begin with the year; if it does not, {fix}", table.lines[0])
        origin.warn("years have two digits, so they are taken to be within the last hundred", table.lines[0])
    if origin.source.date_order or not found:
        return origin.source.date_order != "month-first"
    for match, _ in found:
        if max(int(match[1]), int(match[3])) > 12:
            return int(match[1]) > 12
    for match, line in found:
        if int(match[1]) != int(match[3]):
            raise origin.error(f"{match[0]!r} could have the day or the month first; {fix}", line)
    return True


def _date(text: str, day_first: bool) -> date:
    if _ISO.fullmatch(text) and not text.endswith("00"):
        return date.fromisoformat(text)
    parts = re.findall(r"\d+|[a-z]+", _COMPACT.sub(r"\1-\2-\3", fold(text)))
    if len(parts) == 2 or (len(parts) == 3 and len(parts[0]) == 4 and parts[2] == "00"):
        parts = [*parts[:2], "1"] if len(parts[0]) == 4 else []  # A month.
    first, second, third = parts
    if len(first) == 4 and first.isdigit():
        year, month, day = first, second, third
    elif second.isalpha() or (day_first and first.isdigit()):
        day, month, year = first, second, third
    else:
        month, day, year = first, second, third
    if len(year) not in (2, 4):
        raise ValueError(text)
    this_year = date.today().year
    full_year = int(year) if len(year) == 4 else this_year - (this_year - int(year)) % 100
    return date(full_year, _month(month), int(day))


def _month(word: str) -> int:
    return next((number for number, name in enumerate(_MONTHS, 1) if re.match(name, word)), 0) or int(word)


def _time_of_day(text: str) -> tuple[float, float]:
    """Seconds after midnight, and the zone's offset in seconds (NaN if there is no zone)."""
    if not text:
        return 0.0, np.nan
    if not (found := _CLOCK.fullmatch(fold(text))):
        raise ValueError(text)
    hour = int(found[1])
    minute = int(found[2])
    second = float((found[3] or "0").replace(",", "."))
    if hour > (12 if found[4] else 24) or minute > 59 or second > 60:
        raise ValueError(text)
    if found[4]:
        hour = hour % 12 + 12 * (found[4] == "p")
    return 3600 * hour + 60 * minute + second, _zone_offset(found[5])


def _zone_offset(zone: str) -> float:
    if zone in _ZONES:
        return 3600 * _ZONES[zone]
    if found := _OFFSET.fullmatch(zone):
        return int(found[1] + "1") * (3600 * int(found[2]) + 60 * int(found[3] or 0))
    if zone:
        raise ValueError(zone)
    return np.nan
