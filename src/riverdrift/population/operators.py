"""A community under one flow, as the system `M du/dt = L u + s + E(u)` that the solvers take.

| symbol | here |
| --- | --- |
| `u` | `state`: the densities, fields by nodes |
| `M` | `mass`: the water or bed that each node stands for |
| `L` | movement, transfers between fields, and the rates of an empty river |
| `s` | `sources`: what flows in |
| `E` | `remainder`: the rest of the reactions, `M (f(u) − f(0)) u` |
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from riverdrift.caching import RecentCache
from riverdrift.hydraulics.flow import Flow, quotient
from riverdrift.parallel import largest
from riverdrift.population.community import Community
from riverdrift.population.environment import Environment
from riverdrift.population.fields import Field
from riverdrift.population.kinetics import TERM, kinetics_of, new_ledger
from riverdrift.population.movement import Movement
from riverdrift.population.passage import Passage
from riverdrift.population.releases import Releases
from riverdrift.population.tails import STANDING, Tail, front_tails
from riverdrift.solvers.matrix import Matrix
from riverdrift.solvers.stepping import Linear, Ramp

_ROOMS = {"water": "volume", "bed": "bed_area", "dry bed": "dry_area"}


class Blocks(dict[tuple[int, int], np.ndarray]):
    """Nodal values, by the rows of the field that changes and of its cause."""

    def add(self, target: int, source: int, values: Any) -> None:
        self[target, source] = self.get((target, source), 0.0) + values


class Operators:
    """Movement, transfers and reactions. Nodes without room, and hostile ends, are inactive and stay at zero."""

    def __init__(self, community: Community, flow: Flow, *, peaks: bool = False) -> None:
        self.community, self.flow = community, flow
        self.environment = Environment(community.parameters, flow, peaks=peaks)
        self.kinetics = kinetics_of(community, self.environment)
        self.rates, self.remainder = self.kinetics.rates, self.kinetics.remainder
        self.layout = flow.riverbed.space.layout
        self.active = np.array([flow.wet if awake else flow.dry_area > 0 for awake in community.awake])
        for row, motion in community.motions.items():
            if motion.has_hostile_end:
                self.active[row] &= ~motion.hostile_nodes(flow.riverbed.mesh.arrays)
        self._has_hostile_end = any(motion.has_hostile_end for motion in community.motions.values())
        self.room = np.array(list(map(self._room_of, community.fields)))
        """The water or the bed that each node stands for."""
        self.mass = np.where(self.active, self.room, 1.0)
        self.weights = self.room * self.layout.owned
        self.timing = community.reaction_timing | community.transport_timing | community.supply_timing
        self.autonomous = not self.timing.is_smooth
        """Whether nothing changes between one event and the next."""
        self._kept_passages, self._kept_matrix, self._kept_linear = (RecentCache(1) for _ in range(3))

    def _room_of(self, field: Field) -> np.ndarray:
        if field.medium != "storage":
            return getattr(self.flow, _ROOMS[field.medium])
        area = self.environment.nodal(f"{self.community.stages[field.stage].key}.storage.area", 0.0)
        return area * quotient(self.flow.bed_area, self.flow.width)

    @cached_property
    def groups(self) -> np.ndarray:
        """For each field, the numbers of its stage and of its species."""
        stages, members = list(self.community.stages), self.community.members
        return np.array([(stages.index(each.stage), members.index(each.species)) for each in self.community.fields])

    @property
    def turns(self) -> np.ndarray:
        return self.community.turns

    @cached_property
    def movements(self) -> dict[int, Movement]:
        tails = self._tails()
        return {row: Movement(self.environment, each, tails[row]) for row, each in self.community.motions.items()}

    def _tails(self) -> dict[int, Tail]:
        if not self.community.ecology.is_run:
            return dict.fromkeys(self.community.motions, STANDING)
        with np.errstate(all="ignore"):
            gain, loss = self.rates(0.0, np.zeros((len(self.community.fields), len(self.flow.wet))))
            growth = np.nan_to_num(gain - loss, posinf=0.0)
        return front_tails(self.community, self.environment, growth)

    def movement_of(self, name: str) -> Movement:
        """That of a stage, or of the first of a species' fields that moves."""
        return next(self.movements[row] for row in self.community.awake_rows(name) if row in self.movements)

    def initial_state(self) -> np.ndarray:
        state = np.zeros_like(self.mass)
        for row, field in enumerate(self.community.fields):
            if field.initial_key:
                state[row] = self.environment.nodal(field.initial_key, 0.0)
        return state * self.active

    def filled(self, densities: np.ndarray) -> np.ndarray:
        """The state with one density for each field, all over the wet river."""
        return (densities * self.community.awake)[:, None] * self.active

    def totals(self, state: np.ndarray) -> np.ndarray:
        """The number of individuals of each species."""
        return self.layout.sum(self.room * state) @ self.community.groups

    def exchange(self, time: float, births: float = 1.0) -> Blocks:
        """The transfers between fields, with those of the newborn multiplied by `births`."""
        blocks = Blocks()
        for transfer in self.community.transfers:
            row_of = self.community.row_of
            source, room = row_of[transfer.source], self.room[row_of[transfer.paced_by or transfer.source]]
            passing = transfer.share * self.environment.nodal(transfer.rate_key, time) * room
            if (target := row_of.get(transfer.target)) is not None:
                blocks.add(target, source, births * passing if transfer.is_birth else passing)
            if not transfer.is_birth:
                blocks.add(source, source, -passing)
        return blocks

    def offspring(self, time: float) -> np.ndarray:
        """The newborn that each field's density adds to any other's numbers, per time."""
        born, row_of = np.zeros_like(self.mass), self.community.row_of
        for birth in (each for each in self.community.transfers if each.is_birth):
            rate = birth.share * self.environment.nodal(birth.rate_key, time)
            born[row_of[birth.source]] += rate * self.active[row_of[birth.target]]
        return born * self.room * self.active

    def _new_passages(self, time: float) -> dict[int, Passage]:
        if rungs := self.flow.rungs:
            low, high = (_on_rung(self.community, flow)._passages(time) for flow in (rungs.low, rungs.high))
            return {row: low[row].towards(high[row], rungs.share) for row in low}
        return {row: Passage.of(movement, time) for row, movement in self.movements.items()}

    def _passages(self, time: float) -> dict[int, Passage]:
        likeness = self.community.movement_timing.likeness(time)
        return self._kept_passages.recall(likeness, lambda: self._new_passages(time))

    def generators(self, time: float) -> dict[int, Matrix]:
        """The movement of each field that has any, in numbers per time."""
        return {row: passage.generator for row, passage in self._passages(time).items()}

    def _assemble(self, time: float, local: Blocks | None, *, moving: bool = True, births: float = 1.0) -> Matrix:
        """Movement, transfers and the `local` blocks, with zeros in the rows and columns that are not active."""
        generators = {row: each if moving else each * 0.0 for row, each in self.generators(time).items()}
        blocks = self.exchange(time, births)
        for pair, values in (local or {}).items():
            blocks.add(*pair, values)
        for row, by in blocks if self._has_hostile_end else ():  # Dry nodes have no room, and so no entries.
            blocks[row, by] = blocks[row, by] * (self.active[row] & self.active[by])
        base = next(iter(generators.values())).pattern
        return self.community.blocks(base, interacting=local is not None).matrix(generators, blocks)

    def transfer(self, time: float, births: float = 1.0) -> Matrix:
        """Movement and exchange, without the fields' own births and deaths."""
        return self._assemble(time, None, births=births)

    def _outflow(self, time: float) -> np.ndarray:
        """The water that each node loses from the river per time. What reaches a hostile end counts."""
        outflow = np.zeros_like(self.mass)
        for row, passage in self._passages(time).items():
            outflow[row] = passage.outflow
        for (target, source), passing in self.exchange(time, births=0.0).items() if self._has_hostile_end else ():
            outflow[source] += passing * (self.active[source] & ~self.active[target])
        for each in set(self.community.transformations) & set(self.community.transfers):
            if each.target not in self.community.row_of:  # What it becomes is not followed.
                row = self.community.row_of[each.source]
                outflow[row] += each.share * self.environment.nodal(each.rate_key, time) * self.room[row]
        return outflow

    def _held(self, time: float) -> dict[int, tuple[Any, Any]]:
        """For each field with a fixed density at the inlets: `P`, and that density."""
        keys = {row: each.density_key for row, each in self.community.motions.items() if each.density_key}
        return {row: (self._passages(time)[row].held, self.environment.nodal(key, time)) for row, key in keys.items()}

    def with_inlets_set(self, state: np.ndarray, time: float) -> tuple[np.ndarray, np.ndarray] | None:
        """The state with any fixed density that has jumped put in, and what that adds to the budget on this rank."""
        keys = [each.density_key for each in self.community.motions.values() if each.density_key]
        if not keys or (time > 0 and all(key in self.community.parameters.ramps for key in keys)):
            return None
        moved = state.copy()
        for row, (hold, density) in self._held(time).items():
            moved[row] = np.where((hold > 0) & ~np.isclose(state[row], density, rtol=1e-3, atol=0), density, state[row])
        if largest(self.layout.comm, moved != state) <= 0:
            return None
        ledger = new_ledger(len(state))
        ledger[TERM["inflow"]] = (self.weights * (moved - state)).sum(axis=1)
        return moved, ledger

    def sources(self, time: float) -> np.ndarray:
        sources = np.zeros_like(self.mass)
        for row, movement in self.movements.items():
            sources[row] = movement.inflow(time)
        for row, (hold, density) in self._held(time).items():
            sources[row] += hold * density
        return sources * self.active

    def linearised(self, state: np.ndarray, *, moving: bool = True) -> tuple[np.ndarray, Matrix]:
        """`M du/dt` at time 0 and its Jacobian. If not `moving`, each node is a pond on its own."""
        local = Blocks({pair: self.room[pair[0]] * slope for pair, slope in self.kinetics.slopes(state).items()})
        gain, loss = self.rates(0.0, state)
        change = (self._assemble(0.0, None, moving=moving) @ state.ravel()).reshape(state.shape)
        change += self.room * (gain - loss) * state + moving * self.sources(0.0)
        return change * self.active, self._assemble(0.0, local, moving=moving)

    @cached_property
    def releases(self) -> Releases:
        mesh = self.flow.riverbed.mesh
        return self.community.kept.recall(mesh, lambda: Releases(self.community, mesh, self.layout))

    def _new_linear(self, time: float) -> Linear:
        births, deaths = self.kinetics.rare_rates(time) * (self.room * self.active)
        matrix = self.transfer(time).plus_diagonal((births - deaths).ravel())
        births, outflow = births + self.offspring(time), self._outflow(time)
        terms = [births, deaths, outflow]
        if held := self._held(time):  # What a held inlet gives back is less inflow, and no outflow.
            back = np.array([held[row][0] if row in held else 0 * each for row, each in enumerate(outflow)])
            terms = [births, deaths, outflow - back, -back]
        return Linear(matrix, births - deaths - outflow, np.array(terms) * self.layout.owned)

    def _supplied(self, linear: Linear, time: float) -> Linear:
        is_stocked = any(when.duration for _, when in self.community.releases)
        if not (is_stocked or any(motion.supply_keys for motion in self.community.motions.values())):
            return linear
        inflow = self.sources(time)
        released, supply = self.releases.under_way(time, self.active) if is_stocked else (0.0, new_ledger(len(inflow)))
        supply[TERM["inflow"]] = (inflow * self.layout.owned).sum(axis=1)
        return replace(linear, source=inflow + released, supply=supply, ramp=self._ramp(inflow, time))

    def _ramp(self, inflow: np.ndarray, time: float) -> Ramp | None:
        """Records that are linear between their values are left to the steps, which then need no calls back."""
        if not (self.community.parameters.ramps and self.autonomous and self.timing.steps):
            return None
        span = min(min(each.at(time)[1] for each in self.timing.steps) - time, 1e30) / 2
        rise, supply = (self.sources(time + span) - inflow) / span, new_ledger(len(inflow))
        supply[TERM["inflow"]] = (rise * self.layout.owned).sum(axis=1)
        return Ramp(time, rise, supply)

    def linear(self, time: float) -> Linear:
        community = self.community
        linear = self._kept_matrix.recall(community.matrix_timing.likeness(time), lambda: self._new_linear(time))
        return self._kept_linear.recall(
            (linear, community.supply_timing.likeness(time)), lambda: self._supplied(linear, time)
        )


def _on_rung(community: Community, flow: Flow) -> Operators:
    """The operators at a rung of the ladder of discharges, which serve every flow on either side of it."""
    return community.kept.recall(flow, lambda: Operators(community, flow))
