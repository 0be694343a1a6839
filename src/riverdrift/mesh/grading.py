"""Spacing that varies along one axis: fine where it must be, and doubling step by step away from there."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Grading:
    """`spacings[i]` holds up to `edges[i]`, and the last one from there on."""

    edges: tuple[float, ...] = ()
    spacings: tuple[float, ...] = (1.0,)
    marks: tuple[float, ...] = ()
    """Places that must have a point."""

    @classmethod
    def around(cls, needs: np.ndarray, marks: np.ndarray, widest: float, growth: float) -> "Grading":
        """The grading for `needs`, which are rows of start, end and the most spacing between those.

        Away from them, the spacing rises by about `growth` times the distance, up to `widest`.
        """
        needs = needs[needs[:, 2] < widest]
        if not len(needs):
            return cls((), (widest,), tuple(marks.tolist()))
        ladder = widest / 2.0 ** np.arange(np.ceil(np.log2(widest / needs[:, 2].min()) - 1e-9) + 1)
        zones = [_finer_than(spacing, needs, growth) for spacing in ladder[:-1]]
        edges = np.unique(np.concatenate(zones))
        # Each zone lies within that of the rung above, so the number of zones at a place is its rung.
        rungs = sum(np.searchsorted(zone, np.append(-np.inf, edges), side="right") % 2 for zone in zones)
        return cls(tuple(edges.tolist()), tuple(ladder[rungs].tolist()), tuple(marks.tolist()))

    def scaled(self, factor: float) -> "Grading":
        return Grading(self.edges, tuple(factor * spacing for spacing in self.spacings), self.marks)

    def stretches(self, breaks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`breaks` with the marks and edges between them added, and the spacing from each to the next."""
        edges, spacings = np.array(self.edges), np.array(self.spacings)
        breaks = _with_those_clear(breaks, np.array(self.marks), 1e-10 * (breaks[-1] - breaks[0]))
        breaks = _with_those_clear(breaks, edges, np.minimum(spacings[:-1], spacings[1:]))
        return breaks, spacings[np.searchsorted(edges, (breaks[1:] + breaks[:-1]) / 2)]


UNIFORM = Grading()


def _finer_than(spacing: float, needs: np.ndarray, growth: float) -> np.ndarray:
    """The starts and ends, in turn, of the zones that need less than this spacing."""
    start, end, needed = needs[needs[:, 2] < spacing * (1 - 1e-9)].T
    reach = np.maximum(spacing - needed, spacing / 2) / growth
    order = np.argsort(start - reach)
    start, end = (start - reach)[order], np.maximum.accumulate((end + reach)[order])
    apart = start[1:] > end[:-1] + 4 * spacing
    return np.column_stack([start[np.append(True, apart)], end[np.append(apart, True)]]).ravel()


def _with_those_clear(breaks: np.ndarray, candidates: np.ndarray, clearance: np.ndarray | float) -> np.ndarray:
    """`breaks`, and the candidates between them that would leave no sliver."""
    after = np.searchsorted(breaks, candidates).clip(1, len(breaks) - 1)
    room = np.minimum(candidates - breaks[after - 1], breaks[after] - candidates)
    return np.union1d(breaks, candidates[room > clearance])
