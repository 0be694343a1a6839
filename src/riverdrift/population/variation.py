"""How a problem's formulas vary over its river and its span of time."""

from collections.abc import Callable

import numpy as np

from riverdrift.hydraulics.flow import Flow
from riverdrift.parallel import largest, smallest
from riverdrift.population.environment import Environment
from riverdrift.population.features import Features, extreme, features
from riverdrift.population.parameters import Parameters
from riverdrift.scenario.formula import VARIABLES, Formula, places, variables

_BEND = 0.008  # Of a formula's range, within one element: a bell curve gets about ten to a standard deviation.
_DILUTED = 0.3  # Of a formula's range.


class Variation:
    """The formulas that the mesh and the steps must resolve, by key, and the range of each of their variables."""

    def __init__(
        self, parameters: Parameters, pilot_flows: Callable[[], list[Flow]], span: float, *, with_initial: bool
    ) -> None:
        self._parameters = parameters
        self._formulas = {
            key: parameter.value
            for key, parameter in parameters.by_key.items()
            if isinstance(parameter.value, Formula) and (with_initial or parameter.role != "initial")
        }
        self.timed = {
            key: formula
            for key, formula in self._formulas.items()
            if parameters[key].timed and "time" in variables(formula) and key not in parameters.ramps
        }
        used = {name for formula in self._formulas.values() for name in places(formula)}
        self.depends_on_place = bool(used)
        self.ranges = dict.fromkeys(VARIABLES, (0.0, 0.0)) | {"time": (0.0, span)}
        self.ranges |= {name: (each.values.min(), each.values.max()) for name, each in parameters.records.items()}
        if used:
            pilots = [Environment(parameters, flow) for flow in pilot_flows()]
            comm = pilots[0].mesh.comm
            for name in sorted({*used, "station"}):
                values = np.concatenate([pilot.variable(name) for pilot in pilots])
                self.ranges[name] = smallest(comm, values), largest(comm, values)

    def along(self, *axes: str) -> Features:
        """The features within the river along one axis, which may have several names."""
        inside = {
            key: formula
            for key, formula in self._formulas.items()
            if self._parameters[key].role not in ("inflow", "passage")
        }
        start, end = self.ranges[axes[0]]
        return features(inside if start < end else {}, axes, self.ranges, _BEND)

    def diluted(self, flow: Flow) -> list[str]:
        """The keys of the formulas whose peak or trough is lost in averaging them on this flow's mesh."""
        environment, keys = Environment(self._parameters, flow), []
        for key, formula in self._formulas.items():
            if self._parameters[key].role == "passage":
                continue
            times = [extreme(formula, self.ranges, sign)["time"] for sign in (1, -1)] if key in self.timed else [0.0]
            if max(environment.dilution(key, time) for time in times) > _DILUTED:
                keys.append(self._parameters[key].stated_at)
        return keys
