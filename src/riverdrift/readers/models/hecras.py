"""HEC-RAS 2D plan results (HDF5).

A cell holds a table of volume against level, and a face one of flow area, both from terrain finer than the
mesh. The depth here is volume over plan area, so that the river stores as much water as in HEC-RAS.
"""

import math
from typing import Any

import numpy as np

from riverdrift.errors import InputError
from riverdrift.readers.models.snapshot import Opening, Snapshot, choose_step, rate_of_rise
from riverdrift.readers.origin import Origin
from riverdrift.readers.sizes import check_array, check_nodes
from riverdrift.readers.tables.headers import FOOT
from riverdrift.scenario.units import DAY

_AREAS = "Geometry/2D Flow Areas"
_LINES = "Geometry/Boundary Condition Lines"
_SERIES = "Results/Unsteady/Output/Output Blocks/Base Output/Unsteady Time Series"


def recognises(origin: Origin) -> bool:
    if origin.head(4) != b"\x89HDF":
        return False
    try:
        with origin.library("h5py").File(origin.source.file) as file:
            return "Geometry" in file
    except OSError as error:
        raise origin.error(f"is a damaged HDF5 file ({error})") from None


def has_2d_results(origin: Origin) -> bool:
    if not recognises(origin):
        return False
    with origin.library("h5py").File(origin.source.file) as file:
        return f"{_SERIES}/2D Flow Areas" in file


def read(origin: Origin) -> Snapshot:
    try:
        with origin.library("h5py").File(origin.source.file) as file:
            if f"{_SERIES}/2D Flow Areas" not in file:
                if "Geometry/Cross Sections" in file:
                    raise origin.error('is a 1D model; give it as `river.sections`, with shape = "reach"')
                raise origin.error("holds no 2D results; give the plan's file, such as river.p01.hdf")
            return _snapshot(origin, file, _choose_area(origin, list(file[f"{_SERIES}/2D Flow Areas"])))
    except InputError:
        raise
    except (OSError, KeyError, IndexError, TypeError, ValueError) as error:
        raise origin.error(f"lacks part of a HEC-RAS 2D result ({error})") from None


def _choose_area(origin: Origin, names: list[str]) -> str:
    name = origin.source.sheet or (names[0] if len(names) == 1 else None)
    if name not in names:
        raise origin.error(f"has the 2D flow areas {', '.join(names)}; set {origin.option('sheet')} to one")
    return str(name)


def _snapshot(origin: Origin, file: Any, name: str) -> Snapshot:
    mesh = file[f"{_AREAS}/{name}"]
    results = file[f"{_SERIES}/2D Flow Areas/{name}"]
    _check_sizes(origin, file, mesh, results)
    times = DAY * file[f"{_SERIES}/Time"][:].astype(float)
    step = choose_step(origin, len(times))
    corners = mesh["Cells FacePoint Indexes"][:].astype(np.int64)
    real = (corners >= 0).sum(axis=1) > 2  # The others are ghosts, outside the boundary faces.
    area = np.where(real, mesh["Cells Surface Area"][:], np.inf).astype(float)
    volumes = _Tables(mesh, "Cells Volume Elevation")
    level, earlier = (results["Water Surface"][index].astype(float) for index in (step, max(step - 1, 0)))
    depth = volumes.at(level, area) / area
    filling = rate_of_rise(depth, volumes.at(earlier, area) / area, times, step)
    brim = np.fmax(level, volumes.top)
    bed = np.where(depth > 0, level - depth, brim - volumes.at(brim, area) / area)
    flow = _face_flow(mesh, results, level, step)
    unit = _metres(origin, file)
    openings = _openings(file, name, real, flow, step)
    return Snapshot(
        layout="HEC-RAS 2D",
        points=unit * mesh["FacePoints Coordinate"][:],
        faces=corners[real],
        on_faces=True,
        bed=unit * bed[real],
        depth=unit * depth[real],
        unit_discharge=unit**2 * (_moment(mesh, flow) / area[:, None])[real],
        filling=unit * filling[real],
        times=times,
        step=step,
        openings=tuple(Opening(nodes, unit**3 * inflow) for nodes, inflow in openings),
        edges=mesh["Faces FacePoint Indexes"][:].astype(np.int64),
        edge_discharge=unit**3 * np.abs(flow),
    )


