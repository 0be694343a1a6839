"""The CAMELS collections of catchments, and their kin."""

import re

from riverdrift.readers.records.gauges.layout import Layout, refuse_several
from riverdrift.readers.tables.table import Table

_GAUGE, _YEAR, _FLAG = r"\d{7,15}", r"(19|20)\d\d", r"[APM](:\S+)?|"


def recognise(table: Table) -> Layout | None:
    """Most have the discharge twice: as a volume, and as a depth over the catchment, which is of no use here."""
    if not table.has_header:
        return _united_states(table)
    if volumes := table.named("discharge vol( obs)?"):
        return Layout("CAMELS", table, volumes, "" if volumes[0].header.unit else "m3/s")
    if litres := table.named("tsd q l"):
        return Layout("CAMELS-FR", table, litres, "l/s")
    if table.origin.source.file.stem.lower().startswith("streamflow_mld"):
        return Layout("CAMELS-AUS", table, None, "ML/d")
    is_caravan = table.named("streamflow") and table.named("total precipitation sum")
    if is_caravan or table.origin.source.file.stem.lower().startswith("streamflow_mmd"):
        raise table.origin.error("holds runoff in mm/day; multiply it by the catchment's area, for a column in m3/s")
    return None


def _united_states(table: Table) -> Layout | None:
    """The USGS's gauge, year, month, day, cubic feet per second, and a flag."""
    columns = table.columns
    is_named = "streamflow_qc" in table.origin.source.file.name.lower()
    if len(columns) != 6 and not (is_named and len(columns) == 5):
        return None
    for column, pattern in zip((*columns[:2], *columns[5:]), (_GAUGE, _YEAR, _FLAG), strict=False):
        if not all(re.fullmatch(pattern, cell, re.IGNORECASE) for cell in set(column.cells)):
            return None
    refuse_several(table, columns[:1], "gauges")
    return Layout("CAMELS-US", table, columns[4:5], "cfs")
