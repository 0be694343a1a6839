"""A problem's own lengths and rates.

A front with growth rate `r` has a tail `exp(−λ s)`, with `λ = √(r/D)`. On elements of size `Δ` the analyses
change its speed by about `Δ² λ (λ + v/D) / 12` of itself, and add `(v Δ / D)² / 12` to any diffusion.
So the lengths that a mesh must resolve are `1/√(λ (λ + v/D))` and `D/v`.

A run adds no diffusion until `v Δ / D = 2`, and changes the speed of a front by at most `(λ Δ)² / 3` of itself,
however fast the flow. It skews a plume that has travelled a distance `L` by `(v Δ / D)² / √(8 L v / D)`.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riverdrift.hydraulics.flow import Flow, quotient
from riverdrift.hydraulics.river import River
from riverdrift.parallel import largest, total
from riverdrift.population.community import Community
from riverdrift.population.operators import Operators

_SHARPENED = 5.0  # E-foldings of growth, after which a front's shape is its own.
_UNSPREAD = 2.0  # The highest `v Δ / D` that needs no diffusion added.
_SKEW = 0.02  # Of a plume. It changes the density by up to a quarter of this, beside the peak.


class Strictness(NamedTuple):
    """Element sizes, as multiples of the `Scales` of the same names."""

    front: float
    drift: float
    tracer: float
    feature: float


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
    """The shortest length in the bed, or in 2D in a formula."""
    feature_across: float = math.inf
    plume: float = math.inf
    """In a run, the longest element that neither spreads nor skews a plume."""
    mixing: float = math.inf
    """`√(D L / v)`: how far a plume has spread across the flow when it is half of its way `L`."""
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


def typical_densities(operators: Operators, time: float = 0.0) -> np.ndarray:
    """For each field, about the highest density that it starts at, is fed at or limits itself to."""
    community = operators.community
    typical = np.zeros(len(community.fields))
    for name, (own, *others) in community.rows.items():
        key, inflow_key = f"species.{name}", operators.movement_of(name).motion.inflow_key
        levels = [_highest(operators, each, time) for each in (f"{key}.initial", f"{key}.capacity", inflow_key)]
        if crowding := _highest(operators, f"{key}.competition.{name}", time):
            levels.append(_highest(operators, f"{key}.growth_rate", time) / crowding)
        typical[own] = max(levels)
        for other in others:
            exchange = operators.exchange(time)
            leaving, returning = (operators.layout.sum(exchange[pair]) for pair in ((other, own), (own, other)))
            typical[other] = typical[own] * (leaving / returning if returning > 0 else 1.0)
    return typical


def plausible_densities(operators: Operators) -> np.ndarray:
    """A positive density for each field, of the order that it might reach."""
    typical = typical_densities(operators)
    return np.where(typical > 0, typical, 0.1 * typical.max() or 1.0)


def _forms_fronts(operators: Operators, name: str, typical: float, e_foldings: float) -> bool:
    """Whether a run is long enough for a species to fill up behind its fronts. Until then it is a plume."""
    community = operators.community
    species = community.species[name]
    eats = any(link.predator == name for link in community.predation)
    if e_foldings < _SHARPENED or not (eats or species.competition or species.given("capacity", "reaction")):
        return False
    start = largest(operators.layout.comm, operators.initial_state()[community.rows[name][0]])
    return start <= 0 or math.log(typical / start) < e_foldings / 2


def _rates(operators: Operators, name: str, time: float, typical: np.ndarray) -> tuple[float, float]:
    """A species' highest rate of increase, and the rate `r` that shapes its tail in the water."""
    comm, own = operators.layout.comm, operators.community.rows[name][0]
    crowd = typical[:, None] * np.ones_like(operators.mass)
    with np.errstate(all="ignore"):
        rare_gain, rare_loss = np.nan_to_num(operators.rates(time, 0 * crowd))[:, own, operators.flow.wet]
        crowded_gain, _ = np.nan_to_num(operators.rates(time, crowd))[:, own, operators.flow.wet]
    growth = max(largest(comm, rare_gain), largest(comm, crowded_gain), 0.0)
    rate = max(growth, largest(comm, rare_loss))
    if operators.community.species[name].benthic:
        entry = _highest(operators, f"species.{name}.benthic.entry_rate", time)
        settling = _highest(operators, f"species.{name}.benthic.settling_rate", time)
        rate += settling * min(rate / entry, 1.0) if entry else settling
    return growth, rate


def _mean_movement(operators: Operators, name: str, time: float) -> tuple[float, float]:
    """`v` and `D`, as means over the water: a few thin margins would call for a mesh that no result needs."""
    flow, movement = operators.flow, operators.movement_of(name)
    water = flow.riverbed.mesh.sizes * flow.riverbed.width * flow.cell_depth
    weighted = [water, water * (movement.drift_factor * flow.cell_speed), water * movement.diffusivity(time)]
    volume, velocity, diffusivity = total(operators.layout.comm, [part.sum() for part in weighted])
    return (velocity / volume, diffusivity / volume) if volume else (0.0, 0.0)


def _shortest_drift_length(operators: Operators, name: str, time: float, mean: float) -> float:
    """`D/v` in the fastest water, but no less than a third of its `mean`: a plume is soon through a chute."""
    movement = operators.movement_of(name)
    steepness = quotient(movement.drift_factor * operators.flow.cell_speed, movement.diffusivity(time))
    return 1 / min(max(largest(operators.layout.comm, steepness), 1 / mean), 3 / mean)


def _species_scales(
    operators: Operators, name: str, time: float, typical: np.ndarray, duration: float | None
) -> Scales:
    growth, rate = _rates(operators, name, time, typical)
    velocity, diffusivity = _mean_movement(operators, name, time)
    if velocity + diffusivity == 0:
        return Scales(growth=growth)
    drift_length = diffusivity / velocity if velocity > 0 else math.inf
    tail = math.sqrt(diffusivity / rate) if rate > 0 else math.inf
    most_drift = math.inf if duration is None else 3.0
    front = tail / math.sqrt(1 + min(tail / drift_length, most_drift)) if 0 < tail < math.inf else math.inf
    own_typical = typical[operators.community.rows[name][0]]
    if growth > 0 and (duration is None or _forms_fronts(operators, name, own_typical, growth * duration)):
        return Scales(front, tail or math.inf, drift=drift_length, growth=growth)
    plume = mixing = math.inf
    if 0 < drift_length < math.inf:
        travel = min(velocity * (duration or math.inf), float(np.ptp(operators.environment.mesh.ends)))
        mixing = math.sqrt(drift_length * travel)
        if duration is not None:
            unskewed = drift_length * math.sqrt(_SKEW * math.sqrt(8 * travel / drift_length))
            plume = min(unskewed, _UNSPREAD * _shortest_drift_length(operators, name, time, drift_length))
    return Scales(front, tail or math.inf, tracer=drift_length, plume=plume, mixing=mixing, growth=growth)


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
            for name in community.members:
                scales = scales.finer(_species_scales(operators, name, time, typical, duration))
    return scales
