"""The one table reader, which serves records, surveys and curves alike."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import compress, zip_longest
from typing import Self

from riverdrift.readers.origin import Origin
from riverdrift.readers.tables.cells import fold, is_missing, is_number, is_value
from riverdrift.readers.tables.headers import Header
from riverdrift.readers.tables.parts import divide
from riverdrift.readers.tables.rows import read_sheet
from riverdrift.scenario import limits
from riverdrift.scenario.table import suggestion

GAUGE = r"site no|monitoring location id|(station|gauge) (id|number)|code (site|station)"
_DESCRIPTION = r"((raw|full|point|feature|field) )?(desc(r|ription)?|code|feature|type)|d|beschreibung|punktart"


@dataclass(frozen=True)
class Column:
    header: Header
    cells: Sequence[str]

    def mostly(self, test: Callable[[str], bool]) -> bool:
        """Whether most of the cells that hold something pass `test`."""
        filled = list(filter(None, self.cells))
        sample = [cell for cell in filled[:: len(filled) // 200 + 1] if not is_missing(cell)]
        return sum(map(test, sample)) > len(sample) / 2


@dataclass(frozen=True)
class Table:
    """Columns of text, the line of each row, and the folded lines above the header."""

    origin: Origin
    columns: list[Column]
    lines: Sequence[int]
    preamble: list[str]
    separator: str
    encoding: str

    @property
    def has_header(self) -> bool:
        return any(column.header.name for column in self.columns)

    def named(self, pattern: str) -> list[Column]:
        """The columns whose name, folded and less its unit, matches `pattern`."""
        return [column for column in self.columns if re.fullmatch(pattern, column.header.name)]

    def chosen(self) -> Column | None:
        """The column that the user chose, if any."""
        wanted = self.origin.source.column
        if wanted is None:
            return None
        found = [column for column in self.columns if fold(column.header.text) == fold(str(wanted))]
        found = found or self.named(re.escape(Header.parse(str(wanted)).name))
        if isinstance(wanted, int):
            found = self.columns[wanted - 1 : wanted] if wanted > 0 else []
        if len(found) != 1:
            hint = suggestion(str(wanted), (column.header.text for column in self.columns))
            raise self.origin.error(f"{self.origin.option('column')} = {wanted!r} names no one column; {hint}")
        return found[0]

    def descriptions(self) -> list[Column]:
        """The columns that may say what each row is: those that are so named, and then any others of words."""
        named = self.named(_DESCRIPTION)
        worded = [column for column in self.columns if column.mostly(lambda cell: not is_value(cell))]
        return named + [column for column in worded if column not in named]

    def where(self, keep: Sequence[bool]) -> Self:
        """Only some of the rows."""
        columns = [replace(column, cells=list(compress(column.cells, keep))) for column in self.columns]
        return replace(self, columns=columns, lines=list(compress(self.lines, keep)))


def listed(columns: Sequence[Column]) -> str:
    return ", ".join(repr(column.header.text) for column in columns)


def column_for(table: Table, name: str, taken: Sequence[Column]) -> Column:
    """The column that the user chose, or the one with this `name`, or else the only one of numbers not `taken`."""
    if chosen := table.chosen():
        if any(chosen is column for column in taken):
            raise table.origin.error(
                f"{table.origin.option('column')} is {chosen.header.text!r}, which holds no values"
            )
        return chosen
    free = [
        column for column in table.columns if column.mostly(is_number) and all(column is not each for each in taken)
    ]
    found = [column for column in free if column.header.name == Header.parse(name).name] or free
    if len(found) != 1:
        fault = f"{listed(found)} could each" if found else f"none of {listed(table.columns)} seems to"
        raise table.origin.error(f"{fault} hold {name}; set {table.origin.option('column')}")
    return found[0]


def read_table(origin: Origin) -> Table:
    sheet = read_sheet(origin)
    origin = replace(origin, row_name=sheet.row_name)
    parts = divide(origin, sheet)
    body, labels = parts.body, parts.labels
    widest = max(body, key=lambda row: len(row.cells))
    if len(body) * len(widest.cells) > max(limits.WORKBOOK_CELLS, 10 * sum(len(row.cells) for row in body)):
        raise origin.error(f"has {len(widest.cells):,} fields, far more than the other rows", widest.line)
    cells = list(zip_longest(*(row.cells for row in body), fillvalue=""))
    if labels and any(map(any, cells[len(labels) :])):
        line = next(row.line for row in body if any(row.cells[len(labels) :]))
        raise origin.error(f"has more fields than the header's {len(labels)}", line)
    columns = []
    for number, (label, column) in enumerate(zip_longest(labels, cells, fillvalue=""), 1):
        if label or any(column):
            header = Header.parse(label) if label else Header(f"column {number}", "", "")
            columns.append(Column(header, column or [""] * len(body)))
    table = Table(origin, columns, [row.line for row in body], parts.preamble, sheet.separator, sheet.encoding)
    return selected(table)


def selected(table: Table) -> Table:
    """The rows whose description or gauge is in `select`, or begins so: `TW` selects `TW12` and `tw pool`."""
    if (wanted := table.origin.source.select) is None:
        return table
    codes = [fold(code) for code in ([wanted] if isinstance(wanted, str) else wanted)]
    pattern = re.compile("|".join(rf"{re.escape(code)}([\W_].*|(?<!\d)\d.*)?" if code else "" for code in codes))
    descriptions = table.descriptions()
    gauges = table.named(f"{GAUGE}|series|id") if table.has_header else table.columns[:1]
    for column in descriptions + gauges:
        cells = [cell.rpartition("/measures/")[2] for cell in column.cells]  # A measure may be given by its address.
        if any(keep := [bool(pattern.fullmatch(fold(cell))) for cell in cells]):
            return table.where(keep)
    present = list(dict.fromkeys(cell for column in descriptions for cell in column.cells if cell))
    hint = f"its descriptions include {', '.join(map(repr, present[:8]))}" if present else "it has no descriptions"
    raise table.origin.error(f"{table.origin.option('select')} = {wanted!r} matches no row; {hint}")
