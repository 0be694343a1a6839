"""The results of other hydraulic models, told apart by their content."""

from collections.abc import Callable

import numpy as np

from riverdrift.readers.foreign import refuse_foreign, refuse_misplaced
from riverdrift.readers.models import anuga, hecras, selafin, sms, ugrid
from riverdrift.readers.models.snapshot import Snapshot
from riverdrift.readers.origin import Origin
from riverdrift.scenario.datafile import DataFile

FORMATS = (selafin, sms, hecras, anuga, ugrid)
"""Each has `recognises(origin)` and `read(origin)`. The first to recognise a file reads it."""


def read_model(source: DataFile, key: str) -> Snapshot:
    """The time step `source.step` of a model's result, or a mesh with only a bed."""
    origin = Origin(source, key)
    refuse_foreign(origin)
    reader = model_reader(origin)
    if reader is None:
        refuse_misplaced(origin, "a model's mesh")
        raise origin.error("is not a TELEMAC Selafin, UGRID NetCDF, HEC-RAS HDF, ANUGA SWW or SMS 2DM file")
    snapshot = reader(origin)
    faces = snapshot.faces
    if not len(faces) or faces.max() >= len(snapshot.points) or faces[:, :3].min() < 0:
        raise origin.error("has cells whose corners are not among its nodes")
    for name in ("points", "bed", "depth", "unit_discharge"):
        if not np.isfinite(getattr(snapshot, name)).all():
            raise origin.error(f"has no finite value for some of its {name.replace('_', ' ')} at step {snapshot.step}")
    return snapshot


def model_reader(origin: Origin) -> Callable[[Origin], Snapshot] | None:
    return next((model.read for model in FORMATS if model.recognises(origin)), None)
