"""Files of Berlin's Wasserportal, and of Brandenburg's portal, which are alike."""

import re
from dataclasses import replace

from riverdrift.readers.records.gauges.layout import Layout
from riverdrift.readers.tables.table import Table


def recognise(table: Table) -> Layout | None:
    """The header runs on past the two columns, with the station, the quantity and the code for a gap."""
    if not (table.named("stationsnummer .*") and table.named("fehlwerte .*")):
        return None
    quantities = [column.header.text for column in table.columns[1:] if ":" not in column.header.text]
    for quantity in quantities:
        if found := re.fullmatch(r"(?:durchfluss|abfluss) i[nm] (.+)", quantity, re.IGNORECASE):
            table = replace(table, origin=table.origin.assuming(date_order="day-first"))
            if not any("." in cell for cell in table.columns[1].cells):
                table = replace(table, origin=table.origin.assuming(decimal=","))
            return Layout("Wasserportal Berlin", table, table.columns[1:2], found[1])
    raise table.origin.error(f"holds no discharge (Durchfluss), only {', '.join(quantities[-1:])}")
