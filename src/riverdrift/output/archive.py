"""One array of a NumPy `.npz` archive, written and read some rows at a time, as it may not fit in memory."""

import math
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
from numpy.lib import format as npy

from riverdrift.output.damage import require


class LongArray(NamedTuple):
    """An array of floats, given as successive `stretches` of its rows."""

    shape: tuple[int, ...]
    stretches: Iterable[np.ndarray]

    def write(self, file: IO[bytes]) -> None:
        npy.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": self.shape})
        for stretch in self.stretches:
            file.write(stretch.astype("<f8", copy=False).tobytes())


def _header(file: IO[bytes], name: str) -> tuple[tuple[int, ...], np.dtype]:
    npy.read_magic(file)
    shape, by_columns, kind = npy.read_array_header_1_0(file)
    require(len(shape) == 2 and not by_columns and kind.kind in "fi", f"{name} has the wrong shape or type")
    return shape, kind


def read_shape(path: Path, name: str) -> tuple[int, ...]:
    """Of an array of numbers with two axes."""
    with zipfile.ZipFile(path) as archive, archive.open(f"{name}.npy") as file:
        return _header(file, name)[0]


def read_stretches(path: Path, name: str, lengths: Iterable[int]) -> Iterator[np.ndarray]:
    """Successive rows of that array, so many at a time. The archive's checksum is tested with the last."""
    with zipfile.ZipFile(path) as archive, archive.open(f"{name}.npy") as file:
        shape, kind = _header(file, name)
        for length in lengths:
            stored = file.read(length * math.prod(shape[1:]) * kind.itemsize)
            yield np.frombuffer(stored, kind).reshape(length, *shape[1:]).astype(float)
