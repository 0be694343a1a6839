"""The fields of the state: each is one density, on the bed or in the water, that may move.

A species has one field, or if it is benthic two, with transfers between them. A life stage or a storage
zone is one more field and its transfers: the operators know nothing else about it.
"""

from dataclasses import dataclass

import numpy as np

from riverdrift.forms.reactions import drift_of
from riverdrift.mesh.arrays import MeshArrays
from riverdrift.scenario.boundary import Inflow
from riverdrift.scenario.parameters import inflow_key
from riverdrift.scenario.scenario import Scenario, boundary_of


@dataclass(frozen=True)
class Motion:
    """How a field drifts and diffuses, and what it meets at the river's ends."""

    diffusion_key: str
    dispersion: float
    drift_factor: float
    afloat: float
    """The share of its time that it spends in the water, `1/(1 + ζ)`."""
    hostile_inlet: bool
    outlet: str
    inflow_key: str | None

    @property
    def has_hostile_end(self) -> bool:
        return self.hostile_inlet or self.outlet == "hostile"

    def hostile_nodes(self, arrays: MeshArrays) -> np.ndarray:
        return ((arrays.inlet > 0) & self.hostile_inlet) | ((arrays.outlet > 0) & (self.outlet == "hostile"))


@dataclass(frozen=True)
class Field:
    name: str
    species: str
    initial_key: str
    on_bed: bool
    """Whether its density is per area of bed, and not per volume of water."""
    motion: Motion | None


@dataclass(frozen=True)
class Transfer:
    """Individuals pass from one field to another at the same place, at a rate per head."""

    source: str
    target: str
    rate_key: str


def _motion(scenario: Scenario, name: str) -> Motion:
    species, boundary = scenario.species[name], boundary_of(scenario, name)
    return Motion(
        diffusion_key=f"species.{name}.diffusion",
        dispersion=scenario.flow.dispersion if scenario.flow else 0.0,
        drift_factor=species.drift_factor,
        afloat=1 / (1 + (species.benthic_ratio or 0.0)),
        hostile_inlet=boundary.upstream == "hostile",
        outlet=boundary.downstream,
        inflow_key=inflow_key(scenario, name) if isinstance(boundary.upstream, Inflow) else None,
    )


def fields_of(scenario: Scenario) -> tuple[list[Field], list[Transfer]]:
    """First each species' own field, and then the others. Checkpoints rely on that order."""
    own, others, transfers = [], [], []
    for name, species in scenario.species.items():
        key, motion = f"species.{name}", _motion(scenario, name)
        if not species.benthic:
            own.append(Field(name, name, f"{key}.initial", on_bed=False, motion=motion))
            continue
        drift = drift_of(name)
        own.append(Field(name, name, f"{key}.initial", on_bed=True, motion=None))
        others.append(Field(drift, name, f"{key}.benthic.initial_drift", on_bed=False, motion=motion))
        transfers.append(Transfer(name, drift, f"{key}.benthic.entry_rate"))
        transfers.append(Transfer(drift, name, f"{key}.benthic.settling_rate"))
    return own + others, transfers
