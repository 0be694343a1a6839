"""What a file of geometry holds: a network, the lines of one reach, points or polygons."""

import numpy as np

from riverdrift.readers.origin import Origin
from riverdrift.readers.surveys.layers import is_layered, layer_kinds, read_layer
from riverdrift.readers.surveys.lines import is_geojson
from riverdrift.readers.surveys.network.columns import has_network_columns, read_flowlines
from riverdrift.scenario.text import read_text

_MOST_LINES = 3  # Two banks and a centreline.
_MEETING = 0.02
"""A line ends on another if that end is this much nearer to it than its other end is."""


def geometry_kind(origin: Origin) -> str | None:
    """`network`, `LineString`, `Point` or `Polygon`; None for another kind of file. Lines come first."""
    if is_geojson(origin):
        text, _ = read_text(origin.source.file, origin.source.encoding)
        if text.count('LineString"') > 2:
            return "network" if _is_network(origin) else "LineString"
        return next((kind for kind in ("LineString", "Point", "Polygon") if f'{kind}"' in text), "LineString")
    if not is_layered(origin):
        return None
    layers = layer_kinds(origin)
    if origin.source.sheet in layers:
        layers = {origin.source.sheet: layers[origin.source.sheet]}
    kinds = " ".join(_drawn_kinds(origin, name) if kind == "Unknown" else kind for name, kind in layers.items())
    found = next((kind for kind in ("LineString", "Point", "Polygon") if kind in kinds), None)
    if found is None:
        raise origin.error("is a database with no lines or points; export a table as CSV, or a raster as a GeoTIFF")
    return "network" if found == "LineString" and _is_network(origin) else found


def _drawn_kinds(origin: Origin, name: str) -> str:
    return " ".join({shape.geom_type for shape in read_layer(origin, name).geometry if shape is not None})


def _is_network(origin: Origin) -> bool:
    """Whether its columns are a network's, or it has many lines, or lines that meet."""
    import shapely

    if origin.source.select is not None:
        return False
    layer = read_flowlines(origin)
    if has_network_columns(layer):
        return True
    parts = shapely.get_parts(layer.geometry[shapely.get_dimensions(layer.geometry) == 1])
    merged = shapely.line_merge(shapely.multilinestrings(parts), directed=True)
    lines = list(shapely.get_parts(merged))
    if len(lines) > _MOST_LINES:
        return True
    for line in lines:
        ends = shapely.points(np.array(line.coords)[[0, -1]])
        for other in (other for other in lines if other is not line):
            near, far = np.sort(shapely.distance(ends, other))
            if near <= _MEETING * far or line.intersects(other):
                return True
    return False
