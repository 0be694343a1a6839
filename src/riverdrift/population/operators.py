"""A community under one flow, as the system `M du/dt = L u + s + E(u)` that the solvers take.

| symbol | here |
| --- | --- |
| `u` | `state`: the densities, fields by nodes |
| `M` | `mass`: the water or bed that each node stands for |
| `L` | movement, transfers between fields, and the rates of an empty river |
| `s` | `sources`: what flows in |
| `E` | `remainder`: the rest of the reactions, `M (f(u) − f(0)) u` |
"""

from functools import cached_property
from operator import itemgetter
from typing import Any

import numpy as np

from riverdrift.forms import nodal
from riverdrift.hydraulics.flow import Flow, quotient
from riverdrift.parallel import largest
from riverdrift.population.community import Community
from riverdrift.population.environment import Environment
from riverdrift.population.movement import Movement
from riverdrift.population.tails import STANDING, Tail, front_tails
from riverdrift.solvers.matrix import Matrix
from riverdrift.solvers.stepping import Linear

BUDGET = {"births": 1, "deaths": -1, "outflow": -1, "inflow": 1, "stranded": -1, "removed": -1, "rescaled": 1}
"""Each term of the budget, with the sign by which it adds to the total."""
TERM = {name: index for index, name in enumerate(BUDGET)}


