"""Which lines join, and which way they flow, in a layer that does not say."""

from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree
from shapely.ops import substring

from riverdrift.errors import abridged
from riverdrift.readers.origin import Origin
from riverdrift.readers.surveys.network.graph import Graph

_MEETS = 1e-3  # Metres.


def ends_of(lines: np.ndarray) -> np.ndarray:
    """The first points of the lines, and then their last."""
    return shapely.get_coordinates(np.append(shapely.get_point(lines, 0), shapely.get_point(lines, -1)))


def _sparse(rows: np.ndarray, columns: np.ndarray, values: Any, size: int) -> Any:
    places = rows.astype(np.int32), columns.astype(np.int32)
    return coo_array((np.broadcast_to(values, len(rows)), places), (size, size)).tocsr()


def _labels(pairs: np.ndarray, size: int) -> np.ndarray:
    return csgraph.connected_components(_sparse(pairs[:, 0], pairs[:, 1], 1.0, size), directed=False)[1]


def joined(lines: np.ndarray, snap: float) -> tuple[Graph, np.ndarray]:
    """The lines as they are drawn, and which of them were snapped. Ends that already meet another stay as they are."""
    ends = ends_of(lines)
    tree = KDTree(ends)
    meeting = tree.query_pairs(_MEETS, output_type="ndarray")
    exact = _labels(meeting, len(ends))
    near = tree.query_pairs(snap, output_type="ndarray")
    near = near[(exact[near[:, 0]] != exact[near[:, 1]]) & (np.ptp(near, axis=1) != len(lines))]
    # Two nodes that a short line already joins are not one.
    linked = np.sort(exact.reshape(2, -1), axis=0).T @ [len(ends), 1]
    near = near[~np.isin(np.sort(exact[near], axis=1) @ [len(ends), 1], linked)]
    top, foot = _labels(np.vstack([meeting, near]), len(ends)).reshape(2, -1)
    return Graph.of(top, foot), np.unique(near % len(lines))


def split_at_junctions(lines: np.ndarray, snap: float) -> tuple[np.ndarray, np.ndarray]:
    """The lines, cut wherever a loose end meets one part of the way along; and the line that each piece is of."""
    graph, _ = joined(lines, snap)
    nodes = np.append(graph.top, graph.foot)
    loose = np.flatnonzero(np.bincount(nodes)[nodes] == 1)
    points = shapely.points(ends_of(lines)[loose])
    end, line = shapely.STRtree(lines).query(points, "dwithin", snap)
    along = shapely.line_locate_point(lines[line], points[end])
    own = loose[end] % len(lines)
    is_neighbour = (np.array([graph.top[own], graph.foot[own]])[:, None] == [graph.top[line], graph.foot[line]]).any(
        axis=(0, 1)
    )
    inside = ~is_neighbour & (along > _MEETS) & (along < shapely.length(lines[line]) - _MEETS)
    cuts: dict[int, set[float]] = {}
    for number, place in zip(line[inside].tolist(), along[inside].tolist(), strict=True):
        cuts.setdefault(number, set()).add(place)
    pieces = [[each] for each in lines]
    for number, places in cuts.items():
        breaks = [0.0, *sorted(places), lines[number].length]
        pieces[number] = [substring(lines[number], *pair) for pair in pairwise(breaks)]
    return np.array([piece for parts in pieces for piece in parts]), np.repeat(
        np.arange(len(lines)), list(map(len, pieces))
    )


