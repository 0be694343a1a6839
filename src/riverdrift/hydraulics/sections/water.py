"""The water in a channel of cross-sections, and its `Flow` on a mesh."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riverdrift.errors import FlowWarning, InputError
from riverdrift.hydraulics.flow import Across, Flow, quotient
from riverdrift.hydraulics.riverbed import Riverbed
from riverdrift.hydraulics.sections.shape import Wetted, shape_of
from riverdrift.mesh.reach import LongSection
from riverdrift.parallel import warn
from riverdrift.readers.surveys.sections.channel import Profiles

_SIMPSON = np.array([1, 4, 1]) / 6
_ENDS_AND_MIDDLE = np.array([[1, 0.5, 0], [0, 0.5, 1]])
_HABITAT_STATIONS = 200
_BEYOND = 1.1  # The factor by which a discharge may lie outside a model's, as the rungs about a record do.


@dataclass(frozen=True, eq=False)
class Surface:
    """One channel under one discharge. Depths are over the thalweg, and linear between their stations."""

    section: LongSection
    discharge: float
    station: np.ndarray
    depth: np.ndarray
    doubts: Sequence[str] = ()

    def level(self, stations: np.ndarray) -> np.ndarray:
        return self.section.along("bed", stations) + np.interp(stations, self.station, self.depth)

    def local_discharge(self, stations: np.ndarray) -> np.ndarray:
        return np.maximum(self.discharge + self.section.along("added", stations), 0)

    def wetted(self, stations: np.ndarray) -> Wetted:
        place, depth = (
            self.section.along("place", stations).ravel(),
            np.interp(stations, self.station, self.depth).ravel(),
        )
        found, below = np.zeros((len(Wetted._fields), len(place))), place.astype(int)
        for index in np.unique(below):
            own = np.flatnonzero(below == index)
            shares = 1 - (place[own] - index), place[own] - index
            for across, share in zip(self.section.across[index : index + 2], shares, strict=False):
                found[:, own] += share * shape_of(across).at_each(depth[own])
        return Wetted(*found.reshape(-1, *stations.shape))

    def shear_velocity(self, stations: np.ndarray, wetted: Wetted, gravity: float) -> np.ndarray:
        """`√(g R S)`, with the friction slope."""
        root_slope = quotient(
            self.local_discharge(stations) * self.section.along("roughness", stations), np.array(wetted.conveyance)
        )
        return root_slope * np.sqrt(gravity * quotient(np.array(wetted.flowing), np.array(wetted.perimeter)))

    def suitability(self, curves: Mapping[str, np.ndarray], stations: np.ndarray) -> np.ndarray:
        """Its mean across the wet bed, from the depth and the speed at each vertical."""
        samples = np.union1d(self.section.station, self.station[:: len(self.station) // _HABITAT_STATIONS + 1])
        usable, wet = np.zeros((2, len(samples)))
        places, depths = self.section.along("place", samples), np.interp(samples, self.station, self.depth)
        for row, (place, depth, discharge) in enumerate(
            zip(places, depths, self.local_discharge(samples), strict=True)
        ):
            for index in {int(np.floor(place)), int(np.ceil(place))}:
                widths, *local = shape_of(self.section.across[index]).verticals(depth, discharge)
                by_name = dict(zip(("depth", "velocity"), local, strict=True))
                index_here = np.prod([np.interp(by_name[name], *curve.T) for name, curve in curves.items()], axis=0)
                usable[row] += (1 - abs(place - index)) * widths @ index_here
                wet[row] += (1 - abs(place - index)) * widths.sum()
        return quotient(np.interp(stations, samples, usable), np.interp(stations, samples, wet))

    def overtopped(self) -> list[str]:
        """The sections whose water stands above an end, and that are not merely cut off at their bed."""
        if len(self.section.across) == 1:
            return []
        stations = np.interp(np.arange(len(self.section.across)), self.section.place, self.section.station)
        pairs = zip(map(shape_of, self.section.across), np.interp(stations, self.station, self.depth), strict=True)
        return [shape.name for shape, depth in pairs if depth > shape.brim + 0.01]


def computed_profile(profiles: Profiles, keys: np.ndarray, discharge: float) -> tuple[np.ndarray, np.ndarray]:
    """The discharges and levels at the sections, between the two profiles whose `keys` are nearest the discharge."""
    beyond = _BEYOND if np.ptp(keys) > 0 else 1.001
    if not keys.min() / beyond <= discharge <= keys.max() * beyond:
        raise InputError(
            f"river.levels: the model has profiles from {keys.min():.5g} to {keys.max():.5g} m3/s, and none near "
            f'{discharge:.5g}. Compute more, or set river.levels = "solved"'
        )
    keys, rows = np.unique(keys, return_index=True)
    above = int(np.clip(np.searchsorted(keys, discharge), 1, len(keys) - 1))
    pair, (low, high) = [max(above - 1, 0), above], keys[[max(above - 1, 0), above]] ** 0.6
    way = (discharge**0.6 - low) / (high - low) if high > low else 0.0
    shares = profiles.discharge[rows[pair]] / keys[pair, None]
    return discharge * (np.array([1 - way, way]) @ shares), np.array([1 - way, way]) @ profiles.level[rows[pair]]


class Stretch(NamedTuple):
    """Some of a mesh's cells, with the stations of their two ends in one channel."""

    cells: np.ndarray
    ends: np.ndarray
    surface: Surface


