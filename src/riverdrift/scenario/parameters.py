"""Every value of a scenario that may vary in place or time, under its dotted key."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from riverdrift.scenario import values
from riverdrift.scenario.barriers import Barrier
from riverdrift.scenario.boundary import FixedDensity, Inflow, InflowRecord
from riverdrift.scenario.formula import Formula, is_recorded, places, variables
from riverdrift.scenario.life import LifeStage, boundary_of, breedings, life_stages
from riverdrift.scenario.mixing import as_factor
from riverdrift.scenario.scenario import Scenario
from riverdrift.scenario.values import Measured

Role = Literal["rate", "initial", "inflow", "pulse", "passage"]
Medium = Literal["water", "bed", "dry bed", "storage"]

_LIFE_KEYS = {
    "initial": values.DENSITY,
    "growth_rate": values.GROWTH,
    "mortality": values.RATE,
    "capacity": values.CAPACITY,
    "cubic_mortality": values.CROWDING,
    "allee_threshold": values.THRESHOLD,
}
_MOVEMENT_KEYS = {
    "diffusion": values.DIFFUSION,
    "drift_factor": values.COUNT,
    "swimming": values.SWIMMING,
    "dispersion": values.COUNT,
}
_DRIFT_KEYS = {"settling_rate": values.RATE, "drift_mortality": values.RATE, "initial_drift": values.DENSITY}
_STORAGE_KEYS = {
    "area": values.STORAGE_AREA,
    "exchange_rate": values.RATE,
    "mortality": values.RATE,
    "initial": values.DENSITY,
}
_PULSE_KEYS = {"offspring": values.COUNT, "survival": values.SHARE, "capacity": values.CAPACITY}


@dataclass(frozen=True)
class Parameter:
    key: str
    """A stage has keys of its own, even for what it takes from its species."""
    stated_at: str
    """The key under which the user wrote it."""
    value: float | Formula | InflowRecord
    measured: Measured
    role: Role = "rate"
    """An `initial` value is wanted at time 0 alone, and that of a `pulse` at its instants."""
    medium: Medium = "water"
    """Where the individuals are that it belongs to."""

    @cached_property
    def variables(self) -> frozenset[str]:
        return variables(self.value) if isinstance(self.value, Formula) else frozenset()

    @cached_property
    def places(self) -> frozenset[str]:
        """Those of its variables that differ from place to place."""
        return places(self.value) if isinstance(self.value, Formula) else frozenset()

    @cached_property
    def records(self) -> frozenset[str]:
        """Those of its variables that change in steps."""
        return frozenset(filter(is_recorded, self.variables))

    @property
    def timed(self) -> bool:
        """Whether it changes during a run."""
        return self.variables != self.places and self.role != "initial"


def _of_stage(stage: LifeStage, dispersion: float | Formula | str) -> Iterator[Parameter]:
    """`dispersion` is the flow's."""
    traits = stage.traits
    if traits.on_bed:
        traits = traits.model_copy(update=dict.fromkeys(_MOVEMENT_KEYS, 0.0))
    else:
        own = dispersion if traits.dispersion is None else traits.dispersion
        traits = traits.model_copy(update={"dispersion": as_factor(own)})
    if traits.initial == "steady":
        traits = traits.model_copy(update={"initial": None})
    home: Medium = "bed" if traits.lives_on_bed else "water"
    found: list[tuple[str, float | Formula | None, Measured, Medium]] = [
        *((key, getattr(traits, key), measured, home) for key, measured in _LIFE_KEYS.items()),
        *((key, getattr(traits, key), measured, "water") for key, measured in _MOVEMENT_KEYS.items()),
        *((f"competition.{name}", rate, values.ENCOUNTER, "water") for name, rate in traits.competition.items()),
        *((f"becomes.{name}", rate, values.RATE, home) for name, rate in traits.becomes.items()),
        *((f"offspring.{name}", rate, values.RATE, home) for name, rate in traits.offspring.items()),
        ("lateral_density", traits.lateral_density or None, values.DENSITY, "water"),
        ("dry_mortality", traits.dry_mortality, values.RATE, "dry bed"),
    ]
    if benthic := traits.benthic:
        found.append(("benthic.entry_rate", benthic.entry_rate, values.RATE, "bed"))
        found += [(f"benthic.{key}", getattr(benthic, key), each, "water") for key, each in _DRIFT_KEYS.items()]
    if store := traits.storage:
        found += [(f"storage.{key}", getattr(store, key), each, "water") for key, each in _STORAGE_KEYS.items()]
    for key, value, measured, medium in found:
        if value is not None:
            role: Role = "initial" if key in ("initial", "benthic.initial_drift", "storage.initial") else "rate"
            yield Parameter(f"{stage.key}.{key}", stage.stated_at(key), value, measured, role, medium)


def _passages(stage: LifeStage, barriers: Sequence[Barrier]) -> Iterator[Parameter]:
    """A table by name gives a stage its own, or else its species', or else none."""
    for index, barrier in enumerate(barriers):
        for key, passage in barrier.passages.items():
            stated_at = f"river.barriers.{index}.{key}"
            if isinstance(passage, dict):
                name = stage.name if stage.name in passage else stage.species
                stated_at, passage = f"{stated_at}.{name}", passage.get(name, 0.0)
            value = 0.0 if stage.traits.on_bed else passage
            yield Parameter(f"{stage.key}.barriers.{index}.{key}", stated_at, value, values.SWIMMING, "passage")


def parameters(scenario: Scenario) -> dict[str, Parameter]:
    """The scenario's parameters by key."""
    stages, found = life_stages(scenario.species), list[Parameter]()
    for stage in stages.values():
        found += _of_stage(stage, scenario.flow.dispersion if scenario.flow else 0.0)
        found += _passages(stage, scenario.barriers)
        boundary, key = boundary_of(stage, scenario.species[stage.species], scenario.boundary)
        if isinstance(inlet := boundary.upstream, Inflow):
            found.append(Parameter(f"{key}.inflow", f"{key}.inflow", inlet.inflow, values.DENSITY, "inflow"))
        elif isinstance(inlet, FixedDensity):
            found.append(Parameter(f"{key}.density", f"{key}.density", inlet.density, values.DENSITY, "inflow"))
    for prefix, pulse, parents, young in breedings(scenario.species):
        for name, measured in _PULSE_KEYS.items():
            if (value := getattr(pulse, name)) is not None:
                on_bed = stages[young if name == "capacity" else parents].traits.lives_on_bed
                key = f"{prefix}.{name}"
                found.append(Parameter(key, key, value, measured, "pulse", "bed" if on_bed else "water"))
    for index, link in enumerate(scenario.predation):
        key = f"predation.{index}.attack_rate"
        found.append(Parameter(key, key, link.attack_rate, values.ENCOUNTER))
    return {parameter.key: parameter for parameter in found}
