"""ANUGA's .sww results: NetCDF, with the level, the bed and the unit discharge on triangles."""

from typing import Any

import numpy as np

from riverdrift.errors import InputError
from riverdrift.readers.models.snapshot import Snapshot, choose_step, rate_of_rise
from riverdrift.readers.origin import Origin
from riverdrift.readers.sizes import check_array, check_nodes
from riverdrift.readers.surveys.places import Frame, locate

_FIELDS = ("stage", "elevation", "xmomentum", "ymomentum")
_FILM = 1e-3  # Metres. ANUGA stores no thinner water at its nodes, and single precision blurs it in the cells.


def recognises(origin: Origin) -> bool:
    if origin.head(4) not in (b"CDF\1", b"CDF\2", b"CDF\5", b"\x89HDF"):
        return False
    try:
        with origin.library("netCDF4").Dataset(origin.source.file) as file:
            return "volumes" in file.variables and "number_of_volumes" in file.dimensions
    except (OSError, RuntimeError):
        return False


def read(origin: Origin) -> Snapshot:
    try:
        with origin.library("netCDF4").Dataset(origin.source.file) as file:
            return _snapshot(origin, file)
    except InputError:
        raise
    except (OSError, RuntimeError, AttributeError, IndexError, KeyError, TypeError, ValueError) as error:
        raise origin.error(f"is a damaged ANUGA file ({error})") from None


def _snapshot(origin: Origin, file: Any) -> Snapshot:
    """The values in cells are the ones that ANUGA solves for. Those at nodes are smoothed, and serve without them."""
    if "tri_l2g" in file.variables:
        raise origin.error("is one part of a parallel ANUGA run; give the file that `sww_merge` makes")
    on_faces = all(f"{name}_c" in file.variables for name in _FIELDS)
    names = [f"{name}_c" if on_faces else name for name in _FIELDS]
    if absent := [name for name in names if name not in file.variables]:
        raise origin.error(f"is an ANUGA result that stores no {' or '.join(absent)}")
    check_nodes(origin, file["x"].size)

    def values(name: str, step: int = 0) -> np.ndarray:
        variable = file[name]
        in_time = name != "time" and variable.dimensions[0] == "number_of_timesteps"
        check_array(origin, name, variable.size // len(variable) if in_time else variable.size)
        return np.ma.filled(np.ma.asarray(variable[step] if in_time else variable[:], float), np.nan)

    times = values("time")
    step = choose_step(origin, len(times))
    # Unless it smooths them, ANUGA stores three nodes for each triangle.
    points, node = np.unique(np.column_stack([values("x"), values("y")]), axis=0, return_inverse=True)
    node = node.ravel()

    def state(step: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        fields = [values(name, step) for name in names]
        level, bed, *flow = fields if on_faces else (np.bincount(node, each) / np.bincount(node) for each in fields)
        depth = np.where(level - bed < _FILM, 0, level - bed)
        return bed, depth, np.column_stack(flow) * (depth > 0)[:, None]

    bed, depth, flow = state(step)
    corner = [float(getattr(file, name, 0)) for name in ("xllcorner", "yllcorner")]
    places = locate(origin, points + corner, _stated_crs(file), "m")
    frame = Frame.around([places])
    return Snapshot(
        layout="ANUGA SWW",
        points=frame.place(places),
        faces=node[values("volumes").astype(np.int64)],
        on_faces=on_faces,
        bed=bed,
        depth=depth,
        unit_discharge=frame.turn(flow, places),
        filling=rate_of_rise(depth, state(max(step - 1, 0))[1], times, step),
        times=times,
        step=step,
        frame=frame,
        may_have_sources=True,
    )


def _stated_crs(file: Any) -> str | None:
    """Its EPSG code, or else its UTM zone if the hemisphere is stated. The zone −1 is none."""
    if str(getattr(file, "epsg", "")).isdigit() and int(file.epsg):
        return f"EPSG:{file.epsg}"
    zone = int(getattr(file, "zone", -1))
    first = {"northern": 32600, "southern": 32700}.get(str(getattr(file, "hemisphere", "")).lower())
    return f"EPSG:{first + zone}" if first and 1 <= zone <= 60 else None
