"""The species of a scenario as fields, with their reactions as expressions. It knows no mesh."""

from collections.abc import Iterable
from dataclasses import fields
from functools import cached_property
from typing import Any

import numpy as np

from riverdrift.forms import nodal
from riverdrift.forms.reactions import Field, Place, reactions
from riverdrift.simulation.environment import Inputs
from riverdrift.solvers.matrix import Blocks, Pattern


class Community:
    """Some or all of a scenario's species. The others are absent.

    A state has one row per entry of `fields`: first each species' own, then the drifts of the benthic ones.
    """

    def __init__(self, inputs: Inputs, members: Iterable[str] | None = None, *, in_run: bool = False) -> None:
        self.inputs, self.scenario = inputs, inputs.scenario
        species = self.scenario.species
        self.members = list(species if members is None else members)
        levels = {name: species[name].extinction_density for name in self.members if in_run}
        self.extinction_densities = {name: level for name, level in levels.items() if level}
        """Only a run has them: in the analyses a rare species grows."""
        everyone = [*map(Field, species), *(Field(name, drift=True) for name in species if species[name].benthic)]
        self.fields = [field for field in everyone if field.species in self.members]
        self.rows = {name: [i for i, field in enumerate(self.fields) if field.species == name] for name in self.members}
        self.groups = np.array([[field.species == name for name in self.members] for field in self.fields], dtype=float)

        self.densities = {field: nodal.symbol() for field in everyone}
        self.place = Place(*(nodal.symbol() for _ in fields(Place)))
        self.parameters: dict[str, Any] = {}
        rates = reactions(
            self.scenario, self.densities, lambda key: self.parameters.setdefault(key, nodal.symbol()), self.place
        )
        self.rates = [rates[field] for field in self.fields]
        self._blocks: dict[tuple[Pattern, bool], Blocks] = {}

    def uses(self, symbol: Any) -> bool:
        return any(nodal.uses(part, symbol) for rates in self.rates for part in (rates.gain, rates.loss))

    @cached_property
    def variables(self) -> list[str]:
        """The variables of `place` that the reactions use directly."""
        return [field.name for field in fields(Place) if self.uses(getattr(self.place, field.name))]

    @cached_property
    def timed_reactions(self) -> bool:
        return "time" in self.variables or any(self.inputs.parameters[key].timed for key in self.parameters)

    @cached_property
    def derivatives(self) -> dict[tuple[int, int], Any]:
        """`∂(f N)/∂N` for each pair of fields for which it is not zero."""
        densities = [self.densities[field] for field in self.fields]
        slopes = {
            (i, j): nodal.derivative((rates.gain - rates.loss) * densities[i], by)
            for i, rates in enumerate(self.rates)
            for j, by in enumerate(densities)
        }
        return {pair: slope for pair, slope in slopes.items() if not nodal.is_zero(slope)}

    def blocks(self, base: Pattern, *, interacting: bool) -> Blocks:
        """The shape of the matrices: movement and exchange, and if `interacting`, the reactions' Jacobian too."""
        if (base, interacting) not in self._blocks:
            pairs = {(i, j) for rows in self.rows.values() for i in rows for j in rows}
            pairs |= set(self.derivatives) if interacting else set()
            moving = [rows[-1] for rows in self.rows.values()]
            meeting = sorted((i, j) for i, j in pairs if i != j)
            self._blocks[base, interacting] = Blocks(base, len(self.fields), moving, meeting)
        return self._blocks[base, interacting]

    def state_from(self, other: "Community", state: np.ndarray) -> np.ndarray:
        """A state of `other` as one of this community. Species that `other` lacks are absent."""
        ours = np.zeros((len(self.fields), state.shape[1]))
        for field, density in zip(other.fields, state, strict=True):
            if field in self.fields:
                ours[self.fields.index(field)] = density
        return ours
