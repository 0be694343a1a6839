"""Mending a file's discharges, and estimating the sizes that it lacks."""

import numpy as np

from riverdrift.readers.surveys.network.graph import Graph
from riverdrift.scenario.network import HydraulicGeometry

_MINOR_SHARE = 0.01  # Of what reaches a fork, for a branch that is given none.


def channel_above(graph: Graph, length: np.ndarray) -> np.ndarray:
    """The length of channel that drains through each line's foot. At a fork it is shared equally."""
    above = length.tolist()
    for line in reversed(graph.upwards):
        node = graph.top[line]
        above[line] += sum(above[each] for each in graph.entering[node]) / len(graph.leaving[node])
    return np.array(above)


def filled(graph: Graph, discharge: np.ndarray, length: np.ndarray, per_length: float) -> np.ndarray:
    """The discharges, with one for each line that has none above zero.

    Such a headwater yields `per_length`. Any other carries on what reaches it, less what its fellows at a fork take.
    """
    known, found = discharge > 0, discharge.tolist()
    for line in (each for each in reversed(graph.upwards) if not known[each]):
        node = graph.top[line]
        entering, fellows = sum(found[each] for each in graph.entering[node]), graph.leaving[node]
        left = max(entering - sum(found[each] for each in fellows if known[each]), _MINOR_SHARE * entering)
        found[line] = left / sum(not known[each] for each in fellows) or per_length * length[line]
    return np.array(found)


def sizes(
    discharge: np.ndarray, width: np.ndarray, depth: np.ndarray, velocity: np.ndarray, law: HydraulicGeometry
) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    """Widths and depths at these discharges, from those of the three that are not NaN; and the estimates made."""
    area = discharge / velocity
    width, depth = np.where(np.isnan(width), area / depth, width), np.where(np.isnan(depth), area / width, depth)
    no_width = np.isnan(width)
    width = np.where(no_width, law.width * discharge**law.width_exponent, width)
    depth = np.where(np.isnan(depth), area / width, depth)
    no_depth = np.isnan(depth)
    depth = np.where(no_depth, law.depth * discharge**law.depth_exponent, depth)
    estimates = {
        f"width estimated as {law.width:g} Q^{law.width_exponent:g}": no_width,
        f"depth estimated as {law.depth:g} Q^{law.depth_exponent:g}, and the velocity from it": no_depth,
    }
    return width, depth, estimates
