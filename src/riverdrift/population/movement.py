"""How one field moves under one flow: `−div(δ q N) + div(h D ∇N)`, and the river's ends."""

from typing import Any

import numpy as np

from riverdrift.forms import transport as forms
from riverdrift.hydraulics.flow import quotient
from riverdrift.population.edges import fitted_exchange
from riverdrift.population.environment import Environment
from riverdrift.population.fields import Motion
from riverdrift.population.tails import STANDING, Tail
from riverdrift.solvers.matrix import Matrix, Pattern

_STEEPEST_FRONT = 2.0  # E-foldings per edge. A fit to a tail that the mesh cannot hold would take diffusion away.


def _on_edges(pattern: Pattern, nodal: Any) -> Any:
    return (nodal[pattern.rows] + nodal[pattern.columns]) / 2 if np.ndim(nodal) else nodal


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

    def conductance(self, time: float) -> np.ndarray:
        """Per cell: `h D`, times the width in 1D."""
        return self.flow.riverbed.width * self.flow.cell_depth * self.diffusivity(time)

    def generator(self, time: float) -> Matrix:
        """`L`, with which `volume · dN/dt = L N`, apart from inflow and hostile ends."""
        space = self.flow.riverbed.space
        cell_conductance = self.conductance(time)
        stiffness = space.matrix(forms.transport, self.drift_factor * self.flow.flux, cell_conductance)
        pattern, there, back = stiffness.pattern, stiffness.couplings, stiffness.couplings[stiffness.pattern.mirror]
        discharge, conductance = back - there, -(there + back) / 2  # From each entry's column to its row.
        along, _ = self._extents(pattern)
        diffusivity = quotient(self.flow.riverbed.space.vector(forms.lumped_mass, cell_conductance), self.flow.volume)
        decay = np.sqrt(quotient(self.tail.rate, diffusivity))
        fall = _on_edges(pattern, self.tail.anchored) * quotient(np.abs(discharge), conductance)
        fall += np.minimum(_on_edges(pattern, decay) * along, _STEEPEST_FRONT)
        couplings = np.maximum(discharge, 0.0) + fitted_exchange(discharge, conductance, fall)
        return Matrix(pattern, couplings, -pattern.layout.add_up(pattern.columns, couplings) - self.outflow)

    def _extents(self, pattern: Pattern) -> tuple[np.ndarray, np.ndarray]:
        """How far each edge reaches along the flow and across it. Still water in 2D has neither direction."""
        points, flow = self.environment.mesh.arrays.points, self.flow.unit_discharge
        if points.shape[1] == 1:
            return np.abs(points[pattern.rows, 0] - points[pattern.columns, 0]), np.zeros(len(pattern.rows))
        places, flows = (vectors[:, 0] + 1j * vectors[:, 1] for vectors in (points, flow))
        heading = _on_edges(pattern, flows)
        turned = (places[pattern.rows] - places[pattern.columns]) * quotient(heading.conj(), np.abs(heading))
        return np.abs(turned.real), np.abs(turned.imag)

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
