"""Small files that declare huge contents are refused before memory is taken."""

import tracemalloc
import zipfile

import h5py
import netCDF4
import numpy as np
import openpyxl
import pytest
import rasterio
import synthetic

from riverdrift.errors import InputError
from riverdrift.readers.inspect import inspect_file

HUGE = 150_000_000
POINTS, CELLS = synthetic.rectangle(100, 10, 4, 2, triangles=True)


def assert_refused_cheaply(path):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=rf"{path.name}.*over the limit"):
            inspect_file(path)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("sizes", [{"node": HUGE}, {"node": HUGE // 10}, {"face": HUGE}, {"corner": HUGE}])
def test_netcdf(tmp_path, sizes):
    with netCDF4.Dataset(path := tmp_path / "synthetic.nc", "w") as file:
        for name, size in ({"node": 4, "face": 2, "corner": 3} | sizes).items():
            file.createDimension(name, size)
        roles = {"face_node_connectivity": "faces", "node_coordinates": "x y"}
        file.createVariable("mesh", "i4").setncatts({"cf_role": "mesh_topology", "topology_dimension": 2, **roles})
        file.createVariable("faces", "i4", ("face", "corner"))
        for name in ("x", "y", "u", "v", "bed", "waterdepth"):
            file.createVariable(name, "f8", ("node",)).setncatts({"mesh": "mesh", "location": "node"})
    assert_refused_cheaply(path)


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("Geometry/2D Flow Areas/River/FacePoints Coordinate", (HUGE, 2)),
        ("Geometry/2D Flow Areas/River/Cells Volume Elevation Values", (HUGE, 2)),
        ("Results/Unsteady/Output/Output Blocks/Base Output/Unsteady Time Series/Time", (HUGE,)),
    ],
)
def test_hecras(tmp_path, name, shape):
    path = synthetic.write_hecras(tmp_path / "synthetic.hdf", POINTS, CELLS, np.zeros(16), np.ones(16), (1, 0))
    with h5py.File(path, "a") as file:
        del file[name]
        file.create_dataset(name, shape, "f8", chunks=True)
    assert_refused_cheaply(path)


def test_selafin(tmp_path):
    path = synthetic.write_selafin(tmp_path / "synthetic.slf", POINTS, CELLS, np.zeros(15), np.ones(15), (1, 0))
    honest, huge = (np.array([16, nodes, 3, 1], ">i4").tobytes() for nodes in (15, HUGE))
    path.write_bytes(path.read_bytes().replace(honest, huge))
    assert_refused_cheaply(path)


def test_geotiff(tmp_path):
    placed = {"crs": "EPSG:32633", "transform": rasterio.Affine(1, 0, 5e5, 0, -1, 5e6), "dtype": "float32"}
    path = tmp_path / "synthetic.tif"
    with rasterio.open(path, "w", "GTiff", 15_000, 10_000, 1, tiled=True, sparse_ok=True, **placed) as file:
        file.units = ("m",)
    assert_refused_cheaply(path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("row", "repeats"), [(b"<row><c><v>1</v></c></row>", 2_000_000), (b'<row r="999999999"><c><v>1</v></c></row>', 1)]
)
def test_workbook(tmp_path, row, repeats):
    book = openpyxl.Workbook()
    book.active.append(["date", "flow"])
    book.save(honest := tmp_path / "honest.xlsx")
    path = tmp_path / "synthetic.xlsx"
    with zipfile.ZipFile(honest) as source, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"</sheetData>", row * repeats + b"</sheetData>"))
    assert_refused_cheaply(path)
