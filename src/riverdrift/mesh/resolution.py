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
