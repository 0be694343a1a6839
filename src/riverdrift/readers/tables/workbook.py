"""The cells of an .xlsx workbook, as the text that a CSV file would hold."""

import datetime
import warnings
import zipfile
from typing import Any, BinaryIO

from riverdrift.errors import InputError
from riverdrift.readers.origin import Origin
from riverdrift.scenario import limits

_MOST_ROWS = 2**20  # Of a sheet, in the format itself.
_HARMLESS_BYTES = 20_000_000
_TIGHTEST_PACKING = 100
"""A sheet of real data unpacks to ten or twenty times its size."""
_DAY_ZERO = datetime.datetime(1899, 12, 31)

Page = list[tuple[int, list[str]]]


def read_pages(origin: Origin) -> dict[str, Page]:
    """For each sheet, the rows that hold something, with their numbers."""
    openpyxl = origin.library("openpyxl")
    try:
        with origin.source.file.open("rb") as file, warnings.catch_warnings(action="ignore"):
            _check_unpacked_size(origin, file)
            return _pages(origin, openpyxl.load_workbook(file, read_only=True, data_only=True))
    except InputError:
        raise
    except Exception as error:  # A damaged archive raises errors of many kinds.
        raise origin.error(f"cannot be read as an .xlsx workbook ({error})") from None


def _check_unpacked_size(origin: Origin, file: BinaryIO) -> None:
    """No member of an archive is unpacked past the size that it declares."""
    with zipfile.ZipFile(file) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    plausible = max(_HARMLESS_BYTES, _TIGHTEST_PACKING * origin.source.file.stat().st_size)
    if unpacked > (most := min(plausible, limits.WORKBOOK_BYTES)):
        fault = f"unpacks to {unpacked / 1e6:,.0f} MB, over the limit of {most / 1e6:,.0f} MB"
        raise origin.error(f"{fault}; save the sheet as CSV")


def _pages(origin: Origin, workbook: Any) -> dict[str, Page]:
    pages: dict[str, Page] = {}
    spanned = 0
    for sheet in workbook.worksheets:
        sheet.reset_dimensions()  # Some programs state them wrongly.
        page = pages[sheet.title] = []
        for line, row in enumerate(sheet.values, 1):
            spanned += max(len(row), 1)
            if spanned > limits.WORKBOOK_CELLS or line > _MOST_ROWS:
                fault = f"is over the limit of {limits.WORKBOOK_CELLS:,} cells, or {_MOST_ROWS:,} rows in a sheet"
                raise origin.error(f"{fault}; save the sheet as CSV")
            if row and any(cells := ["" if value is None else _text(value) for value in row]):
                page.append((line, cells))
    return pages


def _text(value: Any) -> str:
    """Times are stored as fractions of a day, so they are rounded to the second. Midnight may be 24:00."""
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(_DAY_ZERO, value)
    if isinstance(value, datetime.datetime) and -1 <= (value - _DAY_ZERO).days < 1:
        value = (value - _DAY_ZERO) % datetime.timedelta(days=1)  # A time of day, formatted as a date.
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime.datetime):
        return str((value + datetime.timedelta(seconds=0.5)).replace(microsecond=0))
    return str(value).strip()
