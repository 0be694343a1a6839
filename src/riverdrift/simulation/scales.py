"""A scenario's own lengths and times, and the resolution that they call for.

A front with growth rate `r` has a tail `exp(−λ s)`, with `λ = √(r/D)`. On elements of size `Δ` the scheme
changes its speed by about `Δ² λ (λ + v/D) / 12` of itself, and adds `(v Δ / D)² / 12` to any diffusion.
The sizes below hold those two errors to set shares.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riverdrift.hydraulics.flow import Flow
from riverdrift.hydraulics.sources.base import Source
from riverdrift.hydraulics.sources.imported import ImportedSource
from riverdrift.hydraulics.sources.reach import ReachSource
from riverdrift.mesh.grading import Grading
from riverdrift.mesh.resolution import Resolution, rounded_down
from riverdrift.parallel import largest, total
from riverdrift.scenario.features import Features
from riverdrift.simulation.community import Community
from riverdrift.simulation.dynamics import Dynamics


class Strictness(NamedTuple):
    """Element sizes, as multiples of each length."""

    front: float
    """Of `1/√(λ (λ + v/D))`."""
    drift: float
    """Of `D/v`, for a species whose growth keeps its fronts sharp."""
    tracer: float
    """Of `D/v`, for one that travels as a plume."""
    feature: float
    """Of the shortest length in a formula."""


DEFAULT = {1: Strictness(0.15, 0.5, 0.25, 0.1), 2: Strictness(0.65, 3.0, 1.0, 0.25)}
TOLERABLE = Strictness(1.0, 5.0, 1.2, 0.7)
_SAMPLES = 20_001
_SHARPENED = 5.0  # E-foldings of growth, after which a front's shape is its own.
_POINTS_IN_A_GAP = 8
_GRADE = 0.05  # The rise of a 1D mesh's spacing, per distance from a feature.
_MOST_GRADED_NODES = 400_000


@dataclass(frozen=True)
class Scales:
    front: float = math.inf
    across: float = math.inf
    """`1/λ`."""
    drift: float = math.inf
    tracer: float = math.inf
    feature: float = math.inf
    feature_across: float = math.inf
    growth: float = 0.0
    """The highest rate of increase of any species."""

    def size(self, strictness: Strictness) -> float:
        """The element size that is needed; 0 if drift meets no diffusion at all."""
        return min(share * getattr(self, name) for name, share in strictness._asdict().items())

    def finer(self, other: "Scales") -> "Scales":
        lengths = {name: min(value, getattr(other, name)) for name, value in vars(self).items()}
        return Scales(**lengths | {"growth": max(self.growth, other.growth)})


def typical_densities(dynamics: Dynamics, time: float = 0.0) -> np.ndarray:
    """For each field, about the highest density that it starts at, is fed at or limits itself to."""
    community, environment = dynamics.community, dynamics.environment
    typical = np.zeros(len(community.fields))

    def highest(values: np.ndarray | float) -> float:
        return max(
            largest(dynamics.layout.comm, np.broadcast_to(values, dynamics.flow.wet.shape)[dynamics.flow.wet]), 0
        )

    for name, (own, *drifts) in community.rows.items():
        key = f"species.{name}."
        movement = dynamics.movements[community.rows[name][-1]]
        keys = (key + "initial", key + "capacity", movement.inflow_key)
        levels = [highest(environment.nodal(key, time)) for key in keys if key in community.inputs.parameters]
        if name in community.scenario.species[name].competition:
            crowding = highest(environment.nodal(f"{key}competition.{name}", time))
            levels.append(highest(environment.nodal(key + "growth_rate", time)) / crowding if crowding else 0.0)
        typical[own] = max(levels, default=0.0)
        for drift in drifts:
            blocks = dynamics.exchange(time)
            entry, settling = (dynamics.layout.sum(blocks[pair]) for pair in ((drift, own), (own, drift)))
            typical[drift] = typical[own] * (entry / settling if settling > 0 else 1.0)
    return typical


def _forms_fronts(dynamics: Dynamics, name: str, typical: float, e_foldings: float) -> bool:
    """Whether a run is long enough for a species to fill up behind its fronts. Until then it is a plume."""
    species = dynamics.community.scenario.species[name]
    eats = any(link.predator == name for link in dynamics.community.scenario.predation)
    if e_foldings < _SHARPENED or not (eats or species.competition or species.given("capacity", "reaction")):
        return False
    start = largest(dynamics.layout.comm, dynamics.initial_state()[dynamics.community.rows[name][0]])
    return start <= 0 or math.log(typical / start) < e_foldings / 2


def _species_scales(dynamics: Dynamics, name: str, time: float, typical: np.ndarray, duration: float | None) -> Scales:
    flow = dynamics.flow
    comm = dynamics.layout.comm
    rows = dynamics.community.rows[name]
    own, movement = rows[0], dynamics.movements[rows[-1]]
    crowd = typical[:, None] * np.ones_like(dynamics.mass)
    with np.errstate(all="ignore"):
        empty, crowded = (np.nan_to_num(dynamics.rates(time, state))[:, own, flow.wet] for state in (0 * crowd, crowd))
    growth = max(largest(comm, empty[0]), largest(comm, crowded[0]), 0.0)
    rate = max(growth, largest(comm, empty[1]))
    if len(rows) > 1:
        entry, settling = (
            max(largest(comm, dynamics.environment.nodal(f"species.{name}.benthic.{key}", time)), 0)
            for key in ("entry_rate", "settling_rate")
        )
        rate += settling * min(rate / entry, 1.0) if entry else settling
    # Means over the water, as a few thin margins or riffles would call for a mesh that no result needs.
    water = dynamics.environment.domain.sizes * flow.channel.width * flow.cell_depth
    sums = total(
        comm,
        [(water * part).sum() for part in (1.0, movement.drift_factor * flow.cell_speed, movement.diffusivity(time))],
    )
    volume, speed, diffusivity = sums
    if volume == 0 or speed + diffusivity == 0:
        return Scales(growth=growth)
    reach = diffusivity / speed if speed > 0 else math.inf
    tail = math.sqrt(diffusivity / volume / rate) if rate > 0 else math.inf
    front = tail / math.sqrt(1 + tail / reach) if 0 < tail < math.inf else math.inf
    has_fronts = growth > 0 and (duration is None or _forms_fronts(dynamics, name, typical[own], growth * duration))
    drift, tracer = (reach, math.inf) if has_fronts else (math.inf, reach)
    return Scales(front, tail or math.inf, drift, tracer, growth=growth)


def _relief_length(source: Source, flow: Flow) -> float:
    """The length over which the depth of a 1D reach changes."""
    if not isinstance(source, ReachSource) or source.hydraulics.prescribed or flow.discharge == 0:
        return math.inf
    samples = np.linspace(*flow.channel.domain.ends, _SAMPLES)
    steps = np.diff(np.log(np.interp(samples, *source.hydraulics.profile(flow.discharge))))
    relief = math.sqrt(np.mean(np.minimum(steps**2, 0.01))) / (samples[1] - samples[0])
    return 0.2 / relief if relief > 0 else math.inf


def feature_length(found: Features) -> float:
    """The length of the narrowest feature: a gap between jumps, or about ten of the spacings that a bend needs."""
    return 10 * float(found.with_gaps(10)[:, 2].min(initial=math.inf))


def grading(found: Features, ends: tuple[float, float], size: float, needed: float) -> Grading:
    """The shares of `size` that resolve these features, and that are as fine as was `needed` beside them."""
    needs = found.with_gaps(_POINTS_IN_A_GAP)
    needs = np.vstack([needs[needs[:, 2] < size], np.column_stack([found.jumps, found.jumps, 0 * found.jumps + size])])
    if 0 < needed < size / 2:
        needs[:, 2] = np.minimum(needs[:, 2], max(needed, size / 64))
    finest = 1e-7 * (ends[1] - ends[0])
    while True:
        needs[:, 2] = np.maximum(needs[:, 2], finest)
        graded = Grading.around(needs, found.jumps, size, _GRADE)
        spans = np.diff(np.clip(graded.edges, *ends), prepend=ends[0], append=ends[1])
        if finest >= size or (spans / graded.spacings).sum() < _MOST_GRADED_NODES:
            return graded.scaled(1 / size)
        finest = 2 * needs[:, 2].min()


def measure(
    community: Community, source: Source, flows: list[Flow], times: np.ndarray, duration: float | None
) -> Scales:
    """The finest scales of any species, under any of these flows and at any of these times. A run has a `duration`."""
    scales = Scales()
    for flow in flows:
        scales = scales.finer(Scales(feature=_relief_length(source, flow)))
        dynamics = Dynamics(community, flow, peaks=True)
        for time in times if community.members else ():
            typical = typical_densities(dynamics, time)
            for name in community.members:
                scales = scales.finer(_species_scales(dynamics, name, time, typical, duration))
    return scales


def default_resolution(source: Source, scales: Scales, most_nodes: float) -> Resolution:
    """What the scales call for, as far as `most_nodes` allows. Another model's mesh is left as it is."""
    coarsest = source.coarsest
    if isinstance(source, ImportedSource):
        return coarsest
    size = scales.size(DEFAULT[source.dim])
    width = min(coarsest.width, 0.65 * scales.across, scales.feature_across)
    if source.dim == 1:
        size = width = max(size or source.length / 2000, source.length / most_nodes)
    elif source.period is None:
        size = width = max(size, math.sqrt(source.length * source.width / most_nodes))
    else:
        width = max(width, source.width / 32)
        size = max(size, source.length * source.width / width / most_nodes)
    return Resolution(rounded_down(min(size, coarsest.size)), rounded_down(min(width, coarsest.width)))
