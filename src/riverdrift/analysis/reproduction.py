"""Offspring per generation: R0, and the map of sources and sinks."""

import math

import numpy as np

from riverdrift.analysis.conditions import Conditions
from riverdrift.analysis.estimate import Estimate
from riverdrift.analysis.invasion import Invasion
from riverdrift.parallel import largest, smallest
from riverdrift.solvers.direct import Factorisation

_FEWEST_BIRTHS, _MOST_BIRTHS = 1e-7, 1e9  # Factors on births, beyond which R0 counts as infinite or as found.


def reproduction_number(invasion: Invasion) -> Estimate:
    """The factor by which births must be divided to stop growth: the next-generation operator's spectral radius."""
    growth, conditions, comm = invasion.growth, invasion.conditions, invasion.problem.comm
    spells = range(len(conditions.spells))
    gains = np.concatenate([conditions.rates(index).gain[conditions.operators(index).active] for index in spells])
    least, most = smallest(comm, gains), largest(comm, gains)
    if most <= 0 or growth.value == -math.inf:
        return Estimate(0.0)
    if least < most:
        return _by_search(invasion, most)
    lost = most - growth.value  # With one birth rate `b` everywhere, `R0 = b / (b − λ)`.
    return Estimate(most / lost, most * growth.error / lost**2) if lost > 2 * growth.error else Estimate(math.inf)


def _by_search(invasion: Invasion, highest_gain: float) -> Estimate:
    """Growth is convex and increasing in the factor on births, so secants from above close in on its root."""
    growth, shape = invasion.growth, invasion.shape
    noise = max(growth.error, 1e-9 * highest_gain)
    tried, rate = 1.0, growth.value
    factor = 1 - rate / highest_gain
    for _ in range(60):
        if factor < _FEWEST_BIRTHS or abs(rate) <= noise:
            break
        new_rate = invasion.mode(births=factor).rate
        slope = max((new_rate - rate) / (factor - tried), 1e-300)
        tried, rate = factor, new_rate
        factor = min(max(tried - rate / slope, tried / 30), 4 * tried)
        if abs(factor - tried) < 1e-6 * tried or factor > _MOST_BIRTHS:
            break
    invasion.shape = shape
    if factor < _FEWEST_BIRTHS:
        return Estimate(math.inf)
    return Estimate(1 / factor, 2e-6 / factor + noise / highest_gain / factor**2)


def offspring(conditions: Conditions) -> np.ndarray:
    """How many offspring one individual has in its life, by where it starts, under the flow at time 0.

    It is `w` in `(M · loss − Lᵀ) w = M · gain`. Places above 1 are sources, and those below are sinks.
    """
    operators, (gain, loss) = conditions.operators(0), conditions.rates(0)
    # A trace of mortality keeps the lifetime finite where nothing else ends it.
    mortality = loss + 1e-9 * conditions.problem.scales.growth + 1e-30
    ending = np.where(operators.active, operators.room * mortality, 1.0)
    matrix = (conditions.transport(0).conservative.transposed() * -1.0).plus_diagonal(ending.ravel())
    factors = Factorisation(matrix.pattern)
    factors.factorise(matrix)
    return factors.solve((operators.room * gain).ravel()).reshape(gain.shape)[0]
