"""What an assessment varies, and the scenario of each of its cases."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from riverdrift.analysis.varied import Varied, value_of
from riverdrift.errors import InputError
from riverdrift.output.display import Units
from riverdrift.population.problem import Problem
from riverdrift.scenario import limits
from riverdrift.scenario.flow import FlowOptions, prescribes_velocity
from riverdrift.scenario.scenario import Scenario
from riverdrift.scenario.settings import Sweep

_FLOW_KEYS = ("flow.discharge", "flow.velocity")


@dataclass(frozen=True)
class Design:
    base: Scenario
    """The scenario, with its flow held constant if that is what is varied."""
    axes: tuple[Varied, ...]
    points: tuple[list[float], ...]

    @property
    def grid(self) -> list[tuple[float, ...]]:
        return [values[::-1] for values in product(*self.points[::-1])]

    @property
    def reference(self) -> tuple[float, ...]:
        """The scenario's own values, or the middle of a range where it has none."""
        own = [value_of(self.base, axis.key) for axis in self.axes]
        return tuple(
            value if isinstance(value, float) else axis.values(3)[1] for value, axis in zip(own, self.axes, strict=True)
        )

    def scenario(self, values: Sequence[float]) -> Scenario:
        return self.base.with_values({axis.key: float(value) for axis, value in zip(self.axes, values, strict=True)})


def _flow_sweep(problem: Problem, key: str, per: float) -> Sweep:
    """From well below the scenario's low flows to well above its high ones."""
    series = problem.discharges
    margin = 5 if len(series.values) == 1 else 1.5
    low = series.quantile(0.02) / per / margin
    high = series.quantile(0.995) / per * margin
    if high == 0:
        raise InputError(f"{key}: is zero, so give the range to assess with --vary {key} --between A B")
    return Sweep(vary=key, between=(float(f"{low:.2g}"), float(f"{high:.2g}")))


def design(scenario: Scenario, problem: Problem, vary: Mapping[str, Sequence[Any]] | None) -> Design:
    _, flow = problem.community, scenario.flow  # A scenario without species is refused first.
    sweeps = [Sweep(vary=key, between=ends) for key, ends in vary.items()] if vary else scenario.assessment.sweeps
    if len(sweeps) > 2 or len({sweep.vary for sweep in sweeps}) < len(sweeps):
        raise InputError("vary: takes one key, or two different ones")
    own_key, per = (_FLOW_KEYS[1], problem.river.width) if prescribes_velocity(flow) else (_FLOW_KEYS[0], 1.0)
    sweeps = sweeps or [_flow_sweep(problem, own_key, per)]
    base = scenario
    if any(sweep.vary == own_key for sweep in sweeps):
        if flow is None and not problem.river.lines:
            raise InputError("flow: is required, with river.roughness, to solve this river at other discharges")
        if value_of(scenario, own_key) is None:
            constant = {key: getattr(flow, key) for key in flow.given(*FlowOptions.model_fields)} if flow else {}
            unit = Units.of(scenario).velocity if prescribes_velocity(flow) else Units.of(scenario).discharge
            constant[own_key.removeprefix("flow.")] = (
                f"{problem.discharges.quantile(0.5) / per / unit.factor:.3g} {unit.name}"
            )
            base = scenario.with_values({"flow": constant, "assessment": None})
    if math.prod(sweep.points for sweep in sweeps) > limits.SWEEP_CASES:
        raise InputError(f"assessment.sweeps: have more than {limits.SWEEP_CASES:,} cases")
    axes = tuple(Varied.of(base, sweep.vary, sweep.between) for sweep in sweeps)
    return Design(base, axes, tuple(axis.values(sweep.points) for axis, sweep in zip(axes, sweeps, strict=True)))
