"""Reaches meshed from a survey."""

import numpy as np

from riverdrift.caching import RecentCache
from riverdrift.hydraulics.meshed_river import MeshedRiver
from riverdrift.hydraulics.plan_view import overall_fall, plan_riverbed, real_water, with_solved_flows
from riverdrift.hydraulics.river import River
from riverdrift.hydraulics.riverbed import Riverbed
from riverdrift.hydraulics.shallow_water import ShallowWater
from riverdrift.mesh.distributed import distribute
from riverdrift.mesh.resolution import Resolution, check_nodes
from riverdrift.mesh.surveyed import surveyed_arrays, surveyed_extent
from riverdrift.parallel import Comm, on_root
from riverdrift.scenario import flow as stated
from riverdrift.scenario.river import Surveyed


class SurveyedRiver(River):
    """A reach meshed from its centreline or banks."""

    dim = 2

    def __init__(self, table: Surveyed, options: stated.FlowTable, comm: Comm, repeat: None = None) -> None:
        self.table, self.options, self.comm = table, options, comm
        self._files = {key: getattr(table, key) for key in ("centreline", "width", "banks", "bathymetry")}
        self.length, self.width = on_root(comm, lambda: surveyed_extent(**self._files))
        self.coarsest = Resolution(self.width / 16, self.width / 16)
        self._hydraulics = RecentCache(4)

    def _channel(self, size: float) -> Riverbed:
        mesh = distribute(self.comm, lambda: surveyed_arrays(**self._files, size=size))
        return plan_riverbed(mesh, self.table.roughness, self.options)

    def _water(self, size: float) -> ShallowWater:
        riverbed = self._channel(size)
        return real_water(riverbed, self.options, overall_fall(riverbed, riverbed.mesh.arrays.bed, np.ones(1)))

    def meshed(self, resolution: Resolution) -> MeshedRiver:
        size = resolution.size / resolution.split
        check_nodes(1.2 * self.length * self.width / size**2)
        coarse = max(size, self.width / 24)
        water = self._hydraulics.recall(coarse, lambda: self._water(coarse))
        return with_solved_flows(water, water.riverbed if coarse == size else self._channel(size))
