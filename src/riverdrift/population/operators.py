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

import numpy as np

from riverdrift.hydraulics.flow import Flow, quotient
from riverdrift.parallel import largest
from riverdrift.population.community import Community
from riverdrift.population.environment import Environment
from riverdrift.population.kinetics import BUDGET, TERM, kinetics_of
from riverdrift.population.movement import Movement
from riverdrift.population.passage import Passage
from riverdrift.population.tails import STANDING, Tail, front_tails
from riverdrift.solvers.matrix import Matrix
from riverdrift.solvers.stepping import Linear


class Operators:
    """Movement, exchange with the bed and reactions. Dry nodes and hostile ends are inactive, and stay at zero."""

    def __init__(self, community: Community, flow: Flow, *, peaks: bool = False) -> None:
        self.community, self.flow, self.groups = community, flow, community.groups
        self.environment = Environment(community.parameters, flow, peaks=peaks)
        self.kinetics = kinetics_of(community, self.environment)
        self.rates, self.remainder = self.kinetics.rates, self.kinetics.remainder
        self.layout = flow.riverbed.space.layout
        self.active = np.array([flow.wet for _ in community.fields])
        for row, motion in community.motions.items():
            if motion.has_hostile_end:
                self.active[row] &= ~motion.hostile_nodes(flow.riverbed.mesh.arrays)
        self._has_hostile_end = any(motion.has_hostile_end for motion in community.motions.values())
        self.room = np.array([flow.bed_area if field.on_bed else flow.volume for field in community.fields])
        """The water or the bed that each node stands for."""
        self.mass = np.where(self.active, self.room, 1.0)
        self.weights = self.room * self.layout.owned
        self.autonomous = not community.parameters.timed and not community.timed_reactions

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

    def movement_of(self, species: str) -> Movement:
        """That of the species' field in the water."""
        return self.movements[self.community.rows[species][-1]]

    def initial_state(self) -> np.ndarray:
        state = np.empty_like(self.mass)
        for row, field in enumerate(self.community.fields):
            state[row] = self.environment.nodal(field.initial_key, 0.0)
        return state * self.active

    def totals(self, state: np.ndarray) -> np.ndarray:
        """The number of individuals of each species."""
        return self.layout.sum(self.room * state) @ self.groups

    def taking_over(self, old: "Operators", *, conserve: bool) -> tuple[np.ndarray, np.ndarray]:
        """At a change of flow: the part of each node's old room that stays wet, and the factor on its density.

        What was on the bed that dries is stranded. Of the rest, the numbers or else the density is kept.
        The water at a shore is a wedge, under a slab if the river stood higher than the next rung. The share `f`
        of a cell's wet bed that dries held `f²` of the wedge, and `f` of the slab.
        """
        left = old.room
        before, after = old.flow.wet_share, self.flow.wet_share
        if largest(self.layout.comm, after < before) > 0:
            dries = np.maximum(quotient(before - after, before), 0.0)
            bed = self.flow.riverbed.lump(np.minimum(before, after))
            depth = old.flow.cell_depth
            wedge = np.minimum(depth, self.flow.rungs.high.cell_depth) if self.flow.rungs else 0.0
            water = self.flow.riverbed.lump((1 - dries) * (depth + dries * wedge))
            left = np.array([bed if field.on_bed else water for field in self.community.fields])
        return left, quotient(left, self.room) if conserve else 1.0 * (left > 0)

    def exchange(self, time: float) -> dict[tuple[int, int], np.ndarray]:
        """The transfers between fields, as nodal values by the rows of the field that changes and of its cause."""
        blocks: dict[tuple[int, int], np.ndarray] = {}
        for transfer in self.community.transfers:
            source, target = self.community.row_of[transfer.source], self.community.row_of[transfer.target]
            passing = self.environment.nodal(transfer.rate_key, time) * self.room[source]
            blocks[source, source] = blocks.get((source, source), 0.0) - passing
            blocks[target, source] = blocks.get((target, source), 0.0) + passing
        return blocks

    def _new_passages(self, time: float) -> dict[int, Passage]:
        if rungs := self.flow.rungs:
            low, high = (_on_rung(self.community, flow)._passages(time) for flow in (rungs.low, rungs.high))
            return {row: low[row].towards(high[row], rungs.share) for row in low}
        return {row: Passage.of(movement, time) for row, movement in self.movements.items()}

    @cached_property
    def _fixed_passages(self) -> dict[int, Passage]:
        return self._new_passages(0.0)

    def _passages(self, time: float) -> dict[int, Passage]:
        return self._new_passages(time) if self.community.timed_movement else self._fixed_passages

    def _assemble(self, time: float, local: dict[tuple[int, int], np.ndarray] | None, *, moving: bool = True) -> Matrix:
        """Movement, transfers and the `local` blocks, with zeros in the rows and columns that are not active."""
        generators = {
            row: each.generator if moving else each.generator * 0.0 for row, each in self._passages(time).items()
        }
        blocks = self.exchange(time)
        for pair, values in (local or {}).items():
            blocks[pair] = blocks.get(pair, 0.0) + values
        if self._has_hostile_end:  # Dry nodes have no room, and so no entries.
            blocks = {(row, by): values * (self.active[row] & self.active[by]) for (row, by), values in blocks.items()}
        base = next(iter(generators.values())).pattern
        return self.community.blocks(base, interacting=local is not None).matrix(generators, blocks)

    def transfer(self, time: float) -> Matrix:
        """Movement and exchange, without births and deaths."""
        return self._assemble(time, None)

    def _outflow(self, time: float) -> np.ndarray:
        """The water that each node loses from the river per time. What reaches a hostile end counts."""
        outflow = np.zeros_like(self.mass)
        for row, passage in self._passages(time).items():
            outflow[row] = passage.outflow
        for (target, source), passing in self.exchange(time).items() if self._has_hostile_end else ():
            outflow[source] += passing * (self.active[source] & ~self.active[target])
        return outflow

    def sources(self, time: float) -> np.ndarray:
        sources = np.zeros_like(self.mass)
        for row, movement in self.movements.items():
            sources[row] = movement.inflow(time)
        return sources * self.active

    def linearised(self, state: np.ndarray, *, moving: bool = True) -> tuple[np.ndarray, Matrix]:
        """`M du/dt` at time 0 and its Jacobian. If not `moving`, each node is a pond on its own."""
        local = {pair: self.room[pair[0]] * slope for pair, slope in self.kinetics.slopes(state).items()}
        gain, loss = self.rates(0.0, state)
        change = (self._assemble(0.0, None, moving=moving) @ state.ravel()).reshape(state.shape)
        change += self.room * (gain - loss) * state + moving * self.sources(0.0)
        return change * self.active, self._assemble(0.0, local, moving=moving)

    def _new_linear(self, time: float) -> Linear:
        births, deaths = self.kinetics.rare_rates * (self.room * self.active)
        outflow = self._outflow(time)
        matrix = self.transfer(time).plus_diagonal((births - deaths).ravel())
        return Linear(matrix, births - deaths - outflow, np.array([births, deaths, outflow]) * self.layout.owned)

    @cached_property
    def _fixed_linear(self) -> Linear:
        return self._with_inflow(self._new_linear(0.0), 0.0)

    def _with_inflow(self, linear: Linear, time: float) -> Linear:
        if not any(motion.inflow_key for motion in self.community.motions.values()):
            return linear
        sources = self.sources(time)
        supply = np.zeros((len(BUDGET), len(sources)))
        supply[TERM["inflow"]] = (sources * self.layout.owned).sum(axis=1)
        return replace(linear, source=sources, supply=supply)

    def linear(self, time: float) -> Linear:
        if self.autonomous:
            return self._fixed_linear
        return self._with_inflow(self._new_linear(time) if self.community.timed_movement else self._fixed_linear, time)


def _on_rung(community: Community, flow: Flow) -> Operators:
    """The operators at a rung of the ladder of discharges, which serve every flow on either side of it."""
    return community.kept.recall(flow, lambda: Operators(community, flow))
