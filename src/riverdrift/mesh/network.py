"""A branching mesh. Its one coordinate is about the station, and its cells have their true lengths besides.

Reaches that meet share a node. A barrier is a cell of no length, between a node above it and one below.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from riverdrift.mesh.arrays import MeshArrays, parted
from riverdrift.mesh.resolution import Resolution, cells_over, check_nodes
from riverdrift.readers.surveys.network.reaches import Reaches
from riverdrift.readers.surveys.network.sites import Site


@dataclass(frozen=True, eq=False)
class Branches:
    """Every rank has all of it. Its arrays have one value for each cell of the whole mesh.

    The cells of a reach are in a row, downstream, and a branch's reaches are together, so that few are cut by ranks.
    """

    reaches: Reaches
    reach: np.ndarray
    start: np.ndarray
    """The distance of the cell's upstream end from that of its reach."""
    length: np.ndarray

    @cached_property
    def _is_first(self) -> np.ndarray:
        return np.diff(self.reach, prepend=-1) != 0

    @cached_property
    def first(self) -> np.ndarray:
        """For each reach, its first cell."""
        first = np.empty(len(self.reaches.names), dtype=np.intp)
        first[self.reach[self._is_first]] = np.flatnonzero(self._is_first)
        return first

    @cached_property
    def counts(self) -> np.ndarray:
        return np.bincount(self.reach)

    @cached_property
    def cells(self) -> np.ndarray:
        """The upstream and the downstream node of each cell. The first nodes are the junctions."""
        graph = self.reaches.graph
        above = np.where(self._is_first, graph.top[self.reach], graph.nodes + np.cumsum(~self._is_first) - 1)
        return np.column_stack(
            [above, np.where(np.roll(self._is_first, -1), graph.foot[self.reach], np.roll(above, -1))]
        )

    def at_nodes(self, at_junctions: np.ndarray, share: np.ndarray) -> np.ndarray:
        """Values between those at the junctions. Each cell starts at this `share` of the way down its reach."""
        graph, inner = self.reaches.graph, ~self._is_first
        top, foot = (at_junctions[ends[self.reach[inner]]] for ends in (graph.top, graph.foot))
        return np.append(at_junctions, top + (foot - top) * share[inner])

    @cached_property
    def share(self) -> np.ndarray:
        return self.start / self.reaches.length[self.reach]

    @cached_property
    def station(self) -> np.ndarray:
        """For each node."""
        return self.at_nodes(self.reaches.node_station, self.share)

    @cached_property
    def plan(self) -> np.ndarray:
        """Each node's place on the map."""
        reaches, inner = self.reaches, ~self._is_first
        junctions = np.empty((reaches.graph.nodes, 2))
        for ends, index in ((reaches.graph.foot, -1), (reaches.graph.top, 0)):
            junctions[ends] = shapely.get_coordinates(shapely.get_point(reaches.lines, index))
        points, line = shapely.get_coordinates(reaches.lines, return_index=True)
        along = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T) * (np.diff(line) == 0) + 1e-6))
        starts, ends = (
            along[np.searchsorted(line, self.reach[inner], side) - (side == "right")] for side in ("left", "right")
        )
        wanted = starts + (ends - starts) * self.share[inner]
        inside = np.column_stack([np.interp(wanted, along, each) for each in points.T])
        return parted(np.vstack([junctions, inside]), self.cells, self.length == 0)

    def locate(self, site: Site) -> tuple[int, float]:
        """The cell that a site is in, and how far down that. At a barrier it is the cell above."""
        own = np.arange(self.first[site.reach], self.first[site.reach] + self.counts[site.reach])
        own = own[self.length[own] > 0]
        cell = own[max(int(np.searchsorted(self.start[own], site.distance)) - 1, 0)]
        return int(cell), float(np.clip((site.distance - self.start[cell]) / self.length[cell], 0, 1))

    def integral(self, rises: np.ndarray) -> np.ndarray:
        """At the nodes: what rises by this much down each cell, to 0 at the outlets.

        Where braids disagree, the one that rises least decides, and the others are flattened to fit.
        """
        wholes = np.bincount(self.reach, rises)
        before = np.cumsum(rises) - rises
        within = before - before[self.first[self.reach]]
        share = np.where(wholes[self.reach] > 0, within / np.maximum(wholes[self.reach], 1e-300), self.share)
        return self.at_nodes(-self.reaches.graph.highest(wholes), share.clip(0, 1))

    def arrays(self) -> MeshArrays:
        graph, station = self.reaches.graph, self.station
        inlet, outlet = np.zeros((2, len(station)))
        inlet[graph.top[graph.is_headwater]] = outlet[graph.foot[graph.is_outlet]] = 1.0
        zero = np.zeros_like(station)
        return MeshArrays(
            parted(station[:, None], self.cells, self.length == 0), self.cells, station, zero, zero, inlet, outlet
        )


