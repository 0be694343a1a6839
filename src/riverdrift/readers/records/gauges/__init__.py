"""The layouts in which agencies publish discharge: which rows and columns hold it, and in what unit."""

from riverdrift.readers.records.gauges import (
    camels,
    canada,
    ehyd,
    environment_agency,
    gkd_bayern,
    grdc,
    hubeau,
    hydroportail,
    nrfa,
    usgs_rdb,
    usgs_water_data,
    wasserportal,
    zrxp,
)
from riverdrift.readers.records.gauges.layout import PLAIN, Layout
from riverdrift.readers.tables.table import Table

AGENCIES = (
    zrxp,
    hubeau,
    environment_agency,
    usgs_rdb,
    usgs_water_data,
    canada,
    grdc,
    gkd_bayern,
    ehyd,
    nrfa,
    wasserportal,
    hydroportail,
    camels,
)
"""Each has `recognise(table)`, which gives a `Layout`, or None for another's table. The first to give one wins."""


def layout_of(table: Table) -> Layout:
    for agency in AGENCIES:
        if layout := agency.recognise(table):
            return layout
    return Layout(PLAIN, table)
