"""A network's results by reach: a table, and a GeoPackage with the lines and identifiers of its file."""

import importlib.util
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from riverdrift.hydraulics.flow import Flow, quotient
from riverdrift.output import ledger
from riverdrift.output.files import write_csv
from riverdrift.output.names import REACH_LAYER, REACH_TABLE
from riverdrift.parallel import on_root

if TYPE_CHECKING:
    from riverdrift.readers.surveys.network.reaches import Reaches


def reach_means(flow: Flow, fields: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Each field's mean along each reach. A share per length is summed, and a time of arrival is that at the middle."""
    mesh = flow.riverbed.mesh
    assert mesh.branches and mesh.cell_ids is not None
    branches, lengths = mesh.branches, mesh.branches.reaches.length
    start, middle = branches.start[mesh.cell_ids], lengths[branches.reach[mesh.cell_ids]] / 2
    way = quotient(middle - start, mesh.sizes)
    has_middle = (start <= middle) & (middle < start + mesh.sizes * (1 + 1e-9)) & (mesh.sizes > 0)
    cellwise = {
        "discharge": flow.flux[:, 0],
        "width": flow.riverbed.width * flow.wet_share,
        "depth": flow.wet_depth,
        "velocity": flow.cell_speed,
    }
    found = {name: mesh.by_reach(values * mesh.sizes) / lengths for name, values in cellwise.items()}
    for name, values in fields.items():
        if name.endswith("_arrival"):
            above, below = values[mesh.cell_ends].T
            found[name] = mesh.by_reach(np.where(has_middle, above + way * (below - above), 0.0)) / mesh.by_reach(
                1.0 * has_middle
            )
        else:
            found[name] = mesh.by_reach(mesh.cell_mean(values) * mesh.sizes) / (
                1.0 if name.endswith("_share") else lengths
            )
    return found


def _geopackage(reaches: "Reaches", columns: Mapping[str, np.ndarray]) -> bytes:
    import pyogrio
    import shapely

    source = reaches.source
    parts, line = shapely.get_parts(
        shapely.force_2d(source.layer.geometry if source else reaches.lines), return_index=True
    )
    crs = source.places.crs.to_wkt() if source and source.places.crs else None
    values = [each.astype(object) if each.dtype.kind == "U" else each for each in columns.values()]
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        path = Path(scratch) / REACH_LAYER
        geometry = shapely.to_wkb(shapely.multilinestrings(parts, indices=line))
        options = {"layer": "reaches", "geometry_type": "MultiLineString", "dataset_options": {"VERSION": "1.2"}}
        pyogrio.raw.write(path, geometry, values, list(columns), crs=crs, layer_options={"FID": "feature"}, **options)
        return path.read_bytes()


def write_reaches(folder: Path, flow: Flow, fields: Mapping[str, np.ndarray]) -> None:
    """Nothing is written of a river that is no network. Without pyogrio there is only the table."""
    if (branches := flow.riverbed.mesh.branches) is None:
        return
    reaches = branches.reaches
    columns = {reaches.source.id_column if reaches.source else "reach": reaches.names, "length": reaches.length}
    for name, values in reach_means(flow, fields).items():  # A GeoPackage's names are the same in any letter case.
        columns[f"{name}_" if name.lower() in map(str.lower, columns) else name] = values

    def write() -> None:
        write_csv(folder / REACH_TABLE, list(columns), zip(*(each.tolist() for each in columns.values()), strict=True))
        if importlib.util.find_spec("pyogrio"):
            ledger.store(folder, REACH_LAYER, _geopackage(reaches, columns))

    on_root(flow.riverbed.mesh.comm, write)