def _warn_of(riverbed: Riverbed, surfaces: Sequence[Surface]) -> None:
    doubts = [doubt for surface in surfaces for doubt in surface.doubts]
    if any(surface.overtopped() for surface in surfaces):
        doubts.append("the water stands above the end of some cross-sections, where walls are assumed; extend them")
    for doubt in doubts:
        warn(riverbed.mesh.comm, doubt, FlowWarning)


def sectioned_flow(riverbed: Riverbed, discharge: float, stretches: Sequence[Stretch]) -> Flow:
    """The riverbed is as wide as the water can get, and its wet share is what the water covers now."""
    mesh, layout = riverbed.mesh, riverbed.space.layout
    _warn_of(riverbed, [stretch.surface for stretch in stretches])
    area, width, shear, level, flux = values = np.zeros((5, len(mesh.sizes), 3))
    for cells, ends, surface in stretches:
        stations = ends @ _ENDS_AND_MIDDLE
        wetted = surface.wetted(stations)
        own_shear = surface.shear_velocity(stations, wetted, riverbed.gravity)
        values[:, cells] = np.array(
            [wetted.area, wetted.width, own_shear, surface.level(stations), surface.local_discharge(stations)]
        )

    def at_nodes(by_cell: np.ndarray) -> np.ndarray:
        nodes = mesh.cell_ends.ravel()
        return layout.add_up(nodes, by_cell[:, ::2].ravel()) / layout.add_up(nodes, np.ones(len(nodes)))

    def suitability(curves: Mapping[str, np.ndarray]) -> np.ndarray:
        index = np.zeros((len(mesh.sizes), 3))
        for cells, ends, surface in stretches:
            index[cells, ::2] = surface.suitability(curves, ends)
        return at_nodes(index)

    is_wet = quotient(area @ _SIMPSON, width @ _SIMPSON) > 1e-6
    cell_depth, wet_share = (is_wet * (each @ _SIMPSON) / riverbed.width for each in (area, width))
    gain = flux[:, 2] - flux[:, 0] if any(np.any(each.surface.section.added) for each in stretches) else None
    return Flow(
        riverbed,
        discharge,
        depth=at_nodes(quotient(area, width)),
        unit_discharge=at_nodes(quotient(flux, width))[:, None],
        cell_depth=cell_depth,
        wet_share=np.minimum(wet_share, 1),
        flux=flux[:, ::2].mean(axis=1, keepdims=True),
        gain=gain,
        across=Across(at_nodes(level), is_wet * (shear @ _SIMPSON), suitability),
    )


def widest(sizes: np.ndarray, stretches: Sequence[Stretch]) -> np.ndarray:
    """The wetted width of each cell, or a trace where it is dry."""
    widths = np.zeros(len(sizes))
    for cells, ends, surface in stretches:
        widths[cells] = np.array(surface.wetted(ends @ _ENDS_AND_MIDDLE).width) @ _SIMPSON
    return np.maximum(widths, 1e-6)
