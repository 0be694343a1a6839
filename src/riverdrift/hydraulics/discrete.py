"""The Saint-Venant forms on a mesh, as equations for Newton's method."""

from typing import Any

import numpy as np

from riverdrift.forms.saint_venant import INLET, OUTLET, Setting, smooth_depth
from riverdrift.mesh.distributed import Mesh, dolfinx
from riverdrift.solvers.matrix import Matrix
from riverdrift.solvers.space import Space, compile_form, fem, ufl


def boundary_measure(mesh: Mesh) -> Any:
    """`ds`, with the inlets and outlets tagged."""
    fem_mesh = mesh.space.mesh
    fem_mesh.topology.create_connectivity(1, 2)
    facets = dolfinx.mesh.exterior_facet_indices(fem_mesh.topology)
    node_of = np.empty(len(mesh.ids), dtype=np.intp)
    node_of[fem_mesh.geometry.dofmaps[0]] = mesh.arrays.cells
    ends = node_of[dolfinx.mesh.entities_to_geometry(fem_mesh, 1, facets)]
    tags = INLET * (mesh.arrays.inlet[ends] > 0).all(axis=1) + OUTLET * (mesh.arrays.outlet[ends] > 0).all(axis=1)
    marked = dolfinx.mesh.meshtags(fem_mesh, 1, facets, tags.astype(np.int32))
    return ufl.Measure("ds", fem_mesh, subdomain_data=marked, metadata={"quadrature_degree": 2})


class Equations:
    """One of the forms, on the level alone or on the level and the velocity."""

    def __init__(self, form: Any, space: Space, setting: Setting, measures: tuple[Any, Any], area: np.ndarray) -> None:
        self.space, self.layout, self.setting, self.area = space, space.layout, setting, area
        self._unknown = fem.Function(space.space)
        self._width = space.space.dofmap.index_map_bs
        residual = form(setting, self._unknown, ufl.TestFunction(space.space), *measures)
        self._residual = compile_form(residual)
        self._jacobian = compile_form(ufl.derivative(residual, self._unknown))

    def residual(self, x: np.ndarray) -> np.ndarray:
        self._unknown.x.array[:] = x
        return self.space.vector_of(self._residual)

    def jacobian(self, x: np.ndarray) -> Matrix:
        self._unknown.x.array[:] = x
        return self.space.matrix_of(self._jacobian)

    def _submergence(self, x: np.ndarray) -> tuple[np.ndarray, float]:
        return x[:: self._width] - self.setting.bed.x.array, self.setting.shore.value

    def inertia(self, x: np.ndarray) -> np.ndarray:
        submergence, shore = self._submergence(x)
        volume = self.area * smooth_depth(submergence, shore)
        surface = self.area * (0.55 + 0.45 * submergence / np.hypot(submergence, 2 * shore))
        return np.column_stack([surface, volume, volume])[:, : self._width].ravel()

    def reach(self, x: np.ndarray) -> np.ndarray:
        submergence, shore = self._submergence(x)
        reach = 0.3 + np.abs(x) / 2
        reach[:: self._width] = np.abs(submergence) / 2 + 2 * shore + 0.02
        return reach
