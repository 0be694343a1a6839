"""Pulses of breeding. All those of one instant start from the state just before it."""

from typing import Any

import numpy as np

from riverdrift.population.flight import Landing
from riverdrift.population.kinetics import TERM, new_ledger
from riverdrift.population.operators import Operators
from riverdrift.scenario.life import Breeding


class _Brood:
    """One pulse at one time."""

    def __init__(self, operators: Operators, breeding: Breeding, time: float, decay: float) -> None:
        community, pulse = operators.community, breeding.pulse

        def value(key: str) -> Any:
            return operators.environment.nodal(f"{breeding.key}.{key}", time)

        self.parents, self.young = community.awake_rows(breeding.parents), community.row_of[breeding.young]
        self.offspring, self.survival = value("offspring"), value("survival")
        self.capacity = np.inf if pulse.capacity is None else value("capacity")
        self.least_parents = community.extinction_densities.get(breeding.parents, 0.0)
        self.landing = Landing(pulse.flight, operators.flow, decay) if pulse.flight else None


class Broods:
    """The pulses that fall on one time, under one flow. It is false if there are none."""

    def __init__(self, operators: Operators, time: float, decay: float = 0.0) -> None:
        self._operators = operators
        self._broods = [
            _Brood(operators, each, time, decay) for each, when in operators.community.pulses if when.starts_at(time)
        ]

    def __bool__(self) -> bool:
        return bool(self._broods)

    def breed(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The state just after, and what that adds to the budget on this rank."""
        operators, owned = self._operators, self._operators.layout.owned
        survivors, newborn, ledger = state.copy(), np.zeros_like(state), new_ledger(len(state))
        for brood in self._broods:
            survivors[brood.parents] *= brood.survival
            parents = (operators.room * state)[brood.parents].sum(axis=0)
            born = brood.offspring * parents
            kept = born * (parents >= brood.least_parents * operators.room[brood.parents[0]])
            landed = (brood.landing(kept) if brood.landing else kept) * operators.active[brood.young]
            density = landed / operators.mass[brood.young]
            crowding = density / brood.capacity
            newborn[brood.young] += density / (1 + crowding)
            lost = {"removed": born - kept, "flown": kept - landed, "deaths": landed * crowding / (1 + crowding)}
            for term, numbers in {"births": born, **lost}.items():
                ledger[TERM[term], brood.young] += numbers @ owned
        ledger[TERM["deaths"]] += (operators.weights * (state - survivors)).sum(axis=1)
        return survivors + newborn, ledger

    def breed_logarithms(self, logarithm: np.ndarray, births: float) -> np.ndarray:
        """The same while rare, for the logarithms of the densities, and with births multiplied by `births`."""
        operators = self._operators
        survivors, newborn = logarithm.copy(), np.full_like(logarithm, -np.inf)
        with np.errstate(divide="ignore"):
            for brood in self._broods:
                survivors[brood.parents] += np.log(brood.survival)
                born = np.logaddexp.reduce((logarithm + np.log(operators.room))[brood.parents])
                born += np.log(births * brood.offspring)
                landed = brood.landing.of_logarithms(born) if brood.landing else born
                density = landed + np.log(operators.active[brood.young] / operators.mass[brood.young])
                newborn[brood.young] = np.logaddexp(newborn[brood.young], density)
        return np.logaddexp(survivors, newborn)

    def best_factor(self) -> np.ndarray:
        """The most that one individual can become, for each field at each node."""
        surviving, young = np.ones_like(self._operators.mass), np.zeros_like(self._operators.mass)
        for brood in self._broods:
            surviving[brood.parents] *= brood.survival
            young[brood.parents] += brood.offspring
        return surviving + young
