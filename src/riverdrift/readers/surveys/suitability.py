"""Habitat suitability curves, from HABBY's XML or from a table."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from riverdrift.readers.origin import Origin
from riverdrift.readers.tables.cells import fold
from riverdrift.readers.tables.headers import Header, unit_or_si
from riverdrift.readers.tables.numbers import read_numbers
from riverdrift.readers.tables.table import Column, Table, listed, read_table
from riverdrift.scenario import units
from riverdrift.scenario.datafile import DataFile
from riverdrift.scenario.text import read_text

INDEX = r".*\b(suitability|h?si|index|preference)\b.*"
STAGE = r"(life ?)?stage"
_VARIABLES = {
    "depth": (r"(water )?(depth|height)|h|d", "HeightOfWaterValues", units.LENGTH),
    "velocity": (r"(water |mean |flow )?(velocity|speed)|v|u", "VelocityValues", units.SPEED),
}


@dataclass(frozen=True)
class Curves:
    """Rows of a value in SI, increasing, and its suitability from 0 to 1."""

    depth: np.ndarray | None = None
    velocity: np.ndarray | None = None


def read_suitability(source: DataFile, key: str, stage: str | None) -> Curves:
    origin = Origin(source, key)
    if is_xml(origin):
        stages = habby_stages(origin)
        curves = _habby_curves(origin, stages[_choose_stage(origin, list(stages), stage)])
    else:
        curves = _table_curves(_rows_of_stage(read_table(origin), stage))
    if not curves:
        raise origin.error("holds no curve of suitability against depth or velocity")
    return Curves(**curves)


def is_xml(origin: Origin) -> bool:
    return origin.head(200).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<")


def habby_stages(origin: Origin) -> dict[str, Any]:
    """The XML element of each life stage."""
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(read_text(origin.source.file, origin.source.encoding)[0].strip())
    except (ElementTree.ParseError, DefusedXmlException) as error:
        raise origin.error(f"cannot be read as XML ({error})") from None
    if any("bivariate" in model.get("Type", "") for model in root.iter("ModelType")):
        raise origin.error("is a bivariate model; only separate curves for depth and velocity are read")
    stages = {element.get("Type", "").strip(): element for element in root.iter("Stage")}
    if not stages:
        raise origin.error("is not a HABBY biological model: it has no <Stage>")
    return stages


def _choose_stage(origin: Origin, stages: list[str], wanted: str | None) -> str:
    found = [stage for stage in stages if wanted is None or fold(stage) == fold(wanted)]
    if len(found) != 1:
        key = ".".join([*origin.key.split(".")[:-1], "stage"])
        fault = "has several life stages" if wanted is None else f"has no life stage {wanted!r}"
        raise origin.error(f"{fault}; set `{key}` to one of: {', '.join(stages)}")
    return found[0]


def _habby_curves(origin: Origin, stage: Any) -> dict[str, np.ndarray]:
    curves = {}
    for name, (_, tag, _) in _VARIABLES.items():
        if (parent := stage.find(f".//{tag}/..")) is not None:
            texts = (parent.findtext(part, "").replace(",", ".") for part in (tag, "SuitabilityIndex"))
            try:
                values, index = np.array([text.split() for text in texts], dtype=float)
            except ValueError:
                raise origin.error(f"the {name} curve needs as many numbers as it has indices") from None
            spelt_out = re.sub(r"\B(?=[A-Z])", " ", parent.find(tag).get("Unit", "")).lower()
            curves[name] = _curve(origin, name, values, index, [parent.find(tag).get("UnitSymbol", spelt_out)])
    return curves


def _rows_of_stage(table: Table, wanted: str | None) -> Table:
    for column in table.named(STAGE):
        stages = [fold(cell) for cell in column.cells]
        stage = _choose_stage(table.origin, list(dict.fromkeys(stages)), wanted)
        return table.where([each == stage for each in stages])
    if wanted is not None:
        raise table.origin.error(f"has no column 'stage' in which to find {wanted!r}")
    return table


def _table_curves(table: Table) -> dict[str, np.ndarray]:
    """Each variable has its own columns (the wide layout), or its own rows (the long one)."""
    if not table.named(INDEX):
        raise table.origin.error(f"needs a column 'suitability' among {listed(table.columns)}")
    curves = {}
    for name, (pattern, _, _) in _VARIABLES.items():
        rows, found = table, table.named(pattern)
        stated = [column.header.unit for column in found]
        for column in table.named("variable|parameter") if table.named("value") else ():
            labels = [Header.parse(cell) for cell in column.cells]
            keep = [bool(re.fullmatch(pattern, label.name)) for label in labels]
            rows = table.where(keep)
            found = rows.named("value") if any(keep) else []
            stated = [label.unit for label, kept in zip(labels, keep, strict=True) if kept]
            stated += [cell for each in rows.named("units?") for cell in each.cells]
        if len(found) > 1:
            raise table.origin.error(f"has several curves for {name}; give each its rows, and a column 'stage'")
        if found:
            values = read_numbers(rows, found[0])
            index = read_numbers(rows, _index_column(rows, found[0], name))
            used = ~(np.isnan(values) & np.isnan(index))  # One curve may be shorter than the other.
            curves[name] = _curve(table.origin, name, values[used], index[used], stated)
    if len(table.named(INDEX)) > len(curves) > 0:
        table.origin.warn(f"of {listed(table.columns)}, only the curves for {' and '.join(curves)} are used")
    return curves


def _index_column(table: Table, values: Column, name: str) -> Column:
    """The suitability that is named after a variable, or stands just after it, or is the only one."""
    indices = table.named(INDEX)
    named = [column for column in indices if name in column.header.name]
    next_to = [after for column, after in pairwise(table.columns) if column is values and after in indices]
    alone = not all(table.named(pattern) for pattern, _, _ in _VARIABLES.values())
    found = named or next_to or (indices if alone else [])
    if len(found) != 1:
        raise table.origin.error(f"needs one column 'suitability' just after {values.header.text!r}")
    return found[0]


def _curve(origin: Origin, name: str, values: np.ndarray, index: np.ndarray, stated: list[str]) -> np.ndarray:
    if name == "velocity" and (unit := origin.source.unit):  # The option is a length; velocities are per second.
        origin = replace(origin, source=origin.source.model_copy(update={"unit": f"{unit}/s"}))
    curve = np.column_stack([values * unit_or_si(origin, name, stated, _VARIABLES[name][2]), index])
    if len(curve) < 2 or not np.isfinite(curve).all():
        raise origin.error(f"the {name} curve needs two points or more, each with a value and a suitability")
    if index.min() < 0 or index.max() > 1:
        raise origin.error(f"the suitability of {name} runs from {index.min():g} to {index.max():g}, not within 0 to 1")
    if (np.diff(values) <= 0).all():
        curve = curve[::-1]
    if (np.diff(curve[:, 0]) < 0).any():
        raise origin.error(f"the values of the {name} curve are out of order")
    return curve
