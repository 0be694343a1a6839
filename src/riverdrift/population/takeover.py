"""What a change of flow does to a state: it strands some, wakes others, and dilutes or concentrates the rest."""

from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from riverdrift.hydraulics.flow import Flow, quotient
from riverdrift.parallel import largest
from riverdrift.population.kinetics import TERM, new_ledger
from riverdrift.population.operators import Operators


class _Move(NamedTuple):
    target: int
    source: int
    room: np.ndarray
    """The part of the source's room whose individuals go."""


def _water_left(old: Flow, new: Flow, afloat: float) -> np.ndarray:
    """The water at a shore is a wedge, under a slab if the river stood higher than the next rung. The share `f`
    of a cell's wet bed that dries held `f²` of the wedge, and `f` of the slab.

    In a cross-section, those that are `afloat` follow the water back, so long as there is any.
    """
    dries = np.maximum(quotient(old.wet_share - new.wet_share, old.wet_share), 0.0)
    if new.across:
        return new.riverbed.lump(old.cell_depth * (1 - dries * (1 - afloat)) * (new.wet_share > 0))
    wedge = np.minimum(old.cell_depth, new.rungs.high.cell_depth) if new.rungs else 0.0
    return new.riverbed.lump((1 - dries) * (old.cell_depth + dries * wedge))


class Takeover:
    """Where the water stays, the numbers are kept if it `conserves`, and else the density."""

    def __init__(self, old: Operators, new: Operators, *, conserves: bool) -> None:
        self._old, self._new, self._conserves = old, new, conserves
        community, lump = new.community, new.flow.riverbed.lump
        before, after = old.flow.wet_share, new.flow.wet_share
        self._left = old.room
        """The part of each node's room that stays as it was, wet or dry."""
        if not community.awake.all() or largest(new.layout.comm, after < before) > 0:
            water = cache(partial(_water_left, old.flow, new.flow))
            left = {"bed": lump(np.minimum(before, after))}
            left |= {} if community.awake.all() else {"dry bed": lump(1 - np.maximum(before, after))}
            stores = old.room * new.flow.wet
            afloat = [each.motion.afloat if each.motion and new.flow.across else 1.0 for each in community.fields]
            self._left = np.array(
                [
                    store if each.medium == "storage" else water(share) if each.medium == "water" else left[each.medium]
                    for each, share, store in zip(community.fields, afloat, stores, strict=True)
                ]
            )
        self.factor = quotient(self._left, new.room)
        """On the densities."""
        if not conserves:
            self.factor[community.awake] = self._left[community.awake] > 0

    @cached_property
    def moves(self) -> list[_Move]:
        """Between the fields of each stage that outlasts a dry bed."""
        community, moves = self._new.community, []
        if community.awake.all():
            return []
        leaving = self._old.room - self._left
        leaving *= leaving > 1e-12 * self._old.room
        for dry in np.flatnonzero(~community.awake).tolist():
            awake = community.awake_rows(community.fields[dry].stage)
            pairs = [(awake[0], dry), *((dry, row) for row in awake)]
            moves += [_Move(target, source, leaving[source] * self._new.active[target]) for target, source in pairs]
        return moves

    def carry(self, state: np.ndarray) -> np.ndarray:
        carried = state * self.factor
        for target, source, room in self.moves:
            carried[target] += room * state[source] / self._new.mass[target]
        return carried

    def carry_logarithms(self, logarithm: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            carried = logarithm + np.log(self.factor)
            for target, source, room in self.moves:
                carried[target] = np.logaddexp(
                    carried[target], logarithm[source] + np.log(room / self._new.mass[target])
                )
        return carried

    def ledger(self, state: np.ndarray) -> np.ndarray:
        """What it adds to the budget, on this rank."""
        ledger, counted = new_ledger(len(state)), self._old.layout.owned * state
        ledger[TERM["stranded"]] = ((self._old.room - self._left) * counted).sum(axis=1)
        for _, source, room in self.moves:
            ledger[TERM["stranded"], source] -= room @ counted[source]
        if not self._conserves:
            ledger[TERM["rescaled"]] = ((self._new.room * self.factor - self._left) * counted).sum(axis=1)
        return ledger
