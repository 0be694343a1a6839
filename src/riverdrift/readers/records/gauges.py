"""The layouts in which agencies publish discharge: which rows and columns hold it, and in what unit."""

import re
from dataclasses import dataclass, replace

import numpy as np

from riverdrift.readers.tables.cells import fold
from riverdrift.readers.tables.headers import Header, spelt_factor
from riverdrift.readers.tables.numbers import read_numbers
from riverdrift.readers.tables.table import Column, Table
from riverdrift.scenario import units

PLAIN = "table"
STATISTIC = r"stat(istic)?( id| cd| code)?"

_USGS_UNITS = {"00060": "cfs", "30208": "m3/s", "72137": "cfs"}
"""The parameters that are discharge, in order of preference. The last is tidally filtered."""
_USGS_MEAN = r"(?<!\d)(00060|30208|72137)( 00003| 00000| 00011| mean)?$"
_USGS_PARAMETER = r"parameter (code|cd)|parm cd"


@dataclass(frozen=True)
class Layout:
    """The rows of discharge, the columns that may hold it (None if the layout does not say), and its unit."""

    name: str
    table: Table
    candidates: list[Column] | None = None
    unit: str = ""


def recognise(table: Table) -> Layout:
    for layout in (_usgs_rdb, _usgs_water_data, _water_survey_of_canada, _grdc, _by_preamble):
        if found := layout(table):
            return found
    return Layout(PLAIN, table)


def _usgs_rdb(table: Table) -> Layout | None:
    """Columns are named by parameter and statistic: `1_00060_00003`, or `00060_Mean` once a library has saved them."""
    is_usgs = bool(table.named("agency cd|site no"))
    found = next(filter(None, (_usgs_columns(table, code) for code in _USGS_UNITS)), [])
    if not found and not (is_usgs and table.named(r".*\b\d{5}( \d{5}| mean)?")):
        # R's dataRetrieval renames 00060 to `Flow`, in cfs unless the user has since converted it.
        return Layout("USGS", table) if table.named("agency cd") and table.named("flow( inst)?") else None
    candidates = [column for column in found if re.search(_USGS_MEAN, column.header.name)] or found
    chosen = table.chosen()
    if chosen and re.search(r"(?<!\d)000(10|45|65)\b", chosen.header.name):
        raise table.origin.error(f"{chosen.header.text!r} is not discharge, which is parameter 00060")
    used = [chosen] if chosen else candidates[:1]
    converted = any(spelt_factor(column.header.unit, units.DISCHARGE) for column in used)
    implied = [unit for code, unit in _USGS_UNITS.items() if any(each in used for each in _usgs_columns(table, code))]
    return Layout("USGS RDB", table, candidates, implied[0] if implied and not converted else "")


def _usgs_columns(table: Table, code: str) -> list[Column]:
    return table.named(rf"(.* )?x?{code}(?!.*\b(cd|code|flag|qualifiers?)$)( .*)?")


def _usgs_water_data(table: Table) -> Layout | None:
    """One row for each parameter, statistic and time."""
    parameters = table.named(_USGS_PARAMETER)
    present = {cell.removesuffix(".0").zfill(5) for column in parameters for cell in set(column.cells)}
    code = next((code for code in _USGS_UNITS if code in present), None)
    states_units = bool(table.named("unit of measure"))
    if not (table.named("value") and (states_units or code)):
        return None
    table = _keep(table, _USGS_PARAMETER, f"0*{int(code or 60)}")
    if any(len(set(column.cells)) > 1 for column in table.named(STATISTIC)):
        table = _keep(table, STATISTIC, "0*3|mean")
    return Layout("USGS Water Data", table, table.named("value"), "" if states_units else _USGS_UNITS[code or ""])


def _water_survey_of_canada(table: Table) -> Layout | None:
    """Discharge is parameter 1 in the archive, and 47 (or 6, the daily mean) in real time."""
    parameter = r"param|parameter param.*"
    if not (table.named("id") and table.named(f"{parameter}|discharge d.*bit")):
        return None
    refuse_several_sites(table, "id")
    table = _keep(table, parameter, r"1|6|47|(discharge|flow).*")
    return Layout("Water Survey of Canada", table, table.named("value.*|flow.*|discharge.*"), "m3/s")


def _grdc(table: Table) -> Layout | None:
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


def _by_preamble(table: Table) -> Layout | None:
    preamble = "\n".join(table.preamble)
    if "gkd.bayern" in preamble:
        # A daily file's header has one label too many, so "Abfluss" stands over the review status.
        return Layout("GKD Bayern", table, table.named("mittelwert") or table.named("abfluss"))
    if "hzb-nummer" in preamble:
        table = replace(table, origin=table.origin.assuming(date_order="day-first"))
        return Layout("eHYD", table, table.columns[1:2])
    if "datatype units" in preamble:
        return Layout("UK NRFA", table, table.columns[1:2])
    return None


def _keep(table: Table, name: str, codes: str) -> Table:
    """The rows that have one of `codes` in the column `name`, if there is such a column."""
    for column in table.named(name):
        wanted = {cell for cell in set(column.cells) if re.fullmatch(codes, fold(cell).removesuffix(".0"))}
        if not wanted:
            found = ", ".join(sorted(set(column.cells))[:8])
            raise table.origin.error(f"holds no discharge: its {column.header.text!r} is {found}")
        return table.where([cell in wanted for cell in column.cells])
    return table


def refuse_several_sites(table: Table, name: str = "site no|monitoring location id|station (id|number)") -> None:
    for column in table.named(name):
        if len(sites := sorted(set(column.cells) - {"", column.header.text})) > 1:
            raise table.origin.error(f"holds several gauges ({', '.join(sites[:5])}); give a file of one")
