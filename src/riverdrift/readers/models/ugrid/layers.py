"""The depth average of a velocity in layers."""

import re
from typing import Any

import numpy as np

from riverdrift.errors import InputError
from riverdrift.readers.models.ugrid.mesh import Mesh, attribute
from riverdrift.scenario import units

_LAYERS = r".*(lay|lev|sig|vgrid|depth|vert).*|(.*_)?n?(z|k|kmax)"


def depth_average(mesh: Mesh, variable: Any, step: int, bed: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """Σ u_k Δz_k / Σ Δz_k, over the layers k that have a velocity u_k. Δz_k is a layer's thickness."""
    values = mesh.values(variable, step, units.SPEED)
    if values.ndim == 1:
        return values
    thickness = _thickness(mesh, variable, step, bed, depth)
    weights = np.where(np.isnan(values), 0, np.nan_to_num(thickness))
    total = weights.sum(axis=1)
    return (np.nan_to_num(values) * weights).sum(axis=1) / np.where(total > 0, total, np.nan)


def _thickness(mesh: Mesh, velocity: Any, step: int, bed: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """Of each layer, or in proportion to it, from the best that the file gives."""
    layers = mesh.layer_dimension(velocity) or ""
    count = len(mesh.file.dimensions[layers])
    heights = [each for each in mesh.located(velocity.location) if _is_height(each)]
    for variable in mesh.located(velocity.location):
        if layers in variable.dimensions and attribute(variable, "standard_name") == "cell_thickness":
            return mesh.values(variable, step, units.LENGTH)
    for variable in heights:
        if (along := mesh.layer_dimension(variable)) and len(mesh.file.dimensions[along]) == count + 1:
            return np.abs(np.diff(mesh.values(variable, step, units.LENGTH)))

    coordinates = [each for each in mesh.file.variables.values() if _is_vertical(each)]
    centres = next((each for each in coordinates if each.dimensions == (layers,)), None)
    interfaces = next((each for each in coordinates if each.shape == (count + 1,)), None)
    if (coordinate := centres if interfaces is None else interfaces) is not None:
        return _from_coordinate(mesh, coordinate, count, bed, depth)

    is_named = layers == getattr(mesh.topology, "layer_dimension", None) or re.fullmatch(_LAYERS, layers.lower())
    if not is_named:
        raise mesh.origin.error(f"{velocity.name} varies along {layers!r}, which is not marked as time or as layers")
    if any(layers in each.dimensions for each in coordinates + heights):
        raise _unknown_thickness(mesh, layers)
    mesh.origin.warn(f"gives no thickness for the {count} layers along {layers!r}, so they are averaged as equal")
    return np.ones(count)


def _is_height(variable: Any) -> bool:
    return attribute(variable, "standard_name") in ("altitude", "height") or bool(
        re.search(r"flowelem_z(w|cc)$|zcor|zcoord", variable.name.lower())
    )


def _is_sigma(variable: Any) -> bool:
    standard = attribute(variable, "standard_name")
    return standard.startswith("ocean_sigma") if standard else bool(re.search("sig(ma|lay|lev)", variable.name.lower()))


def _is_vertical(variable: Any) -> bool:
    marked = attribute(variable, "positive") in ("up", "down") or attribute(variable, "axis") == "z"
    named = re.match(r"altitude|depth$|height$|ocean_.*coordinate", attribute(variable, "standard_name"))
    by_name = _is_sigma(variable) or re.search("(layer|interface)_z$", variable.name)
    on_mesh = hasattr(variable, "location") and variable.ndim == 1
    return not on_mesh and bool(marked or named or by_name)


def _unknown_thickness(mesh: Mesh, name: str) -> InputError:
    return mesh.origin.error(f"the thickness of the layers cannot be told from {name}; write depth-averaged velocities")


def _from_coordinate(mesh: Mesh, coordinate: Any, count: int, bed: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """Layers at fixed shares of the depth (sigma), or at fixed heights, which the bed and the surface cut."""
    levels = mesh.read(coordinate)
    standard = attribute(coordinate, "standard_name")
    is_stretched = standard.startswith("ocean_") and standard != "ocean_sigma_coordinate" and "zlevel" not in standard
    is_monotonic = (np.diff(levels) > 0).all() or (np.diff(levels) < 0).all()
    if is_stretched or not is_monotonic:
        raise _unknown_thickness(mesh, coordinate.name)
    has_no_unit = attribute(coordinate, "units") in ("", "1", "-", "level", "layer", "sigma_level")
    is_sigma = _is_sigma(coordinate) or has_no_unit
    if is_sigma and np.abs(levels).max() > 1 + 1e-6:
        raise _unknown_thickness(mesh, coordinate.name)
    if len(levels) == count and (bounds := mesh.file.variables.get(getattr(coordinate, "bounds", ""))) is not None:
        pairs = np.sort(mesh.read(bounds))[:, :: 1 if levels[1] > levels[0] else -1]
        levels = np.append(pairs[:, 0], pairs[-1, 1])
    if is_sigma:
        return np.abs(np.diff(levels if len(levels) > count else _sigma_interfaces(np.abs(levels))))

    inner = mesh.factor(coordinate, units.LENGTH) * (levels[1:-1] if len(levels) > count else _midpoints(levels))
    outermost = np.inf * np.sign(levels[1] - levels[0])
    heights = np.array([-outermost, *inner, outermost])
    if attribute(coordinate, "positive") == "down" or standard == "depth":
        heights = -heights
    surface = (bed + depth)[:, None]
    datum = surface if standard == "depth" else 0.0  # That standard name is measured from the surface.
    return np.abs(np.diff(np.clip(datum + heights, bed[:, None], surface)))


def _midpoints(levels: np.ndarray) -> np.ndarray:
    return (levels[1:] + levels[:-1]) / 2


def _sigma_interfaces(centres: np.ndarray) -> np.ndarray:
    """Those that have `centres` in the middle of layers from 0 to 1, or failing that, those midway between them."""
    first, last = (0.0, 1.0) if centres[1] > centres[0] else (1.0, 0.0)
    interfaces = [first]
    for centre in centres:
        interfaces.append(2 * centre - interfaces[-1])
    fills_the_depth = abs(np.abs(np.diff(interfaces)).sum() - 1) < 1e-3 and abs(interfaces[-1] - last) < 1e-3
    return np.array(interfaces if fills_the_depth else [first, *_midpoints(centres), last])
