"""Values that are legal, but almost surely not what was meant.

A bare number is in SI. It is doubted only beside values that have units, so a dimensionless scenario passes.
"""

import math
import re
from collections.abc import Iterator, Mapping

from riverdrift.scenario import units
from riverdrift.scenario.formula import Formula
from riverdrift.scenario.keys import leaves
from riverdrift.scenario.life import life_stages
from riverdrift.scenario.parameters import parameters
from riverdrift.scenario.scenario import Scenario
from riverdrift.scenario.species import Species
from riverdrift.scenario.units import DAY, Measure

Numbers = Mapping[str, float]

_HOUR = 3600.0
_VITAL_RATES = r"species\..*\.(growth_rate|mortality|entry_rate|dry_mortality|(becomes|offspring)\.[^.]*)"
_SPANS = r"run\.duration|flow\.seasons\.\d+\.duration"
_FASTEST_LIFE = 50 / DAY  # About that of bacteria in culture.
_FASTEST_IN_DRIFT = {"settling_rate": 1.0, "drift_mortality": 0.01}  # Per second, which is usual for these.
# A time's key, the most that a count of days would be, and the share of the longest span under which it is doubted.
_BRIEF_TIMES = (
    (r"run\.duration", 3650, 1e-3),
    (r"flow\.seasons\.\d+\.duration", 366, 1e-3),
    (r"species\..*\.(pulses|releases)\.\d+\.every", 366, 1e-3),
    (r"species\..*\.pulses\.\d+\.at", 366, 1e-3),
    (r"run\.output_every", 50, 1e-4),
    (r"numerics\.time_step", 1, 1e-6),
)
_STEEPEST = 0.3  # Step-pool streams end at about this.
_ROUGHEST = 1.0


def slips(scenario: Scenario) -> list[str]:
    """A warning for each value that looks like a slip. Each starts with its key."""
    numbers = {key: value for key, value in leaves(scenario, defaults=False) if isinstance(value, float)}
    written = {key: value for key, value in numbers.items() if isinstance(value, Measure)} | _formula_units(scenario)
    bare = {key: value for key, value in numbers.items() if key not in written and value != 0}
    on_earth = scenario.flow is None or math.isclose(scenario.flow.gravity, 9.81, rel_tol=0.1)
    return [
        *_rates(bare, written, _encounter_densities(scenario, numbers)),
        *_times(bare, written),
        *_sizes(bare, written),
        *(_bed(bare) if on_earth else ()),
        *_detection(scenario),
        *_idle_capacities(scenario),
    ]


def _formula_units(scenario: Scenario) -> dict[str, Measure]:
    """A formula with a unit counts as one of that unit."""
    found = {}
    for parameter in parameters(scenario).values():
        if isinstance(formula := parameter.value, Formula) and formula.unit and parameter.measured.kind == units.RATE:
            factor = parameter.measured.factor(formula)
            found[parameter.stated_at] = Measure(factor, f"a formula in {formula.unit}", formula.unit, factor)
    return found


def _matching[T](pattern: str, values: Mapping[str, T]) -> dict[str, T]:
    return {key: value for key, value in values.items() if re.fullmatch(pattern, key)}


def _largest(pattern: str, written: Mapping[str, Measure]) -> tuple[str, Measure] | None:
    return max(_matching(pattern, written).items(), key=lambda item: abs(item[1]), default=None)


def _doubt(key: str, value: float, reading: str, neighbour: tuple[str, Measure]) -> str:
    other_key, other = neighbour
    return (
        f"{key} = {value:g} has no unit, so it is in SI: {reading}, while {other_key} is {other.text}. "
        "Write it with its unit."
    )


def _encounter_densities(scenario: Scenario, numbers: Numbers) -> dict[str, float]:
    """For each rate per density, a density that it multiplies."""
    met: dict[str, str] = {}
    for name, species in scenario.species.items():
        met |= {f"species.{name}.competition.{rival}": rival for rival in species.competition}
    for index, link in enumerate(scenario.predation):
        if link.response == "linear" and link.feeds_on == "bed":
            met[f"predation.{index}.attack_rate"] = link.predator
    return {key: numbers.get(f"species.{name}.initial", 0.0) for key, name in met.items()}


def _rates(bare: Numbers, written: Mapping[str, Measure], densities: Numbers) -> Iterator[str]:
    """Rates that are too fast for the life, or the length of run, that the values with units describe."""
    fastest, longest = _largest(_VITAL_RATES, written), _largest(_SPANS, written)
    if fastest and fastest[1] and fastest[1].factor <= 1 / _HOUR:
        neighbour, pace = fastest, abs(fastest[1])
        limit = min(100 * max(pace, 0.1 * fastest[1].factor), max(5 * pace, _FASTEST_LIFE))
    elif not fastest and longest and longest[1].factor >= DAY:
        neighbour, limit = longest, max(1000 / longest[1], _FASTEST_LIFE)
    else:
        return
    for key, value in bare.items():
        last_part = key.rpartition(".")[2]
        if key in densities:
            rate = value * densities[key]
            reading = f"it makes a loss of {rate * DAY:.3g} per day at the start"
            too_fast = rate > max(limit, _FASTEST_LIFE)
        else:
            reading = f"that is {value * DAY:.3g} per day"
            too_fast = re.fullmatch(_VITAL_RATES, key) is not None and abs(value) > limit
            too_fast |= value >= _FASTEST_IN_DRIFT.get(last_part, math.inf)
        if too_fast:
            yield _doubt(key, value, reading, neighbour)


