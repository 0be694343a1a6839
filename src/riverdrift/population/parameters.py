"""A scenario's parameters, with the files that they name already read."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from riverdrift.hydraulics.hydrograph import StepSeries, value_in_formulas
from riverdrift.hydraulics.river_cache import RiverCache
from riverdrift.parallel import Comm, on_root
from riverdrift.population.named import Named
from riverdrift.scenario.boundary import InflowRecord
from riverdrift.scenario.formula import RECORDED, Formula
from riverdrift.scenario.life import LifeStage
from riverdrift.scenario.parameters import Parameter
from riverdrift.scenario.species import Suitability


class Habitat(NamedTuple):
    curves: dict[str, np.ndarray]
    """Rows of depth or velocity, and the suitability there."""
    scaled_key: str | None
    """The parameter that suitability multiplies."""


class Steps(Protocol):
    def at(self, time: float) -> tuple[float, float]:
        """The value that holds just after `time`, and when it ends."""


@dataclass(frozen=True)
class Timing:
    """How something changes with time: smoothly, or with some series of `steps`. It is false if it does not."""

    is_smooth: bool
    steps: Sequence[Steps]

    def __bool__(self) -> bool:
        return self.is_smooth or bool(self.steps)

    def __or__(self, other: "Timing") -> "Timing":
        return Timing(self.is_smooth or other.is_smooth, [*self.steps, *other.steps])

    def likeness(self, time: float) -> Hashable:
        """What is the same at two times if the thing itself is."""
        return time if self.is_smooth else tuple(series.at(time)[0] for series in self.steps)


@dataclass(frozen=True, eq=False)
class Parameters:
    by_key: Mapping[str, Parameter]
    """With the scenario's own variables written out."""
    records: Mapping[str, StepSeries]
    maps: Mapping[str, Any] = field(default_factory=dict)
    """These two are by the names that formulas have for them."""
    habitats: Mapping[str, Habitat] = field(default_factory=dict)
    """By stage."""
    period: float = math.inf
    """After this, formulas in time repeat."""
    ramps: Mapping[str, StepSeries] = field(default_factory=dict)
    """The inflows that are linear in time between some events, by key."""

    def __getitem__(self, key: str) -> Parameter:
        return self.by_key[key]

    @cached_property
    def timed(self) -> list[Parameter]:
        """Those that change during a run."""
        return [parameter for parameter in self.by_key.values() if parameter.timed]

    def timing(self, keys: Iterable[str]) -> Timing:
        keys = list(keys)
        chosen = [self.by_key[key] for key in keys if key not in self.ramps]
        names = sorted({name for parameter in chosen for name in parameter.records})
        steps = [*(self.records[name] for name in names), *(self.ramps[key] for key in keys if key in self.ramps)]
        return Timing(any("time" in each.variables for each in chosen), steps)


def _habitat(stage: LifeStage, table: Suitability, comm: Comm) -> Habitat:
    stated: Any = table
    if file := table.curves:
        from riverdrift.readers.surveys.suitability import read_suitability

        stated = on_root(comm, lambda: read_suitability(file, stage.stated_at("suitability.curves"), table.stage))
    curves = {name: np.array(curve) for name in ("depth", "velocity") if (curve := getattr(stated, name)) is not None}
    return Habitat(curves, table.scales and f"{stage.key}.{table.scales}")


def read_parameters(
    stated: Mapping[str, Parameter],
    stages: Mapping[str, LifeStage],
    named: Named,
    duration: float | None,
    rivers: RiverCache,
) -> Parameters:
    """A record of what flows in becomes one more variable. It lines up with the others by date."""
    by_key, records, ramps = dict(stated), dict(named.records), {}
    for key, parameter in stated.items():
        if isinstance(value := parameter.value, InflowRecord):
            name = f"{RECORDED}{len(records)}"
            records[name] = rivers.inflow(value, key, duration, named.origin)
            by_key[key] = replace(parameter, value=Formula(value_in_formulas(name, records[name])))
            if records[name].curve and records[name].values.min() >= 0:  # No two intervals are alike.
                ramps[key] = replace(records[name], values=records[name].starts)
        elif isinstance(value, Formula):
            by_key[key] = replace(parameter, value=named.written_out(value, parameter.stated_at))
    habitats = {
        name: _habitat(stage, table, rivers.comm)
        for name, stage in stages.items()
        if (table := stage.traits.suitability)
    }
    return Parameters(by_key, records, named.maps, habitats, ramps=ramps)
