"""The species of a scenario as fields, with their reactions as expressions. It knows no mesh."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from dataclasses import fields as dataclass_fields
from functools import cached_property
from typing import Any

import numpy as np

from riverdrift.caching import RecentCache
from riverdrift.forms import nodal
from riverdrift.forms.reactions import Place, Rates, reactions
from riverdrift.population.fields import Field, Transfer
from riverdrift.population.parameters import Parameters
from riverdrift.scenario.species import Predation, Species
from riverdrift.solvers.matrix import Blocks, Pattern


def may_need_a_crowd(species: Species) -> bool:
    """Whether it may do better at a high density than when rare."""
    return bool(species.given("allee_threshold", "reaction"))


@dataclass(frozen=True, eq=False)
class Ecology:
    """All that a scenario says of its species."""

    species: Mapping[str, Species]
    predation: Sequence[Predation]
    fields: Sequence[Field]
    transfers: Sequence[Transfer]
    parameters: Parameters
    is_run: bool
    """In a run `extinction_density` acts, and movement is fitted to travelling fronts and plumes.

    In the analyses a rare species grows, and movement is fitted to standing profiles.
    """

    def without_inflow(self) -> "Ecology":
        closed = [replace(each, motion=each.motion and replace(each.motion, inflow_key=None)) for each in self.fields]
        return replace(self, fields=closed)


class Community:
    """Some or all of the species. The others are absent. A state has one row for each of its `fields`."""

    def __init__(self, ecology: Ecology, members: Sequence[str]) -> None:
        self.ecology, self.parameters, self.members = ecology, ecology.parameters, list(members)
        self.species, self.predation = ecology.species, ecology.predation
        self.fields = [field for field in ecology.fields if field.species in members]
        self.row_of = {field.name: row for row, field in enumerate(self.fields)}
        self.rows = {name: [self.row_of[each.name] for each in self.fields if each.species == name] for name in members}
        """By species: its own field's row, and then those of its other fields."""
        self.groups = np.array([[field.species == name for name in members] for field in self.fields], dtype=float)
        self.transfers = [transfer for transfer in ecology.transfers if transfer.source in self.row_of]
        self.motions = {row: field.motion for row, field in enumerate(self.fields) if field.motion}
        levels = {name: self.species[name].extinction_density for name in members if ecology.is_run}
        self.extinction_densities = {name: level for name, level in levels.items() if level}

        self.density_symbols = {field.name: nodal.symbol() for field in ecology.fields}
        self.parameter_symbols: dict[str, Any] = {}
        self.place = Place(*(nodal.symbol() for _ in dataclass_fields(Place)))
        rates = reactions(self.species, self.predation, self.density_symbols, self._symbol_for, self.place)
        self.rates: list[Rates] = [rates[field.name] for field in self.fields]
        self.kept = RecentCache(256)
        """What was worked out for it under one flow, and serves under others."""
        self._blocks: dict[tuple[Pattern, bool], Blocks] = {}

    def _symbol_for(self, key: str) -> Any:
        return self.parameter_symbols.setdefault(key, nodal.symbol())

    def is_fed(self, name: str) -> bool:
        """Whether a species arrives from upstream."""
        return any(self.motions[row].inflow_key for row in self.rows[name] if row in self.motions)

    def uses(self, symbol: Any) -> bool:
        return any(nodal.uses(part, symbol) for rates in self.rates for part in (rates.gain, rates.loss))

    @cached_property
    def variables(self) -> list[str]:
        """The variables of `place` that the reactions use directly."""
        return [each.name for each in dataclass_fields(Place) if self.uses(getattr(self.place, each.name))]

    @cached_property
    def timed_reactions(self) -> bool:
        return "time" in self.variables or any(self.parameters[key].timed for key in self.parameter_symbols)

    @cached_property
    def uses_depth(self) -> bool:
        return "depth" in self.variables or any(len(self.rows[name]) > 1 for name in self.extinction_densities)

    @cached_property
    def has_uniform_reactions(self) -> bool:
        """Whether they are the same everywhere, and so under every flow and on every mesh."""
        scaled = {habitat.scaled_key for habitat in self.parameters.habitats.values()}
        varying = [key for key in self.parameter_symbols if key in scaled or self.parameters[key].variables - {"time"}]
        return not (varying or self.uses_depth or set(self.variables) - {"time"})

    @cached_property
    def timed_movement(self) -> bool:
        keys = [motion.diffusion_key for motion in self.motions.values()] + [each.rate_key for each in self.transfers]
        return any(self.parameters[key].timed for key in keys)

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
            pairs = {(self.row_of[each.target], self.row_of[each.source]) for each in self.transfers}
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