def _times(bare: Numbers, written: Mapping[str, Measure]) -> Iterator[str]:
    """Times that are a moment beside the other times, or in which nothing could grow."""
    longest, growth = _largest(_SPANS, written), _largest(r"species\..*\.growth_rate", written)
    for pattern, most, share in _BRIEF_TIMES:
        for key, value in _matching(pattern, bare).items():
            if value > most:
                continue
            reading = f"that is {value:g} seconds"
            if longest and longest[1].factor >= _HOUR and value < share * longest[1]:
                yield _doubt(key, value, reading, longest)
            elif growth and growth[1].factor <= 1 / DAY and re.fullmatch(_SPANS, key) and 0 < value * growth[1] < 0.02:
                yield _doubt(key, value, reading, growth)


def _sizes(bare: Numbers, written: Mapping[str, Measure]) -> Iterator[str]:
    """Flows, densities and lengths that are out of all proportion to their like."""
    flows = (
        (r"flow\.(.*\.)?(discharge|abstraction|hands_off_flow|minimum_flow)", "m3/s"),
        (r"flow\..*velocity", "m/s"),
    )
    for pattern, unit in flows:
        largest = _largest(pattern, written)
        for key, value in _matching(pattern, bare).items():
            if largest and 0 < largest[1].factor <= 0.1 and 0 < 300 * largest[1] < value:
                yield _doubt(key, value, f"that is {value:g} {unit}", largest)
    for key, value in _matching(r"species\..*\.initial", bare).items():
        capacity = _largest(re.escape(key.removesuffix("initial")) + "capacity", written)
        if capacity and capacity[1].factor < 1 and value > 10 * capacity[1]:
            yield _doubt(key, value, f"that is {value / capacity[1].factor:g} {capacity[1].unit}", capacity)
    width, length = _largest(r"river\.width", written), bare.get("river.length", math.inf)
    if width and length < width[1]:
        yield _doubt("river.length", length, f"that is {length:g} m", width)


def _bed(bare: Numbers) -> Iterator[str]:
    for key, slope in _matching(r"river\.(slope|pool_riffle\.\w+_slope)", bare).items():
        if abs(slope) > _STEEPEST:
            yield (
                f"{key} = {slope:g} is a fall of {slope:g} m in every metre. "
                f'If it is a percentage, write "{slope:g} %"; if it is in degrees, give its tangent.'
            )
    if abs(tilt := bare.get("river.max_cross_slope", 0.0)) > _STEEPEST:
        yield (
            f"river.max_cross_slope = {tilt:g} is in radians, which is {math.degrees(tilt):.0f} degrees. "
            f'If it is in degrees, write "{tilt:g} degree".'
        )
    if (roughness := bare.get("river.roughness", 0.0)) > _ROUGHEST:
        yield (
            f"river.roughness = {roughness:g} is Manning's n, which is 0.01 to 0.2 in rivers. "
            f"If it is a Strickler coefficient, n is {1 / roughness:.3g}."
        )


def _ceiling(name: str, species: Species) -> tuple[str, float] | None:
    """What limits a species' growth, and the density at which it does, if that is one number."""
    if isinstance(species.capacity, float):
        return f"species.{name}.capacity", species.capacity
    growth, crowding = species.growth_rate, species.competition.get(name, 0.0)
    cubic = species.cubic_mortality or 0.0
    if not (isinstance(growth, float) and isinstance(crowding, float) and isinstance(cubic, float)):
        return None
    if species.capacity is not None or min(growth, crowding + cubic) <= 0:
        return None
    density = 2 * growth / (crowding + (crowding**2 + 4 * cubic * growth) ** 0.5)
    return f"the density to which {name} limits itself", density


def _idle_capacities(scenario: Scenario) -> Iterator[str]:
    for stage in life_stages(scenario.species).values():
        species = scenario.species[stage.species]
        if (species.stages or species.pulses) and stage.traits.capacity and not stage.traits.given("growth_rate"):
            yield (
                f"{stage.stated_at('capacity')} limits only a growth_rate, and {stage.name} has none. "
                "Limit it by competition, or by the capacity of a pulse."
            )


def _detection(scenario: Scenario) -> Iterator[str]:
    run = scenario.run
    if not run.given("duration", "detection"):
        return
    predators = {link.predator for link in scenario.predation}
    for name, species in scenario.species.items():
        has_other_gains = name in predators or species.reaction is not None or species.stages or species.pulses
        ceiling = None if has_other_gains else _ceiling(name, species)
        if ceiling and run.detection >= ceiling[1]:
            default = "" if run.given("detection") else ", the default"
            yield (
                f"run.detection ({run.detection:g} in SI{default}) is not below {ceiling[0]} ({ceiling[1]:g}), "
                f"so {name} never grows to it, and no front is found. Lower run.detection."
            )
