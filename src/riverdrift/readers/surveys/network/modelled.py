"""A 1D hydraulic model with junctions, as a network."""

import numpy as np
import shapely

from riverdrift.errors import InputError
from riverdrift.readers.origin import Origin
from riverdrift.readers.surveys.network import water
from riverdrift.readers.surveys.network.graph import Graph
from riverdrift.readers.surveys.network.reaches import Note, Reaches, conserved, sketch
from riverdrift.readers.surveys.sections.formats import check_levels, read_channels
from riverdrift.scenario.network import Network
from riverdrift.scenario.table import suggestion


def modelled_reaches(origin: Origin, table: Network) -> Reaches:
    """Each reach's share of the water is the stated one, or else that of the model's first profile."""
    table.refuse(
        ["outlet", "least_order", "snap", "direction", "columns", "roughness"],
        "cannot apply to a HEC-RAS model",
        "river.",
    )
    channels = read_channels(origin)
    check_levels(origin, channels, computed=table.levels == "computed")
    names, notes = np.array([each.name for each in channels]), []
    top, foot = (np.array([each.junctions[end] or f"{end} {each.name}" for each in channels]) for end in (0, 1))
    graph = Graph.of(top, foot)
    graph.refuse_cycles(names, str(origin.source.file))
    length = np.array([each.station[-1] + each.to_junction for each in channels])
    for name in set(table.shares) - set(names):
        raise InputError(f"river.shares.{name}: is not a reach; {suggestion(name, names.tolist())}")
    if table.shares:
        if missing := sorted(set(names.tolist()) - set(table.shares)):
            raise InputError(f"river.shares: needs one for {', '.join(map(repr, missing))} too")
        discharge = np.array([table.shares[name] for name in names])
    elif all(each.profiles for each in channels):
        discharge = np.array([each.profiles.discharge[0, -1] for each in channels if each.profiles])
    else:
        discharge = water.channel_above(graph, length) * table.geometry.discharge_per_km / 1000
        notes = [Note("discharge estimated from the length of channel above; give river.shares", names.tolist())]
    drawn = [each.line for each in channels if each.line is not None and len(each.line) > 1]
    lines = np.array(list(map(shapely.LineString, drawn))) if len(drawn) == len(channels) else sketch(graph, length)
    width, ones = (
        np.array([max(np.ptp(section.offset) for section in each.sections) for each in channels]),
        np.ones(len(names)),
    )
    mean = conserved(graph, discharge)
    return Reaches(names, graph, length, lines, mean, width, ones, ones, ones, 0 * ones, notes=notes, channels=channels)
