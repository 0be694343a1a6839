"""Births and deaths per head. This is their one definition: stepping, Newton's method, invasion rates
and spreading speeds all evaluate or differentiate these expressions.

Each field obeys `dN/dt = (gain − loss) N` besides its movement and its transfers. `gain` is what counts as births
in the budget and in R0: the positive part of intrinsic growth, and gains from prey.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import ufl

from riverdrift.errors import InputError
from riverdrift.scenario.life import LifeStage, meant_by
from riverdrift.scenario.species import Predation


def drift_of(stage: str) -> str:
    """The name of a benthic stage's field in the water. Its own name is that of its field on the bed."""
    return f"{stage}_drift"


def dry_of(stage: str) -> str:
    """The name of the field of those that wait on a dry bed."""
    return f"{stage}_dry"


def storage_of(stage: str) -> str:
    return f"{stage}_storage"


def share_on_bed(stage: LifeStage) -> float:
    """`ζ/(1 + ζ)`: the share of its time for which its vital rates act."""
    ratio = stage.traits.benthic_ratio
    return ratio / (1 + ratio) if ratio else 1.0


@dataclass(frozen=True)
class Place:
    """Where and when a reaction is evaluated, in SI. Each is a UFL expression."""

    station: Any
    offset: Any
    x: Any
    y: Any
    time: Any
    depth: Any
    speed: Any


@dataclass
class Rates:
    gain: Any = 0
    loss: Any = 0

    def add(self, rate: Any) -> None:
        """Add a rate of either sign."""
        self.gain += ufl.max_value(rate, 0)
        self.loss += ufl.max_value(-rate, 0)


class _Crowd(NamedTuple):
    """Some fields, taken as one."""

    density: Any
    on_bed: bool


@dataclass(frozen=True)
class Reactions:
    """`density` has each field's by its name, and `value` gives each parameter's by its key."""

    stages: Mapping[str, LifeStage]
    density: Mapping[str, Any]
    value: Callable[[str], Any]
    place: Place

    def _converted(self, density: Any, *, on_bed: bool, to_bed: bool) -> Any:
        if on_bed == to_bed:
            return density
        return density * self.place.depth if to_bed else density / self.place.depth

    def _crowd(self, name: str, *, seen_from_bed: bool) -> _Crowd:
        """All that a name means. If some are on the bed and some are not, they are counted as their observer is."""
        members = {stage.name: stage.traits.lives_on_bed for stage in meant_by(name, self.stages)}
        to_bed = all(members.values()) if len(set(members.values())) == 1 else seen_from_bed
        parts = (self._converted(self.density[each], on_bed=on_bed, to_bed=to_bed) for each, on_bed in members.items())
        return _Crowd(sum(parts), to_bed)

    def _own(self, stage: LifeStage) -> Rates:
        """`r (1 − N/K) − μ − c N² − Σ αⱼ Nⱼ`, with `r (N − A)/K` in place of `r` under an Allee effect."""
        traits, own = stage.traits, self.density[stage.name]

        def value(key: str) -> Any:
            return self.value(f"{stage.key}.{key}")

        growth, rates = value("growth_rate"), Rates(loss=value("mortality"))
        if traits.allee_threshold is not None:
            growth = growth / value("capacity") * (own - value("allee_threshold"))
        rates.add(growth)
        if traits.capacity is not None:
            rates.loss += growth / value("capacity") * own
        if traits.cubic_mortality is not None:
            rates.loss += value("cubic_mortality") * own * own
        for rival in traits.competition:
            rates.loss += value(f"competition.{rival}") * self._crowd(rival, seen_from_bed=traits.lives_on_bed).density
        if traits.reaction:
            rates.add(self._custom(stage, traits.reaction))
        return rates

    def _custom(self, stage: LifeStage, reaction: Callable[..., Any]) -> Any:
        species = {each.species for each in self.stages.values()}
        totals = {name: self._crowd(name, seen_from_bed=stage.traits.lives_on_bed).density for name in species}
        try:
            return ufl.as_ufl(reaction({**self.density, **totals}, self.place))
        except Exception as error:
            raise InputError(
                f"{stage.stated_at('reaction')}: {type(error).__name__}: {error}. It is called once with symbols, "
                "so write it with arithmetic and UFL's functions, such as ufl.exp and ufl.conditional."
            ) from error

    def _prey(self, link: Predation, predator: LifeStage) -> tuple[list[str], _Crowd]:
        """The fields that are eaten, and their density together. The drift is all that is in the water."""
        stages = meant_by(link.prey, self.stages)
        if link.feeds_on == "bed":
            return [stage.name for stage in stages], self._crowd(link.prey, seen_from_bed=predator.traits.lives_on_bed)
        afloat = [stage for stage in stages if not stage.traits.on_bed]
        fields = [drift_of(stage.name) if stage.traits.benthic else stage.name for stage in afloat]
        return fields, _Crowd(sum(self.density[name] for name in fields), on_bed=False)

    def _add_predation(self, rates: dict[str, Rates], link: Predation, attack: Any) -> None:
        for predator in meant_by(link.predator, self.stages):
            eaten, prey = self._prey(link, predator)
            clearance = _clearance(link, attack, prey.density)
            rates[predator.name].gain += link.efficiency * clearance * prey.density
            # The predators are counted per area of bed or per volume of water, whichever their prey is.
            own = self.density[predator.name]
            for name in eaten:
                rates[name].loss += clearance * self._converted(
                    own, on_bed=predator.traits.lives_on_bed, to_bed=prey.on_bed
                )

    def rates(self, predation: Sequence[Predation]) -> dict[str, Rates]:
        """Those of every field."""
        rates = {}
        for name, stage in self.stages.items():
            rates[name] = self._own(stage)
            if stage.traits.benthic:
                rates[drift_of(name)] = Rates(loss=self.value(f"{stage.key}.benthic.drift_mortality"))
            if stage.traits.storage:
                rates[storage_of(name)] = Rates(loss=self.value(f"{stage.key}.storage.mortality"))
            if stage.traits.dry_mortality is not None and dry_of(name) in self.density:
                rates[dry_of(name)] = Rates(loss=self.value(f"{stage.key}.dry_mortality"))
        for index, link in enumerate(predation):
            self._add_predation(rates, link, self.value(f"predation.{index}.attack_rate"))
        for name, stage in self.stages.items():
            if stage.traits.benthic_ratio:
                rates[name] = Rates(share_on_bed(stage) * rates[name].gain, share_on_bed(stage) * rates[name].loss)
        return rates


def _clearance(link: Predation, attack: Any, prey: Any) -> Any:
    """Prey eaten per predator per time, over the prey's density."""
    if link.response == "holling3":
        attack = attack * prey
    return attack / (1 + link.handling_time * attack * prey) if link.handling_time else attack
