"""Networks of one-dimensional reaches."""

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from riverdrift.errors import InputError, InputWarning, abridged
from riverdrift.hydraulics.barriers import BarrierCells, Placed, as_decided, kept_clear
from riverdrift.hydraulics.flow import Flow, quotient
from riverdrift.hydraulics.hydrograph import StepSeries
from riverdrift.hydraulics.joined import JoinedChannels
from riverdrift.hydraulics.meshed_river import MeshedRiver
from riverdrift.hydraulics.river import River
from riverdrift.hydraulics.riverbed import Riverbed
from riverdrift.hydraulics.sections.water import sectioned_flow, widest
from riverdrift.mesh.distributed import distribute
from riverdrift.mesh.network import Branches, branches_of
from riverdrift.mesh.resolution import Resolution
from riverdrift.parallel import Comm, on_root, warn
from riverdrift.readers.surveys.network.flowlines import read_network
from riverdrift.readers.surveys.network.reaches import Reaches, Waters, typed_reaches
from riverdrift.readers.surveys.network.sites import Site, read_sites, site_of
from riverdrift.scenario import flow as stated
from riverdrift.scenario.network import Network
from riverdrift.scenario.units import DAY, YEAR

_MONTHS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]) * DAY
_RUNGS_PER_OCTAVE = 4
_MOST_MISSING = 0.5


@lru_cache(maxsize=1)
def _read(table: Network, _stamp: tuple[int, ...]) -> Reaches:
    return read_network(table)


def _reaches_of(table: Network) -> Reaches:
    """A file is read once for all the cases that differ only in their barriers."""
    if not table.file:
        return typed_reaches(table.reaches, table.roughness)
    status = table.file.file.stat() if table.file.file.exists() else None
    return _read(
        table.model_copy(update=dict.fromkeys(("barriers", "removed", "closed"), ())),
        (status.st_mtime_ns, status.st_size) if status else (),
    )


def _barriers_of(table: Network, reaches: Reaches) -> list[Placed]:
    placed: list[Placed] = []
    for entry, barrier in enumerate(table.barriers):
        key = f"river.barriers.{entry}"
        if barrier.file and barrier.within:
            sites = read_sites(reaches, barrier.file, barrier.within, key)
        else:
            sites = [(barrier.name or str(entry), site_of(reaches, barrier, key), 1.0)]
        names, spots = {each.name for each in placed}, {(each.reach, each.distance) for each in placed}
        for number, (name, (reach, distance), factor) in enumerate(sites, 1):
            distance = kept_clear(distance, 0.0, reaches.length[reach], may_end=not reaches.graph.is_outlet[reach])
            while barrier.file and (reach, distance) in spots:  # Two points may snap to one end.
                distance *= 0.999
            name = f"{name} ({entry}.{number})" if barrier.file and name in names else name
            placed.append(Placed(name, entry, reach, distance, factor))
            names.add(name)
            spots.add((reach, distance))
    return as_decided(placed, table.removed, table.closed)


