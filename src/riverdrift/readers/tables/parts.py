"""Where the header and the data are, among titles, units, notes and totals."""

import re
from dataclasses import dataclass
from itertools import zip_longest
from typing import Self

from riverdrift.readers.origin import Origin
from riverdrift.readers.tables.cells import fold, is_date, is_missing, is_value
from riverdrift.readers.tables.headers import is_unit_label
from riverdrift.readers.tables.sheet import Row, Sheet

_END_OF_PREAMBLE = re.compile(r"werte:|data last \S+")  # eHYD and the NRFA have these in place of a header.
_RDB_FORMAT = re.compile(r"(\d+[sdn]\b ?){3}")  # The USGS states the width and type of each column.
_SUMMARY = re.compile(r"(grand )?total|sum(me)?|gesamt|mean|average|mittel(wert)?|m(in|ax)(imum)?")


@dataclass(frozen=True)
class Parts:
    preamble: list[str]
    labels: list[str]
    """Empty if the table has no header."""
    body: list[Row]


@dataclass(frozen=True)
class _Pattern:
    """The positions at which rows of data usually have a value, and those at which it is a date."""

    valued: list[int]
    dated: list[int]

    @classmethod
    def of(cls, rows: list[Row]) -> Self:
        sample = [row.cells for row in rows[:: len(rows) // 200 + 1] if any(map(is_value, row.cells))]
        columns = list(zip_longest(*sample[len(sample) // 3 :], fillvalue=""))
        valued = [n for n, cells in enumerate(columns) if sum(map(is_value, cells)) >= len(cells) / 2]
        return cls(valued, [n for n in valued if any(map(is_date, columns[n]))])

    def cells(self, row: Row, positions: list[int] | None = None) -> list[str]:
        return [row.cells[n] if n < len(row.cells) else "" for n in positions or self.valued]

    def has_value(self, row: Row) -> bool:
        return any(map(is_value, self.cells(row))) and sum(map(bool, row.cells)) > 1

    def is_complete(self, row: Row) -> bool:
        return self.has_value(row) and all(is_value(cell) or (cell and is_missing(cell)) for cell in self.cells(row))

    def is_data(self, row: Row) -> bool:
        return is_date(self.cells(row, self.dated)[0]) if self.dated else self.has_value(row)

    def could_be_header(self, row: Row) -> bool:
        return sum(map(bool, self.cells(row))) >= min(2, len(self.valued)) and not row.cells[0].endswith(":")


def divide(origin: Origin, sheet: Sheet) -> Parts:
    if sheet.labels:
        return Parts(list(map(_text, sheet.comments)), sheet.labels, sheet.rows)
    opening = next((n for n, row in enumerate(sheet.rows[:200], 1) if _END_OF_PREAMBLE.fullmatch(_text(row))), 0)
    rows = sheet.rows[opening:]
    pattern = _Pattern.of(rows)
    start = _first_data(origin, rows, pattern)
    stop = len(rows)
    while stop > start + 1 and (not pattern.is_data(rows[stop - 1]) or _is_summary(rows[stop - 1], rows[start])):
        stop -= 1
    if stop < len(rows):
        origin.warn(f"{_text(rows[stop])[:60]!r} and all below it is not data, and is left out", rows[stop].line)
    above = [row for row in rows[:start] if not _RDB_FORMAT.match(_text(row))]
    header = _header(sheet, above, rows[start], pattern)
    if above and not header.cells:
        origin.warn("this line is taken as a title, since it does not fit the columns as a header", above[-1].line)
    preamble = sorted(row for row in sheet.comments + sheet.rows[: opening + start] if row.line < header.line)
    return Parts(list(map(_text, preamble)), header.cells, rows[start:stop])


def _text(row: Row) -> str:
    return fold(" ".join(row.cells))


def _first_data(origin: Origin, rows: list[Row], pattern: _Pattern) -> int:
    start = next((n for n, row in enumerate(rows) if pattern.is_complete(row)), None)
    if start is None:
        raise origin.error("holds no table of numbers")
    while start and pattern.is_data(rows[start - 1]):
        start -= 1
    # Rows with a spoilt date, just below a header, are data too. They are refused later, by line.
    spoilt = start
    while spoilt and pattern.has_value(rows[spoilt - 1]) and not re.search("dat|time", _text(rows[spoilt - 1])):
        spoilt -= 1
    return spoilt if spoilt and re.search("dat|time", " ".join(map(fold, pattern.cells(rows[spoilt - 1])))) else start


def _is_summary(row: Row, first: Row) -> bool:
    return any(_SUMMARY.fullmatch(fold(cell).rstrip(":")) for cell in set(row.cells) - set(first.cells))


def _header(sheet: Sheet, above: list[Row], first: Row, pattern: _Pattern) -> Row:
    """The row above the data, with the units from a row between, or else a comment of the right width."""
    if len(above) > 1 and all(map(is_unit_label, pattern.cells(above[-1]))):
        pairs = zip_longest(above[-2].cells, above[-1].cells, fillvalue="")
        return Row(above[-2].line, [f"{name} ({unit.strip('()[]')})" if unit else name for name, unit in pairs])
    # Spaces divide a title as readily as a header, so there the number of words must tell.
    candidates = [row for row in above[-1:] if sheet.separator != " " or len(row.cells) == len(first.cells)]
    candidates += [row for row in sheet.comments if row.line < first.line and len(row.cells) == len(first.cells)][-1:]
    return next(filter(pattern.could_be_header, candidates), Row(first.line, []))
