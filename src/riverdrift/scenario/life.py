"""Species as the life stages that they consist of. A species without stages is one, under its own name."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from riverdrift.scenario.boundary import Boundary
from riverdrift.scenario.events import Pulse, Release
from riverdrift.scenario.species import Predation, Species, Stage
from riverdrift.scenario.table import KeyedError, suggestion

_OF_THE_LIVING: tuple[str, ...] = (
    "growth_rate",
    "capacity",
    "competition",
    "cubic_mortality",
    "reaction",
    "stages",
    "pulses",
    "suitability",
)
_OF_THE_LIVING += ("swimming", "on_bed", "benthic", "benthic_ratio")


@dataclass(frozen=True, eq=False)
class LifeStage:
    name: str
    """`SPECIES.STAGE`, or `SPECIES`."""
    species: str
    key: str
    """The dotted key of its table."""
    traits: Stage
    """With the species' own keys filled in."""
    table: Stage
    """As it was stated."""

    def stated_at(self, key: str) -> str:
        """Where the user wrote a key of its traits."""
        return f"{self.key if self.table.given(key.partition('.')[0]) else f'species.{self.species}'}.{key}"

    def sibling(self, label: str) -> str:
        """What it becomes or bears: one of its species' stages, or if that has none, another species."""
        return label if self.name == self.species else f"{self.species}.{label}"


class Breeding(NamedTuple):
    """A pulse, with the full names of the stages that it joins."""

    key: str
    pulse: Pulse
    parents: str
    young: str


class Stocking(NamedTuple):
    """A release, with the full name of its stage."""

    key: str
    release: Release
    stage: str


def life_stages(community: Mapping[str, Species]) -> dict[str, LifeStage]:
    found = []
    for name, species in community.items():
        key = f"species.{name}"
        found += [
            LifeStage(f"{name}.{label}", name, f"{key}.stages.{label}", species.filled_in(stage), stage)
            for label, stage in species.stages.items()
        ] or [LifeStage(name, name, key, species, species)]
    return {stage.name: stage for stage in found}


def is_solute(name: str, community: Mapping[str, Species], predation: Sequence[Predation]) -> bool:
    """Whether it only moves with the water, decays and is transformed."""
    species = community[name]
    is_in_a_web = any(name in (link.predator.partition(".")[0], link.prey.partition(".")[0]) for link in predation)
    return not (is_in_a_web or any(getattr(species, key) for key in _OF_THE_LIVING) or species.drift_factor != 1)


def meant_by(name: str, stages: Mapping[str, LifeStage]) -> list[LifeStage]:
    """The one stage with this name, or all the stages of the species with it."""
    return [stage for stage in stages.values() if name in (stage.name, stage.species)]


def _tables(community: Mapping[str, Species]) -> Iterator[tuple[str, str, Stage, str | None]]:
    """Each species' and each stage's table: the species, the key, the table, and the stage that it implies."""
    for name, species in community.items():
        yield name, f"species.{name}", species, next(iter(species.stages)) if len(species.stages) == 1 else None
        yield from ((name, f"species.{name}.stages.{label}", stage, label) for label, stage in species.stages.items())


def stage_name(name: str, species: Species, label: str | None, key: str) -> str:
    """The full name of the stage that `key` calls `label`."""
    if not species.stages:
        if label is not None:
            raise KeyedError((key, f"cannot apply: {name} has no stages"))
        return name
    if label not in species.stages:
        fault = "is required, as there are several stages" if label is None else f"{label!r} is not a stage of {name}"
        raise KeyedError((key, f"{fault}; {suggestion(label or '', species.stages)}"))
    return f"{name}.{label}"


def breedings(community: Mapping[str, Species]) -> list[Breeding]:
    found = []
    for name, prefix, table, implied in _tables(community):
        for index, pulse in enumerate(table.pulses):
            key = f"{prefix}.pulses.{index}"
            parents = stage_name(name, community[name], pulse.from_ or implied, f"{key}.from")
            found.append(
                Breeding(key, pulse, parents, stage_name(name, community[name], pulse.to or implied, f"{key}.to"))
            )
    return found


def stockings(community: Mapping[str, Species]) -> list[Stocking]:
    found = []
    for name, prefix, table, implied in _tables(community):
        for index, release in enumerate(table.releases):
            key = f"{prefix}.releases.{index}"
            found.append(
                Stocking(key, release, stage_name(name, community[name], release.stage or implied, f"{key}.stage"))
            )
    return found


def boundary_of(stage: LifeStage, species: Species, river: Boundary) -> tuple[Boundary, str]:
    """The conditions that a stage meets, and the key of its inlet's: its own, else its species', else the river's."""
    inlet_key = "boundary.upstream"
    owners: Sequence[tuple[str, Stage]] = (f"species.{stage.species}", species), (stage.key, stage.table)
    for key, table in owners:
        if own := table.boundary:
            river = river.model_copy(update={end: getattr(own, end) for end in own.given("upstream", "downstream")})
            inlet_key = f"{key}.boundary.upstream" if own.given("upstream") else inlet_key
    return river, inlet_key
