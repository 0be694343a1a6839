"""Checks across the species' tables: names that are unsafe, or that refer to nothing."""

import re
from collections.abc import Mapping, Sequence

from riverdrift.scenario import limits
from riverdrift.scenario.barriers import Barrier
from riverdrift.scenario.boundary import Boundary
from riverdrift.scenario.life import LifeStage, boundary_of, breedings, life_stages, meant_by, stage_name, stockings
from riverdrift.scenario.species import Predation, Species
from riverdrift.scenario.table import KeyedError, suggestion

_FIELD_NAMES = ("depth", "velocity", "bed", "station", "offset", "wet")


def check_community(
    species: Mapping[str, Species], predation: Sequence[Predation], boundary: Boundary, barriers: Sequence[Barrier]
) -> None:
    stages = life_stages(species)
    if len(stages) > limits.SPECIES:
        raise KeyedError(("species", f"has more than {limits.SPECIES} members and stages"))
    _check_names(species, stages)
    _check_references(species, stages, predation, barriers)
    _check_life_cycles(species, stages, predation, boundary)


def _check_names(species: Mapping[str, Species], stages: Mapping[str, LifeStage]) -> None:
    taken = {*_FIELD_NAMES, *(f"{name}_{part}" for name in (*species, *stages) for part in ("drift", "source"))}
    taken |= {f"{name}_dry" for name, stage in stages.items() if stage.traits.dry_mortality is not None}
    taken |= {f"{name}_storage" for name, stage in stages.items() if stage.traits.storage}
    named = [("species", name, name) for name in species]
    named += [
        (f"species.{name}.stages", label, f"{name}.{label}") for name in species for label in species[name].stages
    ]
    for table, label, name in named:
        if not re.fullmatch(r"[^\W\d_](?:[\w -]{0,62}\w)?", label):
            fault = "a name starts with a letter, and has up to 64 letters, digits, spaces, _ and -"
            raise KeyedError((f"{table}.{label[:70]!r}", fault))
        if name in taken:
            raise KeyedError((f"{table}.{label}", "is the name of an output field; choose another"))


def _check_references(
    species: Mapping[str, Species],
    stages: Mapping[str, LifeStage],
    predation: Sequence[Predation],
    barriers: Sequence[Barrier],
) -> None:
    references = [
        (stage.stated_at(f"competition.{rival}"), rival)
        for stage in stages.values()
        for rival in stage.traits.competition
    ]
    for index, link in enumerate(predation):
        references += [(f"predation.{index}.{role}", getattr(link, role)) for role in ("predator", "prey")]
    for index, barrier in enumerate(barriers):
        for key, passage in barrier.passages.items():
            names = passage if isinstance(passage, dict) else ()
            references += [(f"river.barriers.{index}.{key}.{name}", name) for name in names]
    for key, name in references:
        if not meant_by(name, stages):
            known = dict.fromkeys([*species, *stages])
            raise KeyedError(
                (key, f"{name!r} is not a {'stage' if '.' in name else 'species'}; {suggestion(name, known)}")
            )
    for index, link in enumerate(predation):
        prey = [stage.traits for stage in meant_by(link.prey, stages)]
        if not any(traits.benthic if link.feeds_on == "drift" else traits.lives_on_bed for traits in prey):
            link.refuse(["feeds_on"], "applies only to benthic prey", f"predation.{index}.")


def _check_life_cycles(
    species: Mapping[str, Species], stages: Mapping[str, LifeStage], predation: Sequence[Predation], boundary: Boundary
) -> None:
    for each in breedings(species):
        stages[each.young].traits.check_density(f"{each.key}.capacity", each.pulse.capacity)
    for key, release, _ in stockings(species):
        if release.every and release.duration and release.duration > release.every:
            raise KeyedError((f"{key}.duration", "is longer than every"))
    entered = {each.young for each in breedings(species)} | {each.stage for each in stockings(species)}
    entered |= {stage.name for link in predation if link.efficiency for stage in meant_by(link.predator, stages)}
    for stage in stages.values():
        own, traits = species[stage.species], stage.traits
        for key in ("becomes", "offspring"):
            for label in getattr(traits, key):
                stated_at = stage.stated_at(f"{key}.{label}")
                target = stage_name(stage.species, own, label, stated_at) if own.stages else label
                if target not in stages:
                    raise KeyedError((stated_at, f"{label!r} is not a species or a stage; {suggestion(label, stages)}"))
                if (key, target) == ("becomes", stage.name):
                    raise KeyedError((stated_at, f"a {'stage' if own.stages else 'species'} cannot become itself"))
                entered.add(target)
        is_fed = not isinstance(boundary_of(stage, own, boundary)[0].upstream, str) and not traits.on_bed
        if traits.given("growth_rate", "reaction", "lateral_density") or is_fed or len(own.stages) < 2:
            entered.add(stage.name)
    for stage in stages.values():
        if stage.name not in entered:
            ways = "name it in another stage's becomes or offspring, in a pulse or in a release"
            raise KeyedError((stage.key, f"nothing leads to this stage; {ways}"))
