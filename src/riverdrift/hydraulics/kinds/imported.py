"""Rivers from another model's result."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from riverdrift.caching import RecentCache
from riverdrift.errors import FlowWarning, InputError
from riverdrift.hydraulics.adapted import MOST_FLOW_CELLS
from riverdrift.hydraulics.conservative import conservative_flow
from riverdrift.hydraulics.meshed_river import MeshedRiver
from riverdrift.hydraulics.plan_view import overall_fall, plan_riverbed, real_water, with_solved_flows
from riverdrift.hydraulics.river import River
from riverdrift.hydraulics.shallow_water import ShallowWater
from riverdrift.mesh.distributed import distribute, scatter
from riverdrift.mesh.imported import ImportedResult, imported_result
from riverdrift.mesh.refine import refine
from riverdrift.mesh.resolution import Resolution, check_nodes
from riverdrift.mesh.transfer import Transfer
from riverdrift.parallel import Comm, on_root, total, warn
from riverdrift.scenario import flow as stated
from riverdrift.scenario.river import Imported

_DRY = 0.005  # Metres: a cell with less water than this is dry.
_UNSTEADY, _LARGE_CORRECTION = 0.1, 0.15


def _imbalance(model: ImportedResult) -> str:
    """The water budget of a flow that is far from steady; empty for one that is near enough."""
    if model.unsteadiness <= _UNSTEADY:
        return ""
    budget = f"its inflow is {model.discharge:.4g} m3/s and its outflow {model.outflow:.4g} m3/s"
    if model.storage:
        budget += f", and its volume is {'rising' if model.storage > 0 else 'falling'} by {abs(model.storage):.3g} m3/s"
    return f"{budget} ({model.unsteadiness:.0%} out of balance)"


class ImportedRiver(River):
    """Another model's mesh and bed, with its flow or with ours."""

    dim = 2
    has_own_mesh = True
    own_discharge: float

    def __init__(self, table: Imported, options: stated.FlowTable | None, comm: Comm, repeat: None = None) -> None:
        self.table, self.options, self.comm = table, options, comm
        model: Any = on_root(comm, lambda: imported_result(table.file), share=False)
        self.own_discharge, imbalance, self.frame = comm.bcast(
            model and (model.discharge, _imbalance(model), model.frame)
        )
        self.riverbed = plan_riverbed(distribute(comm, lambda: model.arrays), table.roughness, options)
        mesh = self.riverbed.mesh
        self._depth, self._unit_discharge = (
            scatter(mesh, getattr(model, name, None)) for name in ("depth", "unit_discharge")
        )
        wet = mesh.sizes[mesh.cell_mean(self._depth) > _DRY]
        self._cells, area, count = total(comm, [len(mesh.sizes), wet.sum(), len(wet)])
        if count == 0:
            raise InputError(f"{table.file.file}: holds no water at this time step; try another river.file.step")
        self.own_nodes, self._hydraulics = mesh.node_count, RecentCache(8)
        self.start = mesh.ends[0]
        self.length = float(np.ptp(mesh.ends))
        self.width = area / self.length
        self.coarsest = Resolution(math.sqrt(2 * area / count), math.sqrt(2 * area / count))
        if options is None and imbalance:
            warn(
                comm,
                f"{table.file.file.name} is far from steady: {imbalance}. It is treated as steady, at its inflow. "
                "Try another river.file.step, or solve the flow with a [flow] table.",
                FlowWarning,
            )

    def _water(self, halvings: int) -> ShallowWater:
        return self._hydraulics.recall(halvings, lambda: self._new_water(halvings))

    def _new_water(self, halvings: int) -> ShallowWater:
        assert self.options
        if halvings:
            coarser = self._water(halvings - 1)
            riverbed = plan_riverbed(refine(coarser.riverbed.mesh), self.table.roughness, self.options)
            return coarser.on(riverbed)
        level = self.riverbed.mesh.arrays.bed + self._depth
        return real_water(self.riverbed, self.options, overall_fall(self.riverbed, level, self._depth))

    def meshed(self, resolution: Resolution) -> MeshedRiver:
        """The model's mesh is never coarsened. It is halved until it is about as fine as was asked."""
        asked = max(0, round(math.log2(self.coarsest.size / resolution.size)))
        halvings = asked + round(math.log2(resolution.split))
        check_nodes(self._cells / 2 * 4.0 ** min(halvings, 100))
        solved = min(halvings, max(int(math.log(MOST_FLOW_CELLS / self._cells, 4)), 0)) if self.options else 0
        riverbed = self._water(solved).riverbed if self.options else self.riverbed
        base = mesh = riverbed.mesh
        for _ in range(halvings - solved):
            mesh = refine(mesh)
        riverbed = riverbed if mesh is base else plan_riverbed(mesh, self.table.roughness, self.options)
        if self.options:
            tightening = 2.0 ** max(solved - asked, 0)
            return with_solved_flows(self._water(solved), riverbed, resolution.flow_correction, tightening)
        carry: Callable[[np.ndarray], np.ndarray] = Transfer(base, mesh) if halvings else np.asarray
        depth = np.maximum(carry(self._depth), 0)
        unit_discharge = carry(self._unit_discharge)
        flow = conservative_flow(
            riverbed,
            self.own_discharge,
            depth,
            unit_discharge,
            mesh.cell_mean(unit_discharge),
            mesh.cell_mean(depth) > _DRY,
        )
        if flow.correction > _LARGE_CORRECTION and not halvings:
            warn(
                self.comm,
                f"conserving water on the mesh changed the imported flow by {flow.correction:.0%}",
                FlowWarning,
            )
        return MeshedRiver(riverbed, lambda _: flow, None, flow_nodes=base.node_count)
