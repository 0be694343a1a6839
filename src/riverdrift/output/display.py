"""Results as text, in the units that the user wrote."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from riverdrift.output.files import jsonable
from riverdrift.scenario import units
from riverdrift.scenario.keys import leaves
from riverdrift.scenario.life import is_solute, life_stages
from riverdrift.scenario.scenario import Scenario


def _rounded(value: float, digits: int) -> str:
    text = f"{value:.{digits}g}"
    return f"{float(text):.0f}" if "e+" in text and abs(value) < 1e6 else text


class Unit(NamedTuple):
    name: str = ""
    factor: float = 1.0
    """One of it, in SI."""

    def show(self, value: float | None, error: float | None = None, digits: int = 5) -> str:
        """A value with its unit. With an error, it has only the digits that mean something."""
        if value is None or not math.isfinite(value):
            return "none"
        text = _rounded(value / self.factor, digits)
        if error is not None and 0 < error < math.inf:
            meaningful = math.ceil(math.log10(max(abs(value), error) / error)) + 1
            shown = _rounded(value / self.factor, min(max(meaningful, 2), digits + 2))
            text = f"{shown} ± {_rounded(error / self.factor, 2)}"
        return f"{text} {self.name}".rstrip()

    def label(self, quantity: str) -> str:
        return f"{quantity} ({self.name})" if self.name else quantity


_SI = {name: Unit(name) for name in ("m", "s", "/s", "m/s", "m³/s")}


@dataclass(frozen=True)
class Units:
    length: Unit = _SI["m"]
    time: Unit = _SI["s"]
    rate: Unit = _SI["/s"]
    spread: Unit = _SI["m/s"]
    velocity: Unit = _SI["m/s"]
    discharge: Unit = _SI["m³/s"]
    densities: dict[str, Unit] = field(default_factory=dict)

    dimensionless: bool = False
    solutes: dict[str, Unit] = field(default_factory=dict)
    """The unit of each one's total."""

    def density(self, species: str) -> Unit:
        return self.densities.get(species) or self.densities.get(species.removesuffix("_storage"), Unit())

    def amount(self, species: str) -> Unit:
        return self.solutes.get(species, Unit())

    def si(self, name: str) -> Unit:
        """An SI unit, which a dimensionless scenario does not show."""
        return Unit("" if self.dimensionless else name)

    @classmethod
    def of(cls, scenario: Scenario) -> "Units":
        stated = [(key, value) for key, value in leaves(scenario) if isinstance(value, units.Measure | str)]

        def written(pattern: str, kind: units.Kind, default: Unit) -> Unit:
            for key, value in stated:
                if re.fullmatch(rf"(?:{pattern})(\.unit)?", key) and (
                    key.endswith(".unit") or not isinstance(value, str)
                ):
                    name = value if isinstance(value, str) else value.unit
                    return Unit(re.sub(r"^1 ?/", "/", name), units.unit_factor(name, kind))
            return default

        solutes = [name for name in scenario.species if is_solute(name, scenario.species, scenario.predation)]
        if _is_dimensionless(scenario):
            return cls(
                Unit(),
                Unit(),
                Unit(),
                Unit(),
                Unit(),
                Unit(),
                dimensionless=True,
                solutes=dict.fromkeys(solutes, Unit()),
            )
        densities, amounts = _densities(scenario, written), {}
        for name in solutes:
            densities[name], amounts[name] = _of_solute(re.escape(f"species.{name}."), densities[name], written)
        si, is_mapped = cls(), scenario.river.shape == "network" and bool(scenario.river.given("file"))
        time = written(r"run\.duration|flow\.seasons\.\d+\.duration", units.TIME, si.time)
        rate = written(r"species\..*\.(growth_rate|mortality)", units.RATE, Unit(f"/{time.name}", 1 / time.factor))
        return cls(
            length=written(r"river\.(reaches\..*\.)?length", units.LENGTH, Unit("km", 1e3) if is_mapped else si.length),
            time=time,
            rate=rate,
            spread=Unit(f"m{rate.name}" if rate.name.startswith("/") else f"m {rate.name}", rate.factor),
            velocity=written(r"flow\..*velocity", units.SPEED, si.velocity),
            discharge=written(r"flow\..*discharge", units.DISCHARGE, si.discharge),
            densities=densities,
            solutes=amounts,
        )


def _is_dimensionless(scenario: Scenario) -> bool:
    """Whether nothing in it has a unit, or ties it to metres and seconds as files and real gravity do."""
    for key, value in leaves(scenario):
        if isinstance(value, units.Measure | Path) or key.endswith(".unit") or "day_of_year" in str(value):
            return False
    is_scaled = scenario.flow is not None and not math.isclose(scenario.flow.gravity, 9.81, rel_tol=0.1)
    return is_scaled or scenario.river.roughness is None


def _densities(scenario: Scenario, written: Callable[[str, units.Kind, Unit], Unit]) -> dict[str, Unit]:
    """A species with stages has the unit of the first of those that decide how its sum is counted."""
    found, stages = {}, life_stages(scenario.species)
    for name, stage in stages.items():
        keys = "|".join(re.escape(stage.stated_at(key)) for key in ("initial", "capacity"))
        found[name] = written(keys, units.DENSITY, Unit())
    for stage in sorted(stages.values(), key=lambda stage: not stage.traits.lives_on_bed):
        found.setdefault(stage.species, found[stage.name])
    return found


def _of_solute(prefix: str, density: Unit, written: Callable[[str, units.Kind, Unit], Unit]) -> tuple[Unit, Unit]:
    """The units of its concentration and of its mass. Where only one is written, it tells what the other measures."""
    supplies = rf"({prefix})?boundary\.upstream\.(inflow|density)(\.record)?|{prefix}lateral_density"
    density = density if density.name else written(supplies, units.DENSITY, Unit())
    amount = written(rf"{prefix}releases\.\d+\.number", units.AMOUNT, Unit())
    for base, usual in (("kg", "mg/L"), ("mol", "mmol/L")):
        if units.measures(density.name, f"{base}/m**3") or units.measures(amount.name, base):
            return density if density.name else Unit(
                usual, units.unit_factor(usual, units.DENSITY)
            ), amount if amount.name else Unit(base)
    return density, amount


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Columns of text, aligned under a rule."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


@dataclass(frozen=True, kw_only=True)
class Answer:
    """What every command returns. Its numbers are in SI; `print` shows them in the scenario's own units."""

    warnings: tuple[str, ...] = ()
    _units: Units = field(default_factory=Units, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return jsonable(self)