def _backwards_for(graph: Graph, outlets: np.ndarray) -> np.ndarray:
    """The fewest lines to turn round, for every node to drain to one of these."""
    keys = np.append(graph.foot * graph.nodes + graph.top, graph.top * graph.nodes + graph.foot)
    keys, first = np.unique(keys, return_index=True)  # Where lines run both ways, the one that is as drawn is first.
    costs = _sparse(keys // graph.nodes, keys % graph.nodes, np.where(first < len(graph.top), 1e-9, 1.0), graph.nodes)
    _, onward, _ = csgraph.dijkstra(costs, indices=outlets, return_predecessors=True, min_only=True)
    is_drawn = np.isin(graph.foot * graph.nodes + graph.top, graph.top * graph.nodes + graph.foot)
    return (onward[graph.foot] == graph.top) & ~is_drawn


def _votes(graph: Graph, root: int, size: int) -> dict[int, int]:
    """For each node of a piece: how many more lines would be backwards with that as its outlet than with `root`."""
    order, parent = csgraph.breadth_first_order(_sparse(graph.top, graph.foot, 1.0, size), root, directed=False)
    votes = {root: 0}
    for node in order[1:].tolist():
        towards_root = any(graph.foot[line] == parent[node] for line in graph.leaving[node])
        votes[node] = votes[parent[node]] + (1 if towards_root else -1)
    return votes


def _is_delta(graph: Graph, lines: np.ndarray, discharge: np.ndarray) -> bool:
    """Whether the water balances wherever these lines part."""
    entering, leaving = (np.bincount(ends[lines], discharge[lines], graph.nodes) for ends in (graph.foot, graph.top))
    parting = lines[np.bincount(graph.top[lines], minlength=graph.nodes)[graph.top[lines]] > 1]
    return bool((np.abs(leaving - entering)[graph.top[parting]] < discharge[parting]).all())


def backwards(
    origin: Origin, graph: Graph, names: np.ndarray, discharge: np.ndarray, lowness: np.ndarray, chosen: int | None
) -> np.ndarray:
    """Which lines are drawn upstream. A piece's outlet is the loose end with the highest `discharge`, or else the
    greatest `lowness` (which is by node), or else the one that most of its lines are drawn towards.

    The `chosen` line is the outlet of its piece if it has a loose end.
    """
    piece = _labels(np.column_stack([graph.top, graph.foot]), graph.nodes)
    degree = np.bincount(np.append(graph.top, graph.foot), minlength=graph.nodes)
    line_at = np.empty(graph.nodes, dtype=int)
    line_at[graph.top] = line_at[graph.foot] = np.arange(len(graph.top))
    outlets = []
    for lines in np.split(np.argsort(piece[graph.top], kind="stable"), np.cumsum(np.bincount(piece[graph.top]))[:-1]):
        ends = np.unique(np.append(graph.top[lines], graph.foot[lines]))
        loose, sinks = ends[degree[ends] == 1], np.unique(graph.foot[lines[graph.is_outlet[lines]]])
        has_flows = np.isfinite(discharge[lines]).all() and np.ptp(discharge[lines]) > 0
        scores = discharge[line_at[loose]] if has_flows else lowness[loose]
        if (
            (len(lines) == 1 and not np.ptp(scores) > 0)
            or not len(loose)
            or (has_flows and len(sinks) > 1 and _is_delta(graph, lines, discharge))
        ):
            outlets += sinks.tolist()
        elif len(lines) > 1 and chosen in line_at[loose]:
            outlets.append(loose[line_at[loose] == chosen][0])
        elif np.ptp(scores) > 0:
            outlets.append(loose[scores.argmax()])
        elif len(sinks) == 1 and degree[sinks[0]] == 1:
            outlets.append(sinks[0])
        else:
            outlets.append(_by_vote(origin, graph, names[line_at[loose]], loose, lines))
    return _backwards_for(graph, np.array(outlets)) if outlets else np.zeros(len(graph.top), dtype=bool)


def _by_vote(origin: Origin, graph: Graph, names: np.ndarray, loose: np.ndarray, lines: np.ndarray) -> int:
    sources = np.unique(graph.top[lines[graph.is_headwater[lines]]])
    if len(sources) == 1 and len(loose) > 3:  # All are drawn away from one end, as rivers do not run.
        return int(sources[0])
    votes = _votes(graph, int(loose[0]), graph.nodes)
    against = np.array([votes[node] for node in loose.tolist()])
    if (tied := against == against.min()).sum() > 1:
        raise origin.error(
            f"which way a piece of it flows cannot be told: its outlet could be any of {abridged(names[tied])}. "
            'Name it as `river.outlet`, or set `river.direction` = "as drawn"'
        )
    return int(loose[against.argmin()])
