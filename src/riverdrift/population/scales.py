"""A problem's own lengths and rates.

A front with growth rate `r` has a tail `exp(−λ s)`, with `λ = √(r/D)`. On elements of size `Δ` the analyses
change its speed by about `Δ² λ (λ + v/D) / 12` of itself, and add `(v Δ / D)² / 12` to any diffusion.
So the lengths that a mesh must resolve are `1/√(λ (λ + v/D))` and `D/v`.

A run adds no diffusion until `v Δ / D = 2`, and changes the speed of a front by at most `(λ Δ)² / 3` of itself,
however fast the flow. It skews a plume that has travelled a distance `L` by `(v Δ / D)² / √(8 L v / D)`.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from riverdrift.hydraulics.flow import Flow, quotient
from riverdrift.hydraulics.river import River
from riverdrift.parallel import largest, total
from riverdrift.population.community import Community
from riverdrift.population.local import local_rates
from riverdrift.population.operators import Operators
from riverdrift.scenario.life import LifeStage
from riverdrift.solvers.roots import rightmost

_SHARPENED = 5.0  # E-foldings of growth, after which a front's shape is its own.
_UNSPREAD = 2.0  # The highest `v Δ / D` that needs no diffusion added.
_SKEW = 0.02  # Of a plume. It changes the density by up to a quarter of this, beside the peak.
_FLIGHT = 2.0  # The length of feature that a flight leaves, in its standard deviations.


class Strictness(NamedTuple):
    """Element sizes, as multiples of the `Scales` of the same names."""

    front: float
    drift: float
    tracer: float
    feature: float
    cloud: float


@dataclass(frozen=True)
class Scales:
    front: float = math.inf
    """`1/√(λ (λ + v/D))`."""
    across: float = math.inf
    """`1/λ`."""
    drift: float = math.inf
    """`D/v`, for a species whose growth keeps its fronts sharp."""
    tracer: float = math.inf
    """`D/v`, for one that travels as a plume."""
    feature: float = math.inf
    """The shortest length in the bed or a flight, or in 2D in a formula."""
    feature_across: float = math.inf
    cloud: float = math.inf
    """`√(2 D t)`: how far the latest of the releases has spread by the end of a run."""
    plume: float = math.inf
    """In a run, the longest element that neither spreads nor skews a plume."""
    mixing: float = math.inf
    """`√(D L / v)`: how far a plume has spread across the flow half way down a river of length `L`."""
    plume_across: float = math.inf
    """The widest element that resolves that, if a formula varies across the river."""
    wet_share: float = 1.0
    """The least share of the bed that is under water."""
    growth: float = 0.0
    """The highest rate of increase of any species."""

    def size(self, strictness: Strictness) -> float:
        """The element size that is needed; 0 if drift meets no diffusion at all."""
        return min(share * getattr(self, name) for name, share in strictness._asdict().items())

    def finer(self, other: "Scales") -> "Scales":
        lengths = {name: min(value, getattr(other, name)) for name, value in vars(self).items()}
        return Scales(**lengths | {"growth": max(self.growth, other.growth)})


def _highest(operators: Operators, key: str | None, time: float) -> float:
    """A parameter's highest value in the water, or 0 if that is less or the scenario lacks it."""
    if key is None or key not in operators.community.parameters.by_key:
        return 0.0
    wet = operators.flow.wet
    values = np.broadcast_to(operators.environment.nodal(key, time), wet.shape)
    return max(largest(operators.layout.comm, values[wet]), 0.0)


def _cycle_growth(operators: Operators, name: str, time: float) -> float:
    """About the rate at which a life cycle's births add to it: its best growth, and its hardiest stage's deaths."""
    with np.errstate(all="ignore"):
        gain, loss = np.nan_to_num(operators.rates(time, np.zeros_like(operators.mass)))
    own = [operators.community.row_of[stage.name] for stage in operators.community.ecology.stages_of(name)]
    growth = rightmost(local_rates(operators, name, time, gain - loss)) + loss[own].min(axis=0)
    found = max(largest(operators.layout.comm, growth[operators.flow.wet]), 0.0)
    return found * (found > 1e-9 * largest(operators.layout.comm, loss[own]))


