"""Lines, points and grids from layers, tables and ASCII grids."""

import json

import numpy as np
import pyogrio
import pytest
import shapely

from riverdrift.errors import InputError, InputWarning
from riverdrift.readers.inspect import inspect_file
from riverdrift.readers.records.record import read_record
from riverdrift.readers.surveys.bathymetry import read_bathymetry
from riverdrift.readers.surveys.lines import read_lines
from riverdrift.scenario.datafile import DataFile

CORNER = np.array([500_000, 5_000_000])
LEFT = CORNER + np.array([[0, 10], [50, 14], [100, 10]])
RIGHT = LEFT - (0, 10)
formats = pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.geojson"])


def layer(path, shapes, crs="EPSG:32633", **columns):
    kind = shapes[0].geom_type + " Z" * shapes[0].has_z
    values = [np.array(each, dtype=object if isinstance(each[0], str) else float) for each in columns.values()]
    pyogrio.raw.write(path, shapely.to_wkb(shapes), values, list(columns), geometry_type=kind, crs=crs)
    return DataFile(path)


def lines(*parts):
    return [shapely.LineString(part) for part in parts]


@formats
def test_banks_in_pieces_are_two_lines(tmp_path, name):
    file = layer(tmp_path / name, lines(LEFT[1:], RIGHT, LEFT[:2]), side=["left", "right", "left"])
    assert inspect_file(file)["kind"] == "lines"
    assert [bank.points.tolist() for bank in read_lines(file, "", 2)] == [RIGHT.tolist(), LEFT.tolist()]
    (left,) = read_lines(DataFile(file.file, select="left"), "", 1)
    assert (left.points.tolist(), left.crs.to_epsg()) == (LEFT.tolist(), 32633)


@formats
def test_lines_that_meet_are_a_network(tmp_path, name):
    branches = lines(LEFT[:2], LEFT[1:], [LEFT[0] + (0, 60), LEFT[1]])
    assert inspect_file(layer(tmp_path / name, branches, discharge=[1, 2, 1]))["kind"] == "network"


@formats
@pytest.mark.parametrize("in_geometry", [True, False])
def test_points_are_bathymetry(tmp_path, name, in_geometry):
    points = shapely.points(*LEFT.T, np.array([7, 8, 9]) * in_geometry)
    file = layer(tmp_path / name, points, **{"count" if in_geometry else "elev_ft": [7, 8, 9]})
    facts = inspect_file(file)
    assert facts["kind"] == "survey points"
    assert facts["range"]["elevation"] == pytest.approx(np.array([7, 9]) * (1 if in_geometry else 0.3048))


def test_elevations_that_are_absent_or_differ_need_a_column(tmp_path):
    flat = layer(tmp_path / "a.shp", shapely.points(LEFT), depth=[1, 2, 3])
    assert inspect_file(flat)["kind"] == "points"
    twice = layer(tmp_path / "b.shp", shapely.points(*LEFT.T, [7, 8, 9]), z=[1, 2, 3])
    for file in (flat, twice):
        with pytest.raises(InputError, match=r"`bed\.column`"):
            read_bathymetry(file, "bed")
    assert read_bathymetry(DataFile(twice.file, column="geometry", unit="m"), "").elevation.tolist() == [7, 8, 9]


@pytest.mark.parametrize(("corner", "crs"), [((500_000, 5_000_000), None), ((15, 45), "WGS 84")])
def test_geojson_with_no_system_is_in_degrees_only_if_it_can_be(saved, corner, crs):
    points = [[corner[0] + n / 100, corner[1] + n % 2 / 100, n] for n in range(3)]
    feature = {"type": "Feature", "properties": {}, "geometry": {"type": "MultiPoint", "coordinates": points}}
    facts = inspect_file(saved(json.dumps({"type": "FeatureCollection", "features": [feature]}), "a.json"))
    assert (facts["crs"], facts["range"]["elevation"]) == (crs, [0, 2])


def test_polygons_are_named(tmp_path):
    file = layer(tmp_path / "a.gpkg", [shapely.Polygon([*LEFT, *RIGHT[::-1]])])
    assert inspect_file(file)["kind"] == "polygons"
    with pytest.raises(InputError, match="only Polygons"):
        read_lines(file, "", 2)
    with pytest.raises(InputError, match=r"GeoPackage .*, not a table"):
        read_record(file, "")


def table(header, *columns):
    return header + "\n" + "\n".join(",".join(map(str, row)) for row in np.column_stack(columns))


@pytest.mark.parametrize("header", ["x_left,y_left,x_right,y_right", "Left bank X,Left bank Y,xr,yr", "x,y,x,y"])
def test_banks_side_by_side_may_differ_in_length(saved, header):
    file = saved(table(header, LEFT, RIGHT) + "\n,,500200,5000000")
    assert [len(bank.points) for bank in read_lines(file, "", 2)] == [3, 4]
    assert len(inspect_file(file)["lengths"]) == 2


def test_bare_banks_are_told_from_numbered_points(saved):
    with pytest.warns(InputWarning, match="one bank"):
        assert read_lines(saved(table("", LEFT, RIGHT)), "", 2)[1].points.tolist() == RIGHT.tolist()
    with pytest.raises(InputError, match="4 columns"):
        inspect_file(saved(table("", [1, 2, 3], LEFT, [7, 8, 9])))


@pytest.mark.parametrize("header", ["km,x,y", ""])
@pytest.mark.parametrize("chainage", [(12.1, 12.05, 12), (0, 50, 100)])
def test_a_centreline_may_have_its_kilometres(saved, header, chainage):
    facts = inspect_file(saved(table(header, chainage, LEFT)))
    assert facts["lengths"] == pytest.approx([100.32], abs=0.01)


def test_a_diagonal_thalweg_keeps_its_first_column(saved):
    assert inspect_file(saved("0 0 9.2\n10 10 9.1\n20 20 9.0"))["kind"] == "survey points"


GRID = "NCOLS 3\nNROWS 2\nXLLCENTER 500001\nYLLCENTER 5000001\nCELLSIZE 2\nNODATA_value -1\n1 2.5 3\n4 -1 6\n"


@pytest.mark.parametrize("text", [GRID, GRID.replace(".", ","), GRID.replace("\n", "\r\n")])
def test_an_ascii_grid_has_its_north_row_first(saved, text):
    raster = read_bathymetry(saved(text, "bed.txt", unit="m", coordinate_unit="m"), "")
    values, pixels = raster.window(CORNER + np.array([[3.0, 3.0]]))
    np.testing.assert_array_equal(values, [[1, 2.5, 3], [4, np.nan, 6]])
    assert pixels.tolist() == [[0, 1]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("2.5", "NA", "line 7: 'NA'"), (" 6", " 6 7", "has 7 values"), ("NCOLS", "\ufeffNCOLS", "plain ASCII")],
)
def test_a_spoilt_ascii_grid_is_refused(saved, old, new, message):
    with pytest.raises(InputError, match=message):
        inspect_file(saved(GRID.replace(old, new), "bed.asc"))
