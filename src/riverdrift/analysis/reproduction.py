"""Offspring per generation: R0, and the map of sources and sinks."""

import math

import numpy as np

from riverdrift.analysis.conditions import Conditions
from riverdrift.analysis.estimate import Estimate
from riverdrift.analysis.invasion import Invasion
from riverdrift.parallel import largest, smallest
from riverdrift.solvers.direct import Factorisation

_FEWEST_BIRTHS, _MOST_BIRTHS = 1e-7, 1e9  # Factors on births, beyond which R0 counts as infinite or as found.
_STRIDE = 3.0  # In the logarithm of that factor.


def reproduction_number(invasion: Invasion, near: float | None = None) -> Estimate:
    """The factor by which births must be divided to stop growth: the next-generation operator's spectral radius.

    `near` is its value on a coarser mesh.
    """
    growth, conditions, comm = invasion.growth, invasion.conditions, invasion.problem.comm
    if conditions.community.has_life_cycle(invasion.name) and growth.value > -math.inf:
        return _of_life_cycle(invasion, near)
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


def _of_life_cycle(invasion: Invasion, near: float | None) -> Estimate:
    """Growth is convex and increasing in the logarithm of the factor on births. Its slope is one over a generation."""
    shape, period = invasion.shape, invasion.conditions.durations.sum()
    slope = 1 / period if invasion.conditions.community.pulses else invasion.problem.typical_rate / 2
    lowest, highest = math.log(_FEWEST_BIRTHS), math.log(_MOST_BIRTHS)
    low, high, tried, (rate, doubt) = -math.inf, math.inf, 0.0, invasion.growth
    step = -math.log(near) if near and near < math.inf else min(max(-rate / slope, -_STRIDE), _STRIDE)
    step = math.copysign(max(abs(step), 0.01), step)  # The first also measures the slope.
    for _ in range(60):
        low, high = (low, min(high, tried)) if rate > 0 else (max(low, tried), high)
        mode = invasion.mode(births=math.exp(tried + step))
        if abs(mode.rate - rate) > 4 * (doubt + mode.uncertainty) or tried == 0:
            slope = max((mode.rate - rate) / step, 1e-300)
        tried, rate, doubt = tried + step, mode.rate, mode.uncertainty
        step = min(max(-rate / slope, -_STRIDE - abs(tried)), _STRIDE + abs(tried))
        if abs(rate) <= 2 * doubt or abs(step) < 1e-5 or not lowest < tried < highest:
            break
        if not low < tried + step < high:
            step = ((low if step < 0 else high) - tried) / 2
    invasion.shape = shape
    if not lowest < tried + step < highest:
        return Estimate(math.inf if tried < 0 else 0.0)
    found = math.exp(-tried - step)
    return Estimate(found, found * min(abs(step) / 2 + doubt / slope + 1e-7, 1e3))


def offspring(conditions: Conditions) -> np.ndarray:
    """How many offspring one individual has in its life, by its field and where it starts, under the flow at time 0.

    It is `w` in `(M · loss − Lᵀ) w = M · gain`. Places above 1 are sources, and those below are sinks.
    """
    operators, (gain, loss) = conditions.operators(0), conditions.rates(0)
    # A trace of mortality keeps the lifetime finite where nothing else ends it.
    mortality = loss + 1e-9 * conditions.problem.scales.growth + 1e-30
    ending = np.where(operators.active, operators.room * mortality, 1.0)
    time = conditions.spells[0].middle
    matrix = (operators.transfer(time, births=0.0).transposed() * -1.0).plus_diagonal(ending.ravel())
    factors = Factorisation(matrix.pattern)
    factors.factorise(matrix)
    return factors.solve((operators.room * gain + operators.offspring(time)).ravel()).reshape(gain.shape)
