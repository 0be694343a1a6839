"""ZRXP, the exchange format of WISKI, as one table: each row has the series and the unit of its block."""

import re
from collections.abc import Iterator

from riverdrift.readers.origin import Origin
from riverdrift.readers.tables.cells import is_number
from riverdrift.readers.tables.sheet import Row, Sheet

_LABELS = ["timestamp", "value", "series", "station name", "zrxp parameter", "unit"]
_HEADER = re.compile(r'^\s*"?#(ZRXP|REXCHANGE|SANR|TSPATH|RINVAL|LAYOUT\(|.*[|;]\*[|;])', re.MULTILINE | re.IGNORECASE)
_KEYWORD = re.compile(r"(SANR|SNAME|CNAME|CUNIT|RINVAL|LAYOUT|TSPATH|TSNAME|REXCHANGE|TZ)(.*)", re.IGNORECASE)
_STAMP = re.compile(r"\d{8}(\d\d){0,3}")
_INVALID, _MISSING_STATUS = "-777", "255"


def is_zrxp(text: str) -> bool:
    return bool(_HEADER.search(text[:5000]))


def zrxp_sheet(origin: Origin, text: str, encoding: str) -> Sheet:
    rows = [row for keywords, block in _blocks(text) for row in _rows(origin, keywords, block)]
    if not rows:
        raise origin.error("is a ZRXP file with no values")
    return Sheet(rows, [], " ", encoding, _LABELS)


def _blocks(text: str) -> Iterator[tuple[dict[str, str], list[Row]]]:
    """Each block's keywords and rows. A keyword runs straight into its value, and `##` begins a comment."""
    keywords: dict[str, str] = {}
    rows: list[Row] = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line and not line.startswith("#"):
            rows.append(Row(number, line.split()))
        elif line and not line.startswith("##"):
            fields = [field.strip() for field in re.split(r"[|;]\*[|;]?", line[1:])]
            stated = {found[1].upper(): found[2].strip() for found in map(_KEYWORD.match, fields) if found}
            if rows and stated:
                yield keywords, rows
                keywords, rows = {}, []
            keywords |= stated
    yield keywords, rows


def _rows(origin: Origin, keywords: dict[str, str], block: list[Row]) -> Iterator[Row]:
    layout = re.findall(r"\w+", keywords.get("LAYOUT", "timestamp,value,status").lower())
    invalid = _number(keywords.get("RINVAL", _INVALID))
    names = [keywords.get(name) for name in ("SANR", "CNAME", "TSPATH", "TSNAME", "REXCHANGE")]
    about = [" ".join(filter(None, names)), *(keywords.get(name, "") for name in ("SNAME", "CNAME", "CUNIT"))]
    for line, cells in block:
        fields = dict(zip(layout, cells, strict=False))
        if not _STAMP.fullmatch(stamp := fields.get("timestamp", "")):
            raise origin.error(f"{cells[0]!r} is not a ZRXP time, such as 20200113120000", line)
        stamp, value = stamp.ljust(14, "0"), fields.get("value", "")
        if _number(value) == invalid or _MISSING_STATUS in (fields.get("status"), fields.get("primary_status")):
            value = ""
        time = f"{stamp[:4]}-{stamp[4:6]}-{stamp[6:8]} {stamp[8:10]}:{stamp[10:12]}:{stamp[12:]}"
        yield Row(line, [time, value, *about])


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", ".")) if is_number(cell) else float("nan")
    except ValueError:
        return float("nan")