class Operators:
    """Movement, exchange with the bed and reactions. Dry nodes and hostile ends are inactive, and stay at zero."""

    def __init__(self, community: Community, flow: Flow, *, peaks: bool = False) -> None:
        self.community, self.flow, self.groups = community, flow, community.groups
        self.environment = Environment(community.parameters, flow, peaks=peaks)
        tails = self._tails()
        self.movements = {row: Movement(self.environment, each, tails[row]) for row, each in community.motions.items()}
        self.layout = flow.riverbed.space.layout
        self.active = np.array([flow.wet for _ in community.fields])
        for row, movement in self.movements.items():
            self.active[row] &= ~movement.hostile
        self.room = np.array([flow.bed_area if field.on_bed else flow.volume for field in community.fields])
        """The water or the bed that each node stands for."""
        self.mass = np.where(self.active, self.room, 1.0)
        self.weights = self.room * self.layout.owned
        self.autonomous = not community.parameters.timed and not community.timed_reactions

    def _tails(self) -> dict[int, Tail]:
        if not self.community.ecology.follows_fronts:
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
        """
        left = old.room
        before, after = old.flow.wet_share, self.flow.wet_share
        if largest(self.layout.comm, after < before) > 0:
            stays_wet = np.minimum(quotient(after, before), 1.0)
            water, bed = (self.flow.riverbed.lump(part * stays_wet) for part in (old.flow.cell_depth, before))
            left = np.array([bed if field.on_bed else water for field in self.community.fields])
        return left, quotient(left, self.room) if conserve else 1.0 * (left > 0)

    def _lower(self, expressions: list[Any], time: float) -> list[Any]:
        """Each expression as its values at the nodes, or as a function of the state if it depends on that."""
        community, environment = self.community, self.environment
        values: dict[Any, Any] = {symbol.label(): 0.0 for symbol in community.density_symbols.values()}
        values |= {
            community.density_symbols[field.name].label(): itemgetter(row) for row, field in enumerate(community.fields)
        }
        values |= {symbol.label(): environment.nodal(key, time) for key, symbol in community.parameter_symbols.items()}
        for name in community.variables:
            given = {"time": time % community.parameters.period, "depth": environment.mean_depth}
            values[getattr(community.place, name).label()] = (
                given[name] if name in given else environment.variable(name)
            )
        return [nodal.lower(expression, values) for expression in expressions]

    def _lower_rates(self, time: float) -> list[Any]:
        return self._lower([getattr(rates, part) for part in ("gain", "loss") for rates in self.community.rates], time)

    @cached_property
    def _fixed_rates(self) -> list[Any]:
        return self._lower_rates(0.0)

    def rates(self, time: float, state: np.ndarray) -> np.ndarray:
        """The gain and the loss per head, of each field at each node."""
        rates = np.empty((2 * len(state), state.shape[1]))
        for row, rate in enumerate(self._lower_rates(time) if self.community.timed_reactions else self._fixed_rates):
            rates[row] = rate(state) if callable(rate) else rate
        return rates.reshape(2, *state.shape)

    def exchange(self, time: float) -> dict[tuple[int, int], np.ndarray]:
        """The transfers between fields, as nodal values by the rows of the field that changes and of its cause."""
        blocks: dict[tuple[int, int], np.ndarray] = {}
        for transfer in self.community.transfers:
            source, target = self.community.row_of[transfer.source], self.community.row_of[transfer.target]
            passing = self.environment.nodal(transfer.rate_key, time) * self.room[source]
            blocks[source, source] = blocks.get((source, source), 0.0) - passing
            blocks[target, source] = blocks.get((target, source), 0.0) + passing
        return blocks

    @cached_property
    def _fixed_generators(self) -> dict[int, Matrix]:
        return {row: movement.generator(0.0) for row, movement in self.movements.items()}

    def _assemble(self, time: float, local: dict[tuple[int, int], np.ndarray] | None, *, moving: bool = True) -> Matrix:
        generators = self._fixed_generators
        if self.community.timed_movement:
            generators = {row: movement.generator(time) for row, movement in self.movements.items()}
        if not moving:
            generators = {row: generator * 0.0 for row, generator in generators.items()}
        blocks = self.exchange(time)
        for pair, values in (local or {}).items():
            blocks[pair] = blocks.get(pair, 0.0) + values
        base = next(iter(generators.values())).pattern
        return self.community.blocks(base, interacting=local is not None).matrix(generators, blocks)

    def transfer(self, time: float) -> Matrix:
        """Movement and exchange, without births and deaths."""
        return self._assemble(time, None).restricted(self.active.ravel())

    def sources(self, time: float) -> np.ndarray:
        sources = np.zeros_like(self.mass)
        for row, movement in self.movements.items():
            sources[row] = movement.inflow(time)
        return sources * self.active

    def linearised(self, state: np.ndarray, *, moving: bool = True) -> tuple[np.ndarray, Matrix]:
        """`M du/dt` at time 0 and its Jacobian. If not `moving`, each node is a pond on its own."""
        slopes = self._lower(list(self.community.derivatives.values()), 0.0)
        local = {
            pair: self.room[pair[0]] * (slope(state) if callable(slope) else slope)
            for pair, slope in zip(self.community.derivatives, slopes, strict=True)
        }
        gain, loss = self.rates(0.0, state)
        change = (self._assemble(0.0, None, moving=moving) @ state.ravel()).reshape(state.shape)
        change += self.room * (gain - loss) * state + moving * self.sources(0.0)
        return change * self.active, self._assemble(0.0, local, moving=moving).restricted(self.active.ravel())

    @cached_property
    def _rare_rates(self) -> np.ndarray:
        """The rates in an empty river, which go into the implicit part: a front's tail then has no explicit error."""
        empty = np.zeros_like(self.mass)
        if self.community.timed_reactions:
            return np.array([empty, empty])
        with np.errstate(all="ignore"):
            rates = np.nan_to_num(self.rates(0.0, empty) * self.active, nan=0.0, posinf=0.0, neginf=0.0)
        for name in self.community.extinction_densities:
            rates[0, self.community.rows[name]] = 0.0
        return rates

    def _new_linear(self, time: float) -> Linear:
        whole = self._assemble(time, None)
        active = self.active.ravel()
        (gain, loss) = self._rare_rates
        rows, columns = whole.pattern.rows, whole.pattern.columns
        # What moves onto a hostile end is lost from the river.
        lost = np.flatnonzero(~active[rows])
        outflow = np.bincount(columns[lost], whole.couplings[lost], active.size).reshape(self.mass.shape).astype(float)
        for row, movement in self.movements.items():
            outflow[row] += movement.outflow * self.layout.owned
        matrix = whole.restricted(active).plus_diagonal((self.room * (gain - loss)).ravel())
        return Linear(matrix, np.array([self.weights * gain, self.weights * loss, outflow]))

    @cached_property
    def _fixed_linear(self) -> Linear:
        return self._with_inflow(self._new_linear(0.0), 0.0)

    def _with_inflow(self, linear: Linear, time: float) -> Linear:
        if not any(movement.motion.inflow_key for movement in self.movements.values()):
            return linear
        sources = self.sources(time)
        supply = np.zeros((len(BUDGET), len(sources)))
        supply[TERM["inflow"]] = (sources * self.layout.owned).sum(axis=1)
        return Linear(linear.matrix, linear.weights, sources, supply)

    def linear(self, time: float) -> Linear:
        if self.autonomous:
            return self._fixed_linear
        return self._with_inflow(self._new_linear(time) if self.community.timed_movement else self._fixed_linear, time)

    def remainder(self, time: float, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`E(u)`, and what it adds to each term of the budget per time."""
        rates = self.rates(time, state)
        rates -= self._rare_rates
        numbers = self.room * state
        counted = numbers * self.layout.owned if self.layout.interface_size else numbers
        entries = np.zeros((len(BUDGET), len(state)))
        entries[:2] = np.einsum("efn,fn->ef", rates, counted)
        gain, loss = rates
        for name, level in self.community.extinction_densities.items():
            row, *drift = self.community.rows[name]
            density = state[row] + (state[drift[0]] * self.environment.mean_depth if drift else 0.0)
            removed = gain[row] * (density < level)
            entries[TERM["removed"], row] = removed @ counted[row]
            gain[row] -= removed
        numbers *= np.subtract(gain, loss, out=gain)
        return numbers, entries
