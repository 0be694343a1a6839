"""Tables from the USGS's Water Data service."""

from riverdrift.readers.records.gauges.layout import STATISTIC, Layout, rows_with
from riverdrift.readers.records.gauges.usgs_rdb import DISCHARGE_UNITS
from riverdrift.readers.tables.table import Table

_PARAMETER = r"parameter (code|cd)|parm cd"


def recognise(table: Table) -> Layout | None:
    """One row for each parameter, statistic and time."""
    parameters = table.named(_PARAMETER)
    present = {cell.removesuffix(".0").zfill(5) for column in parameters for cell in set(column.cells)}
    code = next((code for code in DISCHARGE_UNITS if code in present), None)
    states_units = bool(table.named("unit of measure"))
    if not (table.named("value") and (states_units or code)):
        return None
    table = rows_with(table, _PARAMETER, f"0*{int(code or 60)}")
    if any(len(set(column.cells)) > 1 for column in table.named(STATISTIC)):
        table = rows_with(table, STATISTIC, "0*3|mean")
    return Layout("USGS Water Data", table, table.named("value"), "" if states_units else DISCHARGE_UNITS[code or ""])
