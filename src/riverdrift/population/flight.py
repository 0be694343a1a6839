"""Young that are carried along the river by a normal law, and land evenly over the water's surface."""

import math
from collections.abc import Callable

import numpy as np

from riverdrift.hydraulics.bins import Bins
from riverdrift.hydraulics.flow import Flow, quotient
from riverdrift.parallel import largest
from riverdrift.scenario.events import Flight

_BINS_PER_SPREAD = 32
_REACH = 20.0  # Standard deviations.
_BAND = 400.0  # E-foldings that one convolution takes in. With the kernel's own 200, they stay in range.
_SAMPLED = 0.8  # The least spread, in bins, at which samples of a normal law have its mean and variance.


def _kernel(shift: float, spread: float) -> tuple[int, np.ndarray]:
    """The first offset, in bins, and the share that goes to it and to each one after.

    Collecting into bins and sharing out of them each add 1/6 to the variance, so the kernel has that much less.
    """
    first = math.floor(shift - _REACH * spread) - 1
    offsets = np.arange(first, math.ceil(shift + _REACH * spread) + 2) - shift
    variance = spread**2 - 1 / 3
    shares = np.exp(-(offsets**2) / (2 * variance)) if variance > _SAMPLED**2 else np.maximum(1 - np.abs(offsets), 0)
    return first, shares / shares.sum()


class _Convolution:
    """Over evenly spaced stations. In a river that repeats, it may be for numbers over `exp(decay · station)`."""

    def __init__(self, flight: Flight, flow: Flow, decay: float) -> None:
        riverbed = flow.riverbed
        self._bins = bins = Bins(riverbed.mesh, riverbed.space.layout, flight.spread / _BINS_PER_SPREAD)
        shift = -(flight.upstream + decay * flight.spread**2) / bins.spacing
        self._first, self._shares = _kernel(shift, flight.spread / bins.spacing)
        self._surface = riverbed.lump(flow.wet_share / riverbed.width)
        self._per_surface = quotient(bins.fullness, bins.collect(self._surface))

    def __call__(self, numbers: np.ndarray) -> np.ndarray:
        bins = self._bins
        spread = np.convolve(bins.collect(numbers), self._shares)
        places = self._first + np.arange(len(spread))
        inside = bins.wraps | ((places >= 0) & (places < bins.count))
        landed = np.bincount(places[inside] % bins.count, spread[inside], bins.count)
        return self._surface * bins.at_nodes(landed * self._per_surface)


class Landing:
    """Finding where the young land only adds, so a far tail is accurate relative to itself."""

    def __init__(self, flight: Flight, flow: Flow, decay: float = 0.0) -> None:
        self._comm = flow.riverbed.mesh.comm
        self._log_gain = decay * flight.upstream + (decay * flight.spread) ** 2 / 2
        self._land: Callable[[np.ndarray], np.ndarray]
        if branches := flow.riverbed.mesh.branches:
            from riverdrift.population.forks import Forks, flight_matrix

            self._land = Forks(flight_matrix(branches, flight), flow)
        else:
            self._land = _Convolution(flight, flow, decay)

    def __call__(self, numbers: np.ndarray) -> np.ndarray:
        """How many land at each node. Those that come down beyond the ends, or where all is dry, do not."""
        return self._land(numbers)

    def of_logarithms(self, logarithm: np.ndarray) -> np.ndarray:
        """The same for numbers that are far out of floating-point range, band by band."""
        landed, left = np.full_like(logarithm, -np.inf), logarithm
        while (top := largest(self._comm, left)) > -np.inf:
            in_band = left > top - _BAND
            with np.errstate(divide="ignore"):
                landed = np.logaddexp(landed, top + np.log(self(np.exp(left - top) * in_band)))
            left = np.where(in_band, -np.inf, left)
        return landed + self._log_gain
