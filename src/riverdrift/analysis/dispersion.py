"""Linear spreading speeds in a river that repeats: `c = min σ(λ)/λ` over the decay rates `λ` of the front's tail.

`σ(λ)` is the growth rate of `exp(±λ station)` times a repeating shape: an eigenvalue on one repeat of the
river, or under seasons a Floquet exponent (Jin et al. 2014, Appendix 6).
"""

import math
from functools import cache, partial

import numpy as np

from riverdrift.analysis.estimate import Estimate, extrapolate
from riverdrift.analysis.invasion import Invasion
from riverdrift.analysis.minimum import Minimum, minimum
from riverdrift.analysis.study import MeshStudy
from riverdrift.mesh.resolution import Resolution, rounded_down
from riverdrift.population.problem import Problem
from riverdrift.progress import stage
from riverdrift.scenario.formula import MAPPED, Formula, evaluate

SIGNS = {"upstream": 1.0, "downstream": -1.0}
_UNIFORM_CELLS = 32
_PRECISION = {1: 5e-5, 2: 2e-3}  # Of the search for a speed: well within the error of a default mesh.
_PERIODIC_PRECISION = 2e-4
_SETTLED = 0.05


def _is_along(variable: str) -> bool:
    return variable in ("station", "x", "y") or variable.startswith(MAPPED)


def repeats(problem: Problem) -> bool:
    """Whether the river and every rate on it repeat along it."""
    river, period = problem.river, problem.river.period
    if not river.flow_repeats or period is None or {"station", "x", "y"} & set(problem.community.variables):
        return False
    station = river.length * (np.arange(1, 998) * 0.618034 % 1)
    for parameter in problem.ecology.parameters.by_key.values():
        if parameter.role in ("initial", "inflow") or not any(map(_is_along, parameter.places)):
            continue
        if problem.river.is_uniform or any(map(_is_along, parameter.places - {"station"})):
            return False
        assert isinstance(parameter.value, Formula)
        others = {name: problem.ecology.parameters.records[name].first for name in parameter.records}
        here, there = (
            evaluate(parameter.value, dict.fromkeys(parameter.variables, 0.7) | others | {"station": station + shift})
            for shift in (0, period)
        )
        if not np.allclose(here, there, rtol=1e-7, atol=1e-9 * np.abs(here).max()):
            return False
    return True


def endless(problem: Problem, *, thorough: bool = True) -> MeshStudy:
    """A study of one repeat of the river, with its ends joined. It is small, so its default mesh is mostly finer."""
    finest = problem.resolution(math.inf if problem.river.dim == 1 else None)
    uniform = problem.river.is_uniform
    period = problem.river.period or math.inf
    is_costly = problem.river.dim == 1 and not uniform and len(problem.discharges.values) > 1
    if is_costly and not problem.numerics.element_size:
        size = max(finest.size, rounded_down(period / 10_000))
        finest = Resolution(size, size)
    elif not problem.numerics.element_size:
        size = finest.size / 4 if uniform else max(finest.size / 2, period / 20_000 if problem.river.dim == 1 else 0)
        finest = Resolution(rounded_down(size), finest.width / 1.6)
    return MeshStudy(problem.repeated(_UNIFORM_CELLS * finest.size if uniform else period), finest, thorough=thorough)


