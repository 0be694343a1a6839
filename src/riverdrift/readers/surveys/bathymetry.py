"""The bed of a reach, as soundings or as a raster."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from riverdrift.readers.foreign import refuse_foreign
from riverdrift.readers.origin import Origin
from riverdrift.readers.sizes import check_array, check_backed
from riverdrift.readers.surveys.ascii_grid import check_ascii_grid, is_ascii_grid
from riverdrift.readers.surveys.columns import ELEVATION, counts_upwards, read_elevations, read_places, unnamed_columns
from riverdrift.readers.surveys.features import feature_places, read_features
from riverdrift.readers.surveys.layers import is_layered
from riverdrift.readers.surveys.lines import is_geojson
from riverdrift.readers.surveys.places import Places, locate, vertical_axis
from riverdrift.readers.surveys.sms import is_2dm, read_2dm
from riverdrift.readers.tables.cells import fold
from riverdrift.readers.tables.headers import Header, is_foot, unit_or_si
from riverdrift.readers.tables.table import Column, Table, read_table
from riverdrift.scenario import units
from riverdrift.scenario.datafile import DataFile

_MOST_PIXELS = 5000
"""A window with more along a side is read at a coarser resolution."""


@dataclass(frozen=True)
class Soundings:
    places: Places
    elevation: np.ndarray


@dataclass(frozen=True)
class Raster:
    """A GeoTIFF or an ESRI ASCII grid, of which only the part under a river is ever read. `places` are its corners."""

    places: Places
    shape: tuple[int, int]
    band: int
    unit: str
    upwards: bool = True
    """False if the values are depths below a datum."""
    has_classes: bool = False
    """Whether it holds whole numbers, between which there is nothing to interpolate."""

    def window(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Elevations in metres (NaN for none) around some points, and the points as (row, column) in them."""
        origin = self.places.origin
        in_feet = not self.places.in_degrees and is_foot(self.places.metres())
        if in_feet and not (self.unit or origin.source.unit):
            raise origin.error(f"distances are in feet, and elevations may be too; set {origin.option('unit')}")
        metres = unit_or_si(origin, "the elevations", [self.unit], units.LENGTH)
        values, pixels = self.stored(points)
        return metres * (values if self.upwards else -values), pixels

    def stored(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same, with the values as the file has them."""
        origin = self.places.origin
        with _open(origin) as file:
            inverse = np.reshape(tuple(~file.transform), (3, 3))
            pixels = (points @ inverse[:2, :2].T + inverse[:2, 2])[:, ::-1]
            low = np.clip(np.floor(pixels.min(axis=0)) - 2, 0, np.subtract(self.shape, 1)).astype(int)
            high = np.clip(np.ceil(pixels.max(axis=0)) + 2, low + 1, self.shape).astype(int)
            shape = np.minimum(high - low, _MOST_PIXELS)
            check_backed(origin, "the raster", math.prod((high - low).tolist()), 4 * _MOST_PIXELS**2)
            window = tuple(zip(low.tolist(), high.tolist(), strict=True))
            stored = file.read(self.band, window=window, out_shape=tuple(shape), masked=True)
            stored = stored.astype(float).filled(np.nan)
            stored[(stored <= -9999) | (np.abs(stored) > 1e30)] = np.nan  # No data, though not declared so.
            values = stored * file.scales[self.band - 1] + file.offsets[self.band - 1]
        return values, (pixels - low) * shape / (high - low) - 0.5


def read_bathymetry(source: DataFile, key: str) -> Soundings | Raster:
    origin = Origin(source, key)
    refuse_foreign(origin)
    if is_raster(origin):
        return read_raster(origin)
    if is_2dm(origin):
        mesh = read_2dm(origin)
        return Soundings(mesh.places, mesh.elevation)
    return layer_soundings(origin) if is_layered(origin) or is_geojson(origin) else soundings_of(read_table(origin))


def is_raster(origin: Origin) -> bool:
    return origin.head(4) in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+") or is_ascii_grid(origin)


def raster_format(origin: Origin) -> str:
    return "ESRI ASCII grid" if is_ascii_grid(origin) else "GeoTIFF"


def soundings_of(table: Table) -> Soundings:
    if not table.has_header:
        unnamed_columns(table, 3)
    return _soundings(table, read_places(table), vertical_axis(table.origin))


def layer_points(origin: Origin) -> tuple[Table, Places, Any]:
    """A row for each point, its place, and the vertical axis. A third coordinate is one more column, unless it is 0."""
    import shapely

    layer, table = read_features(origin, "Point")
    points, feature = shapely.get_coordinates(layer.geometry, include_z=True, return_index=True)
    columns = [replace(column, cells=[column.cells[row] for row in feature]) for column in table.columns]
    places = feature_places(layer, points[:, :2])
    axis = vertical_axis(origin, layer.crs if places.crs and layer.crs != "EPSG:4979" else None)
    if np.nan_to_num(points[:, 2]).any():
        columns.insert(0, Column(Header("geometry", "z", ""), list(map(str, points[:, 2].tolist()))))
    if axis:
        columns = [
            replace(each, header=replace(each.header, unit=each.header.unit or axis.unit_name)) for each in columns
        ]
    return replace(table, columns=columns, lines=[table.lines[row] for row in feature]), places, axis


def layer_soundings(origin: Origin) -> Soundings:
    table, places, axis = layer_points(origin)
    if not (table.named(ELEVATION) or origin.source.column):
        fix = f"set {origin.option('column')} to the attribute that holds them"
        raise origin.error(f"its points have no elevations, as a third coordinate or by a usual name; {fix}")
    return _soundings(table, places, axis)


def _soundings(table: Table, places: Places, axis: Any) -> Soundings:
    elevation = read_elevations(table, 1.0 if places.in_degrees else places.metres())
    if not counts_upwards(table.origin, axis):
        elevation = -elevation
    known = ~np.isnan(elevation)
    if known.sum() < 3:
        raise table.origin.error("needs three points with an elevation, or more")
    if not known.all():
        table.origin.warn(f"points with no elevation ({(~known).sum()}) are left out", table.lines[int(known.argmin())])
    return Soundings(replace(places, points=places.points[known]), elevation[known])


def read_raster(origin: Origin, *, of_heights: bool = True) -> Raster:
    with _open(origin) as file:
        if file.transform.is_identity:
            raise origin.error("is a TIFF that does not say where it lies")
        if is_ascii_grid(origin):
            check_ascii_grid(origin, file.shape)
        band = origin.source.column or (1 if file.count == 1 else None)
        if not isinstance(band, int) or not 1 <= band <= file.count:
            raise origin.error(f"set {origin.option('column')} to the band to read, 1 to {file.count}")
        corners = np.reshape(file.bounds, (2, 2))
        if (block := math.prod(file.block_shapes[band - 1])) > _MOST_PIXELS**2:  # A block is unpacked whole.
            check_array(origin, "a block of the raster", block)
        crs = file.crs.to_wkt() if file.crs else None
        places = locate(origin, corners, crs)
        if not of_heights:
            has_classes = "int" in file.dtypes[band - 1] and file.scales[band - 1] == 1
            return Raster(places, file.shape, band, "", has_classes=has_classes)
        axis = vertical_axis(origin, crs)
        unit = file.units[band - 1] or (axis.unit_name if axis else "")
        return Raster(places, file.shape, band, unit, counts_upwards(origin, axis, _band_direction(file, band)))


def _band_direction(file: Any, band: int) -> str:
    """`up` or `down` if a band's tags say so, or `depth` if it is only called that."""
    tags = {fold(name).split("#")[-1]: fold(value) for name, value in (file.tags() | file.tags(band)).items()}
    labels = [fold(file.descriptions[band - 1] or ""), tags.get("standard_name", ""), tags.get("long_name", "")]
    return tags.get("positive") or ("depth" if any("depth" in label for label in labels) else "")


@contextmanager
def _open(origin: Origin) -> Iterator[Any]:
    rasterio = origin.library("rasterio")
    try:
        with rasterio.Env(GTIFF_REPORT_COMPD_CS=True):  # Or GDAL drops the vertical system of an older GeoTIFF.
            with warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning):
                file = rasterio.open(origin.source.file, driver="AAIGrid" if is_ascii_grid(origin) else "GTiff")
            with file:
                yield file
    except rasterio.errors.RasterioError as error:
        kind = "an ESRI ASCII grid" if is_ascii_grid(origin) else "a GeoTIFF"
        raise origin.error(f"cannot be read as {kind} ({error})") from None
