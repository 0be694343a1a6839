"""Vector layers: GeoPackages, shapefiles and whatever else GDAL reads, as geometries and columns."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from riverdrift.readers.foreign import refuse_foreign
from riverdrift.readers.origin import Origin
from riverdrift.readers.surveys.places import Places, locate
from riverdrift.scenario import limits
from riverdrift.scenario.table import suggestion

_GEOPACKAGE, _SHAPEFILE = b"SQLite format 3\0", b"\x00\x00\x27\x0a"


@dataclass(frozen=True)
class Layer:
    origin: Origin
    name: str
    geometry: np.ndarray
    """Shapely's, as the file has them. A feature without one has None."""
    columns: dict[str, np.ndarray]
    crs: str | None

    def find(self, *names: str) -> str | None:
        """The first of these columns that it has, in any letter case."""
        spelt = {name.lower(): name for name in self.columns}
        return next((spelt[name.lower()] for name in names if name.lower() in spelt), None)

    def require(self, name: str, key: str) -> str:
        if (found := self.find(name)) is None:
            raise self.origin.error(f"{key} = {name!r} is not a column; {suggestion(name, self.columns)}")
        return found

    def numbers(self, column: str) -> np.ndarray:
        """NaN where there is none, or a code such as −9999."""
        try:
            values = np.array([np.nan if each in (None, "") else each for each in self.columns[column].tolist()], float)
        except (TypeError, ValueError):
            raise self.origin.error(f"the column {column!r} does not hold numbers") from None
        return np.where(values <= -999, np.nan, values)

    def places(self, points: np.ndarray) -> Places:
        """These points in its coordinate system. They may span a continent."""
        located = locate(self.origin, points[:1] if self.crs or self.origin.source.crs else points, self.crs)
        return Places(self.origin, points, located.crs)


def is_layered(origin: Origin) -> bool:
    """Whether it is a GeoPackage or a shapefile."""
    return origin.head(16).startswith((_GEOPACKAGE, _SHAPEFILE))


@contextmanager
def _gdal(origin: Origin) -> Iterator[Any]:
    refuse_foreign(origin)
    pyogrio = origin.library("pyogrio")
    file = origin.source.file
    if origin.head(4) == _SHAPEFILE:
        for suffix in (".shx", ".dbf"):
            if not any(file.with_suffix(each).exists() for each in (suffix, suffix.upper())):
                raise origin.error(f"is one part of a shapefile, and needs {file.with_suffix(suffix).name} beside it")
    elif not is_layered(origin) and not origin.head(200).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{"):
        raise origin.error("is not a GeoPackage, a shapefile (.shp) or GeoJSON; export its layer as one of those")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Measured .M. geometry")
            yield pyogrio
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise origin.error(f"cannot be read as a layer ({error})") from None


def layer_kinds(origin: Origin) -> dict[str, str]:
    """Each layer's type of geometry, such as `MultiLineString`; empty for a plain table."""
    with _gdal(origin) as pyogrio:
        return {name: kind or "" for name, kind in pyogrio.list_layers(origin.source.file)}


def choose_layer(origin: Origin, kind: str, usual: tuple[str, ...] = ()) -> str:
    """The user's `sheet`, or the first of the `usual` layers that is there, or the only one of this `kind`."""
    layers = layer_kinds(origin)
    if wanted := origin.source.sheet:
        if wanted not in layers:
            raise origin.error(f"{origin.option('sheet')} = {wanted!r} is not a layer; {suggestion(wanted, layers)}")
        return wanted
    fitting = [name for name, has in layers.items() if kind in has] or [
        name for name, has in layers.items() if has == "Unknown"
    ]
    fitting = [name for each in usual for name in fitting if name.lower() == each.lower()][:1] or fitting
    if len(fitting) != 1:
        fault = f"has several layers of them: {', '.join(fitting)}; set {origin.option('sheet')}"
        if not fitting:
            others = sorted({has.split()[0].removeprefix("Multi") + "s" for has in layers.values() if has})
            fault = f"has none, only {' and '.join(others) or 'tables'}"
        raise origin.error(f"is wanted for its {kind.removesuffix('String').lower()}s, and {fault}")
    return fitting[0]


def read_layer(origin: Origin, name: str) -> Layer:
    import shapely

    with _gdal(origin) as pyogrio:
        if (count := pyogrio.read_info(origin.source.file, layer=name)["features"]) > limits.LAYER_FEATURES:
            raise origin.error(
                f"has {count:,} features, over the limit of {limits.LAYER_FEATURES:,}; clip it to your basin"
            )
        meta, _, geometry, columns = pyogrio.raw.read(origin.source.file, layer=name, encoding=origin.source.encoding)
    shapes = np.empty(0, dtype=object) if geometry is None else shapely.from_wkb(geometry, on_invalid="ignore")
    return Layer(origin, name, shapes, dict(zip(meta["fields"], columns, strict=True)), meta["crs"])
