"""Linear spreading speeds in a river that repeats: `c = min σ(λ)/λ` over the decay rates `λ` of the front's tail.

`σ(λ)` is the growth rate of `exp(±λ station)` times a repeating shape: an eigenvalue on one repeat of the
river, or under seasons a Floquet exponent (Jin et al. 2014, Appendix 6).
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from riverdrift.analysis.estimate import Estimate, extrapolate
from riverdrift.analysis.invasion import Invasion
from riverdrift.analysis.study import MeshStudy
from riverdrift.mesh.resolution import Resolution, rounded_down
from riverdrift.population.problem import Problem
from riverdrift.scenario.formula import VARIABLES, Formula, evaluate

SIGNS = {"upstream": 1.0, "downstream": -1.0}
_UNIFORM_CELLS = 32


def repeats(problem: Problem) -> bool:
    """Whether the river and every rate on it repeat along it."""
    river, period = problem.river, problem.river.period
    if not river.flow_repeats or period is None or {"station", "x", "y"} & set(problem.community.variables):
        return False
    station = river.length * (np.arange(1, 998) * 0.618034 % 1)
    for parameter in problem.ecology.parameters.by_key.values():
        if parameter.is_initial or parameter.key.endswith(".inflow") or not parameter.variables & {"station", "x", "y"}:
            continue
        if problem.river.is_uniform or parameter.variables & {"x", "y"}:
            return False
        assert isinstance(parameter.value, Formula)
        here, there = (
            evaluate(parameter.value, dict.fromkeys(VARIABLES, 0.7) | {"station": station + shift})
            for shift in (0, period)
        )
        if not np.allclose(here, there, rtol=1e-7, atol=1e-9 * np.abs(here).max()):
            return False
    return True


def endless(problem: Problem, *, thorough: bool = True) -> MeshStudy:
    """A study of one repeat of the river, with its ends joined. It is small, so its default mesh is finer."""
    finest = problem.resolution(math.inf if problem.river.dim == 1 else None)
    uniform = problem.river.is_uniform
    period = problem.river.period or math.inf
    if not problem.numerics.element_size:
        size = finest.size / 4 if uniform else max(finest.size / 2, period / 20_000 if problem.river.dim == 1 else 0)
        finest = Resolution(rounded_down(size), finest.width / 1.6)
    return MeshStudy(problem.repeated(_UNIFORM_CELLS * finest.size if uniform else period), finest, thorough=thorough)


def minimum(function: Callable[[float], float], start: float, low: float, high: float, stride: float) -> float:
    """Where a function with one minimum has it, between `low` and `high`."""
    from scipy.optimize import minimize_scalar

    here = min(max(start, low + stride), high - stride)
    for step in (stride, -stride):
        while low <= here + step <= high and function(here + step) < function(here):
            here = here + step
            step = math.copysign(min(1.6 * abs(step), 1.0), step)
            stride = abs(step)
    bounds = max(here - stride, low), min(here + stride, high)
    return float(minimize_scalar(function, bounds=bounds, method="bounded", options={"xatol": 2e-3}).x)


class Dispersion:
    """`σ(λ)` for one direction on one mesh."""

    def __init__(self, invasion: Invasion, direction: str, size: float) -> None:
        length = invasion.problem.scales.across
        self._typical = -math.log(length if math.isfinite(length) else 10 * size)
        self._limits = min(self._typical, -math.log(size)) - 12, math.log(30 / size)
        self.mode = cache(
            lambda log_decay, rough=True: invasion.mode(decay=SIGNS[direction] * math.exp(log_decay), rough=rough)[:2]
        )

    def speed_at(self, log_decay: float) -> float:
        return self.mode(log_decay)[0] / math.exp(log_decay)

    def slowest(self, near: float | None = None) -> tuple[float, Estimate]:
        """The logarithm of the decay rate that a front selects, and its speed."""
        best = minimum(
            self.speed_at, self._typical if near is None else near, *self._limits, 0.3 if near is None else 0.03
        )
        flatness = 2e-5 * abs(self.speed_at(best) - self.speed_at(best - 0.5))
        rate, uncertainty = self.mode(best, rough=False)
        return best, Estimate(rate / math.exp(best), uncertainty / math.exp(best) + flatness)

    def tail_loss(self, speed: float) -> float:
        """How fast the density falls at a point that runs ahead of the front at `speed`: `max (λ speed − σ)`."""

        def gain(log_decay: float) -> float:
            return self.mode(log_decay)[0] - speed * math.exp(log_decay)

        return -gain(minimum(gain, self._typical, *self._limits, 0.3))

    def pulled_speed(self, boundary_speed: float, loss: float) -> float | None:
        """The speed when the tail is fed through a boundary that runs ahead, if that beats the front's own."""
        from scipy.optimize import brentq

        def surplus(log_decay: float) -> float:
            return boundary_speed * math.exp(log_decay) - self.mode(log_decay)[0] - loss

        own = self.slowest()[0]
        if surplus(own) <= 0 or surplus(self._limits[0]) >= 0:
            return None
        return self.speed_at(brentq(surplus, self._limits[0], own, xtol=1e-6))


def dispersion(study: MeshStudy, name: str, direction: str, level: int, *, invading: bool) -> Dispersion:
    resolution = study.levels[level]
    return Dispersion(study.invasion(name, level, invading=invading), direction, resolution.size / resolution.split)


def linear_speed(
    study: MeshStudy, name: str, direction: str, *, invading: bool, rough: bool = False
) -> Estimate | None:
    """The speed on an `endless` study, or None if the species cannot grow there at all."""
    found: list[Estimate] = []
    near = None
    for level in range(1 if rough else len(study.levels)):
        if not study.invasion(name, level, invading=invading).growth.exceeds():
            found, near = [], None
            continue
        near, speed = dispersion(study, name, direction, level, invading=invading).slowest(near)
        found.append(speed)
    return extrapolate(found) if found else None
