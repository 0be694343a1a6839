"""How steeply a rare species' density rises along the river, going by local conditions alone.

Where the density is `exp(θ · station)`, movement adds `Dθ² − vθ` to the rate of each field that moves, and
the species grows at `σ(θ)`: the rightmost eigenvalue of its local rates, averaged over the period. `σ` is convex.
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
from riverdrift.population.local import local_rates
from riverdrift.solvers.roots import rightmost

_STEEPEST = 1e6  # The rise over one cell, which stands for the infinite one of drift without diffusion.
_OUTLET_LAYER = 15.0  # The rise, back from a closed outlet, over which individuals pile up against it.
_HALVINGS = 32
_FOLLOWED = 3000.0  # E-foldings by which a change of flow may reshape a mode that is followed through time.


class LocalRates(NamedTuple):
    """Each array's first axis is the fields. `rates` has two: see `population.local`."""

    velocity: np.ndarray
    diffusivity: np.ndarray
    rates: np.ndarray

    def _matrices(self, slope: np.ndarray) -> np.ndarray:
        matrices = self.rates.copy()
        np.einsum("ii...->i...", matrices)[:] += (self.diffusivity * slope - self.velocity) * slope
        return matrices

    def growth(self, slope: np.ndarray) -> np.ndarray:
        """`σ(θ)`."""
        return rightmost(self._matrices(slope))

    def growth_gradient(self, slope: np.ndarray) -> np.ndarray:
        """`dσ/dθ`: that of each field's rate, times the share of the mode's time that is spent in the field."""
        gradients = 2 * self.diffusivity * slope - self.velocity
        if len(gradients) == 1:
            return gradients[0]
        if len(gradients) > 2:
            return quotient(self.growth(1.001 * slope) - self.growth(0.999 * slope), 0.002 * slope)
        (first, into_first), (into_second, second) = self._matrices(slope)
        lead, exchange = (first - second) / 2, into_first * into_second
        root = np.sqrt(lead**2 + exchange)
        lesser_share = quotient(exchange, 2 * root * (root + np.abs(lead)))
        shares = np.where(lead >= 0, [1 - lesser_share, lesser_share], [lesser_share, 1 - lesser_share])
        return (shares * gradients).sum(axis=0)

    def slope_limits(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and greatest `v/2D` of the fields that move. `σ` is least between them."""
        own = np.maximum(self.velocity, 0) / (2 * self.diffusivity + 1e-100)
        highest = own.max(axis=0)
        return np.where((self.diffusivity > 0) | (self.velocity != 0), own, highest).min(axis=0), highest

    def least_growth(self) -> np.ndarray:
        low, high = (np.minimum(limit, _STEEPEST) for limit in self.slope_limits())
        return self.growth(_first_where(lambda slope: self.growth_gradient(slope) >= 0, low, high))


class Steepness:
    """The profiles of one species on one mesh.

    In 1D each cell is a section with a slope of its own. A 2D river is one section, whose slope suits its slackest
    cell: that is where the mode is, and with still water anywhere there is nothing to take out.
    """

    def __init__(self, conditions: Conditions) -> None:
        self.conditions, self._mesh = conditions, conditions.meshed.mesh
        self._shares = np.array(list(conditions.sample.values()))
        self._sections = _Sections(self._mesh)
        self._section, self._spans = self._sections.of_cell, self._sections.spans
        depths = [conditions.operators(index).flow.cell_depth for index in conditions.sample]
        self._wet = (np.max(depths, axis=0) > 0) & (self._mesh.sizes > 0)
        self._closed_outlet = conditions.has_closed_outlet

    def _local(self, births: float) -> LocalRates:
        """The rates of each sampled spell, in rows, on each cell."""
        spells = [self._local_in(index, births) for index in self.conditions.sample]
        return LocalRates(*(np.stack(parts, axis=-2) for parts in zip(*spells, strict=True)))

    def _local_in(self, index: int, births: float) -> LocalRates:
        conditions, cells = self.conditions, self._mesh.arrays.cells
        operators, (gain, loss) = conditions.operators(index), conditions.rates(index)
        flow, time, rows = (
            operators.flow,
            conditions.spells[index].middle,
            conditions.community.awake_rows(conditions.name),
        )
        velocity, diffusivity = np.zeros((2, len(rows), len(cells)))
        for row, movement in operators.movements.items():
            along = (movement.flux(time) * self._station_gradient).sum(axis=1)
            velocity[row] = quotient(along, flow.cell_depth * flow.riverbed.width)
            diffusivity[row] = (
                movement.diffusivity(time) * (self._station_gradient**2).sum(axis=1) * (flow.cell_depth > 0)
            )
        rates = local_rates(operators, conditions.name, time, np.zeros_like(gain), births)[..., cells].mean(axis=-1)
        when_dry = -1e100 if conditions.community.awake.all() else 0.0
        net = np.where(operators.active, births * gain - loss, -1e100)[rows][:, cells].max(axis=-1)
        np.einsum("iic->ic", rates)[:] += np.where(flow.wet[cells].any(axis=1), net, when_dry)
        return LocalRates(velocity, diffusivity, rates)

    @cached_property
    def _station_gradient(self) -> np.ndarray:
        if self._mesh.dim == 1:
            return np.ones((len(self._section), 1))
        return self.conditions.meshed.riverbed.gradient(self._mesh.arrays.station)

    @cached_property
    def _as_stated(self) -> tuple[LocalRates, np.ndarray]:
        return self._rates_and_slopes(1.0)

    def _own_slopes(self, local: LocalRates) -> np.ndarray:
        """The least and the greatest of each spell by itself."""
        return np.minimum(local.slope_limits(), quotient(np.array(_STEEPEST), self._spans[self._section]))

    def _rates_and_slopes(self, births: float) -> tuple[LocalRates, np.ndarray]:
        """The local rates, and for each section the slope at which `σ` is least."""
        local = self._local(births)

        def is_rising(slope: np.ndarray) -> np.ndarray:
            return self._shares @ local.growth_gradient(slope) >= 0

        least, most = self._own_slopes(local)
        slopes = -self._section_maxima(-_first_where(is_rising, least.min(axis=0), most.max(axis=0)))
        return local, np.where(np.isinf(slopes), 0.0, slopes)

    @property
    def rise(self) -> float:
        """Of the steepest profile, summed over the whole river."""
        return float(self._as_stated[1] @ self._spans)

    @cached_property
    def is_swept_away(self) -> bool:
        """Whether all have left within a finite time: they only drift, everywhere, and the outlet lets them go."""
        local, _ = self._as_stated
        stays = (local.diffusivity > 0) | (local.velocity <= 0)
        return not self._closed_outlet and largest(self._mesh.comm, stays[..., self._wet]) <= 0

    @cached_property
    def is_flushed(self) -> bool:
        """Whether the spells' own profiles are very far apart, and they last long enough to go much of the way."""
        if len(self.conditions.spells) == 1 or not self.conditions.is_simple:
            return False
        local, common = self._as_stated
        own_slopes, comm = self._own_slopes(local)[1], self._mesh.comm
        own_sections = -np.array([self._section_maxima(-slopes) for slopes in own_slopes])
        misfits = np.abs(np.where(np.isinf(own_sections), 0.0, own_sections - common))
        misfit = max(largest(comm, -self._sections.integral(each)) for each in misfits)
        pace = self._shares @ (local.growth(common[self._section]) - local.growth(own_slopes))
        return min(misfit, largest(comm, pace[self._wet]) * self.conditions.durations.sum()) > _FOLLOWED

    def profiles(self, births: float) -> Callable[[float], Profile]:
        """With births multiplied by `births`: the profile for a mode with any growth rate `λ`."""
        local, steepest = self._as_stated if births == 1 else self._rates_and_slopes(births)
        frame = self._sections.integral(steepest)
        rise_to_outlet = (
            self._section_maxima(-frame[self._mesh.arrays.cells].max(axis=1)) if self._mesh.dim == 1 else 0.0
        )
        allowed = np.where(self._closed_outlet & (rise_to_outlet < _OUTLET_LAYER), 0.0, steepest)

        def profile(rate: float) -> Profile:
            most = allowed[self._section]
            keeps_up = self._shares @ local.growth(most) >= rate
            slopes = _first_where(lambda slope: self._shares @ local.growth(slope) <= rate, most * keeps_up, most)
            slopes = np.maximum(self._section_maxima(slopes), 0.0)
            by_cell = self._mesh.branches and rate > -np.inf  # The steepest slopes would gain round a braid.
            return Profile(frame, self._sections.integral(slopes), slopes[self._section] if by_cell else None)

        return profile

    def _section_maxima(self, cellwise: np.ndarray) -> np.ndarray:
        """Over the cells that are ever wet; −∞ if there are none."""
        maxima = np.full(len(self._spans), -np.inf)
        np.maximum.at(maxima, self._section[self._wet], cellwise[self._wet])
        return total(self._mesh.comm, maxima, MPI.MAX)


class _Sections:
    """The stretches over which the slope is constant. A kink within a triangle would make individuals."""

    def __init__(self, mesh: Mesh) -> None:
        self._mesh, station = mesh, mesh.arrays.station
        if mesh.branches and mesh.cell_ids is not None:
            self.of_cell, self.spans = mesh.cell_ids, mesh.branches.length
            return
        self._stations = (
            np.array(mesh.ends) if mesh.dim == 2 else np.unique(np.concatenate(mesh.comm.allgather(station)))
        )
        self.of_cell = np.searchsorted(self._stations, mesh.cell_mean(station)).clip(1, len(self._stations) - 1) - 1
        self.spans = np.diff(self._stations)

    def integral(self, slopes: np.ndarray) -> np.ndarray:
        """`∫ θ ds` at the nodes. It is 0 at the outlets."""
        if self._mesh.branches:
            return self._mesh.branches.integral(slopes * self.spans)[self._mesh.ids]
        rises = np.append(0.0, np.cumsum(slopes * self.spans))
        return np.interp(self._mesh.arrays.station, self._stations, rises - rises[-1])


def _first_where(holds: Callable[[np.ndarray], np.ndarray], low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """By bisection, for each entry: the least value from which on something `holds`, or else `high`."""
    for _ in range(_HALVINGS if (low < high).any() else 0):
        middle = (low + high) / 2
        is_past = holds(middle)
        low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
    return high
