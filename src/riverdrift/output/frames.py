"""Reading back the VTK files of a result. VTK's own readers give an empty mesh for a damaged file, or crash."""

import math
import os
import re
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
from defusedxml import ElementTree

from riverdrift.errors import InputError
from riverdrift.output.damage import reading, require
from riverdrift.output.names import INDEX, frame_name, piece_list_name, piece_name, stored_frame_name
from riverdrift.output.order import places_in_order, sort_keys

OPENING = (
    b'<?xml version="1.0" encoding="UTF-8"?>\n<VTKFile type="UnstructuredGrid" version="1.0" '
    b'byte_order="LittleEndian" header_type="UInt64" compressor="vtkZLibDataCompressor">\n<UnstructuredGrid>\n'
)
DATA_MARK = b'<AppendedData encoding="raw">\n_'
CLOSING = b"\n</AppendedData>\n</VTKFile>\n"
LIST_OPENING = (
    b'<?xml version="1.0" encoding="UTF-8"?>\n<VTKFile type="PUnstructuredGrid" version="1.0" '
    b'byte_order="LittleEndian" header_type="UInt64">\n<PUnstructuredGrid GhostLevel="0">\n'
)
LIST_CLOSING = b"</PUnstructuredGrid>\n</VTKFile>\n"
NODE_IDS = "node id"
"""The array by which pieces are joined. No species can have this name."""
_BLOCK_HEADER = 32  # Four 64-bit counts, of which the last is the compressed size.


class Frame(NamedTuple):
    """The fields at one time, on the whole mesh."""

    time: float
    points: np.ndarray
    cells: np.ndarray
    fields: dict[str, np.ndarray]


def is_whole(path: Path) -> bool:
    """Whether a file opens and closes as a frame, a piece or a list of pieces does."""
    opening, closing = (LIST_OPENING, LIST_CLOSING) if path.suffix == ".pvtu" else (OPENING, CLOSING)
    if not path.is_file() or path.stat().st_size < len(opening):
        return False
    with path.open("rb") as file:
        start = file.read(len(opening))
        file.seek(-len(closing), os.SEEK_END)
        return start == opening and file.read() == closing


def whole_files(folder: Path, index: int) -> list[str]:
    """The names of all the files of a frame, or none if one is missing or cut short."""
    name = stored_frame_name(folder, index)
    try:
        names = [name] if name == frame_name(index) else [name, *_listed_pieces(folder, index)]
    except InputError:
        return []
    return names if all(is_whole(folder / name) for name in names) else []


def _listed_pieces(folder: Path, index: int) -> list[str]:
    path = folder / piece_list_name(index)
    with reading(path):
        pieces = ElementTree.fromstring(path.read_bytes()).findall("PUnstructuredGrid/Piece")
        names = [piece_name(index, rank) for rank in range(len(pieces))]
        in_order = [piece.get("Source") for piece in pieces] == [Path(name).name for name in names]
        require(bool(names) and in_order, "it does not list the pieces in order")
    return names


def _read_index(folder: Path) -> tuple[list[float], list[str]]:
    """The time and the name of each frame."""
    with reading(folder / INDEX):
        listed = ElementTree.fromstring((folder / INDEX).read_bytes()).findall("Collection/DataSet")
        times = [float(entry.attrib["timestep"]) for entry in listed]
        require(bool(times) and all(map(math.isfinite, times)), "it lists no valid times")
        names = [entry.get("file") for entry in listed]
        in_order = all(name in (frame_name(index), piece_list_name(index)) for index, name in enumerate(names))
        require(in_order, "it does not list the frames in order")
    return times, names


def read_times(folder: Path) -> list[float]:
    """The time of each frame."""
    return _read_index(folder)[0]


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
    times, names = _read_index(folder)
    index = len(times) - 1 if time is None else int(np.abs(np.array(times) - time).argmin())
    if names[index] == frame_name(index):
        return _read_file(folder / names[index], times[index])
    pieces = [_read_file(folder / name, times[index]) for name in _listed_pieces(folder, index)]
    with reading(folder / names[index]):
        return _joined(pieces)


def _joined(pieces: list[Frame]) -> Frame:
    """The frame that one rank would have written."""
    keyed = [(piece.fields.pop(NODE_IDS), sort_keys(piece.points, piece.fields["station"])) for piece in pieces]
    places, size = places_in_order(keyed)
    chosen = np.empty(size, dtype=np.intp)  # One copy of each node, among those of all the pieces.
    chosen[np.concatenate(places)] = np.arange(sum(map(len, places)))
    return Frame(
        pieces[0].time,
        np.concatenate([piece.points for piece in pieces])[chosen],
        np.concatenate([place[piece.cells] for place, piece in zip(places, pieces, strict=True)]),
        {name: np.concatenate([piece.fields[name] for piece in pieces])[chosen] for name in pieces[0].fields},
    )


def _read_file(path: Path, time: float) -> Frame:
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
        return Frame(time, points, cells["connectivity"].reshape(len(cells["types"]), -1), fields)
