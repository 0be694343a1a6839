"""The blocks of discharge in a ZRXP file."""

import re

from riverdrift.readers.records.gauges.layout import Layout
from riverdrift.readers.tables.cells import fold
from riverdrift.readers.tables.headers import known_factor
from riverdrift.readers.tables.table import Table
from riverdrift.scenario import units

_DISCHARGE = r"|q\w{0,3}|.*(abfluss|durchfluss|discharge|flow|debit|afvoer|portata).*"


def recognise(table: Table) -> Layout | None:
    """A block's unit tells what it holds, or else its parameter's name. It need state neither."""
    if not table.named("zrxp parameter"):
        return None
    blocks = list(zip(table.named("zrxp parameter")[0].cells, table.named("unit")[0].cells, strict=True))
    wanted = {block for block in set(blocks) if _is_discharge(*block)}
    if not wanted:
        found = ", ".join(sorted({" in ".join(filter(None, block)) for block in blocks})[:8])
        raise table.origin.error(f"holds no discharge, only {found}")
    table = table.where([block in wanted for block in blocks])
    return Layout("ZRXP", table, table.named("value"), needs_unit=False)


def _is_discharge(parameter: str, unit: str) -> bool:
    if unit and known_factor(unit, units.DISCHARGE):
        return True
    return bool(re.fullmatch(_DISCHARGE, fold(parameter))) and bool(parameter or not unit)
