"""Columns of text as numbers, whichever the decimal mark."""

import re
from collections.abc import Sequence

import numpy as np

from riverdrift.readers.tables.cells import fold, is_missing, is_number
from riverdrift.readers.tables.table import Column, Table

NO_DATA = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -9999.9, -99999.0, -999999.0)

# Numbers that prove a mark to be the decimal one, as 0.125, 1.25 and 1,234.567 do and 1.234 does not.
_PROOF = r"^[-+−]?(?![1-9]\d{{0,2}}[{0}]\d{{3}}$)[\d{1} '’\xa0\u202f]*[{0}]\d*(?:[eE][-+]?\d+)?$"
_TWO_GROUPS = r"|^[-+−]?\d{{1,3}}(?:[{1}]\d{{3}}){{2,}}$"
_PROVES = {mark: re.compile((_PROOF + _TWO_GROUPS).format(mark, other), re.M) for mark, other in (".,", ",.")}
_GROUPING = {
    mark: re.compile(rf"(?<=\d)[{other}\s'’](?=\d{{3}}(?!\d))(?!.*[{other}]\d{{0,2}}$)") for mark, other in (".,", ",.")
}


def read_numbers(table: Table, column: Column) -> np.ndarray:
    """The numbers as written, and NaN where a cell says that there is none."""
    mark = table.origin.source.decimal or _decimal_mark(table, column)
    try:
        if mark == "," and any("." in cell for cell in column.cells):
            raise ValueError
        numbers = np.array([cell.replace(mark, ".") or "nan" for cell in column.cells], dtype=float)
    except ValueError:
        seen: dict[str, float] = {}
        for cell, line in zip(column.cells, table.lines, strict=True):
            if cell not in seen:
                seen[cell] = _number(table, column, cell, line, mark)
        numbers = np.array([seen[cell] for cell in column.cells])
    if np.isinf(numbers).any():
        row = int(np.isinf(numbers).argmax())
        raise table.origin.error(f"{column.cells[row]!r} is not a finite number", table.lines[row])
    return numbers


def read_complete(table: Table, column: Column) -> np.ndarray:
    """The numbers of a column in which none may be missing."""
    numbers = read_numbers(table, column)
    if np.isnan(numbers).any():
        raise table.origin.error(f"{column.header.text!r} has no value", table.lines[int(np.isnan(numbers).argmax())])
    return numbers


def _number(table: Table, column: Column, cell: str, line: int, mark: str) -> float:
    if is_number(cell := fold(cell)):
        digits = _GROUPING[mark].sub("", cell)
        if re.fullmatch(rf"[-+]?\d*[{mark}]?\d*(?:[eE].*)?", digits) and not _contradicts(cell, mark):
            return float(digits.replace(",", "."))
        raise table.origin.error(f"{cell!r} is not a number with the decimal mark {mark!r}", line)
    if is_missing(cell):
        return np.nan
    raise table.origin.error(f"{cell!r} in {column.header.text!r} is not a number", line)


def _contradicts(cell: str, mark: str) -> bool:
    return bool(_PROVES["," if mark == "." else "."].match(cell))


def _proven(cells: Sequence[str]) -> list[str]:
    text = "\n".join(filter(is_number, cells[:: len(cells) // 5000 + 1]))
    return [mark for mark, proof in _PROVES.items() if proof.search(text)]


def _decimal_mark(table: Table, column: Column) -> str:
    """The mark that the column proves, or else that the other columns do."""
    doubtful = [row for row, cell in enumerate(column.cells) if ("." in cell or "," in cell) and cell[-1] != "."]
    if not doubtful:
        return "."
    if proven := _proven([column.cells[row] for row in doubtful]):
        return proven[0]
    cell = column.cells[doubtful[0]]
    if not is_number(cell) or ("," not in cell and table.separator in (",", "")):
        return "."
    elsewhere = {mark for other in table.columns for mark in _proven(other.cells)}
    if len(elsewhere) == 1 and table.separator not in (",", ""):
        return elsewhere.pop()
    hundreds = any(re.fullmatch(r"\d{3}", other) for other in column.cells)  # As in 987, 1.012.
    if "," not in cell and table.separator != ";" and not hundreds:
        return "."
    readings = f"{re.sub('[.,]', '', cell)} or {cell.replace(',', '.')}"
    fix = f'set {table.origin.option("decimal")} to "." or ","'
    raise table.origin.error(f"{cell!r} could be {readings}; {fix}", table.lines[doubtful[0]])
