"""A community's reactions on a mesh: as arrays for the analyses, and as C for the steps."""

from collections import defaultdict
from collections.abc import Callable
from functools import cached_property
from operator import itemgetter
from typing import Any

import numpy as np
import ufl

from riverdrift.caching import RecentCache
from riverdrift.forms import nodal
from riverdrift.forms.generated import Generated
from riverdrift.population.community import Community
from riverdrift.population.environment import Environment
from riverdrift.solvers.stepping import CHUNK, Remainder

EVENT_TERMS = {"released": 1, "flown": -1}
_WITHIN_A_SPECIES = {"entered": 1, "left": -1}
BUDGET = {"births": 1, "deaths": -1, "outflow": -1, "inflow": 1, "stranded": -1, "removed": -1, "rescaled": 1}
BUDGET |= EVENT_TERMS | _WITHIN_A_SPECIES
"""Each term of the budget, with the sign by which it adds to the total."""
TERM = {name: index for index, name in enumerate(BUDGET)}


def new_ledger(fields: int) -> np.ndarray:
    """Zeros, by term and field."""
    return np.zeros((len(BUDGET), fields))


def reported_terms(community: Community) -> list[str]:
    """They are the first of `BUDGET`. Those of events come only with pulses or releases."""
    if community.transformations:
        return list(BUDGET)
    hidden = _WITHIN_A_SPECIES | ({} if community.pulses or community.releases else EVENT_TERMS)
    return [term for term in BUDGET if term not in hidden]


class _ExplicitRates:
    """All but the rates of an empty river, each per head of one field and for one term of the budget."""

    def __init__(self, community: Community) -> None:
        self.rare_symbols = [[nodal.symbol() for _ in community.fields] for _ in ("gain", "loss")]
        """For the rates that are taken implicitly, by gain or loss and then by row."""
        self.is_implicit = np.full((2, len(community.fields)), not community.reaction_timing.is_smooth)
        densities = [community.density_symbols[field.name] for field in community.fields]
        rates: dict[tuple[int, int, str], Any] = {}
        """By the field that changes, the one per head of which it does, and the term."""
        is_remnant = {}
        for name, level in community.extinction_densities.items():
            row, *others = community.awake_rows(name)
            is_remnant[name] = (
                densities[row] + sum(densities[other] * community.place.depth for other in others) < level
            )
            rates[row, row, "removed"] = ufl.conditional(is_remnant[name], community.rates[row].gain, 0)
            self.is_implicit[0, row] = False
        for row, own in enumerate(community.rates):
            for part, (term, rate) in enumerate((("births", own.gain), ("deaths", own.loss))):
                if not self.is_implicit[part, row]:
                    rates[row, row, term] = rate
                elif any(nodal.uses(rate, density) for density in densities):
                    rates[row, row, term] = rate - self.rare_symbols[part][row]
        self.open_symbols = {row: nodal.symbol() for row in community.shut_rows}
        """For 0 on a hostile end, and 1 elsewhere."""
        for transfer in community.explicit_transfers:
            target, source = community.row_of[transfer.target], community.row_of[transfer.source]
            rate, is_open = (
                transfer.share * community.parameter_symbols[transfer.rate_key],
                self.open_symbols.get(target, 1),
            )
            parts = {(target, "births" if transfer.is_birth else "entered"): rate * is_open}
            if not transfer.is_birth:
                parts[source, "left"] = rate * is_open
                parts |= {(source, "outflow"): rate * (1 - is_open)} if target in self.open_symbols else {}
            elif transfer.source in is_remnant:
                parts[target, "removed"] = ufl.conditional(is_remnant[transfer.source], rate * is_open, 0)
            for (row, term), part in parts.items():
                rates[row, source, term] = rates.get((row, source, term), 0) + part
        self.terms = np.array([(*pair, TERM[term], BUDGET[term]) for *pair, term in rates], dtype=np.int64)
        row_of = {density.label(): row for row, density in enumerate(densities)}
        self.generated = Generated(list(rates.values()), row_of, CHUNK)


