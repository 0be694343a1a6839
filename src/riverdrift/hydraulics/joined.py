"""The water in channels that join. Those that meet at a junction have one level there."""

from dataclasses import replace

import numpy as np

from riverdrift.hydraulics.backwater import held_tailwater, normal_tailwater, water_surface
from riverdrift.hydraulics.sections.water import Stretch, Surface, computed_profile
from riverdrift.mesh.distributed import Mesh
from riverdrift.mesh.reach import of_channel
from riverdrift.readers.surveys.network.reaches import Reaches, conserved
from riverdrift.scenario.flow import FlowOptions


class JoinedChannels:
    """Each is solved after those below it. Where channels part, the higher of their levels holds."""

    def __init__(self, reaches: Reaches, options: FlowOptions, *, computed: bool) -> None:
        self._reaches, self._options, self._computed = reaches, options, computed
        self._sections = [of_channel(each, computed=computed) for each in reaches.channels]
        self._known: dict[float, list[Surface]] = {}

    def _of_model(self, discharge: float) -> list[Surface]:
        graph, profiles = self._reaches.graph, [each.profiles for each in self._sections if each.profiles]
        keys = profiles[graph.largest_outlet(self._reaches.mean.foot)].discharge[:, -1]
        found = [computed_profile(each, keys, discharge) for each in profiles]
        tops = conserved(graph, np.array([local[-1] for local, _ in found])).top
        surfaces = []
        for section, (local, level), top, is_headwater in zip(
            self._sections, found, tops, graph.is_headwater, strict=True
        ):
            local[0] = local[0] if is_headwater else top
            surfaces.append(
                Surface(replace(section, added=local - local[0]), local[0], section.station, level - section.bed)
            )
        return surfaces

    def _solved(self, discharge: float) -> list[Surface]:
        reaches, options, graph = self._reaches, self._options, self._reaches.graph
        top, foot = np.array(reaches.mean) * discharge / reaches.outlet_discharge(reaches.mean)
        levels, found = np.full(graph.nodes, -np.inf), {}
        for line in graph.upwards:
            section = self._sections[line]
            section = replace(section, added=(foot[line] - top[line]) * section.station / section.station[-1])
            if not graph.is_outlet[line]:
                tailwater = max(levels[graph.foot[line]] - section.bed[-1], 0.0)
            elif options.given("tailwater_depth", "tailwater_level"):
                tailwater = held_tailwater(section, options)
            else:
                tailwater = normal_tailwater(section, top[line], options.gravity)
            found[line] = water_surface(section, float(top[line]), options.gravity, float(tailwater))
            levels[graph.top[line]] = max(levels[graph.top[line]], section.bed[0] + found[line].depth[0])
        return [found[line] for line in range(len(top))]

    def stretches(self, mesh: Mesh, discharge: float) -> list[Stretch]:
        assert mesh.branches
        if discharge not in self._known:
            self._known[discharge] = self._of_model(discharge) if self._computed else self._solved(discharge)
        reach, start = mesh.branches.reach[mesh.cell_ids], mesh.branches.start[mesh.cell_ids]
        ends = np.column_stack([start, start + mesh.sizes])
        return [
            Stretch(np.flatnonzero(reach == line), ends[reach == line], each)
            for line, each in enumerate(self._known[discharge])
        ]
