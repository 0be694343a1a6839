"""UGRID NetCDF, as D-Flow FM writes it and as other models' results are converted to it."""

from typing import Any

import numpy as np

from riverdrift.errors import InputError
from riverdrift.readers.models.snapshot import Snapshot, choose_step, complete_column, rate_of_rise
from riverdrift.readers.models.ugrid.fields import find, upward_sign, water_column
from riverdrift.readers.models.ugrid.layers import depth_average
from riverdrift.readers.models.ugrid.mesh import Mesh, attribute
from riverdrift.readers.models.ugrid.places import node_places
from riverdrift.readers.origin import Origin
from riverdrift.readers.sizes import check_nodes
from riverdrift.readers.surveys.places import Frame
from riverdrift.readers.tables.headers import known_factor
from riverdrift.scenario import units


def recognises(origin: Origin) -> bool:
    """Any NetCDF file is taken for UGRID, and NetCDF-4 is HDF5."""
    return origin.head(4) in (b"CDF\1", b"CDF\2", b"CDF\5", b"\x89HDF")


def read(origin: Origin) -> Snapshot:
    try:
        with origin.library("netCDF4").Dataset(origin.source.file) as file:
            topologies = file.get_variables_by_attributes(cf_role="mesh_topology", topology_dimension=2)
            if len(topologies) != 1:
                other = "; it is NetCDF or HDF5 of another kind, so export a grid as a GeoTIFF, or a record as CSV"
                raise origin.error(f"should hold one 2D UGRID mesh, not {len(topologies)}{other * (not topologies)}")
            return _snapshot(Mesh(origin, file, topologies[0]))
    except InputError:
        raise
    except (OSError, RuntimeError, AttributeError, IndexError, TypeError, ValueError) as error:
        raise origin.error(f"cannot be read as UGRID NetCDF ({error})") from None


def _snapshot(mesh: Mesh) -> Snapshot:
    check_nodes(mesh.origin, mesh.coordinates[0].shape[0])
    u, v = _velocities(mesh)
    time = mesh.time_dimension(u)
    step = choose_step(mesh.origin, len(mesh.file.dimensions[time]) if time else 1)
    faces = mesh.indices("face")
    column = water_column(mesh, u.location)
    signs = {field: 1 if field == "depth" else upward_sign(mesh, variable) for field, variable in column.items()}

    def bed_and_depth(step: int) -> tuple[np.ndarray, np.ndarray]:
        known = {field: signs[field] * mesh.values(each, step, units.LENGTH) for field, each in column.items()}
        known |= {field: _on_faces(known[field], faces) for field in known if column[field].location != u.location}
        bed, depth = complete_column(mesh.origin, known.get("bed"), known.get("depth"), known.get("level"))
        return bed, np.nan_to_num(depth).clip(0)  # Dry places may be masked.

    bed, depth = bed_and_depth(step)
    times = _times(mesh, time)
    places = node_places(mesh, [u, v, *column.values()])
    frame = Frame.around([places])
    velocity = np.column_stack([depth_average(mesh, part, step, bed, depth) for part in (u, v)])
    flow = np.where(depth[:, None] > 0, depth[:, None] * velocity, 0)
    edges, edge_discharge = _edge_discharge(mesh, step)
    return Snapshot(
        layout="UGRID NetCDF",
        points=frame.place(places),
        faces=faces,
        on_faces=u.location == "face",
        bed=bed,
        depth=depth,
        unit_discharge=frame.turn(flow, places, by_compass="eastward" in attribute(u, "standard_name")),
        filling=rate_of_rise(depth, bed_and_depth(max(step - 1, 0))[1], times, step),
        times=times,
        step=step,
        edges=edges,
        edge_discharge=edge_discharge,
        frame=frame,
    )


def _velocities(mesh: Mesh) -> tuple[Any, Any]:
    for location in ("face", "node"):
        u, v = find(mesh, "u", location), find(mesh, "v", location)
        if u is not None and v is not None:
            return u, v
    raise mesh.origin.error("holds no velocities on its faces or nodes; give a map file of results")


def _on_faces(nodal: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """The mean over those corners of each face that have a value."""
    return np.ma.masked_invalid(np.append(nodal, np.nan)[faces]).mean(axis=1).filled(np.nan)


def _times(mesh: Mesh, dimension: str | None) -> np.ndarray:
    """In seconds; empty if the file has no clock."""
    if dimension is None:
        return np.empty(0)
    clocks = mesh.clock(dimension), mesh.file.variables.get(dimension), mesh.file.variables.get("time")
    for clock in clocks:
        if clock is not None and clock.shape == (len(mesh.file.dimensions[dimension]),):
            factor = known_factor(attribute(clock, "units").split(" since")[0], units.TIME)
            return factor * mesh.read(clock) if factor else np.empty(0)
    return np.empty(0)


def _edge_discharge(mesh: Mesh, step: int) -> tuple[np.ndarray | None, np.ndarray | None]:
    flow = find(mesh, "flow", "edge")
    if flow is None:
        return None, None
    return mesh.indices("edge"), np.abs(np.nan_to_num(mesh.values(flow, step, units.DISCHARGE)))
