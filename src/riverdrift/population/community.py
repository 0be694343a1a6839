"""The species of a scenario as fields, with their reactions as expressions. It knows no mesh."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields as dataclass_fields
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from riverdrift.caching import RecentCache
from riverdrift.forms import nodal
from riverdrift.forms.reactions import Place, Rates, Reactions
from riverdrift.population.ecology import Ecology
from riverdrift.population.fields import Transfer
from riverdrift.population.parameters import Timing
from riverdrift.scenario.life import meant_by
from riverdrift.solvers.matrix import Blocks, Pattern


class Community:
    """Some or all of the species. The others are absent. A state has one row for each of its `fields`."""

    def __init__(self, ecology: Ecology, members: Sequence[str], slow: frozenset[Transfer] = frozenset()) -> None:
        """Steps take the `slow` transfers explicitly."""
        self.ecology, self.parameters, self.members = ecology, ecology.parameters, list(members)
        self.stages = {name: stage for name, stage in ecology.stages.items() if stage.species in members}
        self.fields = [field for field in ecology.fields if field.species in members]
        self.row_of = {field.name: row for row, field in enumerate(self.fields)}
        self.rows = {name: [self.row_of[each.name] for each in self.fields if each.species == name] for name in members}
        """By species: the rows of its stages' own fields, and then those of its other fields."""
        self.awake = np.array([field.medium != "dry bed" for field in self.fields])
        self.motions = {row: field.motion for row, field in enumerate(self.fields) if field.motion}
        self.pulses = [(each, when) for each, when in ecology.pulses if each.parents in self.stages]
        self.releases = [(each, when) for each, when in ecology.releases if each.stage in self.stages]
        levels = {name: stage.traits.extinction_density for name, stage in self.stages.items() if ecology.is_run}
        self.extinction_densities = {name: level for name, level in levels.items() if level}
        transfers = [transfer for transfer in ecology.transfers if transfer.source in self.row_of]
        guarded = [each for each in transfers if each.is_birth and each.source in self.extinction_densities]
        species_of = {field.name: field.species for field in ecology.fields}
        self.transformations = [
            each for each in ecology.transfers if species_of[each.source] != species_of[each.target]
        ]
        """From one species to another, members or not. A run's budget needs them to be explicit."""
        if ecology.is_run:
            guarded += [each for each in self.transformations if each.target in self.row_of]
        self.explicit_transfers = [
            each for each in transfers if ecology.is_stepped and (each in guarded or each in slow)
        ]
        self.transfers = [each for each in transfers if each not in self.explicit_transfers]
        """Those that go into the matrices."""

        self.density_symbols = {field.name: nodal.symbol() for field in ecology.fields}
        self.parameter_symbols: dict[str, Any] = {}
        self.place = Place(*(nodal.symbol() for _ in dataclass_fields(Place)))
        rates = Reactions(ecology.stages, self.density_symbols, self._symbol_for, self.place).rates(ecology.predation)
        self.rates: list[Rates] = [rates[field.name] for field in self.fields]
        for transfer in self.explicit_transfers:
            self._symbol_for(transfer.rate_key)
        self.kept = RecentCache(256)
        """What was worked out for it under one flow, and serves under others."""
        self._blocks: dict[tuple[Pattern, bool], Blocks] = {}

    def _symbol_for(self, key: str) -> Any:
        return self.parameter_symbols.setdefault(key, nodal.symbol())

    def stage_rows(self, stage: str) -> list[int]:
        """Its own field's row, and then those of its other fields."""
        return [row for row, field in enumerate(self.fields) if field.stage == stage]

    def awake_rows(self, name: str) -> list[int]:
        """Those of a species or a stage, but for what waits on a dry bed."""
        return [
            row for row, field in enumerate(self.fields) if name in (field.species, field.stage) and self.awake[row]
        ]

    @cached_property
    def groups(self) -> np.ndarray:
        """1 where a field (row) belongs to a species (column)."""
        return np.array([[field.species == name for name in self.members] for field in self.fields], dtype=float)

    @cached_property
    def turns(self) -> np.ndarray:
        """For each field: how many stages lie before its own, along the transfers. All are 0 if those go round."""
        stage_of = {field.name: field.stage for field in self.fields}
        feeders: dict[str, set[str]] = {name: set() for name in self.stages}
        for transfer in (each for each in self.transfers if each.target in stage_of):
            feeders[stage_of[transfer.target]] |= {stage_of[transfer.source]} - {stage_of[transfer.target]}
        turns = dict.fromkeys(feeders, 0)
        with suppress(CycleError):
            for name in TopologicalSorter(feeders).static_order():
                turns[name] = max((turns[feeder] + 1 for feeder in feeders[name]), default=0)
        return np.array([turns[field.stage] for field in self.fields])

    @cached_property
    def shut_rows(self) -> list[int]:
        """Of the fields with a hostile end that explicit transfers lead to."""
        targets = {self.row_of[each.target] for each in self.explicit_transfers}
        return [row for row, motion in self.motions.items() if row in targets and motion.has_hostile_end]

    @cached_property
    def links(self) -> list[tuple[str, str]]:
        """Each predator and its prey, by species, whether they are members or not."""
        stages = self.ecology.stages
        pairs = ((link.predator, link.prey) for link in self.ecology.predation)
        return [(meant_by(predator, stages)[0].species, meant_by(prey, stages)[0].species) for predator, prey in pairs]

    def is_fed(self, name: str) -> bool:
        """Whether a species arrives with the water, or is made of another."""
        is_made = any(self.row_of.get(each.target) in self.rows[name] for each in self.transformations)
        return is_made or any(self.motions[row].supply_keys for row in self.rows[name] if row in self.motions)

    def is_pulsed(self, name: str) -> bool:
        return any(self.stages[each.parents].species == name for each, _ in self.pulses)

    def flight_spread(self, name: str) -> float | None:
        """The widest of a species' flights, if it has any."""
        own = [each.pulse for each, _ in self.pulses if self.stages[each.parents].species == name]
        return max((pulse.flight.spread for pulse in own if pulse.flight), default=None)

    def has_life_cycle(self, name: str) -> bool:
        """Whether it has stages or pulses."""
        return name not in self.stages or self.is_pulsed(name)

    def uses(self, symbol: Any) -> bool:
        return any(nodal.uses(part, symbol) for rates in self.rates for part in (rates.gain, rates.loss))

    @cached_property
    def variables(self) -> list[str]:
        """The variables of `place` that the reactions use directly."""
        return [each.name for each in dataclass_fields(Place) if self.uses(getattr(self.place, each.name))]

    @cached_property
    def uses_depth(self) -> bool:
        return "depth" in self.variables or any(self.stages[name].traits.benthic for name in self.extinction_densities)

    @cached_property
    def has_uniform_reactions(self) -> bool:
        """Whether they are the same everywhere, and so under every flow and on every mesh."""
        scaled = {habitat.scaled_key for habitat in self.parameters.habitats.values()}
        varying = [key for key in self.parameter_symbols if key in scaled or self.parameters[key].places]
        return not (varying or self.uses_depth or self.shut_rows or set(self.variables) - {"time"})

    @cached_property
    def reaction_timing(self) -> Timing:
        return self.parameters.timing(self.parameter_symbols) | Timing("time" in self.variables, [])

    @cached_property
    def movement_timing(self) -> Timing:
        return self.parameters.timing(key for motion in self.motions.values() for key in motion.keys)

    @cached_property
    def transport_timing(self) -> Timing:
        """Of movement and transfers."""
        return self.movement_timing | self.parameters.timing(each.rate_key for each in self.transfers)

    @cached_property
    def matrix_timing(self) -> Timing:
        """Of a step's implicit part: transport, and the rates that change in steps."""
        return self.transport_timing | Timing(False, self.reaction_timing.steps)

    @cached_property
    def supply_timing(self) -> Timing:
        """Of what flows in, and what is released over a time."""
        inflows = self.parameters.timing(key for each in self.motions.values() for key in each.supply_keys)
        return inflows | Timing(False, [when for _, when in self.releases if when.duration])

    @cached_property
    def derivatives(self) -> dict[tuple[int, int], Any]:
        """`∂(fᵢ Nᵢ)/∂Nⱼ` for each pair of rows for which it is not zero."""
        densities = [self.density_symbols[field.name] for field in self.fields]
        found = {}
        for row, rates in enumerate(self.rates):
            change = (rates.gain - rates.loss) * densities[row]
            for column, density in enumerate(densities):
                if not nodal.is_zero(slope := nodal.derivative(change, density)):
                    found[row, column] = slope
        return found

    def blocks(self, base: Pattern, *, interacting: bool) -> Blocks:
        """The shape of the matrices: movement and transfers, and if `interacting`, the reactions' Jacobian too."""
        if (base, interacting) not in self._blocks:
            joined = [(each.target, each.source) for each in self.transfers if each.target in self.row_of]
            joined += [(each.young, each.parents) for each, _ in self.pulses if not self.ecology.is_run]
            pairs = {(self.row_of[one], self.row_of[other]) for pair in joined for one, other in (pair, pair[::-1])}
            pairs |= set(self.derivatives) if interacting else set()
            meeting = sorted((row, column) for row, column in pairs if row != column)
            self._blocks[base, interacting] = Blocks(base, len(self.fields), list(self.motions), meeting)
        return self._blocks[base, interacting]

    def state_from(self, other: "Community", state: np.ndarray) -> np.ndarray:
        """A state of `other` as one of this community. Species that `other` lacks are absent."""
        ours = np.zeros((len(self.fields), state.shape[1]))
        for field, density in zip(other.fields, state, strict=True):
            if field.name in self.row_of:
                ours[self.row_of[field.name]] = density
        return ours