def crowded_density(growth: np.ndarray, crowding: np.ndarray, cubic: np.ndarray) -> np.ndarray:
    """The `N` at which `growth = crowding N + cubic N²`; 0 where nothing grows, or nothing limits it."""
    growth = np.maximum(growth, 0)
    return quotient(2 * growth, crowding + np.hypot(crowding, 2 * np.sqrt(cubic * growth)))


def _level(operators: Operators, stage: LifeStage, time: float) -> float:
    community, key = operators.community, stage.key
    keys = [f"{key}.initial", f"{key}.capacity"]
    keys += [supply for each in community.motions.values() if each.stage_key == key for supply in each.supply_keys]
    keys += [f"{each.key}.capacity" for each, _ in community.pulses if each.young == stage.name]
    levels = [_highest(operators, each, time) for each in keys]
    crowding = sum(_highest(operators, f"{key}.competition.{name}", time) for name in {stage.name, stage.species})
    cubic = _highest(operators, f"{key}.cubic_mortality", time)
    if crowding or cubic:
        has_cycle = community.has_life_cycle(stage.species)
        growth = _cycle_growth(operators, stage.species, time) if has_cycle else 0.0
        growth = max(growth, _highest(operators, f"{key}.growth_rate", time))
        levels.append(crowded_density(*np.array([[growth], [crowding], [cubic]])).item())
    return max(levels)


def typical_densities(operators: Operators, time: float = 0.0) -> np.ndarray:
    """For each field, about the highest density that it starts at, is fed at or limits itself to."""
    community = operators.community
    typical = np.zeros(len(community.fields))
    levels = {name: _level(operators, stage, time) for name, stage in community.stages.items()}
    for name, stage in community.stages.items():
        own, *others = community.stage_rows(name)
        typical[[own, *others]] = levels[name] or max(
            levels[each.name] for each in community.ecology.stages_of(stage.species)
        )
        if stage.traits.benthic:
            exchange, drift = operators.exchange(time), others[0]
            leaving, returning = (operators.layout.sum(exchange[pair]) for pair in ((drift, own), (own, drift)))
            typical[drift] *= leaving / returning if returning > 0 else 1.0
    return typical


def plausible_densities(operators: Operators) -> np.ndarray:
    """A positive density for each field, of the order that it might reach."""
    typical = typical_densities(operators)
    return np.where(typical > 0, typical, 0.1 * typical.max() or 1.0)


def _forms_fronts(operators: Operators, name: str, typical: np.ndarray, e_foldings: float) -> bool:
    """Whether a run is long enough for a species to fill up behind its fronts. Until then it is a plume."""
    community = operators.community
    stages = community.ecology.stages_of(name)
    is_limited = any(stage.traits.competition for stage in stages) or community.ecology.states(
        name, "capacity", "cubic_mortality", "reaction"
    )
    is_limited |= any(each.pulse.capacity and community.stages[each.young] in stages for each, _ in community.pulses)
    if e_foldings < _SHARPENED or not (is_limited or any(predator == name for predator, _ in community.links)):
        return False
    own = [community.row_of[stage.name] for stage in stages]
    start = largest(operators.layout.comm, operators.initial_state()[own])
    return start <= 0 or math.log(typical[own].max() / start) < e_foldings / 2


def _rates(operators: Operators, stage: LifeStage, time: float, typical: np.ndarray) -> tuple[float, float]:
    """Its species' highest rate of increase, and the rate `r` that shapes a stage's tail in the water."""
    community, comm, own = operators.community, operators.layout.comm, operators.community.row_of[stage.name]
    crowd = typical[:, None] * np.ones_like(operators.mass)
    with np.errstate(all="ignore"):
        rare_gain, rare_loss = np.nan_to_num(operators.rates(time, 0 * crowd))[:, own, operators.flow.wet]
        crowded_gain, _ = np.nan_to_num(operators.rates(time, crowd))[:, own, operators.flow.wet]
    growth = max(largest(comm, rare_gain), largest(comm, crowded_gain), 0.0)
    if community.has_life_cycle(stage.species):
        growth = max(growth, _cycle_growth(operators, stage.species, time))
    onward = sum(_highest(operators, f"{stage.key}.becomes.{label}", time) for label in stage.traits.becomes)
    rate = max(growth, largest(comm, rare_loss) + onward)
    if stage.traits.benthic:
        entry = _highest(operators, f"{stage.key}.benthic.entry_rate", time)
        settling = _highest(operators, f"{stage.key}.benthic.settling_rate", time)
        rate += settling * min(rate / entry, 1.0) if entry else settling
    return growth, rate