class NetworkRiver(River):
    """Each reach has a fixed width, and a depth that follows its own discharge. There is no backwater,
    unless it is a hydraulic model with cross-sections.
    """

    dim = 1
    splits = (1, 2, 4)

    def __init__(self, table: Network, options: stated.FlowTable | None, comm: Comm, repeat: None = None) -> None:
        self.comm, self.gravity = comm, options.gravity if options else 9.81
        self.reaches = reaches = on_root(comm, lambda: _reaches_of(table))
        self.barriers = on_root(comm, lambda: _barriers_of(table, reaches))
        self.length, self.width = float(reaches.length.sum()), float(np.average(reaches.width, weights=reaches.length))
        self.lines = len(reaches.names)
        self.coarsest = Resolution(self.length / max(400, 2 * self.lines), self.length)
        self.own_discharge = reaches.outlet_discharge(reaches.mean)
        self.frame = reaches.source and reaches.source.frame
        self._channels = (
            JoinedChannels(reaches, options, computed=table.levels == "computed")
            if reaches.channels and options
            else None
        )
        self.has_margins = bool(reaches.channels)
        self._months: dict[float, Waters] = {}
        if isinstance(options, stated.Monthly):
            self._take_months(options.scale)
        if table.file and reaches.notes:
            made = "; ".join(
                f"{len(note.lines):,} × {note.what}"
                for note in reaches.notes
                if self._months or "monthly" not in note.what
            )
            warn(comm, f"{table.file.file.name}, by lines: {made}. `riverdrift inspect` lists them.", InputWarning)

    @property
    def span(self) -> float:
        return float(self.reaches.node_station.max())

    def attribute(self, column: str, key: str) -> np.ndarray:
        if self.reaches.source is None:
            raise InputError(f"{key}: applies only to a network that is a layer of lines")
        layer, names = self.reaches.source.layer, self.reaches.names
        values = layer.numbers(layer.require(column, f"`{key}`"))
        if (is_missing := np.isnan(values)).mean() > _MOST_MISSING:
            raise InputError(f"{key}: {column!r} has no value for {is_missing.mean():.0%} of the lines")
        if is_missing.any():
            values = np.where(is_missing, median := np.nanmedian(values), values)
            filled = f"{is_missing.sum():,} lines have no {column!r}, and take the median, {median:g}"
            warn(self.comm, f"{key}: {filled}: {abridged(names[is_missing])}", InputWarning)
        return values

    def _take_months(self, scale: float) -> None:
        """Each month is known by its outlet's discharge, so no two may have quite the same."""
        if not self.reaches.months:
            raise InputError("flow.monthly: the network's file has no monthly discharges (QE_01 to QE_12)")
        for month, waters in enumerate(self.reaches.months):
            self._months[scale * self.reaches.outlet_discharge(waters) * (1 + 1e-13 * month)] = waters
        self.monthly = StepSeries(np.cumsum(_MONTHS) - _MONTHS, np.array(list(self._months)), YEAR)

    def meshed(self, resolution: Resolution) -> MeshedRiver:
        reaches, standing = self.reaches, [each for each in self.barriers if not each.is_removed]
        marks, sites = ([Site(each.reach, each.distance) for each in some] for some in (self.barriers, standing))
        branches = branches_of(reaches, resolution, marks, sites)
        mesh = distribute(self.comm, branches.arrays)
        assert mesh.cell_ids is not None
        mesh = replace(mesh, lengths=branches.length[mesh.cell_ids], branches=branches)
        empty = np.flatnonzero(branches.length == 0)
        cell_at = dict(
            zip(map(Site, branches.reach[empty].tolist(), branches.start[empty].tolist()), empty.tolist(), strict=True)
        )
        reach, barriers = (
            branches.reach[mesh.cell_ids],
            BarrierCells.of(mesh, standing, [cell_at[each] for each in sites]),
        )
        width = reaches.width[reach]
        if self._channels and self.highest is not None:
            width = widest(mesh.sizes, self._channels.stretches(mesh, self.highest))
        riverbed = Riverbed(mesh, width, reaches.roughness[reach], self.gravity, barriers)
        return MeshedRiver(riverbed, partial(self._flow, riverbed, branches), _RUNGS_PER_OCTAVE)

    def _flow(self, riverbed: Riverbed, branches: Branches, discharge: float) -> Flow:
        if self._channels:
            return sectioned_flow(riverbed, discharge, self._channels.stretches(riverbed.mesh, discharge))
        reaches, cells = self.reaches, riverbed.mesh.cell_ids
        waters = self._months.get(discharge, reaches.mean)
        reach, scale = branches.reach[cells], discharge / reaches.outlet_discharge(waters)
        per_length = scale * ((waters.foot - waters.top) / reaches.length)[reach]
        flux = scale * waters.top[reach] + per_length * (branches.start[cells] + branches.length[cells] / 2)
        cell_depth = reaches.depth[reach] * (flux / reaches.reference[reach]) ** reaches.exponent[reach]
        bed = riverbed.lump(np.ones_like(flux))
        depth, unit_discharge = (quotient(riverbed.lump(each), bed) for each in (cell_depth, flux / riverbed.width))
        wet_share, gain = 1.0 * (cell_depth > 0), per_length * branches.length[cells]
        return Flow(
            riverbed, discharge, depth, unit_discharge[:, None], cell_depth, wet_share, flux[:, None], gain=gain
        )
