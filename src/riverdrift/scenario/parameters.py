"""Every value of a scenario that may vary in place or time, under its dotted key."""

from dataclasses import dataclass

from riverdrift.scenario import values
from riverdrift.scenario.boundary import Inflow, InflowRecord
from riverdrift.scenario.formula import Formula, variables
from riverdrift.scenario.scenario import Scenario, boundary_of
from riverdrift.scenario.values import Measured

_SPECIES_KEYS = {
    "diffusion": values.DIFFUSION,
    "initial": values.DENSITY,
    "growth_rate": values.GROWTH,
    "mortality": values.RATE,
    "capacity": values.CAPACITY,
    "allee_threshold": values.THRESHOLD,
}
_BENTHIC_KEYS = {
    "entry_rate": values.RATE,
    "settling_rate": values.RATE,
    "drift_mortality": values.RATE,
    "initial_drift": values.DENSITY,
}
_IN_THE_DRIFT = ("diffusion", "settling_rate", "drift_mortality", "initial_drift")


@dataclass(frozen=True)
class Parameter:
    key: str
    value: float | Formula | InflowRecord
    measured: Measured
    is_initial: bool = False
    on_bed: bool = False
    """Whether it belongs to the part of a species that lives on the bed."""

    @property
    def variables(self) -> frozenset[str]:
        if isinstance(self.value, InflowRecord):
            return frozenset(["time"])
        return variables(self.value) if isinstance(self.value, Formula) else frozenset()

    @property
    def timed(self) -> bool:
        """Whether it changes during a run."""
        return "time" in self.variables and not self.is_initial


def inflow_key(scenario: Scenario, name: str) -> str:
    """The key under which a species' inflow density is stated, if it has one."""
    own = scenario.species[name].boundary
    return f"species.{name}.boundary.upstream.inflow" if own and own.given("upstream") else "boundary.upstream.inflow"


def parameters(scenario: Scenario) -> dict[str, Parameter]:
    """The scenario's parameters by key."""
    found = []
    for name, species in scenario.species.items():
        tables = (
            (species, f"species.{name}", _SPECIES_KEYS),
            (species.benthic, f"species.{name}.benthic", _BENTHIC_KEYS),
        )
        for table, prefix, keys in tables:
            for key, measured in keys.items():
                if (value := getattr(table, key, None)) is not None:
                    on_bed = bool(species.benthic) and key not in _IN_THE_DRIFT
                    found.append(Parameter(f"{prefix}.{key}", value, measured, key.startswith("initial"), on_bed))
        for rival, value in species.competition.items():
            found.append(Parameter(f"species.{name}.competition.{rival}", value, values.ENCOUNTER))
        if isinstance(upstream := boundary_of(scenario, name).upstream, Inflow):
            found.append(Parameter(inflow_key(scenario, name), upstream.inflow, values.DENSITY))
    for index, link in enumerate(scenario.predation):
        found.append(Parameter(f"predation.{index}.attack_rate", link.attack_rate, values.ENCOUNTER))
    return {parameter.key: parameter for parameter in found}
