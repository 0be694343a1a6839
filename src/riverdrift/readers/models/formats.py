"""The results of other hydraulic models, told apart by their content."""

from collections.abc import Callable

import numpy as np

from riverdrift.readers.models import hecras, selafin
from riverdrift.readers.models.snapshot import Snapshot
from riverdrift.readers.models.ugrid import reader as ugrid
from riverdrift.readers.origin import Origin
from riverdrift.scenario.datafile import DataFile


def read_model(source: DataFile, key: str) -> Snapshot:
    """The time step `source.step` of a TELEMAC, UGRID or HEC-RAS result."""
    origin = Origin(source, key)
    reader = model_reader(origin)
    if reader is None:
        raise origin.error("is not a TELEMAC Selafin, UGRID NetCDF or HEC-RAS HDF file")
    snapshot = reader(origin)
    faces = snapshot.faces
    if not len(faces) or faces.max() >= len(snapshot.points) or faces[:, :3].min() < 0:
        raise origin.error("has cells whose corners are not among its nodes")
    for name in ("points", "bed", "depth", "unit_discharge"):
        if not np.isfinite(getattr(snapshot, name)).all():
            raise origin.error(f"has no finite value for some of its {name.replace('_', ' ')} at step {snapshot.step}")
    return snapshot


def model_reader(origin: Origin) -> Callable[[Origin], Snapshot] | None:
    head = origin.head()
    if head[:4] in selafin.MARKS:
        return selafin.read_selafin
    if head.startswith(b"\x89HDF"):
        return hecras.read_hecras if hecras.is_hecras(origin) else ugrid.read_ugrid
    return ugrid.read_ugrid if head[:4] in (b"CDF\1", b"CDF\2", b"CDF\5") else None
