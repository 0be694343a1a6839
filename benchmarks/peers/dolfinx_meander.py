"""The meander as a plain DOLFINx script: linear elements, SUPG, and Newton's method at each step."""

from typing import Any

import numpy as np
from mpi4py import MPI

# isort: split
import basix.ufl
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import NonlinearProblem

from benchmarks.peers import year
from benchmarks.peers.year import CAPACITY, DIFFUSION, DRIFT, GROWTH

_JIT = {"cffi_extra_compile_args": ["-O3", "-march=native", "-fno-math-errno"]}


class Supg:
    def __init__(self, river: dict[str, np.ndarray], newton_rtol: float, ordering: str) -> None:
        element = basix.ufl.element("Lagrange", "triangle", 1, shape=(2,))
        domain = mesh.create_mesh(MPI.COMM_SELF, river["triangles"], element, river["points"].reshape(-1, 2))
        space = fem.functionspace(domain, ("Lagrange", 1))
        self.river, self.nodes = river, np.empty(river["station"].size, dtype=int)
        self.nodes[space.dofmap.list] = domain.geometry.input_global_indices[domain.geometry.dofmaps[0]]
        self.station = river["station"].ravel()[self.nodes]

        new, self.old, self.depth = (fem.Function(space) for _ in range(3))
        self.flux = fem.Function(fem.functionspace(domain, element))
        self.dt, self.theta = fem.Constant(domain, 1.0), fem.Constant(domain, 1.0)
        self.density = new.x.array
        self.density[:] = year.initial(self.station)
        self.depth.x.array[:] = river["depth"][0].ravel()[self.nodes]

        # The length of a stretched element along the flow is the spacing of the cross-sections.
        size = fem.Constant(domain, river["station"][1, 0] - river["station"][0, 0])
        h, test, dx = self.depth, ufl.TestFunction(space), ufl.dx(degree=2)
        velocity, mean = DRIFT * self.flux / h, self.theta * new + (1 - self.theta) * self.old
        rate = (new - self.old) / self.dt + ufl.dot(velocity, ufl.grad(mean))
        rate -= GROWTH * mean * (1 - mean / CAPACITY)
        residual = h * rate - DIFFUSION * ufl.dot(ufl.grad(h), ufl.grad(mean))
        tau = (4 * ufl.dot(velocity, velocity) / size**2 + (12 * DIFFUSION / size**2) ** 2) ** -0.5
        form = (h * rate * test + h * DIFFUSION * ufl.dot(ufl.grad(mean), ufl.grad(test))) * dx
        form += tau * residual * ufl.dot(velocity, ufl.grad(test)) * dx

        inlet = fem.dirichletbc(0.0, np.flatnonzero(self.station == self.station.min()).astype(np.int32), space)
        options = {
            "snes_rtol": newton_rtol,
            "snes_linesearch_type": "none",
            "snes_error_if_not_converged": True,
            "ksp_type": "preonly",
            "pc_type": "lu",
            "pc_factor_mat_ordering_type": ordering,
        }
        self.problem = NonlinearProblem(
            form, new, bcs=[inlet], petsc_options=options, petsc_options_prefix="supg_", jit_options=_JIT
        )
        self.numbers = fem.form(h * new * dx)

    def set_flow(self, season: int) -> None:
        depth = self.river["depth"][season].ravel()[self.nodes]
        self.density *= self.depth.x.array / depth
        self.depth.x.array[:] = depth
        self.flux.x.array[:] = self.river["unit_discharge"][season].reshape(-1, 2)[self.nodes].ravel()

    def step(self, days: float, implicitness: float) -> None:
        self.dt.value, self.theta.value = days, implicitness
        self.old.x.array[:] = self.density
        self.problem.solve()

    def total(self) -> float:
        return float(fem.assemble_scalar(self.numbers))


def solve(file: str, low_step: float, flood_step: float, stretch: int | None, **options: Any) -> dict[str, Any]:
    return year.run(Supg(year.load(file), **options), low_step, flood_step, stretch)
