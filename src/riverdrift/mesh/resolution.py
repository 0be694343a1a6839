"""How finely a river is meshed."""

import math
from dataclasses import dataclass

import numpy as np

from riverdrift.errors import InputError
from riverdrift.mesh.grading import UNIFORM, Grading
from riverdrift.scenario import limits

_ROUND_SIZES = (1, 1.25, 1.6, 2, 2.5, 3.2, 4, 5, 6.3, 8)


@dataclass(frozen=True)
class Resolution:
    """Elements of at most `size` along the river and `width` across it, each then cut into `split` parts.

    Meshes that differ only in `split` are nested, which extrapolation relies on.
    """

    size: float
    width: float
    split: int = 1
    grading: Grading = UNIFORM
    """Along a 1D reach: the share of `size` that its elements have, from place to place."""
    taper: float = 1.0
    """Across a channel: how many times narrower than `width`, which they have in the middle, they are at the banks."""
    follows_banks: bool = True
    """If not, a surveyed river has Delaunay triangles whatever its outline."""
    flow_correction: float | None = None
    """The most by which conserving water may change a flow on a real bed. None is for a first look at the flow."""

    def cells_across(self, breadth: float) -> float:
        """How many elements, before they are split, fill a channel of this breadth."""
        mean_width = self.width * (1 + 1 / self.taper) / 2
        return max(float(cells_over(breadth, mean_width)), 2.0)


def tapered(even: np.ndarray, taper: float) -> np.ndarray:
    """Where places that are evenly spaced from −1 to 1 move to, for their spacing to be `taper` times less at the ends.

    The spacing goes as `1 + c cos(π x)`, with `c = (taper − 1)/(taper + 1)`. It is smooth, for second order.
    """
    return even + (taper - 1) / (taper + 1) * np.sin(np.pi * even) / np.pi


def cells_over(length: np.ndarray | float, size: float) -> np.ndarray:
    """How many equal cells of at most `size` fill each length, as floats, which cannot overflow."""
    return np.maximum(np.ceil(np.asarray(length) / size - 1e-9), 1)


def check_nodes(count: float) -> None:
    """Refuse a mesh that is too large, before it is made."""
    if count > limits.NODES:
        raise InputError(
            f"numerics.element_size: the mesh would have {count:.3g} nodes, over the limit of {limits.NODES:,}"
        )


def rounded_down(size: float) -> float:
    """A round number a little below `size`. Similar scenarios then share one mesh."""
    decade = math.floor(math.log10(size) + 1e-9)
    return float(f"{max(step for step in _ROUND_SIZES if step <= size / 10.0**decade + 1e-6)}e{decade}")
