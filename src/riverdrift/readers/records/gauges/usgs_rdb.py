"""The USGS's RDB files, and the tables that its libraries save from them."""

import re

from riverdrift.readers.records.gauges.layout import Layout
from riverdrift.readers.tables.headers import spelt_factor
from riverdrift.readers.tables.table import Column, Table
from riverdrift.scenario import units

DISCHARGE_UNITS = {"00060": "cfs", "30208": "m3/s", "72137": "cfs"}
"""The parameters that are discharge, in order of preference. The last is tidally filtered."""
_MEAN = r"(?<!\d)(00060|30208|72137)( 00003| 00000| 00011| mean)?$"


def recognise(table: Table) -> Layout | None:
    """Columns are named by parameter and statistic: `1_00060_00003`, or `00060_Mean` once a library has saved them."""
    is_usgs = bool(table.named("agency cd|site no"))
    found = next(filter(None, (_columns(table, code) for code in DISCHARGE_UNITS)), [])
    if not found and not (is_usgs and table.named(r".*\b\d{5}( \d{5}| mean)?")):
        # R's dataRetrieval renames 00060 to `Flow`, in cfs unless the user has since converted it.
        return Layout("USGS", table) if table.named("agency cd") and table.named("flow( inst)?") else None
    candidates = [column for column in found if re.search(_MEAN, column.header.name)] or found
    chosen = table.chosen()
    if chosen and re.search(r"(?<!\d)000(10|45|65)\b", chosen.header.name):
        raise table.origin.error(f"{chosen.header.text!r} is not discharge, which is parameter 00060")
    used = [chosen] if chosen else candidates[:1]
    converted = any(spelt_factor(column.header.unit, units.DISCHARGE) for column in used)
    implied = [unit for code, unit in DISCHARGE_UNITS.items() if any(each in used for each in _columns(table, code))]
    return Layout("USGS RDB", table, candidates, implied[0] if implied and not converted else "")


def _columns(table: Table, code: str) -> list[Column]:
    return table.named(rf"(.* )?x?{code}(?!.*\b(cd|code|flag|qualifiers?)$)( .*)?")
