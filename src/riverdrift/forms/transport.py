"""Drift and diffusion, the same in one and two dimensions.

Sign convention: a term `a(N, v)` stands on the left of `∫ h dN/dt v + a(N, v) = ∫ h N f v`. The flux
`q` and conductance `κ = h D` are constant on each cell; in 1D both include the width.

On a simplex, `a·b = Σ ω (a·t)(b·t)` for any vectors, summed over the edges `t` with the weights
`ω = −∇λᵢ·∇λⱼ`. That splits the weak form into one 1D problem per edge: off its diagonal, the symmetric part of
the matrix has each edge's conductance, and the rest its discharge. `population.edges` stabilises them.
"""

from typing import Any

import ufl

_dx = ufl.dx(degree=1)
_SIDES = {2: [(0, 1)], 3: [(0, 1), (1, 2), (2, 0)]}
_CROWDED, _FULL = 0.4, 0.8  # Shares of the true diffusion across the flow.


def _circulation(discharges: list[Any], edges: list[Any], flux: Any, conductance: Any) -> Any:
    """What to add to the discharges round a triangle, for upwinding to diffuse least across the flow.

    It changes no node's balance. Upwinding adds `Σ |f| (t·n)² / 2` across the flow, for the discharges `f` per area
    of cell and the unit normal `n` of the flow. That is least if the edge that reaches farthest across carries
    nothing, which is the N scheme. That is of first order, so it sets in only as the sum nears `κ`.
    """
    reaches = [(flux[0] * edge[1] - flux[1] * edge[0]) ** 2 for edge in edges]
    added = sum(abs(discharge) * reach for discharge, reach in zip(discharges, reaches, strict=True)) / 2
    load = added / (conductance * ufl.dot(flux, flux) + 1e-200)
    share = ufl.min_value(ufl.max_value((load - _CROWDED) / (_FULL - _CROWDED), 0), 1)
    first, second, third = discharges
    median = ufl.max_value(ufl.min_value(first, second), ufl.min_value(ufl.max_value(first, second), third))
    return -share * median  # The widest edge always has the middle one of the three discharges.


def _by_edges(test: Any, density: Any, flux: Any, conductance: Any, *, rerouted: bool) -> Any:
    mesh = test.ufl_function_space().ufl_domain()
    vertices = ufl.geometry.CellVertices(mesh)
    corners = [vertices[i, :] for i in range(vertices.ufl_shape[0])]
    sides = _SIDES[len(corners)]
    edges = [corners[j] - corners[i] for i, j in sides]
    discharges = [ufl.dot(flux, edge) / ufl.CellVolume(mesh) ** 2 for edge in edges]
    if len(edges) == 3:
        discharges = [-ufl.dot(edges[k - 1], edges[k - 2]) / 4 * discharges[k] for k in range(3)]
        circulation = _circulation(discharges, edges, flux, conductance) if rerouted else 0
        discharges = [discharge + circulation for discharge in discharges]
    integrand = conductance * ufl.dot(ufl.grad(density), ufl.grad(test))
    for (i, j), edge, discharge in zip(sides, edges, discharges, strict=True):
        carried = density + ufl.dot(ufl.grad(density), (corners[i] + corners[j]) / 2 - ufl.SpatialCoordinate(mesh))
        integrand -= discharge * carried * ufl.dot(ufl.grad(test), edge)
    return integrand * _dx


def transport(test: Any, density: Any, flux: Any, conductance: Any) -> Any:
    """`∫ (κ ∇N − q N)·∇v`, with `N` taken at the middle of each edge. Alone, it lets nothing through any boundary."""
    return _by_edges(test, density, flux, conductance, rerouted=False)


def rerouted_transport(test: Any, density: Any, flux: Any, conductance: Any) -> Any:
    """The same, with a triangle's drift moved off its widest edge where upwinding would mix across the flow."""
    return _by_edges(test, density, flux, conductance, rerouted=True)


def boundary_flux(test: Any, flux: Any) -> Any:
    """`∫ q·∇v`: for a flow without sources, the water `∮ q·n v` that leaves at each boundary node.

    Times the density there it is the outflow condition, and times a given density, the inflow.
    """
    return ufl.dot(flux, ufl.grad(test)) * _dx


def laplacian(test: Any, potential: Any, conductance: Any) -> Any:
    """`∫ κ ∇φ·∇v`."""
    return conductance * ufl.dot(ufl.grad(potential), ufl.grad(test)) * _dx
