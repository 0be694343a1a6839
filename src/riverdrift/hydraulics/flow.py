"""The one description of moving water that everything downstream of the hydraulics uses."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riverdrift.forms import transport as forms
from riverdrift.hydraulics.bins import Bins
from riverdrift.hydraulics.riverbed import Riverbed

_WATER_DENSITY = 1000.0


class Rungs(NamedTuple):
    """The two solved flows that another lies between."""

    low: "Flow"
    high: "Flow"
    share: float
    """Of the way up, in discharge."""
    rise: float
    """Of the way up, in depth."""


@dataclass(frozen=True, eq=False)
class Across:
    """What a 1D flow through cross-sections has besides. Its `depth` is then the mean across the wet bed."""

    level: np.ndarray
    """Per node."""
    shear_velocity: np.ndarray
    """Per cell."""
    find_suitability: Callable[[Mapping[str, np.ndarray]], np.ndarray]
    _known: dict[bytes, np.ndarray] = field(default_factory=dict)

    def suitability(self, curves: Mapping[str, np.ndarray]) -> np.ndarray:
        """Per node: the mean across the wet bed, for curves in `depth` and `velocity`."""
        if (key := b"".join(name.encode() + curve.tobytes() for name, curve in curves.items())) not in self._known:
            self._known[key] = self.find_suitability(curves)
        return self._known[key]

    def towards(self, other: "Across", share: float) -> "Across":
        return Across(
            _mean(self.level, other.level, share),
            _mean(self.shear_velocity, other.shear_velocity, share),
            lambda curves: _mean(self.suitability(curves), other.suitability(curves), share),
        )


@dataclass(frozen=True, eq=False)
class Flow:
    """A steady flow. Its `flux` has no sources on the mesh but its `gain`, so a uniform density stays uniform."""

    riverbed: Riverbed
    discharge: float
    depth: np.ndarray
    """Per node; 0 where the bed is dry."""
    unit_discharge: np.ndarray
    """Per node: depth times velocity."""
    cell_depth: np.ndarray
    """Per cell; 0 where the bed is dry."""
    wet_share: np.ndarray
    """Per cell: the share of its bed that is under water."""
    flux: np.ndarray
    """Per cell: discharge per width in 2D, and the discharge in 1D."""
    correction: float = 0.0
    """How much the flux was changed to make it conservative, relative to its size."""
    rungs: Rungs | None = None
    """If it is interpolated. Whatever is linear in the flow can then be interpolated too, and not assembled."""
    gain: np.ndarray | None = None
    """Per cell in 1D: the discharge that enters from the sides, or if negative leaves."""
    across: Across | None = None

    @property
    def level(self) -> np.ndarray:
        return self.across.level if self.across else self.riverbed.mesh.arrays.bed + self.depth

    @cached_property
    def wet_depth(self) -> np.ndarray:
        """Per cell: the depth that formulas see. It is the mean over the wet bed alone, or over a wedge of water."""
        if (rungs := self.rungs) and not self.across:
            return _mean(rungs.low.wet_depth, rungs.high.wet_depth, rungs.rise)
        return quotient(self.cell_depth, self.wet_share)

    def from_sides(self, cellwise: np.ndarray) -> np.ndarray:
        """Each node's share of an amount for each cell, such as the `gain`."""
        return self.riverbed.space.layout.add_up(self.riverbed.mesh.arrays.cells.ravel(), cellwise.repeat(2) / 2)

    @cached_property
    def local_discharge(self) -> np.ndarray:
        """Per node. In 2D it is that of the whole section."""
        if self.gain is None:
            return np.full(len(self.depth), self.discharge)
        riverbed = self.riverbed
        return quotient(riverbed.lump(self.flux[:, 0] / riverbed.width), riverbed.lump(1 / riverbed.width))

    @cached_property
    def volume(self) -> np.ndarray:
        """The water that each node stands for."""
        if rungs := self.rungs:
            return _mean(rungs.low.volume, rungs.high.volume, rungs.rise)
        return self.riverbed.lump(self.cell_depth)

    @cached_property
    def bed_area(self) -> np.ndarray:
        """The wet bed that each node stands for."""
        if rungs := self.rungs:
            return _mean(rungs.low.bed_area, rungs.high.bed_area, rungs.rise)
        return self.riverbed.lump(self.wet_share)

    @cached_property
    def dry_area(self) -> np.ndarray:
        """The dry bed that each node stands for."""
        return self.riverbed.lump(1 - self.wet_share)

    @cached_property
    def leaving(self) -> np.ndarray:
        """The discharge out of the river at each node: negative on inlets, and 0 inside."""
        if rungs := self.rungs:
            return _mean(rungs.low.leaving, rungs.high.leaving, rungs.share)
        arrays = self.riverbed.mesh.arrays
        leaving = self.riverbed.space.vector(forms.boundary_flux, self.flux)
        if self.gain is not None:
            leaving += self.from_sides(self.gain)
        return leaving * ((arrays.inlet > 0) | (arrays.outlet > 0))

    @cached_property
    def wet(self) -> np.ndarray:
        return self.volume > 0

    @cached_property
    def velocity(self) -> np.ndarray:
        return quotient(self.unit_discharge, self.depth[:, None])

    @cached_property
    def speed(self) -> np.ndarray:
        return magnitude(self.velocity)

    @cached_property
    def cell_speed(self) -> np.ndarray:
        return quotient(magnitude(self.flux), self.cell_depth * self.riverbed.width)

    @cached_property
    def mixing(self) -> np.ndarray:
        """Per cell: `h u*`, with the shear velocity `u* = √g n |u| / h^(1/6)` of Manning friction."""
        if self.across:
            return self.wet_depth * self.across.shear_velocity
        return np.sqrt(self.riverbed.gravity) * self.riverbed.roughness * self.cell_speed * self.wet_depth ** (5 / 6)

    @cached_property
    def cell_shear_stress(self) -> np.ndarray:
        """`ρ u*²`."""
        return _WATER_DENSITY * quotient(self.mixing, self.wet_depth) ** 2

    @cached_property
    def shear_stress(self) -> np.ndarray:
        """Its mean over the wet bed that each node stands for."""
        return quotient(self.riverbed.lump(self.wet_share * self.cell_shear_stress), self.bed_area)

    @cached_property
    def width(self) -> np.ndarray:
        """Per node: the wet bed per length of river."""
        riverbed = self.riverbed
        if riverbed.mesh.dim == 1:
            return quotient(self.bed_area, riverbed.lump((self.wet_share > 0) / riverbed.width))
        bins = Bins(riverbed.mesh, riverbed.space.layout)
        return bins.at_nodes(bins.collect(self.bed_area) / (bins.spacing * bins.fullness))

    @cached_property
    def heading(self) -> np.ndarray:
        """Per cell: the unit vector downstream. Still water in 2D has none."""
        if self.riverbed.mesh.dim == 1:
            return np.ones_like(self.flux)
        return quotient(self.flux, magnitude(self.flux)[:, None])


