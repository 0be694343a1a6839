"""Answers of France's Hub'Eau hydrometry service, as JSON or CSV."""

import re
from dataclasses import replace

from riverdrift.readers.records.gauges.layout import Layout, preferred_rows, warn_of_doubtful
from riverdrift.readers.tables.table import Table

_VALUE, _QUANTITY = "resultat obs( elab)?", "grandeur hydro( elab)?"
_MEANS, _MAXIMA, _MINIMA = ("qmn?j", "q", "qmm"), "qix.*", "qin.*"


def recognise(table: Table) -> Layout | None:
    """Discharges are in litres per second. Levels come in the same column, so only the quantity tells the unit."""
    if not (table.named(_VALUE) and table.named("date obs( elab)?")):
        return None
    table = preferred_rows(table, _QUANTITY, (*_MEANS, _MAXIMA, _MINIMA))
    warn_of_doubtful(table, "(code|libelle) qualification( obs)?", "12|douteuse")
    quantities = [column.cells[0].lower() for column in table.named(_QUANTITY)]
    extremes = [name for name, code in (("max", _MAXIMA), ("min", _MINIMA)) if re.match(code, "".join(quantities))]
    table = replace(table, columns=table.named(f"date obs( elab)?|{_VALUE}|{_QUANTITY}"))
    return Layout("Hub'Eau", table, table.named(_VALUE), "l/s" if quantities else "", statistic="".join(extremes))