def _mean_movement(operators: Operators, name: str, time: float) -> tuple[float, float]:
    """`|v|` and `D`, as means over the water: a few thin margins would call for a mesh that no result needs."""
    if operators.community.stages[name].traits.on_bed:
        return 0.0, 0.0
    flow, movement = operators.flow, operators.movement_of(name)
    water = flow.riverbed.mesh.sizes * flow.riverbed.width * flow.cell_depth
    weighted = [water, water * np.abs(movement.velocity(time)), water * movement.diffusivity(time)]
    volume, velocity, diffusivity = total(operators.layout.comm, [part.sum() for part in weighted])
    return (velocity / volume, diffusivity / volume) if volume else (0.0, 0.0)


def _shortest_drift_length(operators: Operators, name: str, time: float, mean: float) -> float:
    """`D/v` in the fastest water, but no less than a third of its `mean`: a plume is soon through a chute."""
    movement = operators.movement_of(name)
    steepness = quotient(np.abs(movement.velocity(time)), movement.diffusivity(time))
    return 1 / min(max(largest(operators.layout.comm, steepness), 1 / mean), 3 / mean)


def _event_scales(community: Community, stage: str, diffusivity: float, duration: float | None) -> Scales:
    """Those of the flights that bring a stage, and of the releases of it."""
    spreads = [each.pulse.flight.spread for each, _ in community.pulses if each.young == stage and each.pulse.flight]
    ages = [duration - when.first for each, when in community.releases if each.stage == stage and duration]
    cloud = math.sqrt(2 * diffusivity * min((age for age in ages if age > 0), default=0.0))
    return Scales(feature=_FLIGHT * min(filter(None, spreads), default=math.inf), cloud=cloud or math.inf)


def _stage_scales(
    operators: Operators, stage: LifeStage, time: float, typical: np.ndarray, duration: float | None
) -> Scales:
    name, (growth, rate) = stage.name, _rates(operators, stage, time, typical)
    velocity, diffusivity = _mean_movement(operators, name, time)
    events = _event_scales(operators.community, name, diffusivity, duration)
    if velocity + diffusivity == 0:
        return events.finer(Scales(growth=growth))
    drift_length = diffusivity / velocity if velocity > 0 else math.inf
    tail = math.sqrt(diffusivity / rate) if rate > 0 else math.inf
    most_drift = math.inf if duration is None else 3.0
    front = tail / math.sqrt(1 + min(tail / drift_length, most_drift)) if 0 < tail < math.inf else math.inf
    if growth > 0 and (duration is None or _forms_fronts(operators, stage.species, typical, growth * duration)):
        return replace(events, cloud=math.inf).finer(Scales(front, tail or math.inf, drift=drift_length, growth=growth))
    plume = mixing = math.inf
    if 0 < drift_length < math.inf:
        length = float(np.ptp(operators.environment.mesh.ends))
        mixing = math.sqrt(drift_length * length)
        if duration is not None:
            travel = min(velocity * duration, length)
            unskewed = drift_length * math.sqrt(_SKEW * math.sqrt(8 * travel / drift_length))
            plume = min(unskewed, _UNSPREAD * _shortest_drift_length(operators, name, time, drift_length))
    return events.finer(Scales(front, tail or math.inf, tracer=drift_length, plume=plume, mixing=mixing, growth=growth))


def measure(community: Community, river: River, flows: list[Flow], times: np.ndarray, duration: float | None) -> Scales:
    """The finest scales of any species, under any of these flows and at any of these times. A run has a `duration`."""
    scales = Scales()
    for flow in flows:
        areas = flow.riverbed.mesh.sizes
        wet, whole = total(flow.riverbed.mesh.comm, [areas @ flow.wet_share, areas.sum()])
        scales = scales.finer(Scales(feature=river.relief_length(flow.discharge), wet_share=wet / whole))
        operators = Operators(community, flow, peaks=True)
        for time in times:
            typical = typical_densities(operators, time)
            for stage in community.stages.values():
                scales = scales.finer(_stage_scales(operators, stage, time, typical, duration))
    return scales
