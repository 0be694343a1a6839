"""Lines in pieces, and rasters whose values are not heights in metres."""

import json

import numpy as np
import pytest
import rasterio
import synthetic

from riverdrift.errors import InputError
from riverdrift.readers.inspect import inspect_file
from riverdrift.readers.surveys.lines import read_lines
from riverdrift.scenario.datafile import DataFile


def geojson(pieces):
    return json.dumps({"type": "MultiLineString", "coordinates": pieces, "crs": {"properties": {"name": "EPSG:32633"}}})


def test_a_line_in_many_shuffled_pieces_is_joined(saved):
    points = [[500_000 + n, 5_000_000 + n % 2] for n in range(20_001)]
    pieces = [points[n : n + 2] for n in np.random.default_rng(1).permutation(20_000)]
    (line,) = read_lines(saved(geojson([[points[5], points[5]], *pieces])), "", 1)
    assert line.points.tolist() == points


def test_a_ring_and_a_line_apart_stay_two(saved):
    a, b, c, d, e = ([500_000 + x, 5_000_000 + y] for x, y in [(0, 0), (3, 0), (3, 4), (9, 0), (9, 7)])
    assert inspect_file(saved(geojson([[a, b], [d, e], [c, a], [b, c]])))["lengths"] == pytest.approx([7, 12])


def raster(folder, crs, unit="m"):
    values = np.array([[2.0, 3.0], [4.0, np.nan]])
    return synthetic.write_geotiff(folder / "bed.tif", values, west=5e5, north=5e6, pixel=1, crs=crs, unit=unit)


@pytest.mark.parametrize(
    ("crs", "unit", "elevations"),
    [
        ("EPSG:32633+5715", "m", [-4, -2]),
        ("EPSG:32633+5714", "m", [2, 4]),
        ("EPSG:26915+6358", "", [-4 * 1200 / 3937, -2 * 1200 / 3937]),  # NAVD88 depth, in US feet.
    ],
)
def test_the_vertical_axis_gives_direction_and_unit(tmp_path, crs, unit, elevations):
    facts = inspect_file(raster(tmp_path, crs, unit))
    assert facts["range"]["elevation"] == pytest.approx(elevations)
    assert any("is depth" in note for note in facts["notes"]) == (elevations[0] < 0)


def test_a_band_of_depths_needs_a_datum(tmp_path):
    with rasterio.open(path := raster(tmp_path, "EPSG:32633"), "r+") as file:
        file.descriptions = ("Depth",)
    with pytest.raises(InputError, match="depths, not elevations"):
        inspect_file(path)
    assert inspect_file(DataFile(path, crs="EPSG:32633+5715"))["range"]["elevation"] == [-4, -2]
