"""The rivers that one command works on, kept so that a search or a sweep meshes and solves each once."""

import datetime
from pkgutil import resolve_name

from riverdrift.caching import RecentCache
from riverdrift.hydraulics import kinds
from riverdrift.hydraulics.hydrograph import StepSeries, hydrograph, recorded
from riverdrift.hydraulics.meshed_river import MeshedRiver
from riverdrift.hydraulics.river import River
from riverdrift.mesh.resolution import Resolution
from riverdrift.parallel import Comm, communicator
from riverdrift.scenario.boundary import InflowRecord
from riverdrift.scenario.flow import FlowTable, Monthly, prescribes_velocity
from riverdrift.scenario.river import RiverTable


class RiverCache:
    """Rivers, their meshes and their hydrographs on one communicator. Every rank must make the same calls."""

    def __init__(self, comm: Comm | None = None) -> None:
        self.comm = communicator(comm)
        self._rivers, self._meshed, self._hydrographs = RecentCache(6), RecentCache(12), RecentCache(2)
        self._inflows = RecentCache(8)

    def river(
        self, table: RiverTable, flow: FlowTable | None, repeat: float | None = None, *, highest: float | None = None
    ) -> River:
        """The river of a table, or a length `repeat` of it whose ends are joined."""
        settings = flow and (
            flow.gravity,
            flow.tailwater_depth,
            flow.tailwater_level,
            prescribes_velocity(flow),
            flow.lateral_inflow,
            isinstance(flow, Monthly) and flow.scale,
        )
        kind = resolve_name(f"{kinds.__name__}.{kinds.KINDS[table.shape]}")
        river = self._rivers.recall((table, settings, repeat, highest), lambda: kind(table, flow, self.comm, repeat))
        river.highest = highest
        return river

    def meshed(self, river: River, resolution: Resolution) -> MeshedRiver:
        return self._meshed.recall((river, resolution), lambda: river.meshed(resolution))

    def inflow(
        self, table: InflowRecord, key: str, duration: float | None, origin: datetime.datetime | None
    ) -> StepSeries:
        """A record of what flows in."""
        asked = table, key, duration, origin
        return self._inflows.recall(asked, lambda: recorded(table, key, duration, self.comm, origin))

    def hydrograph(self, river: River, flow: FlowTable | None, duration: float | None) -> StepSeries:
        """The discharge over time. A prescribed velocity is the discharge of water 1 m deep."""
        if flow is None:
            assert river.own_discharge is not None
            return StepSeries.constant(river.own_discharge)
        if isinstance(flow, Monthly):
            assert river.monthly
            return river.monthly
        width = river.width if prescribes_velocity(flow) else 1.0
        return self._hydrographs.recall((flow, width, duration), lambda: hydrograph(flow, width, duration, self.comm))
