"""What every kind of river offers. Nothing later asks which kind it has."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from riverdrift.hydraulics.barriers import Placed
from riverdrift.hydraulics.hydrograph import StepSeries
from riverdrift.hydraulics.meshed_river import MeshedRiver
from riverdrift.mesh.resolution import Resolution


class River(ABC):
    """A river with its hydraulic settings, not yet meshed.

    Each kind is made as `Kind(table, flow_table, comm, repeat)`. With `repeat`, which only a river with a
    `period` is given, it is that length of itself with its ends joined.
    """

    dim: int
    length: float
    width: float
    coarsest: Resolution
    """What the river's own shape needs."""
    start = 0.0
    """Its first station."""
    frame: Any = None
    """The `readers.surveys.places.Frame` that it lies in, if that is known."""
    period: float | None = None
    """The length over which the river's shape repeats, if it does."""
    is_uniform = False
    """Whether its bed is the same all along."""
    has_own_mesh = False
    """Whether it comes with a mesh, which can be halved but not coarsened."""
    own_nodes = 0
    """How many nodes that mesh has."""
    breadth: float | None = None
    """That of its widest section, if its mesh follows the banks, so that elements can be long and narrow."""
    own_discharge: float | None = None
    """The discharge that it comes with, which serves if the scenario has no `[flow]`."""
    lines = 0
    """How many reaches it has, if it is a network. Its `length` is then their sum."""
    has_margins = False
    """Whether it is one-dimensional, and its wetted width follows the discharge."""
    highest: float | None = None
    """If that is set before it is meshed, its bed is only what this discharge wets."""
    barriers: Sequence[Placed] = ()
    monthly: StepSeries | None = None
    """The discharges that it comes with for each month, if those are wanted."""
    splits: tuple[int, ...] = (1, 2)
    """The meshes on which errors are estimated. Only nested meshes can have three, and be extrapolated."""

    @abstractmethod
    def meshed(self, resolution: Resolution) -> MeshedRiver: ...

    @property
    def span(self) -> float:
        """The length of its longest path."""
        return self.length

    def attribute(self, column: str, key: str) -> np.ndarray:
        """A column of its file, for each of its `lines`."""
        raise NotImplementedError

    @property
    def flow_repeats(self) -> bool:
        """Whether the flow has the same `period` as the shape."""
        return self.period is not None

    def relief_length(self, discharge: float) -> float:
        """The length over which the depth changes, if `coarsest` does not resolve that already."""
        return math.inf
