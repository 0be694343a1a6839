"""Telling a long profile from a raw survey, which also has shots of benchmarks, banks and the water's edge."""

import re

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from riverdrift.errors import InputError, abridged
from riverdrift.readers.tables.cells import fold
from riverdrift.readers.tables.table import Table

_THALWEG = r"(th?alweg|tw|th|thw|twg|thal)\b.*"
_BED = r"(bed|bottom|channel|invert|riffle|pool|run|glide|step|cl|sohle)\b.*|"
_SIDE = r"(left|right|top|bottom|toe|edge|upper|lower|of|[lr]|[a-z]$)"
_ELSEWHERE = (
    r"bench ?mark|t?bm|cp|control( point| pt)?|pin|rebar|nail|monument|(back|fore) ?sight|base( station)?|festpunkt"
    r"|[lr]?(bank|tob|bob|bkf|bf|toe)|bank ?full|[lr]t?b|tb|ufer|flood ?plain|terrace|levee"
    r"|water( s)?( surface| level)?|wse?|wl|[lr]ew|[lr]?eow|we"
    r"|(bench ?mark|t?bm|top of (left |right )?bank) .*"
)
_OFF_THE_BED = re.compile(rf"({_SIDE} )*({_ELSEWHERE})( {_SIDE})*")

_ODD_HEIGHT, _IMPOSSIBLE_HEIGHT = 0.75, 10.0
"""Metres by which one or two points stand above or below those on both sides. A weir or a pool may be the first."""
_BANK_HEIGHT, _BANK_SLOPE = 0.5, 0.1


def check_descriptions(table: Table, elevation: np.ndarray) -> None:
    """Refuse rows that are described as something other than the bed, unless the user selected them."""
    if table.origin.source.select is not None:
        return
    surveyed = np.flatnonzero(~np.isnan(elevation)).tolist()
    for column in table.descriptions():
        words = {cell: _words(cell) for cell in set(column.cells)}
        thalweg = [cell for cell in dict.fromkeys(column.cells) if re.fullmatch(_THALWEG, words[cell])]
        others = [row for row in surveyed if not re.fullmatch(f"{_THALWEG}|{_BED}", words[column.cells[row]])]
        if off := [row for row in others if _OFF_THE_BED.fullmatch(words[column.cells[row]])]:
            named = ", ".join(map(repr, list(dict.fromkeys(column.cells[row] for row in off))[:5]))
            code = words[thalweg[0]].split()[0] if thalweg else ""
            raise _refusal(table, np.array(off), f"described as {named}", code)
        if thalweg and others:
            doubt = f"{_lines(table, np.array(others))}: not described as the thalweg, but read as the bed"
            table.origin.warn(f"{doubt}; {table.origin.option('select')} keeps only some rows")


def check_course(table: Table, rows: np.ndarray, elevation: np.ndarray, plan: np.ndarray | None) -> None:
    """Refuse points that plainly do not follow a bed. `rows` are in downstream order; `plan` is in metres."""
    if len(rows) < 3:
        return
    heights = elevation[rows]
    usual_step = np.quantile(np.abs(np.diff(heights)), 0.5, method="lower")
    excursion = np.abs(_excursions(heights))
    faults = {"far above or below the points on either side": excursion > max(_IMPOSSIBLE_HEIGHT, 10 * usual_step)}
    if plan is not None:
        faults["far away from the other points"] = _outlying(plan[rows])
        if not _is_all_thalweg(table):
            faults["up a bank, off the line of the other points"] = _on_banks(plan[rows], heights)
    faults["well above or below the points on either side"] = odd = excursion > max(_ODD_HEIGHT, 5 * usual_step)
    for fault, found in faults.items():
        if found.any():
            if found is not odd and table.origin.source.select is None:
                raise _refusal(table, rows[found], fault)
            table.origin.warn(f"{_lines(table, rows[found])}: {fault}, but read as the bed")
            return


def _words(cell: str) -> str:
    return " ".join(re.findall(r"[a-z]+", fold(cell)))


def _is_all_thalweg(table: Table) -> bool:
    columns = table.descriptions()
    return any(all(re.fullmatch(_THALWEG, _words(cell)) for cell in set(column.cells)) for column in columns)


def _lines(table: Table, rows: np.ndarray) -> str:
    numbers = sorted(table.lines[row] for row in rows)
    return f"line{'s' * (len(numbers) > 1)} {abridged(numbers, 10)}"


def _refusal(table: Table, rows: np.ndarray, fault: str, code: str = "") -> InputError:
    select = table.origin.option("select")
    fix = f'set {select} = "{code}"' if code else f"describe the bed's rows in a column and set {select}"
    return table.origin.error(
        f"looks like a raw survey, not a long profile ({_lines(table, rows)}: {fault}). "
        f"Remove the rows that are not on the thalweg, or {fix}"
    )


def _excursions(heights: np.ndarray) -> np.ndarray:
    """Heights less their running median, which follows any fall. An end counts only if the bed would rise there."""
    excursions = heights - np.median(sliding_window_view(np.pad(heights, 2, mode="edge"), 5), axis=1)
    excursions[0] = min(heights[0] - np.median(heights[1:4]), 0)
    excursions[-1] = max(heights[-1] - np.median(heights[-4:-1]), 0)
    return excursions


def _outlying(points: np.ndarray) -> np.ndarray:
    """Points reached by a great leap, from which the survey leaps back, or at which it starts or ends."""
    steps = np.hypot(*np.diff(points, axis=0).T)
    leaps = steps > 20 * np.quantile(steps, 0.5, method="lower")
    across = np.hypot(*(points[2:] - points[:-2]).T)
    out_and_back = leaps[:-1] & leaps[1:] & (across < np.minimum(steps[:-1], steps[1:]) / 2)
    first, last = (leaps & (steps > steps[~leaps].sum()))[[0, -1]]
    return np.array([first and not out_and_back[0], *out_and_back, last and not out_and_back[-1]])


def _on_banks(points: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Corners of the course that stand steeply above the bed before and after them, as in a cross-section."""
    spans = np.diff(points, axis=0)
    steps = np.hypot(*spans.T)
    cosine = (spans[:-1] * spans[1:]).sum(axis=1) / (steps[:-1] * steps[1:])
    slopes = np.diff(heights) / steps
    steep = (slopes[:-1] > _BANK_SLOPE) | (slopes[1:] < -_BANK_SLOPE)
    reach = 20  # Points, each way.
    lowest = sliding_window_view(np.pad(heights, reach, mode="edge"), reach).min(axis=1)
    prominence = heights - np.maximum(lowest[: len(heights)], lowest[reach + 1 :])
    banks = (cosine < 0.5) & steep & (prominence[1:-1] > _BANK_HEIGHT)
    plain = banks.sum() >= 3 or (banks & (cosine < 0)).any()  # One bend at a boulder proves nothing.
    return np.pad(banks & plain, 1)
