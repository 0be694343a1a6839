"""Rivers from another model's result."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from riverdrift.errors import InputError
from riverdrift.hydraulics.conservative import conservative_flow
from riverdrift.hydraulics.shallow_water import ShallowWater
from riverdrift.hydraulics.sources.base import Source
from riverdrift.hydraulics.sources.plan import overall_fall, plan_channel, real_water, solved_waterway
from riverdrift.hydraulics.waterway import Waterway
from riverdrift.mesh.domain import distribute, scatter
from riverdrift.mesh.imported import ImportedRiver, imported_river
from riverdrift.mesh.refine import refine
from riverdrift.mesh.resolution import Resolution, check_nodes
from riverdrift.mesh.transfer import Transfer
from riverdrift.parallel import Comm, on_root, total, warn
from riverdrift.scenario import flow as stated
from riverdrift.scenario.river import Imported

_DRY = 0.005  # Metres: a cell with less water than this is dry.
_UNSTEADY, _LARGE_CORRECTION = 0.1, 0.15


def _imbalance(model: ImportedRiver) -> str:
    """The water budget of a flow that is far from steady; empty for one that is near enough."""
    if model.unsteadiness <= _UNSTEADY:
        return ""
    budget = f"its inflow is {model.discharge:.4g} m3/s and its outflow {model.outflow:.4g} m3/s"
    if model.storage:
        budget += f", and its volume is {'rising' if model.storage > 0 else 'falling'} by {abs(model.storage):.3g} m3/s"
    return f"{budget} ({model.unsteadiness:.0%} out of balance)"


class ImportedSource(Source):
    """Another model's mesh and bed, with its flow or with ours."""

    dim = 2

    def __init__(self, river: Imported, options: stated.Flow | None, comm: Comm) -> None:
        self.river, self.options, self.comm = river, options, comm
        model: Any = on_root(comm, lambda: imported_river(river.file), share=False)
        self.discharge, imbalance = comm.bcast(model and (model.discharge, _imbalance(model)))
        self.channel = plan_channel(distribute(comm, lambda: model.grid), river.roughness, options)
        domain = self.channel.domain
        self._depth, self._unit_discharge = (
            scatter(domain, getattr(model, name, None)) for name in ("depth", "unit_discharge")
        )
        wet = domain.sizes[domain.cell_mean(self._depth) > _DRY]
        self._cells, area, count = total(comm, [len(domain.sizes), wet.sum(), len(wet)])
        if count == 0:
            raise InputError(f"{river.file.file}: holds no water at this time step; try another river.file.step")
        self.length = float(np.ptp(domain.ends))
        self.width = area / self.length
        self.coarsest = Resolution(math.sqrt(2 * area / count), math.sqrt(2 * area / count))
        if options is None and imbalance:
            warn(
                comm,
                f"{river.file.file.name} is far from steady: {imbalance}. It is treated as steady, at its inflow. "
                "Try another river.file.step, or solve the flow with a [flow] table.",
            )

    @cached_property
    def _water(self) -> ShallowWater:
        assert self.options
        level = self.channel.domain.grid.bed + self._depth
        return real_water(self.channel, self.options, overall_fall(self.channel, level, self._depth))

    def waterway(self, resolution: Resolution) -> Waterway:
        """The model's mesh is never coarsened. It is halved until it is about as fine as was asked."""
        halvings = max(0, round(math.log2(self.coarsest.size / resolution.size))) + round(math.log2(resolution.split))
        check_nodes(self._cells / 2 * 4.0 ** min(halvings, 100))
        base = domain = self.channel.domain
        for _ in range(halvings):
            domain = refine(domain)
        channel = plan_channel(domain, self.river.roughness, self.options) if halvings else self.channel
        if self.options:
            return solved_waterway(self._water, channel)
        carry: Callable[[np.ndarray], np.ndarray] = Transfer(base, domain) if halvings else np.asarray
        depth = np.maximum(carry(self._depth), 0)
        unit_discharge = carry(self._unit_discharge)
        flow = conservative_flow(
            channel,
            self.discharge,
            depth,
            unit_discharge,
            domain.cell_mean(unit_discharge),
            domain.cell_mean(depth) > _DRY,
        )
        if flow.correction > _LARGE_CORRECTION and not halvings:
            warn(self.comm, f"conserving water on the mesh changed the imported flow by {flow.correction:.0%}")
        return Waterway(channel, lambda _: flow, None)
