"""A layer's lines or points, with its attributes as a table."""

from dataclasses import replace

import numpy as np

from riverdrift.readers.origin import Origin
from riverdrift.readers.surveys.layers import Layer, choose_layer, is_layered, read_layer
from riverdrift.readers.surveys.places import Places, could_be_degrees, locate
from riverdrift.readers.tables.headers import Header
from riverdrift.readers.tables.table import Column, Table, selected

_DIMENSIONS = {"Point": 0, "LineString": 1}


def read_features(origin: Origin, kind: str) -> tuple[Layer, Table]:
    """The features that are of this `kind` and that the user selects, and a row of attributes for each."""
    import shapely

    layer = read_layer(origin, choose_layer(origin, kind))
    fitting = (shapely.get_dimensions(layer.geometry) == _DIMENSIONS[kind]) & ~shapely.is_empty(layer.geometry)
    if not fitting.any():
        raise origin.error(f"has no {kind.removesuffix('String').lower()}s in the layer {layer.name!r}")
    columns = [Column(Header.parse(name), _texts(values)) for name, values in layer.columns.items()]
    numbers = range(1, len(layer.geometry) + 1)
    table = Table(replace(origin, row_name="feature"), columns, numbers, [], ",", "")
    table = selected(table.where(fitting.tolist()))
    return replace(layer, geometry=layer.geometry[np.subtract(table.lines, 1)]), table


def _texts(values: np.ndarray) -> list[str]:
    return ["" if value is None else str(value).strip() for value in values.tolist()]


def feature_places(layer: Layer, points: np.ndarray) -> Places:
    """GDAL gives any GeoJSON that names no system longitudes and latitudes, though many are projected."""
    origin = layer.origin
    if not np.isfinite(points).all():
        raise origin.error("has coordinates that are not finite")
    is_default = not is_layered(origin) and layer.crs in ("EPSG:4326", "EPSG:4979")
    is_projected = not could_be_degrees(points) or origin.source.coordinate_unit
    is_undefined = "undefined" in (layer.crs or "")[:60].lower()  # A GeoPackage's word for none.
    return locate(origin, points, None if is_undefined or (is_default and is_projected) else layer.crs)
