"""TELEMAC's Selafin format: Fortran records, in either byte order and either precision."""

from typing import BinaryIO

import numpy as np

from riverdrift.errors import InputError
from riverdrift.readers.models.snapshot import Snapshot, choose_step, complete_column, rate_of_rise
from riverdrift.readers.origin import Origin
from riverdrift.readers.sizes import check_nodes
from riverdrift.readers.surveys.places import Frame, could_be_degrees, locate

_BYTE_ORDERS = {b"\0\0\0P": ">", b"P\0\0\0": "<"}
"""A file begins with the length of its title, 80, which tells the byte order."""

_NAMES = {
    "u": ("VELOCITY U", "VITESSE U"),
    "v": ("VELOCITY V", "VITESSE V"),
    "qx": ("FLOWRATE ALONG X", "DEBIT SUIVANT X"),
    "qy": ("FLOWRATE ALONG Y", "DEBIT SUIVANT Y"),
    "depth": ("WATER DEPTH", "HAUTEUR D'EAU"),
    "level": ("FREE SURFACE", "SURFACE LIBRE"),
    "bed": ("BOTTOM", "FOND"),
}


class _Records:
    """Records, each of which has its length in bytes before and after it."""

    def __init__(self, origin: Origin, file: BinaryIO) -> None:
        self.file, self.order = file, _BYTE_ORDERS[origin.head(4)]
        self.size = origin.source.file.stat().st_size

    def read(self) -> bytes:
        mark = self.file.read(4)
        length = int.from_bytes(mark, "big" if self.order == ">" else "little")
        data = self.file.read(min(length, self.size))
        if len(mark) < 4 or self.file.read(4) != mark:
            raise EOFError("a record is cut short")
        return data

    def integers(self) -> np.ndarray:
        return np.frombuffer(self.read(), f"{self.order}i4").astype(np.int64)

    def reals(self, count: int) -> np.ndarray:
        data = self.read()
        return np.frombuffer(data, f"{self.order}f{len(data) // count}").astype(float).reshape(count)


def recognises(origin: Origin) -> bool:
    return origin.head(4) in _BYTE_ORDERS


def read(origin: Origin) -> Snapshot:
    try:
        with origin.source.file.open("rb") as file:
            return _read(origin, _Records(origin, file))
    except InputError:
        raise
    except (EOFError, TypeError, ValueError, IndexError, ZeroDivisionError) as error:
        raise origin.error(f"is a damaged Selafin file ({error})") from None


def _read(origin: Origin, records: _Records) -> Snapshot:
    records.read()  # The title.
    names = [records.read()[:16].decode("latin-1").strip().upper() for _ in range(records.integers().sum())]
    parameters = records.integers()
    if parameters[9] == 1:
        records.read()  # The date.
    _, nodes, corners = records.integers()[:3].tolist()
    check_nodes(origin, nodes)
    if parameters[6] > 1 or corners not in (3, 4):
        raise origin.error("is a 3D result; give the depth-averaged (2D) results file of the same run")
    if parameters[8] > 0:
        origin.warn("seems to be one part of a parallel run; if so, give the merged file")
    faces = records.integers().reshape(-1, corners) - 1
    records.read()  # The numbers of the boundary nodes.
    before = records.file.tell()
    points = np.column_stack([records.reals(nodes), records.reals(nodes)]) + parameters[2:4]
    start = records.file.tell()
    field_bytes = (start - before) // 2
    step_bytes = (field_bytes - 8) // nodes + 8 + len(names) * field_bytes
    count, spare = divmod(records.size - start, step_bytes)
    if spare:
        origin.warn(f"is cut short, after {count} complete steps")

    def seek(step: int) -> float:
        records.file.seek(start + step * step_bytes)
        return float(records.reals(1)[0])

    def state(step: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        seek(step)
        return _state(origin, {name: records.reals(nodes) for name in names})

    step = choose_step(origin, count)
    times = np.array([seek(index) for index in range(count)])
    bed, depth, unit_discharge = state(step)
    filling = rate_of_rise(depth, state(max(step - 1, 0))[1], times, step)
    frame = None
    if origin.source.crs or origin.source.coordinate_unit or could_be_degrees(points):
        places = locate(origin, points)
        frame = Frame.around([places])
        points, unit_discharge = frame.place(places), frame.turn(unit_discharge, places)
    return Snapshot(
        "TELEMAC Selafin", points, faces, False, bed, depth, unit_discharge, filling, times, step, frame=frame
    )


def _state(origin: Origin, stored: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The bed, the depth and the unit discharge."""
    fields = {field: stored[name] for field, names in _NAMES.items() for name in names if name in stored}
    if not ({"u", "v"} <= set(fields) or {"qx", "qy"} <= set(fields)):
        raise origin.error(f"holds no velocities, only {', '.join(stored)}; give a results file")
    bed, depth = complete_column(origin, fields.get("bed"), fields.get("depth"), fields.get("level"))
    if {"qx", "qy"} <= set(fields):
        return bed, depth, np.column_stack([fields["qx"], fields["qy"]])
    return bed, depth, depth[:, None] * np.column_stack([fields["u"], fields["v"]])
