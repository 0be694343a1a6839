"""One river, 2 m deep at 0.5 m/s over a bed at −3 m, in the many ways that UGRID and CF allow."""

import netCDF4
import numpy as np
import pyproj
import pytest
import synthetic

from riverdrift.errors import InputError, RiverdriftWarning
from riverdrift.mesh import triangles
from riverdrift.mesh.imported import imported_result
from riverdrift.readers.models.formats import read_model
from riverdrift.scenario.datafile import DataFile

POINTS, FACES = synthetic.rectangle(100, 10, 10, 2)
SIZES = {"node": len(POINTS), "face": len(FACES), "corner": 4, "time": 2, "layer": 3, "interface": 4, "two": 2}
MOVING = {"u": ("time face", 0.5, {}), "v": ("time face", 0, {})}
LEVEL = {"zeta": ("time face", -1, {"standard_name": "sea_surface_height_above_geoid"})}
COLUMN = {"bed": ("face", -3, {}), **LEVEL}


@pytest.fixture
def written(tmp_path):
    """Save variables, each given by its dimensions, values and attributes, on a mesh of rectangles."""

    def write(variables, points=POINTS, unit="m", corners_first=False):
        with netCDF4.Dataset(tmp_path / "synthetic.nc", "w") as file:
            for name, size in {**SIZES, "member": 5}.items():
                file.createDimension(name, size)
            roles = {"face_node_connectivity": "faces", "node_coordinates": "x y"}
            mesh = {
                "mesh": ("", 0, {"cf_role": "mesh_topology", "topology_dimension": 2, **roles}),
                "faces": ("corner face", FACES.T, {}) if corners_first else ("face corner", FACES, {}),
                "x": ("node", points[:, 0], {"units": unit}),
                "y": ("node", points[:, 1], {"units": unit}),
                "time": ("time", [0, 60], {"units": "seconds since 2020-01-01"}),
            }
            for name, (dimensions, values, attributes) in (mesh | variables).items():
                variable = file.createVariable(name, "f8", dimensions.split())
                variable.setncatts(attributes)
                for location in {"face", "node"}.intersection(dimensions.split()) if name in variables else ():
                    variable.setncatts({"mesh": "mesh", "location": location})
                variable[...] = np.broadcast_to(values, variable.shape)
        return DataFile(tmp_path / "synthetic.nc")

    return write


def assert_is_the_river(source):
    result = read_model(source, "")
    np.testing.assert_allclose(result.bed, np.full(len(FACES), -3))
    np.testing.assert_allclose(result.depth, np.full(len(FACES), 2))
    np.testing.assert_allclose(result.unit_discharge, np.tile((1, 0), (len(FACES), 1)), atol=1e-12)


@pytest.mark.parametrize(
    "column",
    [
        {"depth": ("face", 3, {"standard_name": "sea_floor_depth_below_geoid"}), **LEVEL},
        {"h": ("node", 3, {"standard_name": "depth below geoid"}), **LEVEL},
        {"depth": ("face", 3, {"positive": "down"}), **LEVEL},
        {"depth": ("face", -3, {"positive": "up"}), **LEVEL},
        {"depth": ("face", -3, {"standard_name": "altitude"}), **LEVEL},
        {"depth": ("time face", 3, {"long_name": "Bathymetry"}), **LEVEL},
        {"depth": ("face", 3, {}), "waterdepth": ("time face", 2, {})},
        {"depth": ("time face", 2, {}), **LEVEL},
        {"depth": ("time face", [[1], [2]], {"positive": "down"}), **LEVEL},
        {"depth": ("face", 2, {"standard_name": "sea_floor_depth_below_sea_surface", "positive": "down"}), **LEVEL},
        {"depth": ("face", 2, {"positive": "down"}), "bed": ("face", -3, {})},
        {"depth": ("face", 2, {}), "bed": ("node", -3.1, {}), **LEVEL},
        {"depth": ("face", 3, {"positive": "down"}), "zeta": ("time node", -1, {})},
        {"zb": ("face", 300, {"positive": "down", "units": "cm"}), **LEVEL},
        {"s0": ("time face", 9, LEVEL["zeta"][2]), "s1": LEVEL["zeta"], "bed": ("face", -3, {})},
    ],
)
def test_bed_and_depth_are_told_apart(written, column):
    assert_is_the_river(written(MOVING | column))


def test_a_depth_that_could_be_either_is_refused(written):
    with pytest.raises(InputError, match="standard_name"):
        read_model(written(MOVING | LEVEL | {"depth": ("face", 3, {})}), "")


def test_dimensions_in_any_order(written):
    moving = {"u": ("face time", [9, 0.5], {}), "v": ("face time", 0, {})}
    assert_is_the_river(written(moving | COLUMN, corners_first=True))


