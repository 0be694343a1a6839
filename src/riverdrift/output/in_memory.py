"""The fields of a state as a frame in memory, without any file."""

from collections.abc import Mapping

import numpy as np

from riverdrift.hydraulics.flow import Flow
from riverdrift.output.frames import Frame
from riverdrift.output.gather import Gatherer
from riverdrift.output.vtk import LARGEST_IN_ONE_FILE


def frame_of(time: float, flow: Flow, densities: Mapping[str, np.ndarray]) -> Frame:
    """What `read_frame` would give, on every rank. Where frames are written in pieces, each rank gets its own piece."""
    mesh = flow.riverbed.mesh
    arrays, comm = mesh.arrays, mesh.comm
    fields = {**densities, "depth": flow.depth, "velocity": flow.speed}
    fields |= {name: getattr(arrays, name) for name in ("bed", "station", "offset")}
    points = np.pad(mesh.places, ((0, 0), (0, 3 - mesh.places.shape[1])))
    if comm.size > 1 and mesh.node_count > LARGEST_IN_ONE_FILE:
        return Frame(time, points, arrays.cells, fields)
    gatherer = Gatherer(mesh)
    cells = np.concatenate(
        comm.allgather(gatherer.places[arrays.cells]) if comm.size > 1 else [gatherer.places[arrays.cells]]
    )
    frame = Frame(time, gatherer.gather(points), cells, {name: gatherer.gather(each) for name, each in fields.items()})
    return comm.bcast(frame) if comm.size > 1 else frame
