"""Small networks, typed and as files."""

import numpy as np
import pyogrio
import shapely

import riverdrift as rd

FORK = {
    "main": {"length": 10, "area": 3, "share": 1},
    "left": {"length": 8, "area": 1, "share": 0.4, "into": "main"},
    "right": {"length": 5, "area": 2, "share": 0.5, "into": "main"},
}
LINES = {  # Two tributaries, and a stream that parts round an island.
    1: [(0, 300), (400, 0)],
    2: [(0, -300), (400, 0)],
    3: [(400, 0), (1000, 0)],
    4: [(1000, 0), (1300, 400), (1600, 0)],
    5: [(1000, 0), (1600, 0)],
    6: [(1600, 0), (2000, 0)],
}
DISCHARGES = [1.0, 2.0, 3.5, 1.0, 2.5, 3.0]


def typed(reaches=None, discharge=1, duration=None, tables=None, barriers=(), **fish):
    parts = {"river": rd.Network(reaches=reaches or FORK, barriers=barriers), "flow": rd.Discharge(discharge)}
    return rd.Scenario(**parts | {"species": {"fish": fish}, "run": {"duration": duration}} | (tables or {}))


def layer(path, lines=None, crs="EPSG:32630", kind="LineString", **columns):
    """A file of these lines, by identifier, about a point in Spain."""
    lines = lines or LINES
    make = shapely.LineString if kind == "LineString" else shapely.Point
    shapes = [make(np.add(points, [500_000.0, 4_500_000.0])) for points in lines.values()]
    columns = columns if {"COMID", "HYRIV_ID", "NHDPlusID", "name"} & set(columns) else {"id": list(lines), **columns}
    values = [np.array(each, dtype=object if isinstance(each[0], str) else None) for each in columns.values()]
    pyogrio.raw.write(path, shapely.to_wkb(shapes), values, list(columns), crs=crs, geometry_type=kind)
    return path


def braided(folder, duration=None, tables=None, river=None, **fish):
    file = layer(folder / "braid.gpkg", discharge=DISCHARGES, shade=[0, 1, 0, 1, 0, 0])
    parts = {"river": rd.Network({"file": file, "unit": "m3/s"}, **river or {}), "run": {"duration": duration}}
    return rd.Scenario(**parts | {"species": {"fish": fish}} | (tables or {}))
