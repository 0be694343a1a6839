"""How one field moves under one flow: `−div(δ q N) + div(h D ∇N)`, and the river's ends."""

from typing import Any

import numpy as np

from riverdrift.forms import transport as forms
from riverdrift.hydraulics.flow import quotient
from riverdrift.parallel import total
from riverdrift.population.edges import Edges
from riverdrift.population.environment import Environment
from riverdrift.population.fields import Motion
from riverdrift.population.tails import STANDING, Tail
from riverdrift.solvers.matrix import Matrix

_STEEPEST_FRONT = 2.0  # E-foldings per edge. A fit to a tail that the mesh cannot hold would take diffusion away.


class Movement:
    def __init__(self, environment: Environment, motion: Motion, tail: Tail = STANDING) -> None:
        self.environment, self.motion, self.flow, self.tail = environment, motion, environment.flow, tail
        on_inlet, on_outlet = environment.mesh.arrays.inlet > 0, environment.mesh.arrays.outlet > 0
        self.drift_factor = motion.drift_factor * motion.afloat
        """`δ`."""
        self.hostile = motion.hostile_nodes(environment.mesh.arrays)
        leaving = self.drift_factor * self.flow.leaving
        self.outflow = np.maximum(leaving, 0) * (on_outlet & (motion.outlet == "outflow"))
        """The water that carries individuals out at each node."""
        self._entering = np.maximum(-leaving, 0) * on_inlet

    def diffusivity(self, time: float) -> np.ndarray:
        """Per cell: `D = diffusion + dispersion · h u*`, for the share of time that it is afloat."""
        own = self.environment.cellwise(self.motion.diffusion_key, time)
        return self.motion.afloat * (own + self.motion.dispersion * self.flow.mixing)

    def nodal_diffusivity(self, time: float) -> np.ndarray:
        """The mean of `D` over the water that each node stands for."""
        return quotient(self.flow.riverbed.lump(self.flow.cell_depth * self.diffusivity(time)), self.flow.volume)

    def conductance(self, time: float) -> np.ndarray:
        """Per cell: `h D`, times the width in 1D."""
        return self.flow.riverbed.width * self.flow.cell_depth * self.diffusivity(time)

    def generator(self, time: float) -> Matrix:
        """`L`, with which `volume · dN/dt = L N`, apart from inflow and hostile ends."""
        edges, exchange = self._edges(time)
        return edges.generator(exchange).plus_diagonal(-self.outflow)

    def added_mixing(self, time: float) -> float:
        """The diffusion that the mesh still adds across the flow, as a share of the true one, over the whole river."""
        edges, exchange = self._edges(time)
        parts = edges.added_across(exchange), edges.conductance * edges.across**2
        added, true = total(self.environment.mesh.comm, [part.sum() for part in parts])
        return float(added / true) if true > 1e-9 * abs(added) else 0.0

    def _edges(self, time: float) -> tuple[Edges, np.ndarray]:
        """The edges, and the exchange along each that fits the `tail`."""
        edges = self._weak_edges(time)
        exchange = edges.fitted_exchange(self._fall(edges, time))
        return edges, exchange if self.environment.mesh.dim == 1 else edges.without_crosswind(exchange)

    def _weak_edges(self, time: float) -> Edges:
        flow, conductance = self.flow, self.conductance(time)
        stiffness = flow.riverbed.space.matrix(forms.rerouted_transport, self.drift_factor * flow.flux, conductance)
        return Edges.of(stiffness, self.environment.mesh.arrays.points, flow.unit_discharge)

    def _fall(self, edges: Edges, time: float) -> np.ndarray:
        """`z`: the e-foldings by which the `tail` falls up each edge."""
        diffusivity = self.nodal_diffusivity(time)
        standing = edges.mean(self.tail.anchored) * quotient(np.abs(edges.discharge), edges.conductance)
        travelling = edges.mean(np.sqrt(quotient(self.tail.rate, diffusivity))) * edges.along
        return standing + np.minimum(travelling, _STEEPEST_FRONT)

    def inflow(self, time: float) -> Any:
        """The individuals that arrive at each node per time, `δ q N₀`."""
        key = self.motion.inflow_key
        return self._entering * self.environment.nodal(key, time) if key else 0.0

    def steepness(self, time: float) -> np.ndarray:
        """About `∫ v/2D ds`: the logarithm of the profile that drift against diffusion gives a rare species."""
        mesh, riverbed = self.environment.mesh, self.flow.riverbed
        half_flux = self.drift_factor * self.flow.flux / 2
        # The discrete profile cannot fall by more than rounding allows over one cell.
        least_conductance = np.abs(half_flux).sum(axis=1) * mesh.sizes ** (1 / mesh.dim) / 15
        conductance = np.maximum(self.conductance(time), least_conductance)
        divergence = riverbed.space.vector(forms.boundary_flux, half_flux)
        return riverbed.potential(conductance, divergence, mesh.arrays.outlet > 0)