def layered(speeds, order="time face layer"):
    return {"u": (order, speeds, {}), "v": (order, 0, {})} | COLUMN


SIGMA = {"standard_name": "ocean_sigma_coordinate"}
SPEEDS = [0.1, 0.3, 0.78]  # In a fifth, three tenths and a half of the depth, their mean is 0.5.


@pytest.mark.parametrize(
    "thickness",
    [
        {"interface_sigma": ("interface", [-1, -0.8, -0.5, 0], SIGMA)},
        {"layer": ("layer", [-0.9, -0.65, -0.25], SIGMA)},
        {"layer": ("layer", [-0.1, -0.35, -0.75], SIGMA)},
        {
            "layer": ("layer", [-1, -0.7, 0], {**SIGMA, "bounds": "ends"}),
            "ends": ("layer two", [[-1, -0.8], [-0.8, -0.5], [-0.5, 0]], {}),
        },
        {"interface_z": ("interface", [-9, -2.6, -2, -1.5], {"standard_name": "altitude", "units": "m"})},
        {"z": ("interface", [9, 2.6, 2, 0], {"positive": "down", "units": "m"})},
        {"flowelem_zw": ("time face interface", [-3, -2.6, -2, -1], {"standard_name": "altitude"})},
        {"dz": ("time face layer", [0.4, 0.6, 1], {"standard_name": "cell_thickness"})},
        {"ucxa": ("time face", 0.5, {}), "ucya": ("time face", 0, {})},
    ],
)
def test_layers_count_by_their_thickness(written, thickness):
    assert_is_the_river(written(layered(SPEEDS) | thickness))


def test_layers_are_not_time_steps(written):
    with pytest.warns(RiverdriftWarning, match="averaged as equal"):
        assert_is_the_river(written(layered([[0.4], [np.nan], [0.6]], "layer face")))


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        (layered(0.5, "member face"), "'member'"),
        (layered(0.5) | {"s": ("layer", [-0.9, -0.5, -0.1], {"standard_name": "ocean_s_coordinate"})}, "thickness"),
    ],
)
def test_what_cannot_be_averaged_is_refused(written, variables, message):
    with pytest.raises(InputError, match=message):
        read_model(written(variables), "")


def on_the_map(crs, longitude, latitude):
    """The channel, running due east from a place."""
    local = f"+proj=aeqd +lon_0={longitude} +lat_0={latitude} +datum=WGS84"
    return np.column_stack(pyproj.Transformer.from_crs(local, crs, always_xy=True).transform(*POINTS.T))


def assert_flows_along_the_channel(source):
    river = imported_result(source)
    assert triangles.areas(river.arrays.points, river.arrays.cells).sum() == pytest.approx(1000, rel=2e-3)
    assert river.discharge == pytest.approx(10, rel=2e-3)
    axis = river.arrays.points[10] - river.arrays.points[0]
    assert river.unit_discharge[0] == pytest.approx(axis / np.hypot(*axis), abs=1e-3)


@pytest.mark.parametrize(
    ("mapping", "unit", "metres"),
    [
        ({"epsg": 3857}, "m", 1),
        ({"EPSG_code": "EPSG:3857"}, "km", 1000),
        ({"crs_wkt": pyproj.CRS(3857).to_wkt()}, "m", 1),
        ({"grid_mapping_name": "mercator", "standard_parallel": 0.0, "earth_radius": 6378137.0}, "m", 1),
    ],
)
def test_web_mercator_is_brought_to_scale(written, mapping, unit, metres):
    variables = MOVING | COLUMN | {"crs": ("", 0, mapping), "u": ("time face", 0.5, {"grid_mapping": "crs"})}
    assert_flows_along_the_channel(written(variables, on_the_map(3857, 11.9, 60) / metres, unit))


def test_velocities_turn_with_the_map(written):
    points = on_the_map(3413, 10, 50)  # Polar stereographic: here its axes are 55° from east and north.
    x, y = 0.5 * (points[1] - points[0]) / np.hypot(*(points[1] - points[0]))
    along_axes = {"u": ("time face", x, {}), "v": ("time face", y, {})}
    by_compass = MOVING | {"u": ("time face", 0.5, {"standard_name": "eastward_sea_water_velocity"})}
    for moving in (along_axes, by_compass):
        assert_flows_along_the_channel(written(moving | COLUMN | {"crs": ("", 0, {"epsg": 3413})}, points))
    assert_flows_along_the_channel(written(MOVING | COLUMN, on_the_map(4326, 11.9, 60), "degrees"))


def test_a_mapping_that_names_no_system_is_passed_over(written):
    mapping = {"epsg": 0, "EPSG_code": "EPSG:0", "grid_mapping_name": "Unknown projected"}
    assert_is_the_river(written(MOVING | COLUMN | {"projected_coordinate_system": ("", 0, mapping)}))
