"""Binary VTK: one `.vtu` file per time, and a `.pvd` file that lists them for ParaView and PyVista.

A file per time is what lets each be written atomically.
"""

import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.sax.saxutils import quoteattr

import numpy as np

from riverdrift.hydraulics.flow import Flow
from riverdrift.mesh.distributed import Mesh
from riverdrift.output.frames import CLOSING, DATA_MARK, OPENING
from riverdrift.output.gather import Gatherer
from riverdrift.output.ledger import store
from riverdrift.output.names import INDEX, frame_name
from riverdrift.parallel import on_root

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
    return _Block(f'Name={quoteattr(name)} type="{kind}" NumberOfComponents="{components}"', header + packed)


def _in_space(vectors: np.ndarray) -> np.ndarray:
    return np.pad(vectors, ((0, 0), (0, 3 - vectors.shape[1])))


class FieldWriter:
    """Writes frames of one mesh. What does not change is gathered and compressed once."""

    def __init__(self, mesh: Mesh, folder: Path) -> None:
        self.folder = folder
        self.comm = mesh.comm
        self.gatherer = Gatherer(mesh)
        arrays, gather, cells = mesh.arrays, self.gatherer.gather, self.gatherer.cells
        self._points = [_block("points", _in_space(gather(arrays.points)), 1)]
        self._cells = [
            _block("connectivity", cells.ravel(), 1),
            _block("offsets", cells.shape[1] * np.arange(1, len(cells) + 1, dtype=np.int32), 1),
            _block("types", np.full(len(cells), (_LINE, _TRIANGLE)[mesh.dim - 1], dtype=np.uint8), 1),
        ]
        self._fixed = [_block(name, gather(getattr(arrays, name)), 1) for name in ("bed", "station", "offset")]

    def write(self, index: int, flow: Flow, fields: Mapping[str, np.ndarray]) -> None:
        water = {"depth": flow.depth.astype(np.float32), "velocity": _in_space(flow.velocity).astype(np.float32)}
        data = [_block(name, self.gatherer.gather(values), 0) for name, values in {**fields, **water}.items()]
        on_root(self.comm, lambda: self._write(frame_name(index), data + self._fixed))

    def _write(self, name: str, data: list[_Block]) -> None:
        text = f'<Piece NumberOfPoints="{self.gatherer.size}" NumberOfCells="{len(self.gatherer.cells)}">\n'
        payload: list[bytes] = []
        for section, blocks in (("Points", self._points), ("Cells", self._cells), ("PointData", data)):
            text += f"<{section}>\n"
            for block in blocks:
                text += f'<DataArray {block.attributes} format="appended" offset="{sum(map(len, payload))}"/>\n'
                payload.append(block.data)
            text += f"</{section}>\n"
        text += "</Piece>\n</UnstructuredGrid>\n"
        store(self.folder, name, OPENING, text.encode(), DATA_MARK, *payload, CLOSING)


def write_index(folder: Path, times: Sequence[float]) -> None:
    lines = "".join(f'<DataSet timestep="{float(time)!r}" file="{frame_name(i)}"/>\n' for i, time in enumerate(times))
    text = '<?xml version="1.0"?>\n<VTKFile type="Collection" version="1.0">\n'
    text += f"<Collection>\n{lines}</Collection>\n</VTKFile>\n"
    store(folder, INDEX, text.encode())
