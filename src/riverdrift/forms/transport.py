"""Drift and diffusion, the same in one and two dimensions.

Sign convention: a term `a(N, v)` stands on the left of `∫ h dN/dt v + a(N, v) = ∫ h N f v`. The flux
`q` and conductance `κ = h D` are constant on each cell; in 1D both include the width.

On a simplex, `a·b = Σ ω (a·t)(b·t)` for any vectors, summed over the edges `t` with the weights
`ω = −∇λᵢ·∇λⱼ`. That splits the weak form into one 1D problem per edge: off its diagonal, the symmetric part of
the matrix has each edge's conductance, and the rest its discharge. `population.edges` stabilises them.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import ufl

_dx = ufl.dx(degree=1)


def _edges(mesh: Any) -> Iterator[tuple[Any, Any, Any]]:
    """Each edge of a cell as its weight, its vector and its midpoint."""
    vertices = ufl.geometry.CellVertices(mesh)
    corners = [vertices[i, :] for i in range(vertices.ufl_shape[0])]
    for i, j in combinations(range(len(corners)), 2):
        weight = 1 / ufl.CellVolume(mesh) ** 2
        if len(corners) == 3:
            apex = corners[3 - i - j]
            weight *= ufl.dot(corners[i] - apex, corners[j] - apex) / 4
        yield weight, corners[j] - corners[i], (corners[i] + corners[j]) / 2


def transport(test: Any, density: Any, flux: Any, conductance: Any) -> Any:
    """`∫ (κ ∇N − q N)·∇v`, with `N` taken at the middle of each edge. Alone, it lets nothing through any boundary."""
    mesh = test.ufl_function_space().ufl_domain()
    integrand = conductance * ufl.dot(ufl.grad(density), ufl.grad(test))
    for weight, edge, middle in _edges(mesh):
        carried = density + ufl.dot(ufl.grad(density), middle - ufl.SpatialCoordinate(mesh))
        integrand -= weight * ufl.dot(flux, edge) * carried * ufl.dot(ufl.grad(test), edge)
    return integrand * _dx


def boundary_flux(test: Any, flux: Any) -> Any:
    """`∫ q·∇v`: for a flow without sources, the water `∮ q·n v` that leaves at each boundary node.

    Times the density there it is the outflow condition, and times a given density, the inflow.
    """
    return ufl.dot(flux, ufl.grad(test)) * _dx


def lumped_mass(test: Any, weight: Any) -> Any:
    """`∫ w v`: the water or bed that each node stands for."""
    return weight * test * _dx


def laplacian(test: Any, potential: Any, conductance: Any) -> Any:
    """`∫ κ ∇φ·∇v`."""
    return conductance * ufl.dot(ufl.grad(potential), ufl.grad(test)) * _dx
