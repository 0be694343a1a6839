"""How one species moves under one flow: drift, diffusion and the river's ends."""

from typing import Any

import numpy as np

from riverdrift.forms import transport as forms
from riverdrift.scenario.boundary import Inflow
from riverdrift.scenario.parameters import inflow_key
from riverdrift.scenario.scenario import boundary_of
from riverdrift.simulation.environment import Environment
from riverdrift.solvers.matrix import Matrix, conservative_generator


class Movement:
    def __init__(self, environment: Environment, name: str) -> None:
        self.environment, self.name, self.flow = environment, name, environment.flow
        scenario, grid = environment.inputs.scenario, environment.domain.grid
        species = scenario.species[name]
        boundary = boundary_of(scenario, name)
        self._afloat = 1 / (1 + (species.benthic_ratio or 0.0))
        self._dispersion = scenario.flow.dispersion if scenario.flow else 0.0
        self.drift_factor = species.drift_factor * self._afloat
        self.hostile = (grid.inlet > 0) & (boundary.upstream == "hostile")
        self.hostile |= (grid.outlet > 0) & (boundary.downstream == "hostile")
        leaving = self.drift_factor * self.flow.leaving
        self.outflow = np.maximum(leaving, 0) * ((grid.outlet > 0) & (boundary.downstream == "outflow"))
        """The water that carries individuals out at each node."""
        self._entering = np.maximum(-leaving, 0) * (grid.inlet > 0)
        self.inflow_key = inflow_key(scenario, name) if isinstance(boundary.upstream, Inflow) else None

    def diffusivity(self, time: float) -> np.ndarray:
        """Per cell: its own diffusion plus the flow's dispersion, for the share of time that it is afloat."""
        own = self.environment.cellwise(f"species.{self.name}.diffusion", time)
        return self._afloat * (own + self._dispersion * self.flow.mixing)

    def conductance(self, time: float) -> np.ndarray:
        return self.flow.channel.width * self.flow.cell_depth * self.diffusivity(time)

    def generator(self, time: float) -> Matrix:
        """`L`, with which `volume · dN/dt = L N`, apart from inflow and hostile ends."""
        space = self.flow.channel.space
        stiffness = space.matrix(forms.transport, self.drift_factor * self.flow.flux, self.conductance(time))
        return conservative_generator(stiffness).plus_diagonal(-self.outflow)

    def inflow(self, time: float) -> Any:
        """The individuals that arrive at each node per time."""
        return self._entering * self.environment.nodal(self.inflow_key, time) if self.inflow_key else 0.0

    def steepness(self, time: float) -> np.ndarray:
        """About `∫ v/2D ds`: the logarithm of the profile that drift against diffusion gives a rare species."""
        flow, conductance = self.flow, self.conductance(time)
        lengths = self.environment.domain.sizes ** (1 / self.environment.domain.dim)
        flux = self.drift_factor * flow.flux / 2
        # The discrete profile cannot fall by more than rounding allows over one cell.
        conductance = np.maximum(conductance, np.abs(flux).sum(axis=1) * lengths / 15)
        source = flow.channel.space.vector(forms.boundary_flux, flux)
        return flow.channel.potential(conductance, source, self.environment.domain.grid.outlet > 0)
