"""From a layer of lines to `Reaches`, with a note of each repair and each estimate."""

from dataclasses import replace

import numpy as np
import shapely

from riverdrift.errors import abridged
from riverdrift.readers.origin import Origin
from riverdrift.readers.surveys.network import columns, water
from riverdrift.readers.surveys.network.graph import Graph
from riverdrift.readers.surveys.network.modelled import modelled_reaches
from riverdrift.readers.surveys.network.reaches import Note, Reaches, Source, Waters, conserved
from riverdrift.readers.surveys.places import Frame
from riverdrift.readers.surveys.sections.formats import is_model
from riverdrift.scenario import limits
from riverdrift.scenario.network import Network

_SHORTEST = 0.1  # Metres.
_FALL = 1e-3  # Of a discharge. Less is the file's rounding.
_FARTHEST_OUTLET = 2000.0  # Metres from any line.


class _Lines:
    """A layer on its way to being a network."""

    def __init__(self, origin: Origin, table: Network) -> None:
        self.origin, self.table, self.layer = origin, table, columns.read_flowlines(origin)
        self.notes: list[Note] = []
        self.id_column = columns.column_of(self.layer, table.columns, "id")
        count = len(self.layer.geometry)
        self.names = (
            columns.identifiers(self.layer.columns[self.id_column]) if self.id_column else np.arange(1, count + 1)
        )
        self.lines = self.layer.geometry
        is_line = np.isin(shapely.get_type_id(self.lines), (1, 5)) & ~shapely.is_empty(self.lines)
        self._leave_out("left out, having no line", ~is_line)
        self._leave_out(
            "left out, being coastline or outside the flow network", columns.is_outside_the_network(self.layer)
        )
        self.places = self.layer.places(shapely.total_bounds(self.lines).reshape(2, 2))
        self.frame = Frame.around([self.places])
        self.lines = shapely.transform(self.lines, self._placed)

    def _placed(self, points: np.ndarray) -> np.ndarray:
        return self.frame.place(replace(self.places, points=points))

    def note(self, what: str, chosen: np.ndarray) -> None:
        if len(names := self.names[chosen]):
            self.notes.append(Note(what, names.tolist()))

    def take(self, rows: np.ndarray) -> None:
        """Keep these lines, which may repeat."""
        self.names, self.lines = self.names[rows], self.lines[rows]
        kept = {name: values[rows] for name, values in self.layer.columns.items()}
        self.layer = replace(self.layer, geometry=self.layer.geometry[rows], columns=kept)
        if not len(self.names):
            raise self.origin.error("has no lines that could be a river")

    def _leave_out(self, why: str, chosen: np.ndarray) -> None:
        self.note(why, chosen)
        self.take(~chosen)

    def quantity(self, role: str) -> np.ndarray:
        return columns.quantity(self.layer, self.table.columns, role)

    def chosen_outlet(self) -> int | None:
        if (outlet := self.table.outlet) is None:
            return None
        if outlet.reach is not None:
            if not (found := self.names.astype(str) == outlet.reach).any():
                raise self.origin.error(f"`river.outlet` = {outlet.reach!r} is not the identifier of any line")
            return int(found.argmax())
        distances = shapely.distance(self.lines, shapely.points(self._placed(np.array([[outlet.x, outlet.y]]))[0]))
        if distances.min() > _FARTHEST_OUTLET:
            raise self.origin.error(
                f"`river.outlet` is {distances.min():.3g} m from any line; give it in the file's coordinates"
            )
        return int(distances.argmin())

    def stated_graph(self) -> Graph | None:
        """That of the file's own nodes or identifiers, if it has them. Lines are turned to be drawn with it."""
        layer, into = self.layer, columns.column_of(self.layer, self.table.columns, "into")
        nodes = [layer.find(*names) for names in (("FromNode", "from_node"), ("ToNode", "to_node"))]
        if not (into or all(nodes)):
            return None
        distinct, counts = np.unique(self.names, return_counts=True)
        if (counts > 1).any():
            raise self.origin.error(f"has several lines with one identifier: {abridged(distinct[counts > 1])}")
        if all(nodes) and not self.table.columns.into:
            graph = Graph.of(*(columns.identifiers(layer.columns[column or ""]) for column in nodes))
        else:
            row_of = {name: row for row, name in enumerate(self.names.astype(str).tolist())}
            below = columns.identifiers(layer.columns[into or ""]).astype(str).tolist()
            graph = Graph.of_tree(np.array([row_of.get(name, -1) for name in below]))
        self._draw_along(graph)
        return graph

    def _draw_along(self, graph: Graph) -> None:
        points, line = shapely.get_coordinates(self.lines, return_index=True)
        self.lines = shapely.linestrings(points, indices=line)  # The parts of each, end to end.
        first, last = (shapely.get_point(self.lines, end) for end in (0, -1))
        line_at = np.full((2, graph.nodes), -1)
        line_at[0, graph.top] = line_at[1, graph.foot] = np.arange(len(self.lines))
        below, above = line_at[0, graph.foot], line_at[1, graph.top]
        neighbour = self.lines[np.where(below >= 0, below, above)]
        first_is_nearer = shapely.distance(first, neighbour) - shapely.distance(last, neighbour)
        is_backwards = np.where(below >= 0, first_is_nearer < -1, (above >= 0) & (first_is_nearer > 1))
        self._turn(is_backwards)

    def _turn(self, is_backwards: np.ndarray) -> None:
        self.note("turned round, being drawn upstream", is_backwards)
        self.lines = np.where(is_backwards, shapely.reverse(self.lines), self.lines)

    def _cut(self, pieces: np.ndarray, rows: np.ndarray, why: str) -> None:
        """Take pieces in place of the lines. All but the first of each are named for it, and numbered."""
        self.note(why, np.bincount(rows) > 1)
        self.take(rows)
        self.lines = pieces
        if len(pieces) > rows.max() + 1:
            in_file = shapely.transform(pieces, lambda points: self.frame.unplace(points, self.places))
            is_cut = np.bincount(rows)[rows] > 1
            self.layer = replace(self.layer, geometry=np.where(is_cut, in_file, self.layer.geometry))

    def _name_apart(self) -> None:
        seen: dict[str, int] = {}
        names = []
        for name in self.names.astype(str).tolist():
            seen[name] = seen.get(name, 0) + 1
            names.append(name if seen[name] == 1 else f"{name}-{seen[name]}")
        self.names = np.array(names) if len(seen) < len(names) else self.names

    def drawn_graph(self) -> Graph:
        """That of where the lines' ends lie."""
        from riverdrift.readers.surveys.network import joining

        self.check_count()
        heights = shapely.get_coordinates(self.layer.geometry, include_z=True)
        parts, rows = shapely.get_parts(shapely.line_merge(self.lines, directed=True), return_index=True)
        self._cut(parts, rows, "cut into its parts")
        self._leave_out("left out, having no length", shapely.length(self.lines) < _SHORTEST)
        _, firsts = np.unique(shapely.to_wkb(shapely.normalize(self.lines)), return_index=True)
        self._leave_out("left out, being a copy of another line", ~np.isin(np.arange(len(self.lines)), firsts))
        self._cut(*joining.split_at_junctions(self.lines, self.table.snap), "cut where another line joins it")
        self._name_apart()
        graph, snapped = joining.joined(self.lines, self.table.snap)
        self.note(f"joined to a line whose end is within {self.table.snap:g} m", snapped)
        if self.table.direction == "as drawn":
            return graph
        lowness = np.full(graph.nodes, np.nan)
        if np.isfinite(heights).all():
            _, nearest = joining.KDTree(self._placed(heights[:, :2])).query(joining.ends_of(self.lines))
            lowness[np.append(graph.top, graph.foot)] = -heights[nearest, 2]
        turned = joining.backwards(
            self.origin, graph, self.names, self.quantity("discharge"), lowness, self.chosen_outlet()
        )
        self._turn(turned)
        return Graph(np.where(turned, graph.foot, graph.top), np.where(turned, graph.top, graph.foot), graph.nodes)

    def selected(self, graph: Graph) -> Graph:
        """Only the basin and the orders that are wanted."""
        if (outlet := self.chosen_outlet()) is not None:
            self.take(kept := graph.above(outlet))
            graph = graph.only(kept)
        graph.refuse_cycles(self.names, str(self.origin.source.file))
        if least := self.table.least_order:
            orders = self.quantity("order")
            orders = np.where(np.isnan(orders), graph.strahler(), orders)
            if orders.max() < least:
                raise self.origin.error(f"`river.least_order` is {least}, and its highest order is {orders.max():g}")
            self.take(kept := orders >= least)
            graph = graph.only(kept)
        return graph

    def check_count(self) -> None:
        if len(self.names) > limits.NETWORK_LINES:
            raise self.origin.error(
                f"has {len(self.names):,} lines, over the limit of {limits.NETWORK_LINES:,}. "
                "Keep one basin with `river.outlet`, or the larger streams with `river.least_order`"
            )

    def mean_waters(self, graph: Graph, length: np.ndarray) -> Waters:
        stated, channel = self.quantity("discharge"), water.channel_above(graph, length)
        if np.isnan(stated).all():
            per_km = self.table.geometry.discharge_per_km
            self.note(f"discharge estimated as {per_km:g} m3/s for each km of channel above", np.isnan(stated))
            return conserved(graph, channel * per_km / 1000)
        self.note("discharge missing or not positive, and filled in from the lines around", np.isnan(stated))
        waters = conserved(graph, water.filled(graph, stated, length, float(np.nanmedian(stated / channel))))
        self.note("discharge falls, so water leaves along the line", waters.foot < (1 - _FALL) * waters.top)
        return waters

    def monthly_waters(self, graph: Graph, mean: Waters) -> list[Waters]:
        """A month without a value takes the mean, times that month's usual share of it."""
        months = np.reshape(columns.monthly_discharges(self.layer), (-1, len(mean.foot)))
        known = months > 0
        if not known.any(axis=1).all():
            return []
        self.note("some monthly discharges missing or not positive, and scaled from the mean", ~known.all(axis=0))
        usual = [np.median((month / mean.foot)[has]) for month, has in zip(months, known, strict=True)]
        return [conserved(graph, foot) for foot in np.where(known, months, np.outer(usual, mean.foot))]


