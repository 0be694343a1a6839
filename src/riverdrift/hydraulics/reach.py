"""The flow in a one-dimensional reach."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from riverdrift.errors import InputError
from riverdrift.hydraulics.backwater import normal_depth, periodic_depth, water_profile
from riverdrift.hydraulics.flow import Flow, quotient
from riverdrift.hydraulics.lateral import with_lateral_inflow
from riverdrift.hydraulics.riverbed import Riverbed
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
    station, depth = water_profile(long_section(river, 3 * period), discharge, gravity, tailwater)
    middle = (station > period * (1 - 1e-12)) & (station < period * (2 + 1e-12))
    return station[middle] - period, depth[middle]


class ReachHydraulics:
    """Depths along a reach at any discharge. They are the same for every mesh, and are kept for the next."""

    def __init__(self, river: Reach, options: stated.FlowTable, section: LongSection, *, endless: bool = False) -> None:
        self.river, self.options, self.section = river, options, section
        self._held = not endless and bool(options.given("tailwater_depth", "tailwater_level"))
        self.prescribed = stated.prescribes_velocity(options) or section.area is not None
        self._profiles: dict[float, Profile] = {}
        self._fed = lru_cache(maxsize=4)(
            lambda discharge: with_lateral_inflow(section, options.lateral_inflow, discharge)
        )

    def _tailwater(self, discharge: float) -> float:
        section, options = self.section, self.options
        if not self._held:
            return normal_depth(discharge / section.width[-1], section.roughness[-1], self._slope(section))
        if options.tailwater_level is None:
            return options.tailwater_depth or 0.0
        if options.tailwater_level <= section.bed[-1]:
            raise InputError(f"flow.tailwater_level: is not above the bed at the outlet, {section.bed[-1]:g} m")
        return float(options.tailwater_level - section.bed[-1])

    @staticmethod
    def _slope(section: LongSection) -> float:
        slope = (section.bed[0] - section.bed[-1]) / (section.station[-1] - section.station[0])
        if slope <= 0:
            raise InputError(
                "river: the bed does not fall overall, so it has no normal depth; "
                "give flow.tailwater_depth or flow.tailwater_level"
            )
        return float(slope)

    def _profile(self, discharge: float) -> Profile:
        river, section = self.river, self.section
        if section.area is not None:
            return section.station.repeat(2)[1:-1], (section.area / river.width).repeat(2)
        if self.prescribed:
            return section.station, np.ones(2)
        if self.options.lateral_inflow:
            fed = self._fed(discharge)
            local = np.maximum(discharge + fed.added, _TRICKLE * (discharge + np.max(fed.added)))
            fed = replace(fed, added=local - local[0])
            return water_profile(fed, float(local[0]), self.options.gravity, self._tailwater(float(local[-1])))
        if river.pool_riffle and not self._held:
            period = repeat_length(river)
            assert period
            self._slope(long_section(river, period))
            station, depth = _periodic_profile(river, discharge, self.options.gravity)
            starts = np.arange(0, section.station[-1], period)
            return np.maximum.accumulate((starts[:, None] + station).ravel()), np.tile(depth, len(starts))
        return water_profile(section, discharge, self.options.gravity, self._tailwater(discharge))

    def profile(self, discharge: float) -> Profile:
        """Stations and depths, linear between them. A step in depth is a station given twice."""
        if discharge not in self._profiles:
            self._profiles[discharge] = self._profile(discharge)
        return self._profiles[discharge]

    def flow(self, riverbed: Riverbed, discharge: float) -> Flow:
        """The flow on a mesh. Each cell holds exactly the water that the profile has there."""
        arrays = riverbed.mesh.arrays
        station, depth = self.profile(discharge)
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
        local, gain = np.full(len(nodal), discharge), None
        if self.options.lateral_inflow:
            fed = self._fed(discharge)
            local = np.maximum(discharge + np.interp(arrays.station, fed.station, fed.added), 0)
            gain = local[below] - local[above]
        flux, wet_share = (local[above] + local[below])[:, None] / 2, 1.0 * (cell_depth > 0)
        return Flow(riverbed, discharge, nodal, (local / width)[:, None], cell_depth, wet_share, flux, gain=gain)
