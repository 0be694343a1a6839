"""Rows of trimmed cells, from whatever kind of file."""

from dataclasses import dataclass
from typing import NamedTuple


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Sheet:
    """The rows that hold something, with the comment lines apart."""

    rows: list[Row]
    comments: list[Row]
    separator: str
    encoding: str
    labels: list[str] | None = None
    """The header, where the format itself gives one. Every row is then data."""
    row_name: str = "line"
    """What the rows' numbers count."""
