"""What an agency's layout says of a table, and the selection of rows that several layouts need."""

import re
from dataclasses import dataclass

from riverdrift.readers.tables.cells import fold
from riverdrift.readers.tables.table import Column, Table

PLAIN = "table"
STATISTIC = r"stat(istic)?( id| cd| code)?"


@dataclass(frozen=True)
class Layout:
    """The rows of discharge, the columns that may hold it (None if the layout does not say), and its unit."""

    name: str
    table: Table
    candidates: list[Column] | None = None
    unit: str = ""


def rows_with(table: Table, name: str, codes: str) -> Table:
    """The rows that have one of `codes` in the column `name`, if there is such a column."""
    for column in table.named(name):
        wanted = {cell for cell in set(column.cells) if re.fullmatch(codes, fold(cell).removesuffix(".0"))}
        if not wanted:
            found = ", ".join(sorted(set(column.cells))[:8])
            raise table.origin.error(f"holds no discharge: its {column.header.text!r} is {found}")
        return table.where([cell in wanted for cell in column.cells])
    return table


def refuse_several_sites(table: Table, name: str = "site no|monitoring location id|station (id|number)") -> None:
    for column in table.named(name):
        if len(sites := sorted(set(column.cells) - {"", column.header.text})) > 1:
            raise table.origin.error(f"holds several gauges ({', '.join(sites[:5])}); give a file of one")
