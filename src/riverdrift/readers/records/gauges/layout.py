"""What an agency's layout says of a table, and the selection of rows that several layouts need."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from riverdrift.readers.tables.cells import fold
from riverdrift.readers.tables.table import GAUGE, Column, Table

PLAIN = "table"
STATISTIC = r"stat(istic)?( id| cd| code)?"


@dataclass(frozen=True)
class Layout:
    """The rows of discharge, the columns that may hold it (None if the layout does not say), and its unit."""

    name: str
    table: Table
    candidates: list[Column] | None = None
    unit: str = ""
    needs_unit: bool = True
    """Whether a file that states no unit is refused, since it may hold another quantity."""
    statistic: str = ""
    """`max` or `min`, if the values are extremes."""


def rows_with(table: Table, name: str, codes: str) -> Table:
    """The rows that have one of `codes` in the column `name`, if there is such a column."""
    for column in table.named(name):
        wanted = {cell for cell in set(column.cells) if re.fullmatch(codes, fold(cell).removesuffix(".0"))}
        if not wanted:
            found = ", ".join(sorted(set(column.cells))[:8])
            raise table.origin.error(f"holds no discharge: its {column.header.text!r} is {found}")
        return table.where([cell in wanted for cell in column.cells])
    return table


def preferred_rows(table: Table, name: str, choices: Sequence[str]) -> Table:
    """The rows with the first of `choices` that is in the column `name`. A warning names what is left out."""
    present = {cell for column in table.named(name) for cell in set(column.cells)}
    best = next((codes for codes in choices if any(re.fullmatch(codes, fold(cell)) for cell in present)), choices[0])
    table = rows_with(table, name, best)
    if others := sorted(cell for cell in present if not re.fullmatch(best, fold(cell))):
        fix = f"{table.origin.option('select')} chooses another"
        table.origin.warn(f"{table.named(name)[0].cells[0]} is read, and not {', '.join(others[:5])}; {fix}")
    return table


def refuse_several_sites(table: Table, name: str = GAUGE) -> None:
    refuse_several(table, table.named(name), "gauges")


def refuse_several(table: Table, columns: list[Column], what: str) -> None:
    for column in columns:
        if len(found := sorted(set(column.cells) - {"", column.header.text})) > 1:
            fix = f"give a file of one, or set {table.origin.option('select')} to one"
            raise table.origin.error(f"holds several {what} ({', '.join(found[:5])}); {fix}")


def warn_of_doubtful(table: Table, name: str, codes: str) -> None:
    """Say how many values the agency itself doubts, by one of `codes` in the column `name`."""
    for column in table.named(name)[:1]:
        doubtful = {cell for cell in set(column.cells) if re.fullmatch(codes, fold(cell))}
        if lines := [line for line, cell in zip(table.lines, column.cells, strict=True) if cell in doubtful]:
            table.origin.warn(f"values that the agency marks as doubtful ({len(lines)}) are used as they are", lines[0])
