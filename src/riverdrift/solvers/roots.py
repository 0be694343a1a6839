"""The rightmost eigenvalue of many small matrices with no negative couplings."""

import ctypes

import numpy as np

from riverdrift.solvers.native import kernel, pointer

_LANES = 32


def rightmost(matrices: np.ndarray) -> np.ndarray:
    """The first two axes are each matrix's rows and columns."""
    size = len(matrices)
    if size == 1:
        return matrices[0, 0]
    if size == 2:
        half_gap, product = np.abs(matrices[0, 0] - matrices[1, 1]) / 2, matrices[0, 1] * matrices[1, 0]
        return np.maximum(matrices[0, 0], matrices[1, 1]) + product / (
            half_gap + np.sqrt(half_gap**2 + product) + 1e-300
        )
    flat = matrices.reshape(size, size, -1)
    count = flat.shape[-1]
    flat = np.ascontiguousarray(np.pad(flat, ((0, 0), (0, 0), (0, -count % _LANES))), dtype=float)
    lowest, highest = np.einsum("iim->im", flat).max(axis=0), flat.sum(axis=0).max(axis=0)
    roots = np.empty_like(lowest)
    sizes = ctypes.c_int64(size), ctypes.c_int64(len(roots))
    kernel("roots.c").rightmost(*sizes, *map(pointer, (flat, lowest, highest, roots)))
    return roots[:count].reshape(matrices.shape[2:])
