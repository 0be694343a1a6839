"""Which variables of a UGRID file are the velocity, the bed, the depth and the water level."""

import re
from typing import Any

import numpy as np

from riverdrift.readers.models.ugrid.mesh import Mesh, attribute
from riverdrift.scenario import units

_BELOW_DATUM = r"(sea_floor_)?depth_below_(geoid|(mean_)?sea_level|reference_ellipsoid|geopotential_datum)"
_STANDARD_NAMES = {
    "u": r"(barotropic_)?(eastward_sea_water|sea_water_x|x_sea_water)_velocity|eastward_water_velocity",
    "v": r"(barotropic_)?(northward_sea_water|sea_water_y|y_sea_water)_velocity|northward_water_velocity",
    "depth": r"sea_floor_depth_below_sea_surface",
    "level": r"(sea|water)_surface_(height|elevation).*",
    "bed": rf"(surface_|bedrock_)?altitude|{_BELOW_DATUM}",
}
# A model's own names, less the mesh's. The first of each pair is preferred even to a standard name, which D-Flow FM
# also gives to the initial bed and to the level of the step before.
_NAMES = {
    "u": (("ucxa", "ucx"), "velocity_x|u"),
    "v": (("ucya", "ucy"), "velocity_y|v"),
    "depth": (("waterdepth",), "h1|water_depth"),
    "level": (("s1",), "zw|water_?level|level|zeta"),
    "bed": (("mor_bl", "flowelem_bl"), "zb|bed_?level|bed"),
    "flow": (("q1",), ""),
}


def find(mesh: Mesh, field: str, location: str) -> Any:
    """The best variable for a field, if any. Only a velocity may have layers, and then a depth average is better."""
    preferred = _NAMES[field][0]

    def rank(variable: Any) -> tuple[bool, int, bool]:
        name = _short_name(mesh, variable)
        by_name = preferred.index(name) if name in preferred else len(preferred)
        return mesh.layer_dimension(variable) is not None, by_name, _standard_field(variable) is None

    found = [variable for variable in mesh.located(location) if _field(mesh, variable) == field]
    found = [variable for variable in found if field in ("u", "v") or mesh.layer_dimension(variable) is None]
    return min(found, key=rank, default=None)


def water_column(mesh: Mesh, location: str) -> dict[str, Any]:
    """The variables that there are of bed, depth and level. For faces, those on nodes make up a lack."""
    places = dict.fromkeys((location, "node"))
    found = {(field, place): find(mesh, field, place) for place in places for field in ("bed", "depth", "level")}
    known = {field: variable for (field, _), variable in found.items() if variable is not None}
    column: dict[str, Any] = {}
    for place in places:
        for field in known:
            if found[field, place] is not None and (place == location or len(column) < 2):
                column.setdefault(field, found[field, place])
        for variable in mesh.located(place):
            if len(column) < 2 and _short_name(mesh, variable) == "depth" and _field(mesh, variable) is None:
                column.setdefault(_meaning_of_depth(mesh, variable, known), variable)
    return column


def upward_sign(mesh: Mesh, variable: Any) -> int:
    """−1 for a bed or a level that is measured downwards from the datum."""
    standard = _standard_name(variable)
    by_standard = re.fullmatch(_BELOW_DATUM, standard) if _standard_field(variable) else None
    downwards = bool(by_standard) or (_short_name(mesh, variable) == "depth" and not _standard_field(variable))
    if (positive := attribute(variable, "positive")) in ("up", "down"):
        if _standard_field(variable) and downwards != (positive == "down"):
            mesh.origin.warn(f"{variable.name} is read as positive {positive}, though its standard name is {standard}")
        downwards = positive == "down"
    return -1 if downwards else 1


def _short_name(mesh: Mesh, variable: Any) -> str:
    return str(variable.name).lower().removeprefix(f"{mesh.topology.name.lower()}_")


def _standard_name(variable: Any) -> str:
    return attribute(variable, "standard_name").replace(" ", "_")


def _standard_field(variable: Any) -> str | None:
    name = _standard_name(variable)
    return next((field for field, pattern in _STANDARD_NAMES.items() if re.fullmatch(pattern, name)), None)


def _field(mesh: Mesh, variable: Any) -> str | None:
    """What a variable is: by its standard name, or else by its own."""
    name = _short_name(mesh, variable)
    named = (field for field, (preferred, others) in _NAMES.items() if name in preferred or re.fullmatch(others, name))
    return _standard_field(variable) or next(named, None)


def _meaning_of_depth(mesh: Mesh, variable: Any, known: dict[str, Any]) -> str:
    """Whether a variable that is only called `depth` is that of the water, or of the bed below a datum."""
    if "depth" in known:
        return "bed"
    if "bed" in known or "level" not in known:
        return "depth"
    description = attribute(variable, "long_name")
    if re.search(r"bathymetr|geoid|datum|below m|\bbed\b|bottom", description):
        return "bed"
    if re.search(r"water depth|total|flow depth|water column", description):
        return "depth"
    in_time = mesh.time_dimension(variable) is not None
    if in_time:
        first, last = (mesh.values(variable, step, units.LENGTH) for step in (0, -1))
        if not np.array_equal(first, last, equal_nan=True):
            return "depth"
    has_direction = bool(attribute(variable, "positive"))
    if has_direction and not in_time:
        return "bed"
    if not has_direction and in_time:
        return "depth"
    meanings = "sea_floor_depth_below_sea_surface if it is the water's, or sea_floor_depth_below_geoid if the bed's"
    if not has_direction and mesh.time_dimension(known["level"]) is None:
        mesh.origin.warn(f"{variable.name} is read as the depth of water; its standard_name should be {meanings}")
        return "depth"
    raise mesh.origin.error(f"{variable.name} could be either of two depths; give it the standard_name {meanings}")