def read_network(table: Network, key: str = "river.file") -> Reaches:
    assert table.file
    if is_model(origin := Origin(table.file, key)):
        return modelled_reaches(origin, table)
    table.refuse(["shares", "levels"], "applies only to a HEC-RAS model", "river.")
    lines = _Lines(origin, table)
    graph = lines.selected(lines.stated_graph() or lines.drawn_graph())
    lines.check_count()
    stated, drawn = columns.stated_lengths(lines.layer), shapely.length(lines.lines)
    is_whole = shapely.length(lines.layer.geometry) > 0
    if lines.names.dtype.kind == "U":  # A piece of a line has its own length, and not that of the whole.
        is_whole &= np.abs(stated / np.maximum(drawn, _SHORTEST) - 1) < 0.1
    length = np.maximum(np.where((stated > 0) & is_whole, stated, drawn), _SHORTEST)
    mean = lines.mean_waters(graph, length)
    given = [lines.quantity(role) for role in ("width", "depth", "velocity")]
    given[2][np.isnan(lines.quantity("discharge"))] = np.nan
    width, depth, estimates = water.sizes(mean.foot, given[0], given[1], given[2], table.geometry)
    for what, chosen in estimates.items():
        lines.note(what, chosen)
    months, kept = lines.monthly_waters(graph, mean), {name.partition("-")[0] for name in lines.names.astype(str)}
    notes = [
        note
        if note.what.startswith("left out")
        else note._replace(lines=[each for each in note.lines if str(each).partition("-")[0] in kept])
        for note in lines.notes
    ]
    return Reaches(
        lines.names,
        graph,
        length,
        lines.lines,
        mean,
        width,
        depth,
        reference=mean.foot,
        exponent=np.full(len(length), table.geometry.stage_exponent),
        roughness=np.full(len(length), table.roughness or 0.0),
        months=months,
        notes=[note for note in notes if note.lines],
        source=Source(lines.layer, lines.id_column or "id", lines.places, lines.frame, columns.layout_of(lines.layer)),
    )
