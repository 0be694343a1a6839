"""Readings of England's Environment Agency, from its hydrology or flood-monitoring service, as JSON or CSV."""

import re
from dataclasses import replace

from riverdrift.readers.records.gauges.layout import Layout, preferred_rows, refuse_several, warn_of_doubtful
from riverdrift.readers.tables.table import Table

_MEASURE = "measure( id)?"
_FLOWS = (".*-flow-m-86400-.*", ".*-flow-(?!max-|min-).*", ".*-flow-max-.*", ".*-flow-min-.*")
_NAME_END = re.compile(r"-(?:\d+|\d+_\w+)-([^-]+)(?:-[a-z]+)?$", re.IGNORECASE)


def recognise(table: Table) -> Layout | None:
    """A measure's name has its quantity, statistic, period and unit: `…-flow-m-86400-m3s-qualified`."""
    measures = table.named(_MEASURE)
    if not (measures and table.named("value") and re.search("measures/|-qualified$", measures[0].cells[0].lower())):
        return None
    names = [cell.rpartition("/")[2] for cell in measures[0].cells]
    columns = [replace(column, cells=names) if column is measures[0] else column for column in table.columns]
    table = replace(table, columns=columns)
    stations = [re.split("-(?:flow|level|rainfall)-", name)[0] for name in names if "-flow-" in name.lower()]
    refuse_several(table, [replace(measures[0], cells=stations)], "gauges")
    table = preferred_rows(table, _MEASURE, _FLOWS)
    warn_of_doubtful(table, "quality", "suspect")
    (value, *_), measure = table.named("value"), table.named(_MEASURE)[0].cells[0]
    for quality in table.named("quality"):
        pairs = zip(value.cells, quality.cells, strict=True)
        value = replace(value, cells=["" if flag.lower() == "missing" else cell for cell, flag in pairs])
    unit, extreme = _NAME_END.search(measure), re.search("-flow-(max|min)-", measure)
    return Layout(
        "Environment Agency", table, [value], unit[1] if unit else "", statistic=extreme[1] if extreme else ""
    )
