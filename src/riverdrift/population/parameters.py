"""A scenario's parameters, with the files that they name already read."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from riverdrift.hydraulics.hydrograph import StepSeries, recorded
from riverdrift.parallel import Comm, on_root
from riverdrift.scenario.boundary import InflowRecord
from riverdrift.scenario.parameters import Parameter, parameters
from riverdrift.scenario.scenario import Scenario
from riverdrift.scenario.species import Suitability


class Habitat(NamedTuple):
    curves: dict[str, np.ndarray]
    """Rows of depth or velocity, and the suitability there."""
    scaled_key: str | None
    """The parameter that suitability multiplies."""


@dataclass(frozen=True, eq=False)
class Parameters:
    by_key: Mapping[str, Parameter]
    records: Mapping[str, StepSeries]
    habitats: Mapping[str, Habitat]
    """By species."""
    period: float = math.inf
    """After this, formulas in time repeat."""

    def __getitem__(self, key: str) -> Parameter:
        return self.by_key[key]

    @cached_property
    def timed(self) -> list[Parameter]:
        """Those that change during a run."""
        return [parameter for parameter in self.by_key.values() if parameter.timed]


def _habitat(table: Suitability, species_key: str, comm: Comm) -> Habitat:
    stated: Any = table
    if file := table.curves:
        from riverdrift.readers.surveys.suitability import read_suitability

        stated = on_root(comm, lambda: read_suitability(file, f"{species_key}.suitability.curves", table.stage))
    curves = {name: np.array(curve) for name in ("depth", "velocity") if (curve := getattr(stated, name)) is not None}
    return Habitat(curves, table.scales and f"{species_key}.{table.scales}")


def read_parameters(scenario: Scenario, comm: Comm, discharges: StepSeries, period: float) -> Parameters:
    """Records line up with the `discharges` by date."""
    by_key = parameters(scenario)
    records = {
        key: recorded(parameter.value, key, scenario.run.duration, comm, discharges.origin)
        for key, parameter in by_key.items()
        if isinstance(parameter.value, InflowRecord)
    }
    habitats = {
        name: _habitat(species.suitability, f"species.{name}", comm)
        for name, species in scenario.species.items()
        if species.suitability
    }
    return Parameters(by_key, records, habitats, period)
