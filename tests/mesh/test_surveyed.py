"""Meshes of a synthetic quarter-circle bend, whose bed is a plane."""

import json

import numpy as np
import pytest
import synthetic
from pyproj import Transformer

from riverdrift.errors import InputError, RiverdriftWarning
from riverdrift.mesh import triangles
from riverdrift.mesh.surveyed import Survey
from riverdrift.readers.inspect import inspect_file
from riverdrift.scenario.datafile import DataFile

pytestmark = pytest.mark.usefixtures("no_unexpected_warnings")

CENTRE, RADIUS, WIDTH = np.array([500_000.0, 5_300_000.0]), 100.0, 20.0


def surveyed_arrays(size, **files):
    return Survey(**files).triangulated(size or WIDTH / 16)


def arc(radius, count=91, turn=np.pi / 2):
    angle = np.linspace(0, turn, count)
    return CENTRE + radius * np.column_stack([np.cos(angle), np.sin(angle)])


def plane(points):
    return 50 + (points - CENTRE) @ (0.002, -0.003)


def transformed(points, crs):
    return np.column_stack(Transformer.from_crs(32633, crs, always_xy=True).transform(*points.T))


@pytest.fixture
def files(tmp_path):
    """The arguments for the bend, and a writer of other tables."""

    def table(name, header, *columns, **options):
        return DataFile(synthetic.write_table(tmp_path / name, header, *columns), **options)

    soundings = CENTRE + np.mgrid[-5:130, -5:130].reshape(2, -1).T
    soundings = soundings[np.abs(np.hypot(*(soundings - CENTRE).T) - RADIUS) < 12]
    arguments = {
        "centreline": table("line.csv", "x (m),y (m)", arc(RADIUS)),
        "width": WIDTH,
        "banks": None,
        "bathymetry": table("bed.csv", "x (m),y (m),z (m)", soundings, plane(soundings)),
    }
    return arguments, table


@pytest.fixture
def raster(tmp_path):
    x, y = np.meshgrid(np.arange(-9, 130, 2), np.arange(129, -10, -2))
    bed = plane(CENTRE + np.stack([x, y], axis=-1))
    west, north = CENTRE[0] - 10, CENTRE[1] + 130
    return DataFile(synthetic.write_geotiff(tmp_path / "bed.tif", bed, west=west, north=north, pixel=2))


def assert_is_the_bend(grid, tolerance=0.15):
    east, north = (grid.points - CENTRE).T
    assert grid.offset == pytest.approx(RADIUS - np.hypot(east, north), abs=tolerance)
    assert grid.station == pytest.approx(RADIUS * np.arctan2(north, east), abs=3 * tolerance)
    assert grid.bed == pytest.approx(plane(grid.points), abs=1e-6)
    areas = triangles.areas(grid.points, grid.cells)
    assert areas.min() > 0 and areas.sum() == pytest.approx(WIDTH * RADIUS * np.pi / 2, rel=2e-3)
    assert ((grid.inlet == 1) == (north < 0.2)).all() and ((grid.outlet == 1) == (east < 0.2)).all()


def test_centreline_and_soundings(files):
    assert_is_the_bend(surveyed_arrays(**files[0], size=None))
    survey = Survey(**files[0])
    assert_is_the_bend(survey.along_banks(80, 15, 3.0))
    assert (survey.length, survey.width) == pytest.approx((RADIUS * np.pi / 2, WIDTH), rel=1e-4)


def test_banks_in_either_order_and_in_one_file_or_two(files):
    arguments, table = files
    inner, outer = arc(90), arc(110, 70)
    two = table("inner.csv", "x (m),y (m)", inner), table("outer.csv", "x (m),y (m)", outer)
    one = table("banks.csv", "x (m),y (m),bank", np.vstack([outer, inner]), np.repeat([1, 2], [70, 91]))
    for banks in (two, one):
        grid = surveyed_arrays(**arguments | {"centreline": None, "width": None, "banks": banks}, size=4)
        assert_is_the_bend(grid, tolerance=0.4)


def test_geojson_in_degrees_over_a_projected_raster(files, raster, saved):
    line = transformed(arc(RADIUS), 4326).tolist()
    parts = {"type": "MultiLineString", "coordinates": [line[40:], line[:41]]}
    centreline = saved(json.dumps({"type": "Feature", "geometry": parts}), "line.geojson")
    assert_is_the_bend(surveyed_arrays(**files[0] | {"centreline": centreline, "bathymetry": raster}, size=4))
    assert inspect_file(raster)["shape"] == [70, 70]
    with pytest.raises(InputError, match=r"`river\.bathymetry\.crs`"):
        surveyed_arrays(**files[0] | {"centreline": centreline}, size=4)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "+proj=utm +zone=33 +datum=WGS84 +units=us-ft"])
def test_degrees_feet_and_distorted_maps_become_true_metres(files, crs):
    _, table = files
    soundings = CENTRE + np.mgrid[-5:130:1.25, -5:130:1.25].reshape(2, -1).T
    bathymetry = table("other.csv", "x,y,z (m)", transformed(soundings, crs), plane(soundings), crs=crs)
    centreline = table("line.csv", "x,y", transformed(arc(RADIUS), crs), crs=crs)
    assert_is_the_bend(surveyed_arrays(centreline=centreline, width=WIDTH, banks=None, bathymetry=bathymetry, size=4))


def test_cross_sections_are_joined_along_the_bend(files):
    arguments, table = files
    offsets = np.linspace(-11, 11, 23)
    sections = np.vstack([arc(RADIUS - offset, 4) for offset in offsets])
    bathymetry = table("sections.csv", "x (m),y (m),z (m)", sections, np.repeat(offsets**2 / 50, 4))
    grid = surveyed_arrays(**arguments | {"bathymetry": bathymetry}, size=4)
    assert grid.bed == pytest.approx(grid.offset**2 / 50, abs=0.08)


def test_a_small_margin_is_filled_and_a_large_one_refused(files):
    with pytest.warns(RiverdriftWarning, match="% of the channel lies beyond"):
        grid = surveyed_arrays(**files[0] | {"width": 25}, size=2)
    assert grid.bed == pytest.approx(plane(grid.points), abs=0.01)
    with pytest.raises(InputError, match="narrower"):
        surveyed_arrays(**files[0] | {"width": 40}, size=4)


def test_a_line_that_runs_upstream_is_warned_of(files):
    arguments, table = files
    with pytest.warns(RiverdriftWarning, match="bed rises"):
        surveyed_arrays(**arguments | {"centreline": table("up.csv", "x (m),y (m)", arc(RADIUS)[::-1])}, size=4)


@pytest.mark.parametrize(
    ("line", "message"),
    [(arc(8, turn=4), "overlaps"), (arc(RADIUS, turn=7), "overlaps"), (arc(RADIUS) + 9000, "does not cover")],
)
def test_impossible_channels_are_refused(files, raster, line, message):
    arguments, table = files
    for bathymetry in (arguments["bathymetry"], raster):
        changed = {"centreline": table("bad.csv", "x (m),y (m)", line), "bathymetry": bathymetry}
        with pytest.raises(InputError, match=message):
            surveyed_arrays(**arguments | changed, size=4)