class Dispersion:
    """`σ(λ)` for one direction on one mesh. Decay rates are given by their logarithms."""

    def __init__(self, invasion: Invasion, direction: str, size: float) -> None:
        self._invasion, self._sign = invasion, SIGNS[direction]
        length = invasion.problem.scales.across
        if spread := invasion.conditions.community.flight_spread(invasion.name):
            length = max(length, spread) if math.isfinite(length) else spread
        self._typical = -math.log(length if math.isfinite(length) else 10 * size)
        self._limits = min(self._typical, -math.log(size)) - 12, math.log(30 / size)
        self._precision = max(_PRECISION[invasion.problem.river.dim], _PERIODIC_PRECISION * (len(invasion.spells) > 1))
        self.rough_rate = cache(partial(self._rate, rough=True))

    def _rate(self, log_decay: float, *, rough: bool) -> Estimate:
        mode = self._invasion.mode(decay=self._sign * math.exp(log_decay), rough=rough)
        return Estimate(mode.rate, mode.uncertainty)

    def speed_at(self, log_decay: float) -> float:
        return self.rough_rate(log_decay).value / math.exp(log_decay)

    def slowest(self, near: float | None = None) -> Minimum:
        """At the decay rate that a front selects. `near` is that rate on a coarser mesh."""

        def tolerance(log_decay: float) -> float:
            """A share of `σ(0)/λ`, which is of the order of the speed in still water, or else the rate's own doubt."""
            rate = max(self._precision * self._invasion.growth.value, self.rough_rate(log_decay).error)
            return rate / math.exp(log_decay)

        start, stride = (self._typical, 0.3) if near is None else (near, math.sqrt(self._precision / 3))
        return minimum(self.speed_at, start, self._limits, stride, tolerance)

    def speed(self, slowest: Minimum) -> Estimate:
        is_steady = len(self._invasion.spells) == 1
        rate = self.rough_rate(slowest.place) if is_steady else self._rate(slowest.place, rough=False)
        decay = math.exp(slowest.place)
        return Estimate(rate.value / decay - slowest.dip, rate.error / decay + slowest.doubt)

    def tail_loss(self, speed: float) -> float:
        """How fast the density falls at a point that runs ahead of the front at `speed`: `max (λ speed − σ)`."""

        def gain(log_decay: float) -> float:
            return self.rough_rate(log_decay).value - speed * math.exp(log_decay)

        tolerance = self._precision * self._invasion.problem.scales.growth
        found = minimum(gain, self._typical, self._limits, 0.3, lambda _: tolerance)
        return found.dip - gain(found.place)

    def pulled_speed(self, boundary_speed: float, loss: float) -> float | None:
        """The speed when the tail is fed through a boundary that runs ahead, if that beats the front's own."""
        from scipy.optimize import brentq

        def surplus(log_decay: float) -> float:
            return boundary_speed * math.exp(log_decay) - self.rough_rate(log_decay).value - loss

        own = self.slowest().place
        if surplus(own) <= 0 or surplus(self._limits[0]) >= 0:
            return None
        return self.speed_at(brentq(surplus, self._limits[0], own, xtol=1e-6))


def dispersion(study: MeshStudy, name: str, direction: str, level: int, *, invading: bool) -> Dispersion:
    resolution = study.levels[level]
    return Dispersion(study.invasion(name, level, invading=invading), direction, resolution.size / resolution.split)


def linear_speed(
    study: MeshStudy, name: str, direction: str, *, invading: bool, rough: bool = False
) -> Estimate | None:
    """The speed on an `endless` study, or None if the species cannot grow there at all.

    Once a search on a finer mesh has gained little beside the change of mesh, the next mesh keeps its decay rate.
    """
    speeds: list[Estimate] = []
    slowest, has_settled = None, False
    for level in range(1 if rough else len(study.levels)):
        with stage(f"{name} {direction}"), stage(study.label(level)):
            if not study.invasion(name, level, invading=invading).growth.exceeds():
                speeds, slowest, has_settled = [], None, False
                continue
            relation = dispersion(study, name, direction, level, invading=invading)
            if slowest is None:
                slowest = relation.slowest()
            elif not has_settled:
                coarser, slowest = slowest, relation.slowest(slowest.place)
                least = relation.speed_at(slowest.place)
                gained = max(relation.speed_at(coarser.place) - least, 0.0)
                has_settled = gained <= max(_SETTLED * abs(least - speeds[-1].value), slowest.doubt)
                slowest = slowest._replace(doubt=slowest.doubt + has_settled * gained / 4)
            speeds.append(relation.speed(slowest))
    return extrapolate(speeds) if speeds else None
