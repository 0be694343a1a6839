"""A mesh with the widths and the roughness of its river: all but the water."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riverdrift.forms import transport as forms
from riverdrift.mesh.distributed import Mesh
from riverdrift.solvers.direct import Factorisation
from riverdrift.solvers.space import Space

_MANY_CELLS = 500_000  # From here on, memory is scarcer than time.


@dataclass(frozen=True, eq=False)
class Riverbed:
    mesh: Mesh
    width: np.ndarray
    """Per cell: the width of a 1D reach, and 1 in 2D."""
    roughness: np.ndarray
    """Per cell: Manning's n."""
    gravity: float

    @cached_property
    def space(self) -> Space:
        return Space(self.mesh.comm, self.mesh.space, self.mesh.twins)

    def lump(self, cellwise: np.ndarray) -> np.ndarray:
        """Each node's share of the integral of a field over the bed: the lumped mass, `∫ w v`."""
        cells = self.mesh.arrays.cells
        shares = cellwise * self.width * self.mesh.sizes / cells.shape[1]
        return self.space.layout.add_up(cells.ravel(), shares.repeat(cells.shape[1]))

    def gradient(self, nodal: np.ndarray) -> np.ndarray:
        """The gradient of a linear field on each cell."""
        values = nodal[self.mesh.arrays.cells]
        inverse_edges = self._kept_inverse_edges if len(values) < _MANY_CELLS else self._inverse_edges()
        return np.einsum("cij,cj->ci", inverse_edges, values[:, 1:] - values[:, :1])

    def potential(self, conductance: np.ndarray, source: np.ndarray, grounded: np.ndarray) -> np.ndarray:
        """`φ` with `∫ κ ∇φ·∇v = source`, and 0 on `grounded` nodes and where nothing conducts."""
        matrix = self.space.matrix(forms.laplacian, conductance)
        free = ~grounded & (matrix.diagonal > 0)
        factors = Factorisation(matrix.pattern)
        factors.factorise(matrix.restricted(free).plus_diagonal(1.0 * ~free))
        return factors.solve(source * free)

    @cached_property
    def _kept_inverse_edges(self) -> np.ndarray:
        return self._inverse_edges()

    def _inverse_edges(self) -> np.ndarray:
        corners = self.mesh.arrays.points[self.mesh.arrays.cells]
        return np.linalg.inv(corners[:, 1:] - corners[:, :1])
