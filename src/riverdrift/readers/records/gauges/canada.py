"""The Water Survey of Canada's archive and real-time files."""

from riverdrift.readers.records.gauges.layout import Layout, refuse_several_sites, rows_with
from riverdrift.readers.tables.table import Table


def recognise(table: Table) -> Layout | None:
    """Discharge is parameter 1 in the archive, and 47 (or 6, the daily mean) in real time."""
    parameter = r"param|parameter param.*"
    if not (table.named("id") and table.named(f"{parameter}|discharge d.*bit")):
        return None
    refuse_several_sites(table, "id")
    table = rows_with(table, parameter, r"1|6|47|(discharge|flow).*")
    return Layout("Water Survey of Canada", table, table.named("value.*|flow.*|discharge.*"), "m3/s")
