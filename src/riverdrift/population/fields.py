"""The fields of the state: each is one density, on the bed or in the water, that may move.

A life stage has one field of its own, another if it is benthic or has a store, and another if it outlasts a dry
bed. Transfers join them, and the stages of a species. The operators know nothing else about either.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from riverdrift.forms.reactions import drift_of, dry_of, share_on_bed, storage_of
from riverdrift.mesh.arrays import MeshArrays
from riverdrift.scenario.boundary import FixedDensity, Inflow
from riverdrift.scenario.life import LifeStage, boundary_of
from riverdrift.scenario.parameters import Medium
from riverdrift.scenario.scenario import Scenario


@dataclass(frozen=True)
class Motion:
    """How a field drifts and diffuses, and what it meets at the river's ends."""

    stage_key: str
    afloat: float = 1.0
    """The share of its time that it spends in the water, `1/(1 + ζ)`."""
    hostile_inlet: bool = False
    outlet: str = "outflow"
    inflow_key: str | None = None
    lateral_key: str | None = None
    barriers: int = 0
    """How many entries `river.barriers` has."""
    density_key: str | None = None
    """Of a density that is fixed at the inlets."""

    @property
    def keys(self) -> list[str]:
        own = [f"{self.stage_key}.{key}" for key in ("diffusion", "dispersion", "drift_factor", "swimming")]
        return own + [key for entry in range(self.barriers) for key in self.passage_keys(entry)]

    def passage_keys(self, entry: int) -> list[str]:
        return [f"{self.stage_key}.barriers.{entry}.{way}_passage" for way in ("upstream", "downstream")]

    @property
    def supply_keys(self) -> list[str]:
        """Of the densities in the water that enters."""
        return [key for key in (self.inflow_key, self.lateral_key, self.density_key) if key]

    @property
    def has_hostile_end(self) -> bool:
        return self.hostile_inlet or self.outlet == "hostile"

    def hostile_nodes(self, arrays: MeshArrays) -> np.ndarray:
        return ((arrays.inlet > 0) & self.hostile_inlet) | ((arrays.outlet > 0) & (self.outlet == "hostile"))


@dataclass(frozen=True)
class Field:
    name: str
    species: str
    stage: str
    medium: Medium
    """Its density is per volume of water, or per area of that bed."""
    initial_key: str | None = None
    motion: Motion | None = None


@dataclass(frozen=True)
class Transfer:
    """Individuals pass from one field to another at the same place, at `share` times a rate per head."""

    source: str
    target: str
    rate_key: str
    share: float = 1.0
    is_birth: bool = False
    """Whether they are newborn, so that the source loses none."""
    paced_by: str | None = None
    """The field whose room the rate multiplies, if not the source's."""


def _motion(scenario: Scenario, stage: LifeStage) -> Motion | None:
    species = scenario.species[stage.species]
    if stage.traits.on_bed:  # Each species has one field with a motion, even if that is none.
        is_only_kind = all(species.filled_in(each).on_bed for each in species.stages.values())
        return Motion(stage.key, barriers=len(scenario.barriers)) if is_only_kind else None
    boundary, inlet_key = boundary_of(stage, species, scenario.boundary)
    return Motion(
        stage.key,
        afloat=1 / (1 + (stage.traits.benthic_ratio or 0.0)),
        hostile_inlet=boundary.upstream == "hostile",
        outlet=boundary.downstream,
        inflow_key=f"{inlet_key}.inflow" if isinstance(boundary.upstream, Inflow) else None,
        density_key=f"{inlet_key}.density" if isinstance(boundary.upstream, FixedDensity) else None,
        lateral_key=f"{stage.key}.lateral_density" if stage.traits.lateral_density else None,
        barriers=len(scenario.barriers),
    )


def fields_of(scenario: Scenario, stages: Mapping[str, LifeStage], *, may_dry: bool) -> list[Field]:
    """First each stage's own field, and then the others. Checkpoints rely on that order."""
    own, drifting, waiting = [], [], []
    for name, stage in stages.items():
        traits, motion = stage.traits, _motion(scenario, stage)
        initial_key = None if traits.initial in (None, "steady") else f"{stage.key}.initial"
        home: Medium = "bed" if traits.lives_on_bed else "water"
        own.append(Field(name, stage.species, name, home, initial_key, None if traits.benthic else motion))
        if traits.benthic:
            initial_key = f"{stage.key}.benthic.initial_drift"
            drifting.append(Field(drift_of(name), stage.species, name, "water", initial_key, motion))
        if traits.storage:
            initial_key = initial_key if traits.storage.initial is None else f"{stage.key}.storage.initial"
            drifting.append(Field(storage_of(name), stage.species, name, "storage", initial_key))
        if may_dry and traits.dry_mortality is not None:
            waiting.append(Field(dry_of(name), stage.species, name, "dry bed"))
    return own + drifting + waiting


def transfers_of(stages: Mapping[str, LifeStage]) -> list[Transfer]:
    transfers = []
    for name, stage in stages.items():
        if stage.traits.benthic:
            transfers.append(Transfer(name, drift_of(name), f"{stage.key}.benthic.entry_rate"))
            transfers.append(Transfer(drift_of(name), name, f"{stage.key}.benthic.settling_rate"))
        if stage.traits.storage:
            transfers.append(Transfer(name, storage_of(name), f"{stage.key}.storage.exchange_rate"))
            transfers.append(Transfer(storage_of(name), name, f"{stage.key}.storage.exchange_rate", paced_by=name))
        for key in ("becomes", "offspring"):
            transfers += [
                Transfer(
                    name, stage.sibling(label), f"{stage.key}.{key}.{label}", share_on_bed(stage), key == "offspring"
                )
                for label in getattr(stage.traits, key)
            ]
    return transfers
