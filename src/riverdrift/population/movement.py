"""How one field moves under one flow: `−div(h v N) + div(h D ∇N)`, and the river's ends."""

from typing import Any

import numpy as np

from riverdrift.forms import transport as forms
from riverdrift.hydraulics.flow import quotient
from riverdrift.parallel import total
from riverdrift.population.barriers import crossings
from riverdrift.population.edges import Edges
from riverdrift.population.environment import Environment
from riverdrift.population.fields import Motion
from riverdrift.population.tails import STANDING, Tail
from riverdrift.solvers.matrix import Matrix

_STEEPEST_FRONT = 2.0  # E-foldings per edge. A fit to a tail that the mesh cannot hold would take diffusion away.
_HOLD = 1e5


class Movement:
    def __init__(self, environment: Environment, motion: Motion, tail: Tail = STANDING) -> None:
        self.environment, self.motion, self.flow, self.tail = environment, motion, environment.flow, tail
        self.hostile = motion.hostile_nodes(environment.mesh.arrays)

    def _cellwise(self, key: str, time: float) -> Any:
        """One of its parameters, for the share of time that it is afloat."""
        return self.motion.afloat * self.environment.cellwise(f"{self.motion.stage_key}.{key}", time)

    def _nodal(self, cellwise: Any) -> Any:
        """The mean over the water that each node stands for."""
        flow = self.flow
        return quotient(flow.riverbed.lump(flow.cell_depth * cellwise), flow.volume) if np.ndim(cellwise) else cellwise

    def velocity(self, time: float) -> np.ndarray:
        """Per cell: `v = δ u − swimming`, in the direction of the water."""
        flow = self.flow
        has_heading = flow.cell_depth > 0 if flow.riverbed.mesh.dim == 1 else flow.cell_speed > 0
        return self._cellwise("drift_factor", time) * flow.cell_speed - self._cellwise("swimming", time) * has_heading

    def nodal_velocity(self, time: float) -> np.ndarray:
        return self._nodal(self.velocity(time))

    def flux(self, time: float) -> np.ndarray:
        """Per cell: `h v`, as a vector, times the width in 1D."""
        flow, swimming = self.flow, self._cellwise("swimming", time)
        flux = np.reshape(self._cellwise("drift_factor", time), (-1, 1)) * flow.flux
        if np.ndim(swimming) or swimming:
            flux -= (swimming * flow.cell_depth * flow.riverbed.width)[:, None] * flow.heading
        return flux

    def outflow(self, time: float) -> np.ndarray:
        """The water that carries individuals out at each node. Those that swim faster than it stay in."""
        flow, swimming = self.flow, self._cellwise("swimming", time)
        pace = self._nodal(self._cellwise("drift_factor", time))
        if np.ndim(swimming) or swimming:
            pace = quotient(self.nodal_velocity(time), self._nodal(flow.cell_speed))
        is_open = (self.environment.mesh.arrays.outlet > 0) & (self.motion.outlet == "outflow")
        outflow = np.maximum(pace, 0) * np.maximum(flow.leaving, 0) * is_open
        if flow.gain is not None:
            outflow += flow.from_sides(self._cellwise("drift_factor", time) * np.maximum(-flow.gain, 0))
        return outflow + self.held(time)

    def held(self, time: float) -> Any:
        """`P`, with which an inlet's nodes gain `P (N₀ − N)`. It is so far above their other rates that `N` is `N₀`."""
        if not self.motion.density_key:
            return 0.0
        riverbed, mesh = self.flow.riverbed, self.environment.mesh
        size = mesh.sizes ** (1 / mesh.dim)
        rates = quotient(np.abs(self.flux(time)).sum(axis=1) + quotient(self.conductance(time), size), size)
        return _HOLD * riverbed.lump(rates / riverbed.width) * (mesh.arrays.inlet > 0)

    def diffusivity(self, time: float) -> np.ndarray:
        """Per cell: `D = diffusion + dispersion · h u*`."""
        return self._cellwise("diffusion", time) + self._cellwise("dispersion", time) * self.flow.mixing

    def nodal_diffusivity(self, time: float) -> np.ndarray:
        return self._nodal(self.diffusivity(time))

    def conductance(self, time: float) -> np.ndarray:
        """Per cell: `h D`, times the width in 1D."""
        return self.flow.riverbed.width * self.flow.cell_depth * self.diffusivity(time)

    def generator(self, time: float) -> Matrix:
        """`L`, with which `volume · dN/dt = L N`, apart from inflow and hostile ends."""
        edges, exchange = self._edges(time)
        generator = edges.generator(exchange).plus_diagonal(-self.outflow(time))
        if self.flow.riverbed.barriers:
            generator += crossings(self.environment, self.motion, edges.pattern, time)
        return generator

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
        stiffness = flow.riverbed.transport(forms.rerouted_transport, self.flux(time), conductance)
        return Edges.of(stiffness, self.environment.mesh.arrays.points, flow.unit_discharge)

    def _fall(self, edges: Edges, time: float) -> np.ndarray:
        """`z`: the e-foldings by which the `tail` falls up each edge."""
        diffusivity = self.nodal_diffusivity(time)
        standing = edges.mean(self.tail.anchored) * quotient(np.abs(edges.discharge), edges.conductance)
        travelling = edges.mean(np.sqrt(quotient(self.tail.rate, diffusivity))) * edges.along
        return standing + np.minimum(travelling, _STEEPEST_FRONT)

    def inflow(self, time: float) -> Any:
        """The individuals that arrive at each node per time, `δ q N₀`: at the inlets, and from the sides."""
        flow, environment, arriving = self.flow, self.environment, 0.0
        if key := self.motion.inflow_key or self.motion.density_key:
            entering = np.maximum(-flow.leaving, 0) * (environment.mesh.arrays.inlet > 0)
            arriving = self._nodal(self._cellwise("drift_factor", time)) * entering * environment.nodal(key, time)
        if (key := self.motion.lateral_key) and flow.gain is not None:
            carried = self._cellwise("drift_factor", time) * environment.cellwise(key, time)
            arriving = arriving + flow.from_sides(carried * np.maximum(flow.gain, 0))
        return arriving

    def steepness(self, time: float) -> np.ndarray:
        """About `∫ v/2D ds`: the logarithm of the profile that drift against diffusion gives a rare species."""
        mesh, riverbed = self.environment.mesh, self.flow.riverbed
        half_flux = self.flux(time) / 2
        # The discrete profile cannot fall by more than rounding allows over one cell.
        least_conductance = np.abs(half_flux).sum(axis=1) * mesh.sizes ** (1 / mesh.dim) / 15
        conductance = np.maximum(self.conductance(time), least_conductance)
        divergence = riverbed.space.vector(forms.boundary_flux, half_flux * (mesh.sizes > 0)[:, None])
        return riverbed.potential(conductance, divergence, mesh.arrays.outlet > 0)
