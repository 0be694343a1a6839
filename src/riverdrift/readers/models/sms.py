"""An SMS mesh as a model with a bed and no flow."""

import numpy as np

from riverdrift.readers.models.snapshot import Snapshot
from riverdrift.readers.origin import Origin
from riverdrift.readers.surveys.places import Frame
from riverdrift.readers.surveys.sms import is_2dm, read_2dm


def recognises(origin: Origin) -> bool:
    return is_2dm(origin)


def read(origin: Origin) -> Snapshot:
    mesh = read_2dm(origin)
    frame, dry = Frame.around([mesh.places]), np.zeros_like(mesh.elevation)
    return Snapshot(
        layout="SMS 2DM",
        points=frame.place(mesh.places),
        faces=mesh.faces,
        on_faces=False,
        bed=mesh.elevation,
        depth=dry,
        unit_discharge=np.column_stack([dry, dry]),
        filling=dry,
        times=np.empty(0),
        step=0,
        frame=frame,
        has_flow=False,
        node_strings=tuple(mesh.strings),
    )
