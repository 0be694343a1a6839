"""Sine-generated meanders."""

import math
from functools import partial

from riverdrift.caching import RecentCache
from riverdrift.hydraulics.meshed_river import MeshedRiver
from riverdrift.hydraulics.plan_view import plan_riverbed, with_solved_flows
from riverdrift.hydraulics.river import River
from riverdrift.hydraulics.shallow_water import ShallowWater
from riverdrift.mesh import meander
from riverdrift.mesh.distributed import Mesh, distribute
from riverdrift.mesh.refine import refine
from riverdrift.mesh.resolution import Resolution, cells_over, check_nodes
from riverdrift.parallel import Comm
from riverdrift.scenario import flow as stated
from riverdrift.scenario.river import Meander

_LARGEST_SERIAL_MESH = 150_000  # Nodes. A larger meander is refined in parallel from a smaller one.


class MeanderRiver(River):
    """A meander, or with `repeat`, one wavelength of it with its ends joined."""

    dim = 2
    splits = (1, 2, 4)

    def __init__(self, table: Meander, options: stated.FlowTable, comm: Comm, repeat: float | None = None) -> None:
        endless = repeat is not None
        meander.check_overlap(table)
        self.table, self.options, self.comm, self.endless = table, options, comm, endless
        self.length = table.wavelength if endless else table.length
        self.width = self.breadth = table.width
        self.period = table.wavelength
        self.coarsest = Resolution(min(table.wavelength / 80, table.length / 40, table.width / 4), table.width / 16)
        self._hydraulics = RecentCache(4)

    def _mesh(self, start: float, length: float, along: int, across: int, taper: float) -> Mesh:
        halvings = 0
        while along * across > _LARGEST_SERIAL_MESH * 4**halvings and across >= 8 << halvings:
            halvings += 1
        counts = [-(-count >> halvings) for count in (along, across)]
        first, *later = (partial(meander.bend, self.table, each) for each in [1.0] * halvings + [taper])
        mesh = distribute(self.comm, lambda: first(meander.straight_arrays(self.width, start, length, *counts)))
        for bend in later:
            mesh = refine(mesh, bend)
        return mesh

    def _water(self, length: float, along: int, across: int, taper: float) -> ShallowWater:
        riverbed = plan_riverbed(self._mesh(0.0, length, along, across, taper), self.table.roughness, self.options)
        options = stated.FlowOptions() if self.endless else self.options
        return ShallowWater(riverbed, options, self.table.slope, smooth_bed=True)

    def meshed(self, resolution: Resolution) -> MeshedRiver:
        table, split, taper = self.table, resolution.split, resolution.taper
        along = float(cells_over(self.length, resolution.size))
        across = resolution.cells_across(self.width)
        check_nodes(along * across * split**2)
        # The flow is far smoother than a front, so it has a mesh of its own, which is refined in step.
        # One wavelength of an endless river takes it from the middle of five.
        length, start = (5 * self.length, 2 * self.length) if self.endless else (self.length, 0.0)
        size = max(resolution.size, min(self.coarsest.size * split, 8 * resolution.size))
        rows = int(cells_over(length, size)) * split
        columns = min(int(across) * split, max(32, 8 * split))
        water = self._hydraulics.recall((rows, columns, taper), lambda: self._water(length, rows, columns, taper))
        tolerance = resolution.flow_correction and math.inf  # Refined cell by cell, its meshes would not be nested.
        if not self.endless and (rows, columns) == (along * split, across * split):
            return with_solved_flows(water, water.riverbed, tolerance)
        mesh = self._mesh(start, self.length, int(along) * split, int(across) * split, taper)
        riverbed = plan_riverbed(mesh.repeating() if self.endless else mesh, table.roughness, self.options)
        return with_solved_flows(water, riverbed, tolerance)
