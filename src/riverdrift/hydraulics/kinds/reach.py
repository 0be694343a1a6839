"""One-dimensional reaches."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from mpi4py import MPI

from riverdrift.caching import RecentCache
from riverdrift.errors import InputError
from riverdrift.hydraulics.barriers import BarrierCells, Placed, as_decided, kept_clear
from riverdrift.hydraulics.meshed_river import MeshedRiver
from riverdrift.hydraulics.reach import ReachHydraulics
from riverdrift.hydraulics.river import River
from riverdrift.hydraulics.riverbed import Riverbed
from riverdrift.hydraulics.sections.water import widest
from riverdrift.mesh.distributed import distribute
from riverdrift.mesh.reach import long_section, reach_arrays, repeat_length
from riverdrift.mesh.resolution import Resolution, cells_over, check_nodes
from riverdrift.parallel import Comm, on_root
from riverdrift.scenario import flow as stated
from riverdrift.scenario.barriers import Barrier
from riverdrift.scenario.river import Reach

_SAMPLES = 20_001
_SMALL = 20_000  # Cells.
_RIVERBEDS = RecentCache(4), RecentCache(4)
"""Small ones outlive a command, as meshing would be much of each run in a sweep: those of one rank, and of all."""


class ReachRiver(River):
    """A 1D reach, or a length `repeat` of it with its ends joined."""

    dim = 1
    splits = (1, 2, 4)

    def __init__(self, table: Reach, options: stated.FlowTable, comm: Comm, repeat: float | None = None) -> None:
        self.options, self.comm, self.endless = options, comm, repeat is not None
        self.section = section = on_root(comm, lambda: long_section(table, repeat))
        self.hydraulics = ReachHydraulics(table, options, section, endless=self.endless)
        self.start, self.length = float(section.station[0]), float(np.ptp(section.station))
        self.has_margins = bool(section.across)
        self.width = float(section.width.mean())
        self.period = None if table.profile or table.sections else repeat_length(table) or self.length
        size = min(self.length / 400, (self.period or math.inf) / 40)
        self.coarsest = Resolution(size, size)
        self.is_uniform = not table.given("pool_riffle", "patches", "profile", "sections")
        self.barriers = as_decided(list(map(self._placed, enumerate(table.barriers))), table.removed, table.closed)
        if options.lateral_inflow or self._standing:
            self.period, self.is_uniform = None, False

    def _placed(self, numbered: tuple[int, Barrier]) -> Placed:
        (entry, barrier), end = numbered, self.start + self.length
        if barrier.station is None or not self.start <= barrier.station <= end:
            raise InputError(f"river.barriers.{entry}: lies outside the river (stations {self.start:g} to {end:g} m)")
        return Placed(
            barrier.name or str(entry), entry, 0, kept_clear(barrier.station, self.start, self.length, may_end=False)
        )

    @property
    def _standing(self) -> list[Placed]:
        return sorted((each for each in self.barriers if not each.is_removed), key=lambda each: each.distance)

    @property
    def flow_repeats(self) -> bool:
        """A level bed has no normal depth, so its backwater curve is different everywhere."""
        is_level = self.is_uniform and not self.hydraulics.prescribed and self.section.bed[-1] >= 0
        return self.period is not None and not is_level

    def relief_length(self, discharge: float) -> float:
        if self.hydraulics.prescribed or discharge == 0:
            return math.inf
        stations = np.linspace(self.section.station[0], self.section.station[-1], _SAMPLES)
        surface = self.hydraulics.surface(discharge)
        changes = np.diff(np.log(np.interp(stations, surface.station, surface.depth)))
        relief = math.sqrt(np.mean(np.minimum(changes**2, 0.01))) / (stations[1] - stations[0])
        return 0.2 / relief if relief > 0 else math.inf

    def meshed(self, resolution: Resolution) -> MeshedRiver:
        section = self.section
        marks = np.array([each.distance for each in self.barriers])
        is_beside = np.abs(section.station[:, None] - marks).min(axis=1, initial=np.inf) < 1e-9 * self.length
        breaks, sizes = resolution.grading.scaled(resolution.size).stretches(
            np.union1d(section.station[~is_beside], marks)
        )
        counts = cells_over(np.diff(breaks) / sizes, 1.0) * resolution.split
        barred = np.searchsorted(breaks, [each.distance for each in self._standing])
        breaks, counts = np.insert(breaks, barred, breaks[barred]), np.insert(counts, barred, 1)
        check_nodes(counts.sum())
        make = partial(self._riverbed, breaks, counts.astype(int))
        if (
            not section.across and self.comm in (MPI.COMM_WORLD, MPI.COMM_SELF) and counts.sum() < _SMALL
        ):  # Another might be freed.
            arrays = (breaks, counts, section.station, section.bed, section.width, section.roughness)
            key = (self.endless, self.options.gravity, *self._standing, *map(np.ndarray.tobytes, arrays))
            riverbed = _RIVERBEDS[self.comm == MPI.COMM_WORLD].recall(key, make)
        else:
            riverbed = make()
        return MeshedRiver(riverbed, partial(self.hydraulics.flow, riverbed), None if self.hydraulics.prescribed else 8)

    def _riverbed(self, breaks: np.ndarray, counts: np.ndarray) -> Riverbed:
        section = self.section
        mesh = distribute(self.comm, lambda: reach_arrays(section, breaks, counts))
        middle = mesh.cell_mean(mesh.arrays.station)
        width, roughness = (np.interp(middle, section.station, part) for part in (section.width, section.roughness))
        if section.across and self.highest is not None:
            width = widest(mesh.sizes, self.hydraulics.stretches(mesh, self.highest))
        barriers = BarrierCells.of(mesh, self._standing, (np.cumsum(counts) - 1)[np.diff(breaks) == 0].tolist())
        if barriers:
            mesh = replace(mesh, lengths=np.ptp(mesh.arrays.station[mesh.arrays.cells], axis=1))
        return Riverbed(mesh.repeating() if self.endless else mesh, width, roughness, self.options.gravity, barriers)