def _cuts_by_station(reaches: Reaches, stations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The reaches that pass each of these stations, and the distances at which they do."""
    top, foot = (reaches.node_station[ends] for ends in (reaches.graph.top, reaches.graph.foot))
    clear = 1e-6 * (foot - top)
    first, last = np.searchsorted(stations, top + clear), np.searchsorted(stations, foot - clear)
    check_nodes(float((last - first).sum()))
    reach = np.repeat(np.arange(len(top)), last - first)
    passed = stations[np.arange(len(reach)) + np.repeat(last - np.cumsum(last - first), last - first)]
    return reach, (passed - top[reach]) / (foot - top)[reach] * reaches.length[reach]


def branches_of(reaches: Reaches, resolution: Resolution, marks: Sequence[Site], barriers: Sequence[Site]) -> Branches:
    """With a node at each of the `marks`, and a cell of no length at each of the `barriers`, which are among them."""
    count, span = len(reaches.names), np.array([0.0, reaches.node_station.max()])
    breaks, sizes = resolution.grading.scaled(resolution.size).stretches(span)
    graded = _cuts_by_station(reaches, breaks[1:-1])
    marked = np.reshape(marks, (-1, 2)).T
    cuts = np.column_stack(
        [np.concatenate(each) for each in zip((np.arange(count), np.zeros(count)), graded, marked, strict=True)]
    )
    cuts = np.unique(cuts[cuts[:, 1] < reaches.length[cuts[:, 0].astype(int)]], axis=0)
    is_mark = np.isin(cuts @ [1j, 1], np.reshape(marks, (-1, 2)) @ [1j, 1]) | (cuts[:, 1] == 0)
    is_crowded = (np.diff(cuts[:, 0]) == 0) & (np.diff(cuts[:, 1]) < 1e-6 * reaches.length[cuts[1:, 0].astype(int)])
    cuts = cuts[is_mark | ~(np.append(is_crowded, False) | np.append(False, is_crowded))]
    cuts = np.vstack([np.reshape(barriers, (-1, 2)), cuts])  # A barrier sorts before the stretch that starts at it.
    place = np.empty(count, dtype=np.intp)
    place[reaches.graph.upwards] = np.arange(count)
    cuts = cuts[np.lexsort((cuts[:, 1], place[cuts[:, 0].astype(int)]))]
    reach, start = cuts[:, 0].astype(np.intp), cuts[:, 1]
    length = np.where(np.diff(reach, append=-1) == 0, np.roll(start, -1), reaches.length[reach]) - start
    top, foot = (reaches.node_station[ends[reach]] for ends in (reaches.graph.top, reaches.graph.foot))
    middle = top + (foot - top) * (start + length / 2) / reaches.length[reach]
    size = sizes[(np.searchsorted(breaks, middle) - 1).clip(0, len(sizes) - 1)]
    # Two sides of a braid must not be one cell each, as DOLFINx cannot take two cells with the same nodes.
    least = np.bincount(reaches.graph.top)[reaches.graph.top[reach]].clip(1, 2)
    counts = np.where(length > 0, np.maximum(cells_over(length / size, 1.0), least) * resolution.split, 1)
    check_nodes(counts.sum())
    counts = counts.astype(np.intp)
    stretch = np.repeat(np.arange(len(reach)), counts)
    within, spans = np.arange(len(stretch)) - (np.cumsum(counts) - counts)[stretch], (length / counts)[stretch]
    return Branches(reaches, reach[stretch], start[stretch] + within * spans, spans)
