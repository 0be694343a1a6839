"""Entries of a log-scaled vector that need not be followed: what is left of a field that empties fast.

After a pulse, eggs hatch within days. What remains of them goes on falling at that rate for the rest of the year,
and following it would take thousands of steps. Yet it is nothing beside the other fields at the same node.
"""

import numpy as np

from riverdrift.solvers.matrix import Matrix

_NEGLIGIBLE = 27.0  # E-foldings below the largest field at the node.
_FLOOR = 1e-4  # Of that level.
_FLEETING = 10.0  # The rate at which an entry turns over, beside the slow rates. A resting stage is followed.


class Remnants:
    """For vectors in the frame `exp(frame)`, under a matrix whose slow rates are about `typical_rate`."""

    def __init__(self, matrix: Matrix, frame: np.ndarray, active: np.ndarray, typical_rate: float) -> None:
        fields = matrix.pattern.fields
        logarithms = np.where(active, frame, -np.inf).reshape(fields, -1)
        nodes = logarithms.shape[1]
        self._leader = np.tile(logarithms.argmax(axis=0) * nodes + np.arange(nodes), fields)
        is_fleeting = active & (matrix.diagonal < -_FLEETING * typical_rate)
        self._level = np.exp(np.minimum(frame[self._leader] - frame - _NEGLIGIBLE, 600.0)) * is_fleeting

    def among(self, vector: np.ndarray) -> np.ndarray:
        return np.abs(vector) < self._level * vector[self._leader]

    def eased(self, old: np.ndarray, new: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The `new` vector with its remnants falling by an e-folding a step at most, and which those are."""
        found = self.among(old) & self.among(new)
        floor = np.maximum(old / np.e, _FLOOR * self._level * new[self._leader])
        return np.where(found, np.maximum(new, floor), new), found
