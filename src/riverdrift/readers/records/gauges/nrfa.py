"""Files of the UK's National River Flow Archive."""

from riverdrift.readers.records.gauges.layout import Layout
from riverdrift.readers.tables.table import Table


def recognise(table: Table) -> Layout | None:
    if not any("datatype units" in line for line in table.preamble):
        return None
    return Layout("UK NRFA", table, table.columns[1:2])
