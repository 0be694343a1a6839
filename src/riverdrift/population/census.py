"""What is reported of a state: totals, ranges, fronts, probes and profiles along the river."""

import math
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
from mpi4py import MPI

from riverdrift.hydraulics.flow import quotient
from riverdrift.mesh.distributed import Mesh
from riverdrift.mesh.probes import Probes
from riverdrift.parallel import largest, smallest, total
from riverdrift.population.densities import densities, weights
from riverdrift.population.operators import Operators
from riverdrift.scenario.settings import Run

_MOST_STATIONS = 1000


@dataclass(frozen=True)
class Population:
    """One species, or one stage, at one time. If it is benthic, all but `total` refer to the bed."""

    total: float
    """The number of individuals."""
    min: float | None
    max: float | None
    """The range of density over the wet nodes."""
    upstream_extent: float | None
    downstream_extent: float | None
    """The outermost stations at which the density reaches `run.detection`."""
    probes: tuple[float, ...]
    stages: dict[str, "Population"] = field(default_factory=dict, hash=False, metadata={"optional": True})
    """The same for each stage. The species' own density is their sum, per area of bed if any lives there."""


def error_between(one: Population, other: Population, factor: float) -> Population:
    """`factor` times how far apart each number is."""

    def apart(first: Any, second: Any) -> Any:
        if isinstance(first, tuple):
            return tuple(map(apart, first, second))
        if isinstance(first, dict):
            return {name: error_between(first[name], second[name], factor) for name in first}
        return None if first is None or second is None else factor * abs(first - second)

    return Population(*(apart(getattr(one, each.name), getattr(other, each.name)) for each in fields(Population)))


def existing(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def extents(mesh: Mesh, station: np.ndarray, density: np.ndarray, level: float) -> tuple[float | None, float | None]:
    """The outermost stations at which the density reaches `level`. A front's tail is exponential between nodes."""
    cells, reached = mesh.arrays.cells, density >= level
    count = mesh.cell_mean(1.0 * reached)
    corners = cells[(count > 0) & (count < 1)]
    inner = corners.repeat(corners.shape[1], axis=1).ravel()
    outer = np.tile(corners, corners.shape[1]).ravel()
    inner, outer = (ends[reached[inner] & ~reached[outer]] for ends in (inner, outer))
    high, low = density[inner], density[outer]
    with np.errstate(divide="ignore"):
        share = np.where(low > 0, np.log(high / level) / (np.log(high) - np.log(low)), 1 - level / high)
    found = np.append(station[reached], station[inner] + share * (station[outer] - station[inner]))
    return existing(smallest(mesh.comm, found)), existing(largest(mesh.comm, found))


class Sections:
    """Means across the river, or over the branches of a network, at evenly spaced stations."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh, station = mesh, mesh.arrays.station
        spans = np.ptp(station[mesh.arrays.cells], axis=1)
        length = np.ptp(mesh.ends)
        (spanned, cells) = total(mesh.comm, [spans.sum(), len(spans)])
        count = min(max(round(length / (spanned / cells) / mesh.dim), 1), _MOST_STATIONS)
        self.station = np.linspace(*mesh.ends, count + 1)
        position = (station - mesh.ends[0]) / length * count
        self._below = np.minimum(position.astype(int), count - 1)
        self._share = position - self._below

    @cached_property
    def _order(self) -> np.ndarray:
        return np.argsort(self.mesh.arrays.points[:, 0])

    def sum(self, nodal: np.ndarray) -> np.ndarray:
        """The sum over the nodes about each station, of values that only one rank has."""
        size = len(self.station)
        sums = np.bincount(self._below, nodal * (1 - self._share), size) + np.bincount(
            self._below + 1, nodal * self._share, size
        )
        return total(self.mesh.comm, sums)

    def mean(self, nodal: np.ndarray, weights: np.ndarray) -> np.ndarray:
        if self.mesh.dim == 2 or self.mesh.branches:
            return quotient(self.sum(nodal * weights), self.sum(weights))
        order = self._order
        own = np.full(len(self.station), -np.inf)
        if len(order):
            own = np.interp(self.station, self.mesh.arrays.station[order], nodal[order], -np.inf, -np.inf)
        return total(self.mesh.comm, own, MPI.MAX)

    def profiles(self, operators: Operators, state: np.ndarray) -> dict[str, np.ndarray]:
        """The mean of each density that is shown."""
        room = weights(operators)
        return {name: self.mean(density, room[name]) for name, density in densities(operators, state).items()}


class Census:
    def __init__(self, mesh: Mesh, run: Run) -> None:
        self.mesh = mesh
        self.detection = run.detection
        self.probes = Probes(mesh, run.probes)

    def populations(self, operators: Operators, state: np.ndarray) -> dict[str, Population]:
        community, comm = operators.community, self.mesh.comm
        shown, numbers = densities(operators, state), operators.layout.sum(operators.room * state)

        def population(name: str, rows: list[int], stages: dict[str, Population]) -> Population:
            density = shown[name]
            low, high = (existing(extreme(comm, density[operators.flow.wet])) for extreme in (smallest, largest))
            fronts = extents(self.mesh, self.mesh.arrays.station, density, self.detection)
            return Population(float(numbers[rows].sum()), low, high, *fronts, tuple(self.probes(density)), stages)

        found = {}
        for name, rows in community.rows.items():
            stages = community.ecology.stage_names(name)
            parts = {each.partition(".")[2]: population(each, community.stage_rows(each), {}) for each in stages}
            found[name] = population(name, rows, parts)
        return found
