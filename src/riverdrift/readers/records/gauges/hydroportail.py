"""Exports of France's HydroPortail."""

from riverdrift.readers.records.gauges.layout import Layout, warn_of_doubtful
from riverdrift.readers.tables.table import Table


def recognise(table: Table) -> Layout | None:
    """The unit is in the header. The qualification 12 is "douteuse"."""
    if not (table.named("valeur") and table.named("statut|qualification|continuite")):
        return None
    warn_of_doubtful(table, "qualification", "12|douteuse")
    return Layout("HydroPortail", table, table.named("valeur"))
