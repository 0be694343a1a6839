"""Centrelines and banks, from a table of points or from GeoJSON."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from riverdrift.readers.origin import Origin
from riverdrift.readers.surveys.columns import read_places
from riverdrift.readers.surveys.places import LONGITUDE_LATITUDE, Places, could_be_degrees, locate
from riverdrift.readers.tables.table import Table, read_table
from riverdrift.scenario.datafile import DataFile
from riverdrift.scenario.text import read_text


def read_lines(source: DataFile, key: str, count: int) -> list[Places]:
    """The `count` lines that a file holds."""
    origin = Origin(source, key)
    lines = geojson_lines(origin) if is_geojson(origin) else _table_lines(read_table(origin), count)
    if len(lines) != count:
        hint = "; tell the banks apart by a column 'bank', or give two files" if len(lines) < count else ""
        raise origin.error(f"should hold {count} line{'s' * (count > 1)}, not {len(lines)}{hint}")
    lines = [replace(line, points=_without_repeats(line.points[:: -1 if source.reverse else 1])) for line in lines]
    if any(len(line.points) < 2 for line in lines):
        raise origin.error("a line needs two different points or more")
    return lines


def is_geojson(origin: Origin) -> bool:
    return origin.head(200).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")


def geojson_lines(origin: Origin) -> list[Places]:
    text, _ = read_text(origin.source.file, origin.source.encoding)
    try:
        document = json.loads(text)
        parts = [np.array([point[:2] for point in line], dtype=float) for line in _line_strings(document)]
        crs = (document.get("crs") or {}).get("properties", {}).get("name")
        points = np.vstack(parts or [np.empty((0, 2))]).reshape(-1, 2)
    except json.JSONDecodeError as error:
        raise origin.error(f"is not valid JSON: {error.msg}", error.lineno) from None
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
        raise origin.error("is not valid GeoJSON") from None
    if not parts or not np.isfinite(points).all() or len(points) != sum(map(len, parts)):
        raise origin.error("holds no LineString of finite coordinates")
    if crs is None and could_be_degrees(points) and not origin.source.coordinate_unit:
        crs = LONGITUDE_LATITUDE  # As the standard has it, though many files are projected and do not say so.
    whole = locate(origin, points, crs)
    pieces = [part for part in parts if (part != part[0]).any()]  # One of no length would join nothing.
    return [replace(whole, points=line) for line in _joined(pieces or parts)]


def _line_strings(item: dict[str, Any] | None) -> Iterator[list[list[float]]]:
    if item is None:
        return
    if item["type"] == "LineString":
        yield item["coordinates"]
    elif item["type"] == "MultiLineString":
        yield from item["coordinates"]
    for part in (*item.get("features", ()), *item.get("geometries", ()), item.get("geometry")):
        yield from _line_strings(part)


def _joined(parts: list[np.ndarray]) -> list[np.ndarray]:
    """Parts of which one ends where another begins are one line, in whatever order the file has them."""
    starting: dict[tuple[float, ...], list[int]] = {}
    for index in reversed(range(len(parts))):
        starting.setdefault(tuple(parts[index][0]), []).append(index)
    following = {}
    for index, part in enumerate(parts):
        if (waiting := starting.get(tuple(part[-1]))) and waiting[-1] != index:
            following[index] = waiting.pop()
    later = set(following.values())
    heads = [index for index in range(len(parts)) if index not in later]
    lines, unused = [], dict(enumerate(parts))
    for index in (*heads, *sorted(later)):  # What the heads do not lead to is a ring.
        chain = []
        while index in unused:
            chain.append(unused.pop(index))
            index = following.get(index, -1)
        if chain:
            lines.append(np.vstack(chain))
    return lines


def _table_lines(table: Table, count: int) -> list[Places]:
    """Lines are told apart by a column that names them, or else by an empty row."""
    whole = read_places(table)
    if count == 1:
        return [whole]
    for column in table.named("bank|side|line|part|name|id|code|ufer"):
        names = np.char.lower(column.cells)
        if len(set(names)) == count:
            return [replace(whole, points=whole.points[names == name]) for name in dict.fromkeys(names)]
    breaks = np.flatnonzero(np.diff(table.lines) > 1) + 1
    return [replace(whole, points=points) for points in np.split(whole.points, breaks)]


def _without_repeats(points: np.ndarray) -> np.ndarray:
    return points[np.append(True, np.diff(points, axis=0).any(axis=1))]