class Kinetics:
    """The reactions under one flow, or under any if they are the same everywhere."""

    def __init__(self, community: Community, environment: Environment) -> None:
        self.community, self.environment = community, environment
        self._latest = defaultdict[str, RecentCache](lambda: RecentCache(1))

    def _kept[T](self, what: str, time: float, make: Callable[[float], T]) -> T:
        """What was last made, for as long as the rates stay the same."""
        return self._latest[what].recall(self.community.reaction_timing.likeness(time), lambda: make(time))

    @cached_property
    def _fixed_values(self) -> dict[Any, Any]:
        """What each symbol stands for, by its label, apart from those that change with time."""
        community, environment = self.community, self.environment
        values: dict[Any, Any] = {symbol.label(): 0.0 for symbol in community.density_symbols.values()}
        for row, field in enumerate(community.fields):
            values[community.density_symbols[field.name].label()] = itemgetter(row)
        for key, symbol in community.parameter_symbols.items():
            if not community.parameters[key].timed:
                values[symbol.label()] = environment.nodal(key, 0.0)
        for name in set(community.variables) - {"time", "depth"}:
            values[getattr(community.place, name).label()] = environment.variable(name)
        if community.uses_depth:
            values[community.place.depth.label()] = environment.mean_depth
        return values

    def _values(self, time: float) -> dict[Any, Any]:
        community = self.community
        values = self._fixed_values | {community.place.time.label(): time % community.parameters.period}
        for parameter in community.parameters.timed:
            if (symbol := community.parameter_symbols.get(parameter.key)) is not None:
                values[symbol.label()] = self.environment.nodal(parameter.key, time)
        return values

    def _lowered_rates(self, time: float) -> list[Any]:
        """Each gain and then each loss, as its values at the nodes, or as a function of the state."""
        values, rates = self._values(time), self.community.rates
        return [nodal.lower(rate, values) for rate in [each.gain for each in rates] + [each.loss for each in rates]]

    def rates(self, time: float, state: np.ndarray) -> np.ndarray:
        """The gain and the loss per head, of each field at each node."""
        rates = np.empty((2 * len(state), state.shape[1]))
        for row, rate in enumerate(self._kept("rates", time, self._lowered_rates)):
            rates[row] = rate(state) if callable(rate) else rate
        return rates.reshape(2, *state.shape)

    @cached_property
    def _slopes(self) -> dict[tuple[int, int], Any]:
        values = self._values(0.0)
        return {pair: nodal.lower(slope, values) for pair, slope in self.community.derivatives.items()}

    def slopes(self, state: np.ndarray) -> dict[tuple[int, int], Any]:
        """`∂(fᵢ Nᵢ)/∂Nⱼ` at time 0."""
        return {pair: slope(state) if callable(slope) else slope for pair, slope in self._slopes.items()}

    @cached_property
    def _explicit(self) -> _ExplicitRates:
        return self.community.kept.recall("explicit rates", lambda: _ExplicitRates(self.community))

    def _new_rare_rates(self, time: float) -> np.ndarray:
        nodes = 1 if self.community.has_uniform_reactions else len(self.environment.flow.wet)
        with np.errstate(all="ignore"):
            rates = self.rates(time, np.zeros((len(self.community.fields), nodes)))
        return np.where(np.isfinite(rates) & self._explicit.is_implicit[:, :, None], rates, 0.0)

    def rare_rates(self, time: float) -> np.ndarray:
        """The rates in an empty river, which go into the implicit part: a front's tail then has no explicit error.

        Rates that change smoothly do not, as each step would then need new factors.
        """
        return self._kept("rare", 0.0 if self.community.reaction_timing.is_smooth else time, self._new_rare_rates)

    def _new_remainder(self, time: float) -> Remainder:
        explicit, values = self._explicit, self._values(time)
        for row, symbol in explicit.open_symbols.items():
            values[symbol.label()] = 1.0 - self.community.motions[row].hostile_nodes(self.environment.mesh.arrays)
        for symbols, rates in zip(explicit.rare_symbols, self.rare_rates(time), strict=True):
            values |= {symbol.label(): rate for symbol, rate in zip(symbols, rates, strict=True)}
        lowered = [nodal.lower(coefficient, values) for coefficient in explicit.generated.coefficients]
        source = explicit.generated.source(tuple(np.size(each) != 1 for each in lowered))
        return Remainder(explicit.terms, source, [np.ascontiguousarray(each, dtype=float) for each in lowered])

    def remainder(self, time: float) -> Remainder:
        return self._kept("remainder", time, self._new_remainder)


def kinetics_of(community: Community, environment: Environment) -> Kinetics:
    if community.has_uniform_reactions:
        return community.kept.recall("kinetics", lambda: Kinetics(community, environment))
    return Kinetics(community, environment)
