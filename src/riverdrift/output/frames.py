"""Reading back the VTK files of a result. VTK's own readers give an empty mesh for a damaged file, or crash."""

import math
import os
import re
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
from defusedxml import ElementTree

from riverdrift.output.damage import reading, require
from riverdrift.output.names import INDEX, frame_name

OPENING = (
    b'<?xml version="1.0" encoding="UTF-8"?>\n<VTKFile type="UnstructuredGrid" version="1.0" '
    b'byte_order="LittleEndian" header_type="UInt64" compressor="vtkZLibDataCompressor">\n<UnstructuredGrid>\n'
)
DATA_MARK = b'<AppendedData encoding="raw">\n_'
CLOSING = b"\n</AppendedData>\n</VTKFile>\n"
_BLOCK_HEADER = 32  # Four 64-bit counts, of which the last is the compressed size.


class Frame(NamedTuple):
    """The fields at one time, on the whole mesh."""

    time: float
    points: np.ndarray
    cells: np.ndarray
    fields: dict[str, np.ndarray]


def is_whole(path: Path) -> bool:
    """Whether a file opens and closes as a frame does."""
    if not path.is_file() or path.stat().st_size < len(OPENING):
        return False
    with path.open("rb") as file:
        opening = file.read(len(OPENING))
        file.seek(-len(CLOSING), os.SEEK_END)
        return opening == OPENING and file.read() == CLOSING


def read_times(folder: Path) -> list[float]:
    """The time of each frame."""
    with reading(folder / INDEX):
        listed = ElementTree.fromstring((folder / INDEX).read_bytes()).findall("Collection/DataSet")
        times = [float(entry.attrib["timestep"]) for entry in listed]
        require(bool(times) and all(map(math.isfinite, times)), "it lists no valid times")
        in_order = all(entry.get("file") == frame_name(index) for index, entry in enumerate(listed))
        require(in_order, "it does not list the frames in order")
    return times


def _array(attributes: dict[str, str], data: bytes) -> np.ndarray:
    offset = int(attributes["offset"])
    size = int(np.frombuffer(data, "<u8", 4, offset)[-1])
    start = offset + _BLOCK_HEADER
    require(bool(re.fullmatch(r"(Float|U?Int)\d+", attributes["type"])), "an array has an unknown type")
    kind = np.dtype(attributes["type"].lower()).newbyteorder("<")
    values = np.frombuffer(zlib.decompress(data[start : start + size]), kind)
    components = int(attributes["NumberOfComponents"])
    return values.reshape(-1, components) if components > 1 else values


def read_frame(folder: Path, time: float | None = None) -> Frame:
    """The stored frame nearest to `time`, or the last one. Its velocity is a speed."""
    times = read_times(folder)
    index = len(times) - 1 if time is None else int(np.abs(np.array(times) - time).argmin())
    path = folder / frame_name(index)
    with reading(path):
        description, _, data = path.read_bytes().partition(DATA_MARK)
        require(data.endswith(CLOSING), "it is cut short, or is not a frame")
        piece = ElementTree.fromstring(description + b"</VTKFile>").find("UnstructuredGrid/Piece")
        shape, cells, fields = (
            {entry.attrib["Name"]: _array(entry.attrib, data) for entry in piece.find(section)}
            for section in ("Points", "Cells", "PointData")
        )
        points = shape["points"]
        require(fields.keys() >= {"depth", "velocity", "station"}, "it lacks the flow")
        require(all(len(values) == len(points) for values in fields.values()), "its fields do not fit its mesh")
        fields["velocity"] = np.linalg.norm(fields["velocity"], axis=1)
        return Frame(times[index], points, cells["connectivity"].reshape(len(cells["types"]), -1), fields)
