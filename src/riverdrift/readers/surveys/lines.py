"""Centrelines and banks, from a table of points, GeoJSON, a shapefile or a GeoPackage."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from riverdrift.readers.foreign import refuse_foreign
from riverdrift.readers.origin import Origin
from riverdrift.readers.surveys.features import feature_places, read_features
from riverdrift.readers.surveys.layers import is_layered
from riverdrift.readers.surveys.line_tables import table_lines
from riverdrift.readers.surveys.places import LONGITUDE_LATITUDE, Places, could_be_degrees, locate
from riverdrift.readers.tables.table import read_table
from riverdrift.scenario.datafile import DataFile
from riverdrift.scenario.text import read_text

_GEOMETRY = rb'"(Feature(Collection)?|geometry|coordinates)"'


def read_lines(source: DataFile, key: str, count: int) -> list[Places]:
    """The `count` lines that a file holds."""
    origin = Origin(source, key)
    refuse_foreign(origin)
    is_drawn = is_geojson(origin) or is_layered(origin)
    lines = drawn_lines(origin) if is_drawn else table_lines(read_table(origin), count)
    if len(lines) != count:
        hint = "; tell the banks apart by a column 'bank', or give two files" if len(lines) < count else ""
        if is_drawn:
            hint = f"; pieces are joined only end to start, and {origin.option('select')} chooses by an attribute"
        raise origin.error(f"should hold {count} line{'s' * (count > 1)}, not {len(lines)}{hint}")
    lines = [replace(line, points=_without_repeats(line.points[:: -1 if source.reverse else 1])) for line in lines]
    if any(len(line.points) < 2 for line in lines):
        raise origin.error("a line needs two different points or more")
    return lines


def is_geojson(origin: Origin) -> bool:
    """Any JSON object, unless it begins as a service's list of readings does."""
    head = origin.head(20_000).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    has_readings = re.search(rb'"(resultat_obs\w*|unit_of_measure)"', head)
    is_listing = re.search(rb'"(data|items|results|values)"\s*:\s*\[', head) and not re.search(_GEOMETRY, head)
    return head.startswith(b"{") and not (has_readings or is_listing)


def drawn_lines(origin: Origin) -> list[Places]:
    """Those of GeoJSON, a shapefile or a GeoPackage, with their pieces joined."""
    if is_geojson(origin) and origin.source.select is None:
        return _geojson_lines(origin)
    import shapely

    layer, _ = read_features(origin, "LineString")
    parts = [shapely.get_coordinates(part) for part in shapely.get_parts(layer.geometry) if not part.is_empty]
    return _whole_lines(feature_places(layer, np.vstack(parts)), parts)


def _geojson_lines(origin: Origin) -> list[Places]:
    text, _ = read_text(origin.source.file, origin.source.encoding)
    try:
        document = json.loads(text)
        parts = [np.array([point[:2] for point in line], dtype=float) for line in _line_strings(document)]
        crs = (document.get("crs") or {}).get("properties", {}).get("name")
        points = np.vstack(parts or [np.empty((0, 2))]).reshape(-1, 2)
    except json.JSONDecodeError as error:
        raise origin.error(f"is not valid JSON: {error.msg}", error.lineno) from None
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
        raise origin.error(
            "is not valid GeoJSON, nor a list of readings; export a layer as GeoJSON, or a record as CSV"
        ) from None
    if not parts or not np.isfinite(points).all() or len(points) != sum(map(len, parts)):
        raise origin.error("holds no LineString of finite coordinates")
    if crs is None and could_be_degrees(points) and not origin.source.coordinate_unit:
        crs = LONGITUDE_LATITUDE  # As the standard has it, though many files are projected and do not say so.
    return _whole_lines(locate(origin, points, crs), parts)


def _whole_lines(whole: Places, parts: list[np.ndarray]) -> list[Places]:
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


def _without_repeats(points: np.ndarray) -> np.ndarray:
    return points[np.append(True, np.diff(points, axis=0).any(axis=1))]
