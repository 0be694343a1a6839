"""Binary VTK: one `.vtu` file per time, and a `.pvd` file that lists them for ParaView and PyVista.

A file per time is what lets each be written atomically. On a large mesh each rank writes its own piece of
a frame, and a `.pvtu` file, which is written last, lists the pieces.
"""

import hashlib
import zlib
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple

import numpy as np

from riverdrift.hydraulics.flow import Flow
from riverdrift.mesh.distributed import Mesh
from riverdrift.output import ledger
from riverdrift.output.atomic import replacing
from riverdrift.output.frames import CLOSING, DATA_MARK, LIST_CLOSING, LIST_OPENING, NODE_IDS, OPENING
from riverdrift.output.gather import Gatherer
from riverdrift.output.names import INDEX, frame_name, piece_list_name, piece_name, stored_frame_name
from riverdrift.parallel import on_each, on_root

LARGEST_IN_ONE_FILE = 250_000  # Nodes.
_LINE, _TRIANGLE = 3, 5


class _Block(NamedTuple):
    attributes: str
    data: bytes


def _block(name: str, values: np.ndarray, compression: int) -> _Block:
    kind = {"f": "Float", "i": "Int", "u": "UInt"}[values.dtype.kind] + str(8 * values.itemsize)
    components = values.shape[1] if values.ndim > 1 else 1
    raw = values.astype(values.dtype.newbyteorder("<")).tobytes()
    packed = zlib.compress(raw, compression)
    header = np.array([1, len(raw), len(raw), len(packed)], dtype="<u8").tobytes()
    return _Block(f'Name="{escape(name)}" type="{kind}" NumberOfComponents="{components}"', header + packed)


def _in_space(vectors: np.ndarray) -> np.ndarray:
    return np.pad(vectors, ((0, 0), (0, 3 - vectors.shape[1])))


class FieldWriter:
    """Writes frames of one mesh. What does not change is compressed once."""

    def __init__(self, mesh: Mesh, folder: Path) -> None:
        self.folder, self.comm, self.gatherer = folder, mesh.comm, Gatherer(mesh)
        self._in_pieces = mesh.comm.size > 1 and mesh.node_count > LARGEST_IN_ONE_FILE
        arrays, places = mesh.arrays, self.gatherer.places
        points, cells = self._for_file(mesh.places), arrays.cells
        self._fixed = [_block(name, self._for_file(getattr(arrays, name)), 1) for name in ("bed", "station", "offset")]
        if self._in_pieces:
            self._fixed.append(_block(NODE_IDS, places, 1))
        else:
            cells = np.concatenate(self.comm.gather(places[cells]) or [cells[:0]])
        self._counts = f'NumberOfPoints="{len(points)}" NumberOfCells="{len(cells)}"'
        self._points = [_block("points", _in_space(points), 1)]
        self._cells = [
            _block("connectivity", cells.ravel().astype(np.int32), 1),
            _block("offsets", cells.shape[1] * np.arange(1, len(cells) + 1, dtype=np.int32), 1),
            _block("types", np.full(len(cells), (_LINE, _TRIANGLE)[mesh.dim - 1], dtype=np.uint8), 1),
        ]

    def write(self, index: int, flow: Flow, fields: Mapping[str, np.ndarray]) -> None:
        water = {"depth": flow.depth.astype(np.float32), "velocity": _in_space(flow.velocity).astype(np.float32)}
        data = [_block(name, self._for_file(values), 0) for name, values in {**fields, **water}.items()] + self._fixed
        if self._in_pieces:
            self._store_piece(piece_name(index, self.comm.rank), b"".join(self._grid(data)))
            on_root(self.comm, lambda: ledger.store(self.folder, piece_list_name(index), self._piece_list(index, data)))
        else:
            on_root(self.comm, lambda: ledger.store(self.folder, frame_name(index), *self._grid(data)))

    def _for_file(self, nodal: np.ndarray) -> np.ndarray:
        """The values at the nodes that this rank writes."""
        return nodal if self._in_pieces else self.gatherer.gather(nodal)

    def _grid(self, data: list[_Block]) -> list[bytes]:
        """The parts of a `.vtu` file."""
        text = f"<Piece {self._counts}>\n"
        payload: list[bytes] = []
        for section, blocks in (("Points", self._points), ("Cells", self._cells), ("PointData", data)):
            text += f"<{section}>\n"
            for block in blocks:
                text += f'<DataArray {block.attributes} format="appended" offset="{sum(map(len, payload))}"/>\n'
                payload.append(block.data)
            text += f"</{section}>\n"
        text += "</Piece>\n</UnstructuredGrid>\n"
        return [OPENING, text.encode(), DATA_MARK, *payload, CLOSING]

    def _piece_list(self, index: int, data: list[_Block]) -> bytes:
        """A `.pvtu` file."""
        text = ""
        for section, blocks in (("PPoints", self._points), ("PPointData", data)):
            arrays = "".join(f"<PDataArray {block.attributes}/>\n" for block in blocks)
            text += f"<{section}>\n{arrays}</{section}>\n"
        text += "".join(f'<Piece Source="{Path(piece_name(index, rank)).name}"/>\n' for rank in range(self.comm.size))
        return LIST_OPENING + text.encode() + LIST_CLOSING

    def _store_piece(self, name: str, contents: bytes) -> None:
        """As `ledger.store`, but rank 0 enters every piece: a network file system may garble appends from several."""

        def write() -> None:
            with replacing(self.folder / name) as file:
                file.write(contents)

        on_each(self.comm, lambda: ledger.make_way(self.folder, name))
        entries = self.comm.gather((name, hashlib.sha256(contents).hexdigest()))
        on_root(self.comm, lambda: ledger.record(self.folder, entries or ()))
        on_each(self.comm, write)


def write_index(folder: Path, times: Sequence[float]) -> None:
    text = '<?xml version="1.0"?>\n<VTKFile type="Collection" version="1.0">\n<Collection>\n'
    for index, time in enumerate(times):
        text += f'<DataSet timestep="{float(time)!r}" file="{stored_frame_name(folder, index)}"/>\n'
    ledger.store(folder, INDEX, f"{text}</Collection>\n</VTKFile>\n".encode())
