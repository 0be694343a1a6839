"""How one field moves under one flow: `−div(δ q N) + div(h D ∇N)`, and the river's ends."""

from typing import Any

import numpy as np

from riverdrift.forms import transport as forms
from riverdrift.population.environment import Environment
from riverdrift.population.fields import Motion
from riverdrift.solvers.matrix import Matrix, conservative_generator


class Movement:
    def __init__(self, environment: Environment, motion: Motion) -> None:
        self.environment, self.motion, self.flow = environment, motion, environment.flow
        on_inlet, on_outlet = environment.mesh.arrays.inlet > 0, environment.mesh.arrays.outlet > 0
        self.drift_factor = motion.drift_factor * motion.afloat
        """`δ`."""
        self.hostile = (on_inlet & motion.hostile_inlet) | (on_outlet & (motion.outlet == "hostile"))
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
        stiffness = space.matrix(forms.transport, self.drift_factor * self.flow.flux, self.conductance(time))
        return conservative_generator(stiffness).plus_diagonal(-self.outflow)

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
