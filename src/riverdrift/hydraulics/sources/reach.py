"""One-dimensional reaches."""

import math
from functools import partial

import numpy as np

from riverdrift.hydraulics.flow import Channel
from riverdrift.hydraulics.reach import ReachHydraulics
from riverdrift.hydraulics.sources.base import Source
from riverdrift.hydraulics.waterway import Waterway
from riverdrift.mesh.domain import distribute
from riverdrift.mesh.reach import long_section, reach_grid, repeat_length
from riverdrift.mesh.resolution import Resolution, cells_over, check_nodes
from riverdrift.parallel import Comm, on_root
from riverdrift.scenario import flow as stated
from riverdrift.scenario.river import Reach


class ReachSource(Source):
    """A 1D reach, or a length `repeat` of it with its ends joined."""

    dim = 1

    def __init__(self, river: Reach, options: stated.Flow, comm: Comm, repeat: float | None = None) -> None:
        self.options, self.comm, self.endless = options, comm, repeat is not None
        self.section = section = on_root(comm, lambda: long_section(river, repeat))
        self.hydraulics = ReachHydraulics(river, options, section, endless=self.endless)
        self.length = float(np.ptp(section.station))
        self.width = float(section.width.mean())
        self.period = None if river.profile else repeat_length(river) or self.length
        size = min(self.length / 400, (self.period or math.inf) / 40)
        self.coarsest = Resolution(size, size)

    def waterway(self, resolution: Resolution) -> Waterway:
        section = self.section
        breaks, sizes = resolution.grading.scaled(resolution.size).stretches(section.station)
        counts = cells_over(np.diff(breaks) / sizes, 1.0) * resolution.split
        check_nodes(counts.sum())
        domain = distribute(self.comm, lambda: reach_grid(section, breaks, counts.astype(int)))
        middle = domain.cell_mean(domain.grid.station)
        width, roughness = (np.interp(middle, section.station, part) for part in (section.width, section.roughness))
        channel = Channel(domain.repeating() if self.endless else domain, width, roughness, self.options.gravity)
        return Waterway(channel, partial(self.hydraulics.flow, channel), None if self.hydraulics.prescribed else 8)
