"""A text file, a workbook or a list in JSON as rows of trimmed cells."""

import csv
import re
from collections.abc import Iterator

from riverdrift.readers.foreign import refuse_misplaced
from riverdrift.readers.origin import Origin
from riverdrift.readers.tables.cells import is_value
from riverdrift.readers.tables.json_items import is_json, json_sheet
from riverdrift.readers.tables.sheet import Row, Sheet
from riverdrift.readers.tables.workbook import read_pages
from riverdrift.readers.tables.zrxp import is_zrxp, zrxp_sheet
from riverdrift.scenario.table import suggestion
from riverdrift.scenario.text import read_text

_COMMENT = re.compile(r'\s*"?(?:#(?![A-Z/0]+[!?]|N/A|NV\b)|%|//|```|sep=)')
_WORD = re.compile(r'"([^"]*)"|(\S+(?:\s+[(\[][^)\]]*[)\]])?)')


def read_sheet(origin: Origin) -> Sheet:
    refuse_misplaced(origin, "a table")
    if origin.head().startswith(b"PK\x03\x04"):
        return _read_workbook(origin)
    text, encoding = read_text(origin.source.file, origin.source.encoding)
    if is_json(text):
        return json_sheet(origin, text, encoding)
    if is_zrxp(text):
        return zrxp_sheet(origin, text, encoding)
    lines = text.split("\n")
    remarks = {number: line for number, line in enumerate(lines, 1) if _COMMENT.match(line)}
    for number in remarks:
        lines[number - 1] = ""
    separator = _separator(lines)
    rows = [row for row in _split(origin, lines, separator) if any(row.cells)]
    comments = [
        Row(number, row.cells)
        for number, line in remarks.items()
        for row in _split(origin, [line.replace('"', "").lstrip("#%/ ")], separator)
    ]
    return Sheet(rows, comments, separator, encoding)


def _separator(lines: list[str]) -> str:
    """The mark that divides most lines of data. A space stands for any run of blanks."""
    sample = [re.sub(r'"[^"]*"', '""', line) for line in lines[:: len(lines) // 200 + 1] if _has_digit(line)]
    sample = sample[len(sample) // 2 :]
    for mark in ";\t|":
        if sum(mark in line.strip(" ") for line in sample) > len(sample) / 2:
            return mark
    spaced = [words for line in sample if len(words := line.split()) > 1 and all(map(is_value, words))]
    spaced = [words for words in spaced if not words[0].endswith(",")]
    commas = sum("," in line for line in sample)
    return "," if commas > len(sample) / 2 >= len(spaced) else " "


def _has_digit(line: str) -> bool:
    return any(map(str.isdigit, line))


def _split(origin: Origin, lines: list[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        for number, line in enumerate(lines, 1):
            plain = not ('"' in line or "(" in line or "[" in line)
            yield Row(number, line.split() if plain else ["".join(word) for word in _WORD.findall(line)])
        return
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    first = 1
    try:
        for cells in reader:
            if reader.line_num > first and _swallows_rows(cells, separator):
                raise origin.error("a quotation mark is not closed", first)
            yield Row(first, [cell.strip() for cell in cells])
            first = reader.line_num + 1
    except csv.Error:
        raise origin.error("a quotation mark is not closed", first) from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether the later lines of a quoted cell look like rows of data."""
    later = [line.split(separator) for cell in cells for line in cell.split("\n")[1:]]
    return any(len(row) > 1 and any(map(is_value, row)) for row in later)


def _read_workbook(origin: Origin) -> Sheet:
    sheets = {name: [Row(line, cells) for line, cells in numbered] for name, numbered in read_pages(origin).items()}
    rows = sheets[_choose_sheet(origin, sheets)] if sheets else []
    comments = [row for row in rows if row.cells and _COMMENT.match(row.cells[0])]
    remarks = {row.line for row in comments}
    return Sheet([row for row in rows if row.line not in remarks], comments, "", "xlsx")


def _choose_sheet(origin: Origin, sheets: dict[str, list[Row]]) -> str:
    if (wanted := origin.source.sheet) is not None:
        if wanted not in sheets:
            raise origin.error(f"has no sheet {wanted!r}; {suggestion(wanted, sheets)}")
        return wanted
    tables = [name for name, rows in sheets.items() if any(sum(map(is_value, row.cells)) > 1 for row in rows)]
    if len(tables) > 1:
        raise origin.error(f"has data on the sheets {', '.join(tables)}; set {origin.option('sheet')}")
    return (tables or list(sheets))[0]
