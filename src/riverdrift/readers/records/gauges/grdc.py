"""The Global Runoff Data Centre's station files."""

import re
from dataclasses import replace

import numpy as np

from riverdrift.readers.records.gauges.layout import Layout
from riverdrift.readers.tables.headers import Header
from riverdrift.readers.tables.numbers import read_numbers
from riverdrift.readers.tables.table import Column, Table


def recognise(table: Table) -> Layout | None:
    """Older files have the provider's value and the GRDC's own. The daily flag 99 advises against use."""
    if not table.named("yyyy mm dd") or not table.named("hh mm"):
        return None
    if not any(re.search(r"\d,\d", cell) for column in table.columns for cell in column.cells[:100]):
        table = replace(table, origin=table.origin.assuming(decimal="."))
    original, calculated, flag = (table.named(name) for name in ("original", "calculated", "flag"))
    if not (original and calculated):
        return Layout("GRDC", table, table.named("value") or original)
    corrected = read_numbers(table, calculated[0]) >= 0
    cells = np.where(corrected, calculated[0].cells, original[0].cells)
    if flag and any("modification flag" in line or "mean daily" in line for line in table.preamble):
        unfit = read_numbers(table, flag[0]) == 99
        cells[unfit] = ""
        if unfit.any():
            table.origin.warn(f"{unfit.sum()} values with flag 99 (usage not recommended) count as missing")
    return Layout("GRDC", table, [Column(Header("Calculated, else Original", "value", ""), cells.tolist())])
