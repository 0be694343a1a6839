"""One time step of another model's result, in the same terms whichever model wrote it."""

from dataclasses import dataclass

import numpy as np

from riverdrift.readers.origin import Origin
from riverdrift.readers.surveys.places import Frame


@dataclass(frozen=True)
class Opening:
    """A stretch of the boundary through which water passes."""

    nodes: np.ndarray
    inflow: float
    """The discharge, negative where it leaves."""


@dataclass(frozen=True)
class Snapshot:
    """A depth-averaged flow in SI. Its fields have one value per face if `on_faces`, or else one per node."""

    layout: str
    points: np.ndarray
    faces: np.ndarray
    """The corners of each polygon, in order around it, padded with −1."""
    on_faces: bool
    bed: np.ndarray
    depth: np.ndarray
    unit_discharge: np.ndarray
    filling: np.ndarray
    """The rate at which the depth has risen since the step before; 0 if there is none."""
    times: np.ndarray
    """Of every step in the file, in seconds on the model's clock; empty if it has no clock."""
    step: int
    openings: tuple[Opening, ...] = ()
    """The file's boundary-condition lines."""
    edges: np.ndarray | None = None
    """Pairs of nodes, if the file gives the discharge across edges."""
    edge_discharge: np.ndarray | None = None
    """The size of that discharge. Models differ on its sign, so its direction is that of the flow."""
    frame: Frame | None = None
    """The map that its points are on, if that is known."""
    may_have_sources: bool = False
    """Whether this model's rivers are commonly fed inside the mesh, which its files do not record."""
    has_flow: bool = True
    """False for a mesh with only a bed."""
    node_strings: tuple[tuple[str, np.ndarray], ...] = ()
    """The name and the nodes of each line that such a mesh marks."""

    @property
    def time(self) -> float | None:
        return float(self.times[self.step]) if len(self.times) else None


def choose_step(origin: Origin, count: int) -> int:
    """The index of the step that the user chose, which is the last unless they say otherwise."""
    step = -1 if origin.source.step is None else origin.source.step
    if count == 0:
        raise origin.error("holds a mesh, but no results")
    if not -count <= step < count:
        raise origin.error(f"has the steps 0 to {count - 1}, so {origin.option('step')} cannot be {step}")
    return step % count


def rate_of_rise(depth: np.ndarray, before: np.ndarray, times: np.ndarray, step: int) -> np.ndarray:
    elapsed = times[step] - times[step - 1] if step and len(times) else 0.0
    return (depth - before) / elapsed if elapsed > 0 else np.zeros_like(depth)


def complete_column(
    origin: Origin, bed: np.ndarray | None, depth: np.ndarray | None, level: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """The bed and the depth, from any two of bed, depth and water level."""
    if depth is None and bed is not None and level is not None:
        depth = level - bed
    if bed is None and depth is not None and level is not None:
        bed = level - depth
    if bed is None or depth is None:
        raise origin.error("needs two of bed level, water depth and water level among its results")
    return bed, depth
