"""Barriers as a river places them, and as cells of a mesh."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riverdrift.errors import InputError
from riverdrift.mesh.distributed import Mesh
from riverdrift.scenario.table import suggestion

_CLEAR = 1e-4  # Of a reach's length: how far a barrier is kept from an end that has no river beyond it.


class Placed(NamedTuple):
    name: str
    entry: int
    """Its place in `river.barriers`, which has its passages."""
    reach: int
    distance: float
    """On a single reach, its station."""
    upstream_factor: float = 1.0
    downstream_factor: float = 1.0
    """On those passages."""
    is_removed: bool = False


def kept_clear(distance: float, start: float, length: float, *, may_end: bool) -> float:
    """A barrier needs water on both sides. It `may_end` a reach that flows into another."""
    if may_end and distance > start + (1 - _CLEAR) * length:
        return start + length
    return float(np.clip(distance, start + _CLEAR * length, start + (1 - _CLEAR) * length))


def as_decided(barriers: Sequence[Placed], removed: Iterable[str], closed: Iterable[str]) -> list[Placed]:
    """The barriers, with some removed and some closed. No two may have one name or one place."""
    by_name: dict[str, Placed] = {}
    by_place: dict[tuple[int, float], str] = {}
    for barrier in barriers:
        key = f"river.barriers.{barrier.entry}"
        if barrier.name in by_name:
            raise InputError(f"{key}: another barrier is also called {barrier.name!r}")
        if (other := by_place.setdefault((barrier.reach, barrier.distance), barrier.name)) != barrier.name:
            raise InputError(f"{key}: {barrier.name} is at the same place as {other}")
        by_name[barrier.name] = barrier
    for key, names in (("river.removed", removed), ("river.closed", closed)):
        for name in names:
            if name not in by_name:
                raise InputError(f"{key}: {name!r} is not a barrier; {suggestion(name, by_name)}")
            if key == "river.removed":
                by_name[name] = by_name[name]._replace(is_removed=True)
            else:
                by_name[name] = by_name[name]._replace(upstream_factor=0.0, downstream_factor=0.0)
    return list(by_name.values())


@dataclass(frozen=True, eq=False)
class BarrierCells:
    """Those that this rank has."""

    entries: tuple[int, ...]
    """The places in `river.barriers` that any rank has."""
    cell: np.ndarray
    entry: np.ndarray
    factors: np.ndarray
    """Rows for the upstream and the downstream passage."""

    @classmethod
    def of(cls, mesh: Mesh, standing: Sequence[Placed], numbers: Sequence[int]) -> "BarrierCells | None":
        """`numbers` has the cell of each in the whole mesh."""
        if not standing:
            return None
        assert mesh.cell_ids is not None
        _, cell, own = np.intersect1d(mesh.cell_ids, numbers, return_indices=True)
        entry = np.array([each.entry for each in standing])
        factors = np.array([(each.upstream_factor, each.downstream_factor) for each in standing])
        return cls(tuple(np.unique(entry).tolist()), cell, entry[own], factors[own].T)
