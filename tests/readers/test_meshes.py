"""ANUGA's results and SMS's meshes: a channel 100 m by 10 m."""

import netCDF4
import numpy as np
import pytest
import synthetic

from riverdrift.errors import InputError, InputWarning
from riverdrift.mesh.imported import imported_result
from riverdrift.readers.inspect import inspect_file
from riverdrift.readers.surveys.bathymetry import read_bathymetry
from riverdrift.scenario.datafile import DataFile
from riverdrift.scenario.scenario import load

METRES = {"unit": "m", "coordinate_unit": "m"}


def sww(tmp_path, flow, suffix="_c", shared_nodes=True):
    points, faces = synthetic.rectangle(100, 10, 20, 4, triangles=True)
    if not shared_nodes:
        points, faces = points[faces.ravel()], np.arange(faces.size).reshape(-1, 3)
    with netCDF4.Dataset(tmp_path / "a.sww", "w", format="NETCDF3_64BIT_OFFSET") as file:
        file.setncatts({"xllcorner": 4e5, "yllcorner": 6e6, "zone": 56, "hemisphere": "southern"})
        time, node, cell, corner = (f"number_of_{name}" for name in ("timesteps", "points", "volumes", "vertices"))
        for name, size in ((time, 2), (node, len(points)), (cell, len(faces)), (corner, 3)):
            file.createDimension(name, size)
        file.createVariable("volumes", "i4", (cell, corner))[:] = faces
        where, x = (cell, points[faces, 0].mean(axis=1)) if suffix else (node, points[:, 0])
        variables = {"x": ((node,), points[:, 0]), "y": ((node,), points[:, 1]), "time": ((time,), [0, 60])}
        variables[f"elevation{suffix}"] = (where,), 7
        for name, value in (("stage", 9), ("xmomentum", flow(x)), ("ymomentum", 0)):
            variables[name + suffix] = (time, where), value
        for name, (dimensions, values) in variables.items():
            file.createVariable(name, "f4", dimensions)[:] = values
    return DataFile(tmp_path / "a.sww")


@pytest.mark.parametrize("suffix", ["", "_c"])
@pytest.mark.parametrize("shared_nodes", [True, False])
def test_an_anuga_result_gives_its_flow_and_place(tmp_path, suffix, shared_nodes):
    result = imported_result(sww(tmp_path, lambda x: 0.5, suffix, shared_nodes))
    assert (result.discharge, result.time, result.frame.crs.to_epsg()) == (pytest.approx(5), 60, 32756)
    assert result.depth == pytest.approx(2)
    assert result.arrays.points.min(axis=0).tolist() == [4e5, 6e6 - 5]


def test_water_poured_in_near_a_closed_end_enters_there(tmp_path):
    with pytest.warns(InputWarning, match="taken to enter at .400000, 6000000"):
        assert imported_result(sww(tmp_path, lambda x: 0.5 * np.clip(x / 10 - 0.5, 0, 1))).discharge == pytest.approx(5)


def test_rain_is_refused(tmp_path):
    with pytest.raises(InputError, match="sources inside the mesh"):
        imported_result(sww(tmp_path, lambda x: 0.005 * x))


def channel(*names, slope=0.01):
    """It falls towards x = 0. Its nodes are numbered with gaps, and `names` are those of strings at x = 0 and 100."""
    points, faces = synthetic.rectangle(100, 10, 20, 4, triangles=False)
    rows = ["MESH2D", *(f"E4Q {n} {' '.join(map(str, 2 * face + 5))} 1" for n, face in enumerate(faces, 1))]
    rows += [f"ND {2 * n + 5} {x} {y} {7 + slope * x}" for n, (x, y) in enumerate(points)]
    for name, x in zip(names, (0, 100), strict=False):
        a, b, c, d, e = 2 * np.flatnonzero(points[:, 0] == x) + 5
        rows += [f"NS {a} {b} {c}", f"NS {d} -{e} {name}"]
    return "\n".join(rows)


def inlet_x(file):
    arrays = imported_result(file).arrays
    assert np.ptp(arrays.station) == pytest.approx(100, rel=0.03)
    assert arrays.inlet.sum() == arrays.outlet.sum() == 5
    return arrays.points[arrays.inlet > 0, 0].mean()


def test_named_nodestrings_are_the_ends(saved):
    assert inlet_x(saved(channel("Inflow", "Outflow"), "a.2dm", **METRES)) == 0


@pytest.mark.parametrize("names", [(), ("1", "2")])
@pytest.mark.parametrize("reverse", [False, True])
def test_otherwise_the_higher_end_is_the_inlet(saved, names, reverse):
    with pytest.warns(InputWarning, match="taken to enter"):
        assert inlet_x(saved(channel(*names), "a.2dm", reverse=reverse, **METRES)) == (0 if reverse else 100)


def test_a_level_mesh_needs_nodestrings(saved):
    with pytest.raises(InputError, match="two nodestrings"):
        imported_result(saved(channel(slope=0), "a.2dm", **METRES))


def test_a_mesh_needs_a_flow(saved):
    saved(channel(), "a.2dm")
    with pytest.raises(InputError, match="bed but no water"):
        load(saved('[river]\nshape = "imported"\nfile = "a.2dm"', "a.toml").file)


def test_a_mesh_is_bathymetry(saved):
    file = saved(channel(), "a.2dm", unit="ft", coordinate_unit="ft")
    assert read_bathymetry(file, "").elevation.max() == pytest.approx(8 * 0.3048)
    assert inspect_file(file)["kind"] == "mesh"


def test_a_quadratic_element_keeps_its_corners(saved):
    nodes = "".join(
        f"ND {n} {x} {y} 1\n" for n, (x, y) in enumerate([(0, 0), (4, 0), (8, 0), (4, 4), (0, 8), (0, 4)], 1)
    )
    bed = read_bathymetry(saved(f"MESH2D\nE6T 1 1 2 3 4 5 6 1\n{nodes}", **METRES), "")
    assert bed.places.points.tolist() == [[0, 0], [8, 0], [0, 8]]
    with pytest.raises(InputError, match=r"line 2: .* node 9"):
        read_bathymetry(saved(f"MESH2D\nE3T 1 1 3 9 1\n{nodes}", **METRES), "")
