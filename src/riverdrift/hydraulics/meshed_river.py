"""A meshed river, which gives a `Flow` for any discharge, whatever its source of hydraulics."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from riverdrift.caching import RecentCache
from riverdrift.errors import FlowWarning
from riverdrift.hydraulics.flow import Flow, between
from riverdrift.hydraulics.riverbed import Riverbed
from riverdrift.mesh.distributed import Mesh
from riverdrift.parallel import warn

_KEPT_FLOWS = 64
_HALVED = 2.5  # A mesh that is halved both ways has over this many times the nodes, and one way at most twice.


@dataclass(frozen=True, eq=False)
class MeshedRiver:
    """Each flow is solved once, when it is first wanted."""

    riverbed: Riverbed
    solve: Callable[[float], Flow]
    rungs_per_octave: int | None
    """Of the ladder of discharges; None if a solve is as cheap as an interpolation."""
    interpolates: bool = False
    """Whether flows come from the two nearest rungs of that ladder, so that a record needs few solves."""
    flow_nodes: int | None = None
    """In 2D: the nodes of the mesh on which its flows are found, which may be coarser than its own."""
    _solved: RecentCache = field(default_factory=lambda: RecentCache(_KEPT_FLOWS))

    @property
    def mesh(self) -> Mesh:
        return self.riverbed.mesh

    def warn_if_flow_shared(self, coarser: "MeshedRiver") -> None:
        """An error that two meshes share cannot show in their difference."""
        if self.flow_nodes and coarser.flow_nodes and self.flow_nodes < _HALVED * coarser.flow_nodes:
            note = "the stated errors leave out that of the flow, whose own mesh is not halved with the populations'"
            warn(self.mesh.comm, note, FlowWarning)

    def flow(self, discharge: float) -> Flow:
        if not self.interpolates:
            return self._solved_at(discharge)
        if self.rungs_per_octave is None or discharge == 0:
            return self.solve(discharge)
        rung = math.floor(self.rungs_per_octave * math.log2(discharge))
        low, high = (2.0 ** ((rung + step) / self.rungs_per_octave) for step in (0, 1))
        below = self._solved_at(low)
        return below if discharge <= low else between(below, self._solved_at(high), discharge)

    def _solved_at(self, discharge: float) -> Flow:
        return self._solved.recall(discharge, lambda: self.solve(discharge))