def _check_sizes(origin: Origin, file: Any, mesh: Any, results: Any) -> None:
    """Geometry and times are read whole, and results one step at a time. A chunk is always unpacked whole."""
    check_nodes(origin, len(mesh["FacePoints Coordinate"]))
    whole = [*mesh.values(), *file.get(_LINES, {}).values(), file[f"{_SERIES}/Time"]]
    by_step = [*results.values(), *results.get("Boundary Conditions", {}).values()]
    for arrays, first_axis in ((whole, 0), (by_step, 1)):
        for array in arrays:
            if getattr(array, "shape", None):  # Not a group.
                count = max(math.prod(array.shape[first_axis:]), math.prod(array.chunks or ()))
                check_array(origin, array.name, count * math.ceil(array.dtype.itemsize / 8))


def _metres(origin: Origin, file: Any) -> float:
    system = np.asarray(file.attrs.get("Units System", "")).astype(str).item()
    if not system.startswith(("SI", "US")):
        raise origin.error(f"has the unknown system of units {system!r}")
    return 1.0 if system.startswith("SI") else FOOT


class _Tables:
    """For each cell or face, a quantity that grows with the water level."""

    def __init__(self, mesh: Any, name: str) -> None:
        values = mesh[f"{name} Values"][:, :2].astype(float)
        self.tables = [values[start : start + count].T for start, count in mesh[f"{name} Info"][:]]
        self.top = np.array([levels[-1] if len(levels) else np.nan for levels, _ in self.tables])

    def at(self, level: np.ndarray, growth: np.ndarray) -> np.ndarray:
        """The quantity at each level. Above its table, it gains `growth` per unit of level."""
        within = [np.interp(z, *table) if table.size else 0 for z, table in zip(level, self.tables, strict=True)]
        above = np.nan_to_num(level - self.top).clip(0)
        return np.nan_to_num(within) + above * np.where(above > 0, growth, 0)


def _face_flow(mesh: Any, results: Any, level: np.ndarray, step: int) -> np.ndarray:
    """The discharge across each face, from its first cell to its second."""
    if "Face Flow" in results:
        return np.nan_to_num(results["Face Flow"][step].astype(float))
    velocity = np.nan_to_num(results["Face Velocity"][step].astype(float))
    first, second = level[mesh["Faces Cell Indexes"][:]].T
    length = mesh["Faces NormalUnitVector and Length"][:, 2]
    return velocity * _Tables(mesh, "Faces Area Elevation").at(np.where(velocity > 0, first, second), length)


def _moment(mesh: Any, flow: np.ndarray) -> np.ndarray:
    """∫ q dA = Σ Q (x_face − x_cell) over a cell's outflows Q, which is exact for uniform flow (Perot)."""
    middles = mesh["FacePoints Coordinate"][:][mesh["Faces FacePoint Indexes"][:]].mean(axis=1)
    centres = mesh["Cells Center Coordinate"][:]
    moment = np.zeros_like(centres)
    for cells, outflow in zip(mesh["Faces Cell Indexes"][:].T, (flow, -flow), strict=True):
        np.add.at(moment, cells, outflow[:, None] * (middles - centres[cells]))
    return moment


def _openings(file: Any, name: str, real: np.ndarray, flow: np.ndarray, step: int) -> list[tuple[np.ndarray, float]]:
    """The nodes and the inflow of each boundary-condition line, whose report does not say which way."""
    if f"{_LINES}/External Faces" not in file:
        return []
    mesh = file[f"{_AREAS}/{name}"]
    faces = file[f"{_LINES}/External Faces"][:]
    reports = file[f"{_SERIES}/2D Flow Areas/{name}"].get("Boundary Conditions", {})
    inward = np.where(real[mesh["Faces Cell Indexes"][:, 0]], -flow, flow)
    openings = []
    for number, line in enumerate(file[f"{_LINES}/Attributes"][:]):
        crossed = faces["Face Index"][faces["BC Line ID"] == number]
        if line["SA-2D"].decode("latin-1").strip() == name and len(crossed):
            inflow = float(inward[crossed].sum())
            if (report := reports.get(line["Name"].decode("latin-1").strip())) is not None:
                inflow = abs(float(report[step, 1])) * (1 if inflow >= 0 else -1)
            openings.append((np.unique(mesh["Faces FacePoint Indexes"][:][crossed]), inflow))
    return openings
