"""The flow in a one-dimensional reach."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from riverdrift.hydraulics.backwater import (
    held_tailwater,
    normal_tailwater,
    overall_slope,
    periodic_depth,
    water_surface,
)
from riverdrift.hydraulics.flow import Flow, quotient
from riverdrift.hydraulics.lateral import with_lateral_inflow
from riverdrift.hydraulics.riverbed import Riverbed
from riverdrift.hydraulics.sections.water import Stretch, Surface, computed_profile, sectioned_flow
from riverdrift.mesh.distributed import Mesh
from riverdrift.mesh.reach import LongSection, long_section, repeat_length
from riverdrift.scenario import flow as stated
from riverdrift.scenario.river import Reach

Profile = tuple[np.ndarray, np.ndarray]
_TRICKLE = 1e-6  # Of the greatest discharge: the least that a backwater curve is found for.


@lru_cache(maxsize=256)
def _periodic_profile(river: Reach, discharge: float, gravity: float) -> Profile:
    period = repeat_length(river)
    assert period
    tailwater = periodic_depth(long_section(river, period), discharge, gravity)
    # Supercritical flow can cross from one repeat into the next, so the middle one of three is taken.
    found = water_surface(long_section(river, 3 * period), discharge, gravity, tailwater)
    station, depth = found.station, found.depth
    middle = (station > period * (1 - 1e-12)) & (station < period * (2 + 1e-12))
    return station[middle] - period, depth[middle]


class ReachHydraulics:
    """Depths along a reach at any discharge. They are the same for every mesh, and are kept for the next."""

    def __init__(self, river: Reach, options: stated.FlowTable, section: LongSection, *, endless: bool = False) -> None:
        self.river, self.options, self.section = river, options, section
        self._held = not endless and bool(options.given("tailwater_depth", "tailwater_level"))
        self.prescribed = stated.prescribes_velocity(options) or section.area is not None
        self._surfaces: dict[float, Surface] = {}

    def _solved(self, section: LongSection, discharge: float) -> Surface:
        gravity = self.options.gravity
        tailwater = (
            held_tailwater(section, self.options) if self._held else normal_tailwater(section, discharge, gravity)
        )
        return water_surface(section, discharge, gravity, tailwater)

    def _surface(self, discharge: float) -> Surface:
        river, section = self.river, self.section
        if profiles := section.profiles:
            local, level = computed_profile(profiles, profiles.discharge[:, 0], discharge)
            return Surface(replace(section, added=local - discharge), discharge, section.station, level - section.bed)
        fed = with_lateral_inflow(section, inflow, discharge) if (inflow := self.options.lateral_inflow) else section
        if section.area is not None:
            return Surface(fed, discharge, section.station.repeat(2)[1:-1], (section.area / river.width).repeat(2))
        if self.prescribed:
            return Surface(section, discharge, section.station, np.ones(2))
        if inflow:
            local = np.maximum(discharge + fed.added, _TRICKLE * (discharge + np.max(fed.added)))
            return replace(
                self._solved(replace(fed, added=local - local[0]), float(local[0])), section=fed, discharge=discharge
            )
        if river.pool_riffle and not self._held:
            period = repeat_length(river)
            assert period
            overall_slope(long_section(river, period))
            station, depth = _periodic_profile(river, discharge, self.options.gravity)
            starts = np.arange(0, section.station[-1], period)
            stations = np.maximum.accumulate((starts[:, None] + station).ravel())
            return Surface(section, discharge, stations, np.tile(depth, len(starts)))
        return self._solved(section, discharge)

    def surface(self, discharge: float) -> Surface:
        if discharge not in self._surfaces:
            self._surfaces[discharge] = self._surface(discharge)
        return self._surfaces[discharge]

    def stretches(self, mesh: Mesh, discharge: float) -> list[Stretch]:
        return [Stretch(np.arange(len(mesh.sizes)), mesh.arrays.station[mesh.cell_ends], self.surface(discharge))]

    def flow(self, riverbed: Riverbed, discharge: float) -> Flow:
        """The flow on a mesh. In a wide channel, each cell holds exactly the water that the profile has there."""
        if self.section.across:
            return sectioned_flow(riverbed, discharge, self.stretches(riverbed.mesh, discharge))
        arrays, surface = riverbed.mesh.arrays, self.surface(discharge)
        station, depth = surface.station, surface.depth
        cumulative = np.append(0, np.cumsum(np.diff(station) * (depth[1:] + depth[:-1]) / 2))
        piece = np.clip(np.searchsorted(station, arrays.station, side="right") - 1, 0, len(station) - 2)
        nodal = np.interp(arrays.station, station, depth)
        held = cumulative[piece] + (arrays.station - station[piece]) * (depth[piece] + nodal) / 2
        above, below = riverbed.mesh.cell_ends.T
        spans = arrays.station[below] - arrays.station[above]
        cell_depth = np.where(spans > 0, quotient(held[below] - held[above], spans), nodal[above])
        if np.ptp(depth) == 0:
            cell_depth[:] = depth[0]
        if discharge == 0:
            cell_depth[cell_depth < 1e-6] = 0.0
        if self.prescribed:
            nodal = quotient(riverbed.lump(cell_depth), riverbed.lump(np.ones_like(cell_depth)))
        width = np.interp(arrays.station, self.section.station, self.section.width)
        local = surface.local_discharge(arrays.station)
        gain = local[below] - local[above] if self.options.lateral_inflow else None
        flux, wet_share = (local[above] + local[below])[:, None] / 2, 1.0 * (cell_depth > 0)
        return Flow(riverbed, discharge, nodal, (local / width)[:, None], cell_depth, wet_share, flux, gain=gain)
