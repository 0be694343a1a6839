"""A mesh with the widths and the roughness of its river: all but the water."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riverdrift.forms import transport as forms
from riverdrift.hydraulics.barriers import BarrierCells
from riverdrift.mesh.distributed import Mesh
from riverdrift.solvers.direct import Factorisation
from riverdrift.solvers.matrix import Matrix
from riverdrift.solvers.space import Builder, Space

_MANY_CELLS = 500_000  # From here on, memory is scarcer than time.


@dataclass(frozen=True, eq=False)
class Riverbed:
    mesh: Mesh
    width: np.ndarray
    """Per cell: the width of a 1D reach, and 1 in 2D."""
    roughness: np.ndarray
    """Per cell: Manning's n."""
    gravity: float
    barriers: BarrierCells | None = None

    @cached_property
    def space(self) -> Space:
        return Space(self.mesh.comm, self.mesh.space, self.mesh.twins)

    def refined(self, mesh: Mesh, parents: np.ndarray) -> "Riverbed":
        """The same bed on a 2D `mesh` whose cells are parts of these `parents`."""
        return Riverbed(mesh, self.width[parents], self.roughness[parents], self.gravity)

    def lump(self, cellwise: np.ndarray) -> np.ndarray:
        """Each node's share of the integral of a field over the bed: the lumped mass, `∫ w v`."""
        cells = self.mesh.arrays.cells
        shares = cellwise * self.width * self.mesh.sizes / cells.shape[1]
        return self.space.layout.add_up(cells.ravel(), shares.repeat(cells.shape[1]))

    def gradient(self, nodal: np.ndarray) -> np.ndarray:
        """The gradient of a linear field on each cell."""
        values = nodal[self.mesh.arrays.cells]
        inverse_edges = self._kept_inverse_edges if len(values) < _MANY_CELLS else self._inverse_edges()
        gradient = np.einsum("cij,cj->ci", inverse_edges, values[:, 1:] - values[:, :1])
        return gradient if self.mesh.lengths is None else gradient * self.mesh.gradient_factor[:, None]

    def transport(self, form: Builder, flux: np.ndarray, conductance: np.ndarray) -> Matrix:
        """The matrix of a form of drift and diffusion, for the cells' true lengths. Nothing crosses a barrier in it."""
        if self.mesh.lengths is not None:
            flux, conductance = flux * (self.mesh.sizes > 0)[:, None], conductance * self.mesh.gradient_factor
        return self.space.matrix(form, flux, conductance)

    def potential(self, conductance: np.ndarray, source: np.ndarray, grounded: np.ndarray) -> np.ndarray:
        """`φ` with `∫ κ ∇φ·∇v = source`, and 0 on `grounded` nodes and where nothing conducts."""
        if self.mesh.lengths is not None:  # It is nearly level across a barrier.
            conductance = conductance * np.where(self.mesh.sizes > 0, self.mesh.gradient_factor, 1.0)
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
