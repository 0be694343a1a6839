"""Files of Austria's eHYD."""

from dataclasses import replace

from riverdrift.readers.records.gauges.layout import Layout
from riverdrift.readers.tables.cells import is_clock
from riverdrift.readers.tables.table import Table


def recognise(table: Table) -> Layout | None:
    if not any("hzb-nummer" in line for line in table.preamble):
        return None
    table = replace(table, origin=table.origin.assuming(date_order="day-first"))
    values = [column for column in table.columns[1:] if not column.mostly(is_clock)]  # Spaces part date and time.
    return Layout("eHYD", table, values[:1])
