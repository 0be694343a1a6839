"""How steeply a rare species' density rises along the river, going by local conditions alone.

Where the density is `exp(θ · station)`, movement adds `Dθ² − vθ` to the rate of the field in the water, and
the species grows at `σ(θ)`: the larger eigenvalue of its local rates, averaged over the period. `σ` is convex.
At its minimum, `θ = v/2D` under a constant flow, it is what a long river of such conditions can keep up.
A mode that grows faster than that, at `λ`, has the lesser slope for which `σ(θ) = λ`.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from riverdrift.analysis.conditions import Conditions, Profile
from riverdrift.hydraulics.flow import quotient
from riverdrift.mesh.distributed import Mesh
from riverdrift.parallel import largest, total

_STEEPEST = 1e6  # The rise over one cell, which stands for the infinite one of drift without diffusion.
_OUTLET_LAYER = 15.0  # The rise, back from a closed outlet, over which individuals pile up against it.
_HALVINGS = 32
_FOLLOWED = 3000.0  # E-foldings by which a change of flow may reshape a mode that is followed through time.


class LocalRates(NamedTuple):
    """`drift` and `bed` are net rates per head, after the loss by exchange."""

    velocity: np.ndarray
    diffusivity: np.ndarray
    drift: np.ndarray
    bed: np.ndarray | None = None
    exchange: np.ndarray | None = None
    """The entry rate times the settling rate."""

    def growth(self, slope: np.ndarray) -> np.ndarray:
        """`σ(θ)`."""
        drift = self.drift + (self.diffusivity * slope - self.velocity) * slope
        if self.bed is None or self.exchange is None:
            return drift
        half_gap = np.abs(self.bed - drift) / 2
        return np.maximum(self.bed, drift) + quotient(self.exchange, half_gap + np.sqrt(half_gap**2 + self.exchange))

    def growth_gradient(self, slope: np.ndarray) -> np.ndarray:
        """`dσ/dθ`: that of the drift's rate, times the share of the mode's time that is spent afloat."""
        gradient = 2 * self.diffusivity * slope - self.velocity
        if self.bed is None or self.exchange is None:
            return gradient
        lead = (self.drift + (self.diffusivity * slope - self.velocity) * slope - self.bed) / 2
        root = np.sqrt(lead**2 + self.exchange)
        lesser_share = quotient(self.exchange, 2 * root * (root + np.abs(lead)))
        return gradient * np.where(lead > 0, 1 - lesser_share, lesser_share)

    @property
    def best_slope(self) -> np.ndarray:
        """`v/2D`, at which `σ` is least."""
        return np.maximum(self.velocity, 0) / (2 * self.diffusivity + 1e-100)


class Steepness:
    """The profiles of one species on one mesh.

    In 1D each cell is a section with a slope of its own. A 2D river is one section, whose slope suits its slackest
    cell: that is where the mode is, and with still water anywhere there is nothing to take out.
    """

    def __init__(self, conditions: Conditions) -> None:
        self.conditions, self._mesh = conditions, conditions.meshed.mesh
        self._shares = np.array(list(conditions.sample.values()))
        self._stations = _section_stations(self._mesh)
        middles = self._mesh.cell_mean(self._mesh.arrays.station)
        self._section = np.searchsorted(self._stations, middles).clip(1, len(self._stations) - 1) - 1
        depths = [conditions.operators(index).flow.cell_depth for index in conditions.sample]
        self._wet = np.max(depths, axis=0) > 0
        self._closed_outlet = conditions.operators(0).movement_of(conditions.name).motion.outlet == "closed"

    def _local(self, births: float) -> LocalRates:
        """The rates of each sampled spell, in rows, on each cell."""
        spells = [self._local_in(index, births) for index in self.conditions.sample]
        return LocalRates(*map(np.array, zip(*spells, strict=True)))

    def _local_in(self, index: int, births: float) -> list[np.ndarray]:
        operators, (gain, loss) = self.conditions.operators(index), self.conditions.rates(index)
        flow, time = operators.flow, self.conditions.spells[index].middle
        movement, cells = operators.movement_of(self.conditions.name), self._mesh.arrays.cells
        downstream = self._station_gradient
        velocity = quotient((flow.flux * downstream).sum(axis=1), flow.cell_depth * flow.riverbed.width)
        local = [movement.drift_factor * velocity, movement.diffusivity(time) * (downstream**2).sum(axis=1)]
        net = np.where(operators.active, births * gain - loss, -1e100)[:, cells].max(axis=-1)
        if len(net) == 1:
            return [*local, net[0]]
        exchange = operators.exchange(time)
        entry = self._mesh.cell_mean(quotient(exchange[1, 0], operators.room[0]))
        settling = self._mesh.cell_mean(quotient(exchange[0, 1], operators.room[1]))
        return [*local, net[1] - settling, net[0] - entry, entry * settling]

    @cached_property
    def _station_gradient(self) -> np.ndarray:
        return self.conditions.meshed.riverbed.gradient(self._mesh.arrays.station)

    @cached_property
    def _as_stated(self) -> tuple[LocalRates, np.ndarray]:
        return self._rates_and_slopes(1.0)

    def _own_slopes(self, local: LocalRates) -> np.ndarray:
        """Those of each spell by itself."""
        return np.minimum(local.best_slope, _STEEPEST / np.diff(self._stations)[self._section])

    def _rates_and_slopes(self, births: float) -> tuple[LocalRates, np.ndarray]:
        """The local rates, and for each section the slope at which `σ` is least."""
        local = self._local(births)

        def is_rising(slope: np.ndarray) -> np.ndarray:
            return self._shares @ local.growth_gradient(slope) >= 0

        own_slopes = self._own_slopes(local)
        slopes = -self._section_maxima(-_first_where(is_rising, own_slopes.min(axis=0), own_slopes.max(axis=0)))
        return local, np.where(np.isinf(slopes), 0.0, slopes)

    @property
    def rise(self) -> float:
        """Of the steepest profile, from the inlet to the outlet."""
        return float(self._as_stated[1] @ np.diff(self._stations))

    @cached_property
    def is_swept_away(self) -> bool:
        """Whether all have left within a finite time: they only drift, everywhere, and the outlet lets them go."""
        local, _ = self._as_stated
        stays = (local.diffusivity > 0) | (local.velocity <= 0)
        return local.bed is None and not self._closed_outlet and largest(self._mesh.comm, stays[:, self._wet]) <= 0

    @cached_property
    def is_flushed(self) -> bool:
        """Whether it has no bed to hold its shape, and its spells would change that by very much, in their time."""
        local, common = self._as_stated
        if local.bed is not None:
            return False
        own_slopes, comm = self._own_slopes(local), self._mesh.comm
        own_sections = -np.array([self._section_maxima(-slopes) for slopes in own_slopes])
        misfits = np.abs(np.where(np.isinf(own_sections), 0.0, own_sections - common)) @ np.diff(self._stations)
        pace = self._shares @ (local.growth(common[self._section]) - local.growth(own_slopes))
        return min(misfits.max(), largest(comm, pace[self._wet]) * self.conditions.durations.sum()) > _FOLLOWED

    def profiles(self, births: float) -> Callable[[float], Profile]:
        """With births multiplied by `births`: the profile for a mode with any growth rate `λ`."""
        local, steepest = self._as_stated if births == 1 else self._rates_and_slopes(births)
        spans = np.diff(self._stations)
        frame = self._integral(steepest)
        rise_to_outlet = np.cumsum((steepest * spans)[::-1])[::-1] - steepest * spans
        allowed = np.where(self._closed_outlet & (rise_to_outlet < _OUTLET_LAYER), 0.0, steepest)

        def profile(rate: float) -> Profile:
            most = allowed[self._section]
            keeps_up = self._shares @ local.growth(most) >= rate
            slopes = _first_where(lambda slope: self._shares @ local.growth(slope) <= rate, most * keeps_up, most)
            return Profile(frame, self._integral(np.maximum(self._section_maxima(slopes), 0.0)))

        return profile

    def _section_maxima(self, cellwise: np.ndarray) -> np.ndarray:
        """Over the cells that are ever wet; −∞ if there are none."""
        maxima = np.full(len(self._stations) - 1, -np.inf)
        np.maximum.at(maxima, self._section[self._wet], cellwise[self._wet])
        return total(self._mesh.comm, maxima, MPI.MAX)

    def _integral(self, slopes: np.ndarray) -> np.ndarray:
        """`∫ θ ds` from the inlet, at the nodes."""
        rises = np.append(0.0, np.cumsum(slopes * np.diff(self._stations)))
        return np.interp(self._mesh.arrays.station, self._stations, rises)


def _section_stations(mesh: Mesh) -> np.ndarray:
    """The stations between which the slope is constant. A kink within a triangle would make individuals."""
    if mesh.dim == 2:
        return np.array(mesh.ends)
    return np.unique(np.concatenate(mesh.comm.allgather(mesh.arrays.station)))


def _first_where(holds: Callable[[np.ndarray], np.ndarray], low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """By bisection, for each entry: the least value from which on something `holds`, or else `high`."""
    for _ in range(_HALVINGS if (low < high).any() else 0):
        middle = (low + high) / 2
        is_past = holds(middle)
        low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
    return high
