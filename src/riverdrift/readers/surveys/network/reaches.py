"""A river network as plain arrays, and one that is typed by hand."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from riverdrift.errors import InputError
from riverdrift.readers.surveys.layers import Layer
from riverdrift.readers.surveys.network.graph import Graph
from riverdrift.readers.surveys.places import Frame, Places
from riverdrift.readers.surveys.sections.channel import Channel
from riverdrift.scenario.network import Branch


class Note(NamedTuple):
    """A repair or an estimate, and the identifiers of the lines that it was made to."""

    what: str
    lines: list[Any]


class Waters(NamedTuple):
    """Each reach's discharge at its top and at its foot. At every junction, as much leaves as enters."""

    top: np.ndarray
    foot: np.ndarray


class Source(NamedTuple):
    """What a network keeps of its file."""

    layer: Layer
    """With only the lines that are kept."""
    id_column: str
    places: Places
    frame: Frame
    layout: str


@dataclass(frozen=True, eq=False)
class Reaches:
    """Each array has one value for each reach, in SI."""

    names: np.ndarray
    graph: Graph
    length: np.ndarray
    lines: np.ndarray
    """Shapely's, in metres, and drawn downstream."""
    mean: Waters
    width: np.ndarray
    depth: np.ndarray
    """At the discharge `reference`."""
    reference: np.ndarray
    exponent: np.ndarray
    """The depth goes as the discharge to this power."""
    roughness: np.ndarray
    """0 where it is not known."""
    months: list[Waters] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    source: Source | None = None
    channels: Sequence[Channel] = ()
    """Those of a hydraulic model, which then give the depths and widths."""

    def outlet_discharge(self, waters: Waters) -> float:
        """That of the outlet that is largest on average."""
        return float(waters.foot[self.graph.largest_outlet(self.mean.foot)])

    @cached_property
    def node_station(self) -> np.ndarray:
        """The longest path's length, less the longest way down to an outlet."""
        ways = self.graph.to_outlet(self.length)
        return ways.max() - ways

    @cached_property
    def main_stem(self) -> list[int]:
        """The reaches of the longest path, downstream."""
        graph, station = self.graph, self.node_station
        stem, node = [], int(station.argmin())
        while lines := graph.leaving[node]:
            stem.append(min(lines, key=lambda line: station[graph.foot[line]] - self.length[line]))
            node = graph.foot[stem[-1]]
        return stem

    @cached_property
    def numbers(self) -> dict[str, int]:
        """Each reach's place in the arrays, by its name."""
        return {str(name): number for number, name in enumerate(self.names.tolist())}


def conserved(graph: Graph, foot: np.ndarray) -> Waters:
    """What enters a junction leaves it in proportion to these discharges. A headwater has its own from the top."""
    entering, leaving = (np.bincount(ends, foot, graph.nodes)[graph.top] for ends in (graph.foot, graph.top))
    return Waters(np.where(graph.is_headwater, foot, entering * foot / leaving), foot)


def sketch(graph: Graph, length: np.ndarray) -> np.ndarray:
    """Lines for a network that has no map: from left to right by station, with its headwaters one above another."""
    import shapely

    ways, height = graph.to_outlet(length), np.zeros(graph.nodes)
    heads = [graph.top[line] for line in graph.upwards if graph.is_headwater[line]]
    height[heads] = np.arange(len(heads)) * ways.max() / (len(heads) + 2)
    for line in reversed(graph.upwards):
        height[graph.foot[line]] += height[graph.top[line]] / len(graph.entering[graph.foot[line]])
    nodes = np.column_stack([ways.max() - ways, height])
    return shapely.linestrings(np.stack([nodes[graph.top], nodes[graph.foot]], axis=1))


def typed_reaches(branches: Mapping[str, Branch], roughness: float | None) -> Reaches:
    names, numbers = np.array(list(branches)), {name: number for number, name in enumerate(branches)}
    graph = Graph.of_tree(np.array([numbers.get(each.into or "", -1) for each in branches.values()]))
    graph.refuse_cycles(names, "river.reaches")

    def column(key: str, default: float) -> np.ndarray:
        return np.array([getattr(each, key) or default for each in branches.values()], dtype=float)

    share, length, width, area = column("share", 0), column("length", 0), column("width", 1), column("area", 0)
    largest = graph.largest_outlet(share)
    if abs(share[largest] - 1) > 1e-9:
        raise InputError(f"river.reaches.{names[largest]}.share: must be 1, as this is the largest outlet")
    friction = column("roughness", roughness or 0.0)
    normal_depth = (friction / width / np.sqrt(column("slope", 1))) ** 0.6
    return Reaches(
        names,
        graph,
        length,
        sketch(graph, length),
        conserved(graph, share),
        width,
        depth=np.where(area > 0, area / width, normal_depth),
        reference=np.ones(len(names)),
        exponent=0.6 * (area == 0),
        roughness=friction,
    )
