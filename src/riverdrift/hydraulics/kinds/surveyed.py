"""Reaches meshed from a survey."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from riverdrift.caching import RecentCache
from riverdrift.hydraulics.meshed_river import MeshedRiver
from riverdrift.hydraulics.plan_view import overall_fall, plan_riverbed, real_water, with_solved_flows
from riverdrift.hydraulics.river import River
from riverdrift.hydraulics.riverbed import Riverbed
from riverdrift.hydraulics.shallow_water import ShallowWater
from riverdrift.mesh.arrays import MeshArrays
from riverdrift.mesh.distributed import distribute
from riverdrift.mesh.resolution import Resolution, cells_over, check_nodes
from riverdrift.mesh.surveyed import Survey
from riverdrift.parallel import Comm, on_root
from riverdrift.scenario import flow as stated
from riverdrift.scenario.river import Surveyed

_FLOW_COLUMNS = 24  # The flow is smoother than a front or a plume, so it has a mesh of its own, no finer than this.


class _Shapes(NamedTuple):
    """A way to mesh a survey, and its arguments for the populations' mesh and for the flow's."""

    make: Callable[..., MeshArrays]
    fine: tuple[Any, ...]
    coarse: tuple[Any, ...]
    fineness: float
    """In inverse proportion to the size of the flow's elements."""


class SurveyedRiver(River):
    """A reach meshed from its centreline or banks: along the banks if its outline allows, and else by triangles."""

    dim = 2

    def __init__(self, table: Surveyed, options: stated.FlowTable, comm: Comm, repeat: None = None) -> None:
        self.table, self.options, self.comm = table, options, comm
        files = {key: getattr(table, key) for key in ("centreline", "width", "banks", "bathymetry")}
        survey: Any = on_root(comm, lambda: Survey(**files), share=False)
        self._survey = survey
        self.length, self.width, extent, self.frame = on_root(
            comm, lambda: (survey.length, survey.width, survey.grid and survey.grid.extent, survey.frame)
        )
        self._span, self.breadth = extent or (self.length, None)
        self.coarsest = Resolution(self.width / 16, self.width / 16)
        self._hydraulics = RecentCache(4)

    def _channel(self, make: Callable[..., MeshArrays], shape: tuple[Any, ...]) -> Riverbed:
        mesh = distribute(self.comm, lambda: make(self._survey, *shape))
        return plan_riverbed(mesh, self.table.roughness, self.options)

    def _water(self, make: Callable[..., MeshArrays], shape: tuple[Any, ...]) -> ShallowWater:
        riverbed = self._channel(make, shape)
        return real_water(riverbed, self.options, overall_fall(riverbed, riverbed.mesh.arrays.bed, np.ones(1)))

    def _shapes(self, resolution: Resolution) -> _Shapes:
        split, finest_flow = resolution.split, self.width / _FLOW_COLUMNS
        if self.breadth and resolution.follows_banks:
            along = float(cells_over(self._span, resolution.size)) * split
            across = resolution.cells_across(self.breadth) * split
            check_nodes(along * across)
            rows, columns = int(min(along, self._span / finest_flow + 1)), int(min(across, 32))
            fine = int(along), int(across), resolution.taper
            return _Shapes(Survey.along_banks, fine, (rows, columns, resolution.taper), math.sqrt(rows * columns))
        size = min(resolution.size, resolution.width) / split
        check_nodes(1.2 * self.length * self.width / size**2)
        return _Shapes(Survey.triangulated, (size,), (max(size, finest_flow),), 1 / max(size, finest_flow))

    def meshed(self, resolution: Resolution) -> MeshedRiver:
        make, fine, coarse, fineness = self._shapes(resolution)
        water = self._hydraulics.recall(coarse, lambda: self._water(make, coarse))
        riverbed = water.riverbed if coarse == fine else self._channel(make, fine)
        tightening = fineness / self._shapes(replace(resolution, split=1)).fineness
        return with_solved_flows(water, riverbed, resolution.flow_correction, tightening)
