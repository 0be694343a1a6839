"""Lines in a table: one below another, side by side, or with their kilometres."""

import re
from dataclasses import replace

import numpy as np

from riverdrift.readers.surveys.columns import has_places, read_places
from riverdrift.readers.surveys.places import Places, could_be_degrees
from riverdrift.readers.tables.cells import is_missing, is_number
from riverdrift.readers.tables.numbers import read_numbers
from riverdrift.readers.tables.table import Column, Table

_AXIS = r"(x|y|e|n|east(?:ing)?|north(?:ing)?|lon(?:g|gitude)?|lat(?:itude)?|rechtswert|hochwert)"
_SIDES = (
    r"(?:(?:left|lb?|links|linkes|li|gauche|rg|1)(?: ?(?:bank|ufer))?|bank ?1)",
    r"(?:(?:right|rb?|rechts|rechtes|re|droite|rd|2)(?: ?(?:bank|ufer))?|bank ?2)",
)
_METRES_PER_DEGREE = 111_200


def table_lines(table: Table, count: int) -> list[Places]:
    """Lines below one another are told apart by a column that names them, or else by an empty row."""
    if not (count == 1 and has_places(table)) and (banks := side_by_side(table)):
        return banks
    whole = read_places(without_chainage(table))
    if count == 1:
        return [whole]
    for column in table.named("bank|side|line|part|name|id|code|ufer"):
        names = np.char.lower(column.cells)
        if len(set(names)) == count:
            return [replace(whole, points=whole.points[names == name]) for name in dict.fromkeys(names)]
    breaks = np.flatnonzero(np.diff(table.lines) > 1) + 1
    return [replace(whole, points=points) for points in np.split(whole.points, breaks)]


def side_by_side(table: Table) -> list[Places]:
    """Both banks, if each has columns of its own. One may have fewer rows."""
    pairs = _named_pairs(table) if table.has_header else _bare_pairs(table)
    banks = []
    for pair in pairs:
        filled = [not all(map(is_missing, cells)) for cells in zip(*(column.cells for column in pair), strict=True)]
        if not any(filled):
            raise table.origin.error(f"{pair[0].header.text!r} has no values")
        banks.append(read_places(replace(table, columns=pair).where(filled)))
    return banks


def _named_pairs(table: Table) -> list[list[Column]]:
    """Columns such as `left x` and `x_right`, under the names of their axes; or else x and y twice over."""
    pairs: list[list[Column]] = [[], []]
    for column in table.columns:
        for side, pair in zip(_SIDES, pairs, strict=True):
            if found := re.fullmatch(f"{side} ?{_AXIS}|{_AXIS} ?{side}", column.header.name):
                pair.append(replace(column, header=replace(column.header, name=found[1] or found[2])))
    if not all(pairs) and len(plain := table.named(_AXIS)) == 4:
        pairs = [plain[:2], plain[2:]]
        if [column.header.name for column in plain[:2]] != [column.header.name for column in plain[2:]]:
            return []
    return pairs if all(has_places(replace(table, columns=pair)) for pair in pairs) else []


def _bare_pairs(table: Table) -> list[list[Column]]:
    """Four columns are two banks if they make two lines that are about as long, and keep beside each other."""
    columns = [column for column in table.columns if column.mostly(is_number)]
    if len(columns) != 4 or table.origin.source.column:
        return []
    numbers = np.column_stack([read_numbers(table, column) for column in columns])
    first, second = np.hsplit(numbers[~np.isnan(numbers).any(axis=1)], 2)
    shorter, longer = sorted(_steps(line).sum() for line in (first, second))
    widths = np.hypot(*(first - second).T)
    if not (0 < longer < 1.5 * shorter and widths.max() < min(shorter, 10 * widths.min())):
        return []
    table.origin.warn("has no header, so its columns are read as x and y of one bank, and then of the other")
    return [columns[:2], columns[2:]]


def without_chainage(table: Table) -> Table:
    """Of three bare columns, the first is left out if it measures the distance along the other two."""
    columns = [column for column in table.columns if column.mostly(is_number)]
    if table.has_header or len(columns) != 3 or len(table.lines) < 2:
        return table
    chainage, *plan = (read_numbers(table, column) for column in columns)
    points, along = np.column_stack(plan), np.diff(chainage)
    if not ((along > 0).all() or (along < 0).all()) or np.isnan(points).any():
        return table
    scales = [np.ones(2)]
    if could_be_degrees(points) and np.ptp(points[:, 1]):
        scales.append(_METRES_PER_DEGREE * np.array([np.cos(np.radians(points[0, 1])), 1]))
    ratios = [np.median(_steps(scale * points) / np.abs(along)) for scale in scales]
    # Along a diagonal, x measures y too. But then the third column is a bed, which is neither steep nor very high.
    is_bed = np.abs(points[:, 1]).max() < 9000 and np.abs(np.diff(points[:, 1])).sum() < 0.15 * np.abs(along).sum()
    in_kilometres = 600 < ratios[0] < 1100 or (950 < ratios[-1] < 1050)
    if not (in_kilometres or (0.9 < ratios[0] < 1.02 and not is_bed)):
        return table
    table.origin.warn("has no header, so its columns are read as the distance along the river, x and y")
    return replace(table, columns=columns[1:])


def _steps(points: np.ndarray) -> np.ndarray:
    return np.hypot(*np.diff(points, axis=0).T)
