"""Sine-generated meanders."""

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
        self.width = table.width
        self.period = table.wavelength
        self.coarsest = Resolution(min(table.wavelength / 80, table.length / 40, table.width / 4), table.width / 16)
        self._hydraulics = RecentCache(4)

    def _mesh(self, start: float, length: float, along: int, across: int) -> Mesh:
        halvings = 0
        while along * across > _LARGEST_SERIAL_MESH * 4**halvings and across >= 8 << halvings:
            halvings += 1
        counts = [-(-count >> halvings) for count in (along, across)]
        mesh = distribute(self.comm, lambda: meander.meander_arrays(self.table, start, length, *counts))
        for _ in range(halvings):
            mesh = refine(mesh, partial(meander.bend, self.table))
        return mesh

    def _water(self, length: float, along: int, across: int) -> ShallowWater:
        riverbed = plan_riverbed(self._mesh(0.0, length, along, across), self.table.roughness, self.options)
        options = stated.FlowOptions() if self.endless else self.options
        return ShallowWater(riverbed, options, self.table.slope, smooth_bed=True)

    def meshed(self, resolution: Resolution) -> MeshedRiver:
        table, split = self.table, resolution.split
        along = float(cells_over(self.length, resolution.size))
        across = max(float(cells_over(self.width, resolution.width)), 2)
        check_nodes(along * across * split**2)
        # The flow is far smoother than a front, so it has a mesh of its own, which is refined in step.
        # One wavelength of an endless river takes it from the middle of five.
        length, start = (5 * self.length, 2 * self.length) if self.endless else (self.length, 0.0)
        size = max(resolution.size, min(self.coarsest.size * split, 8 * resolution.size))
        rows = int(cells_over(length, size)) * split
        columns = min(int(across) * split, max(32, 8 * split))
        water = self._hydraulics.recall((rows, columns), lambda: self._water(length, rows, columns))
        if not self.endless and (rows, columns) == (along * split, across * split):
            return with_solved_flows(water, water.riverbed)
        mesh = self._mesh(start, self.length, int(along) * split, int(across) * split)
        riverbed = plan_riverbed(mesh.repeating() if self.endless else mesh, table.roughness, self.options)
        return with_solved_flows(water, riverbed)
