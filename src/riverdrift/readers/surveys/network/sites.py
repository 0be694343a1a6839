"""Places on a network: those that a scenario names, and a file's points, which snap to the nearest line."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from riverdrift.errors import InputError, abridged
from riverdrift.readers.origin import Origin
from riverdrift.readers.surveys.columns import EAST, LATITUDE, LONGITUDE, NORTH, one_named
from riverdrift.readers.surveys.layers import Layer, choose_layer, is_layered, read_layer
from riverdrift.readers.surveys.lines import is_geojson
from riverdrift.readers.surveys.network.columns import identifiers
from riverdrift.readers.surveys.network.reaches import Reaches
from riverdrift.readers.surveys.places import LONGITUDE_LATITUDE
from riverdrift.readers.tables.numbers import read_complete, read_numbers
from riverdrift.readers.tables.table import read_table
from riverdrift.scenario.datafile import DataFile
from riverdrift.scenario.settings import Probe
from riverdrift.scenario.table import suggestion

_FARTHEST = 500.0  # Metres from any line, for a place that is typed.


class Site(NamedTuple):
    reach: int
    distance: float
    """From that reach's upstream end."""


def _nearest(reaches: Reaches, points: np.ndarray) -> tuple[list[Site], np.ndarray]:
    """The sites nearest to points in the network's frame, and how far away they are."""
    shapes = shapely.points(points)
    (_, nearest), gaps = shapely.STRtree(reaches.lines).query_nearest(shapes, return_distance=True, all_matches=False)
    along = (
        np.nan_to_num(shapely.line_locate_point(reaches.lines[nearest], shapes, normalized=True))
        * reaches.length[nearest]
    )
    return list(map(Site, nearest.tolist(), along.tolist())), gaps


def site_of(reaches: Reaches, place: Probe, key: str) -> Site:
    """A station alone is on the longest path. `x` and `y` are in the coordinates of the network's file."""
    place.refuse(["offset"], "cannot apply to a network", f"{key}.")
    if place.reach is not None:
        if (reach := reaches.numbers.get(place.reach)) is None:
            hint = suggestion(place.reach, list(reaches.numbers)[:20]) if reaches.source is None else "was it left out?"
            raise InputError(f"{key}.reach: {place.reach!r} is not a reach of the network; {hint}")
        if not 0 <= (place.distance or 0.0) <= reaches.length[reach] * (1 + 1e-9):
            raise InputError(f"{key}.distance: is not within the reach's length of {reaches.length[reach]:g} m")
        return Site(reach, place.distance or 0.0)
    if place.station is not None:
        tops = reaches.node_station[reaches.graph.top[reaches.main_stem]]
        if not 0 <= place.station <= reaches.node_station.max() * (1 + 1e-9):
            raise InputError(f"{key}: lies outside the river (stations 0 to {reaches.node_station.max():g} m)")
        index = max(int(np.searchsorted(tops, place.station)) - 1, 0)
        return Site(reaches.main_stem[index], place.station - tops[index])
    if (source := reaches.source) is None:
        raise InputError(f"{key}: a typed network lies on no map; give a reach and a distance")
    (site,), (gap,) = _nearest(
        reaches, source.frame.place(replace(source.places, points=np.array([[place.x, place.y]])))
    )
    if gap > _FARTHEST:
        raise InputError(f"{key}: is {gap:.3g} m from any line; give x and y in the coordinates of the network's file")
    return site


def _table_as_layer(origin: Origin) -> Layer:
    table = read_table(origin)
    east, north, crs = one_named(table, LONGITUDE), one_named(table, LATITUDE), LONGITUDE_LATITUDE
    if not (east and north):
        east, north, crs = one_named(table, EAST), one_named(table, NORTH), ""
    if not (east and north):
        raise origin.error("needs columns x and y, or longitude and latitude")
    points = shapely.points(np.column_stack([read_complete(table, east), read_complete(table, north)]))
    columns = {column.header.name: np.array(column.cells) for column in table.columns}
    if chosen := table.chosen():
        columns[str(origin.source.column)] = read_numbers(table, chosen)
    return Layer(origin, "", points, columns, crs or None)


def read_sites(reaches: Reaches, file: DataFile, within: float, key: str) -> list[tuple[str, Site, float]]:
    """Each point's name, its site, and its value in the file's `column` (1). Those not `within` reach are left out."""
    origin = Origin(file, f"{key}.file")
    if (source := reaches.source) is None:
        raise InputError(f"{key}.file: applies only to a network that is read from a file")
    is_table = not (is_layered(origin) or is_geojson(origin))
    layer = _table_as_layer(origin) if is_table else read_layer(origin, choose_layer(origin, "Point"))
    if not len(layer.geometry) or (shapely.is_missing(layer.geometry) | shapely.is_empty(layer.geometry)).any():
        raise origin.error("needs a point for every row")
    points = shapely.get_coordinates(shapely.centroid(layer.geometry))
    places = layer.places(points) if layer.crs or file.crs else replace(source.places, origin=origin, points=points)
    if source.frame.crs is None and places.in_degrees:
        raise origin.error("is in longitudes and latitudes, and the network names no coordinate system")
    sites, gaps = _nearest(reaches, source.frame.place(places))
    column = layer.find("name", "id", "barrier", "dam_name", "nidid")
    names = identifiers(layer.columns[column]).astype(str) if column else np.arange(1, len(points) + 1).astype(str)
    values = np.ones(len(points))
    if file.column is not None:
        values = layer.numbers(layer.require(str(file.column), origin.option("column")))
    is_near = gaps <= within
    if not is_near.any():
        raise origin.error(
            f"has no point within {within:g} m of a line; the nearest is {gaps.min():.3g} m away. "
            f"Check {origin.option('crs')}"
        )
    if (is_bad := is_near & ~(values >= 0)).any():
        raise origin.error(f"needs a value of 0 or more in {file.column!r} for {abridged(names[is_bad])}")
    if not is_near.all():
        origin.warn(
            f"points over {within:g} m from any line ({(~is_near).sum()}) are left out: {abridged(names[~is_near])}"
        )
    return [(str(names[row]), sites[row], float(values[row])) for row in np.flatnonzero(is_near)]