def magnitude(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))


def quotient(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """`numerator / denominator`, and 0 where the denominator is not positive."""
    return numerator / np.where(denominator > 0, denominator, np.inf)


def between(low: Flow, high: Flow, discharge: float) -> Flow:
    """The flow at a discharge between two solved ones. A mean of flows without sources has none either.

    A cell that is wet in only one of them is partly wet, so that the wet bed changes gradually too.
    """
    share = (discharge - low.discharge) / (high.discharge - low.discharge)
    # Normal depth goes as Q^0.6, so these weights are exact for uniform flow.
    rise = (discharge**0.6 - low.discharge**0.6) / (high.discharge**0.6 - low.discharge**0.6)
    return Flow(
        low.riverbed,
        discharge,
        depth=_mean(low.depth, high.depth, rise),
        unit_discharge=_mean(low.unit_discharge, high.unit_discharge, share),
        cell_depth=_mean(low.cell_depth, high.cell_depth, rise),
        wet_share=_mean(low.wet_share, high.wet_share, rise),
        flux=_mean(low.flux, high.flux, share),
        correction=max(low.correction, high.correction),
        rungs=Rungs(low, high, share, rise),
        gain=None if low.gain is None or high.gain is None else _mean(low.gain, high.gain, share),
        across=low.across and high.across and low.across.towards(high.across, rise),
    )


def _mean(low: np.ndarray, high: np.ndarray, share: float) -> np.ndarray:
    mean = high - low
    mean *= share
    mean += low
    return mean
