"""What a record means by its codes and its negative numbers: no flow, no value, or a river that runs backwards."""

import re

import numpy as np

from riverdrift.readers.tables.cells import NO_FLOW, fold
from riverdrift.readers.tables.numbers import NO_DATA, read_numbers
from riverdrift.readers.tables.table import Column, Table

_QUALIFIER = r"\b(cd|codes?|flags?|qualifiers?|quality|status|symbol|remarks?)\b"
_ANOTHER_PARAMETER = r".*(?<!\d)(?!00060|72137|30208)\d{5}\b.*|.*\b(gh|level|stage|height|temp\w*)\b.*"
_CODE = re.compile(r"-(9\.99+|9{2,}(\.9+)?|7{4,}|8{4,}|3276[78])")
_DECLARED_CODE = re.compile(r"(?:fehlwerte?|missing values?|no ?data(?:[ _]value)?) ?[:=] ?(-\d+(?:[.,]\d+)?)")
_STRAY_SHARE = 1e-3


def read_values(table: Table, column: Column) -> np.ndarray:
    """The numbers, with NaN for a code that the file declares, as in `Fehlwerte: -777`."""
    remarks = [*table.preamble, *(fold(each.header.text) for each in table.columns)]
    codes = [float(code.replace(",", ".")) for remark in remarks for code in _DECLARED_CODE.findall(remark)]
    numbers = read_numbers(table, column)
    return np.where(np.isin(numbers, codes), np.nan, numbers)


def flagged_discharges(table: Table, column: Column, numbers: np.ndarray) -> np.ndarray:
    """0 where the channel is said to be dry or still, and NaN for no value. A reversal stays negative."""
    values = without_codes(numbers)
    for source in (column, *_qualifiers(table, column)):
        dry = {cell for cell in set(source.cells) if _says_no_flow(cell)}
        values[np.isnan(values) & np.array([cell in dry for cell in source.cells])] = 0.0
    negative = values < 0
    if negative.any():
        if _are_stray(values):
            _warn_of_negatives(table, values, "count as missing")
            values[negative] = np.nan
        else:
            _warn_of_negatives(table, values, "show that the flow reverses, so no period that has one can be run")
    return values


def flagged_concentrations(table: Table, numbers: np.ndarray) -> np.ndarray:
    """NaN for no value. Any other negative concentration is a sensor's noise about zero."""
    values = without_codes(numbers)
    if (values < 0).any():
        _warn_of_negatives(table, values, "count as zero")
    return np.maximum(values, 0.0)


def without_codes(numbers: np.ndarray) -> np.ndarray:
    """NaN for each of the numbers that stand for no value."""
    codes = [number for number in np.unique(numbers[numbers < 0]) if _CODE.fullmatch(f"{number:.12g}")]
    return np.where(np.isin(numbers, [*NO_DATA, *codes]) | (numbers <= -1e9), np.nan, numbers)


def _qualifiers(table: Table, column: Column) -> list[Column]:
    """The columns that qualify `column`. A dry stage sensor says nothing of the discharge."""
    remarks = [other for other in table.columns if re.search(_QUALIFIER, other.header.name)]
    own = [other for other in remarks if other.header.name.startswith(f"{column.header.name} ")]
    return own or [other for other in remarks if not re.fullmatch(_ANOTHER_PARAMETER, other.header.name)]


def _says_no_flow(cell: str) -> bool:
    """As `Dry`, `P:ZFl` and `['ZEROFLOW']` do, and a sentence with such a word in it does not."""
    codes = [code.strip(" _") for code in re.split(r"[,;:|'\"\[\]{}()]", fold(cell))]
    return any(re.fullmatch(rf"([a-z][ _])*({NO_FLOW})( [a-z])*", code) for code in codes)


def _are_stray(values: np.ndarray) -> bool:
    """Whether the negative values are slips, or a file's own code for no value, rather than a flow."""
    rows = np.flatnonzero(values < 0)
    rare_and_apart = len(rows) <= max(1, _STRAY_SHARE * len(values)) and (np.diff(rows) > 1).all()
    one_code = set(values[rows]) in ({-1.0}, {-9.0}) and len(np.unique(values[values >= 0])) > 3
    return bool(rare_and_apart or one_code)


def _warn_of_negatives(table: Table, values: np.ndarray, outcome: str) -> None:
    negative = values < 0
    doubt = f"negative values ({negative.sum()}, down to {values[negative].min():g}) {outcome}"
    table.origin.warn(doubt, table.lines[int(negative.argmax())])
