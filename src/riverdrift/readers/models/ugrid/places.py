"""Where the nodes of a UGRID mesh are, by their coordinates and the file's grid mapping."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from riverdrift.readers.models.ugrid.mesh import Mesh, attribute
from riverdrift.readers.surveys.places import LONGITUDE_LATITUDE, Places, could_be_degrees, locate
from riverdrift.scenario import units


def node_places(mesh: Mesh, fields: list[Any]) -> Places:
    """The nodes, in the coordinate system that they or the variables `fields` name."""
    x, y = mesh.coordinates
    points = np.column_stack([mesh.read(x), mesh.read(y)])
    if not np.isfinite(points).all():
        raise mesh.origin.error("has nodes with no coordinates")
    unit = str(getattr(x, "units", ""))
    if unit.startswith("degree") or attribute(x, "standard_name") == "longitude":
        return locate(mesh.origin, points, LONGITUDE_LATITUDE)
    crs = None if mesh.origin.source.crs else _stated_crs(mesh, [x, y, mesh.topology, *fields])
    if crs is None or (crs.is_geographic and (unit or not could_be_degrees(points))):
        return locate(mesh.origin, points, None, unit)  # D-Flow FM names WGS 84 even for a Cartesian mesh.
    scale = mesh.factor(x, units.LENGTH) / crs.axis_info[0].unit_conversion_factor if unit else 1.0
    if not math.isclose(scale, 1, rel_tol=1e-5):  # Feet are the system's own feet.
        points = scale * points
    return locate(mesh.origin, points, crs.to_wkt())


def _stated_crs(mesh: Mesh, variables: list[Any]) -> Any:
    """The system of the grid mapping that the variables name, or else of the only one in the file."""
    named = [word.rstrip(":") for each in variables for word in str(getattr(each, "grid_mapping", "")).split()[:1]]
    mappings = [mesh.file[name] for name in named if name in mesh.file.variables]
    marks = {"grid_mapping_name", "crs_wkt", "spatial_ref", "epsg", "EPSG_code"}
    unnamed = [each for each in mesh.file.variables.values() if marks.intersection(each.ncattrs())]
    if not mappings and len(unnamed) != 1:
        return None
    mapping = (mappings or unnamed)[0]
    stated = {name.lower(): mapping.getncattr(name) for name in mapping.ncattrs()}
    pyproj = mesh.origin.library("pyproj")
    for name in ("crs_wkt", "spatial_ref", "wkt", "epsg_code", "epsg", "proj4_params", "proj4"):
        with suppress(KeyError, pyproj.exceptions.CRSError):
            text = str(stated[name]).strip()
            return pyproj.CRS.from_user_input(f"EPSG:{text}" if text.isdigit() else text)
    with suppress(KeyError, pyproj.exceptions.CRSError):
        return pyproj.CRS.from_cf(stated)
    if str(stated.get("epsg")) != "0" and "unknown" not in attribute(mapping, "grid_mapping_name"):
        fix = f"set {mesh.origin.option('crs')}"
        mesh.origin.warn(f"the grid mapping {mapping.name} is not known, so it is taken to be true to scale; {fix}")
    return None
