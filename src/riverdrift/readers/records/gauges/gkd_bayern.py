"""Files of Bavaria's Gewässerkundlicher Dienst."""

from riverdrift.readers.records.gauges.layout import Layout
from riverdrift.readers.tables.table import Table


def recognise(table: Table) -> Layout | None:
    if not any("gkd.bayern" in line for line in table.preamble):
        return None
    # A daily file's header has one label too many, so "Abfluss" stands over the review status.
    return Layout("GKD Bayern", table, table.named("mittelwert") or table.named("abfluss"))
