"""Births and deaths per head. This is their one definition: stepping, Newton's method, invasion rates
and spreading speeds all evaluate or differentiate these expressions.

Each field obeys `dN/dt = (gain − loss) N` besides its movement. `gain` is what counts as births in the
budget and in R0: the positive part of intrinsic growth, and gains from prey.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import ufl

from riverdrift.errors import InputError
from riverdrift.scenario.species import Predation, Species


def drift_of(species: str) -> str:
    """The name of a benthic species' field in the water. Its own name is that of its field on the bed."""
    return f"{species}_drift"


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


def _own_rates(name: str, species: Species, density: Mapping[str, Any], value: Callable[[str], Any]) -> Rates:
    """`r (1 − N/K) − μ − Σ αⱼ Nⱼ`, with `r (N − A)/K` in place of `r` under an Allee effect."""
    key = f"species.{name}."
    growth = value(key + "growth_rate")
    rates = Rates(loss=value(key + "mortality"))
    if species.allee_threshold is not None:
        growth = growth / value(key + "capacity") * (density[name] - value(key + "allee_threshold"))
    rates.add(growth)
    if species.capacity is not None:
        rates.loss += growth / value(key + "capacity") * density[name]
    for rival in species.competition:
        rates.loss += value(f"{key}competition.{rival}") * density[rival]
    return rates


def _clearance(link: Predation, attack: Any, prey: Any) -> Any:
    """Prey eaten per predator per time, over the prey's density."""
    if link.response == "holling3":
        attack = attack * prey
    return attack / (1 + link.handling_time * attack * prey) if link.handling_time else attack


def _custom_rate(name: str, reaction: Callable[..., Any], density: Mapping[str, Any], place: Place) -> Any:
    try:
        return ufl.as_ufl(reaction(dict(density), place))
    except Exception as error:
        raise InputError(
            f"species.{name}.reaction: {type(error).__name__}: {error}. It is called once with symbols, "
            "so write it with arithmetic and UFL's functions, such as ufl.exp and ufl.conditional."
        ) from error


def reactions(
    community: Mapping[str, Species],
    predation: Sequence[Predation],
    density: Mapping[str, Any],
    value: Callable[[str], Any],
    place: Place,
) -> dict[str, Rates]:
    """The rates of every field, given each field's `density` by its name and each parameter's `value` by its key."""
    rates = {}
    for name, species in community.items():
        rates[name] = _own_rates(name, species, density, value)
        if species.reaction:
            rates[name].add(_custom_rate(name, species.reaction, density, place))
        if species.benthic:
            rates[drift_of(name)] = Rates(loss=value(f"species.{name}.benthic.drift_mortality"))

    on_bed = {name for name, species in community.items() if species.benthic}
    for index, link in enumerate(predation):
        predator, prey = link.predator, drift_of(link.prey) if link.feeds_on == "drift" else link.prey
        clearance = _clearance(link, value(f"predation.{index}.attack_rate"), density[prey])
        # The predators are counted per area of bed or per volume of water, whichever their prey is.
        conversions = {(True, False): place.depth, (False, True): 1 / place.depth}
        conversion = conversions.get((prey in on_bed, predator in on_bed), 1)
        rates[predator].gain += link.efficiency * clearance * density[prey]
        rates[prey].loss += conversion * clearance * density[predator]

    for name, species in community.items():
        if ratio := species.benthic_ratio:
            rates[name].gain = ratio / (1 + ratio) * rates[name].gain
            rates[name].loss = ratio / (1 + ratio) * rates[name].loss
    return rates
