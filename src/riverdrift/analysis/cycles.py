"""Following the true dynamics, to tell which steady state a start leads to, or that it cycles."""

from collections.abc import Iterator

import numpy as np

from riverdrift.hydraulics.flow import quotient
from riverdrift.progress import stage
from riverdrift.simulation.trajectory import Trajectory

_MOST_SPANS = 100
_SPANS_IN_A_CYCLE = 4  # At least, for judging one.
_SWING = 0.02  # The least that counts, as a share of a species' largest total.


class Swings:
    """How far the totals go back on themselves, in one span of time after another."""

    def __init__(self, trajectory: Trajectory, span: float) -> None:
        self._trajectory, self._span = trajectory, span
        self._swings: list[float] = []

    def states(self) -> Iterator[np.ndarray]:
        """Advance, and give the state after each span."""
        with stage("following the start"):
            while len(self._swings) < _MOST_SPANS:
                self._swings.append(self._next_swing())
                yield self._trajectory.stepper.state

    def _next_swing(self) -> float:
        """`(Σ |ΔN| − |Σ ΔN|) / max N`, for the species whose total `N` has the most of it."""
        trajectory = self._trajectory
        until, totals = trajectory.time + self._span, []
        while trajectory.time < until:
            trajectory.step(until)
            totals.append(trajectory.operators.totals(trajectory.stepper.state))
        path = np.array(totals)
        doubled_back = np.abs(np.diff(path, axis=0)).sum(axis=0) - np.abs(path[-1] - path[0])
        return float(quotient(doubled_back, path.max(axis=0)).max())

    @property
    def have_died_down(self) -> bool:
        return len(self._swings) > 3 and max(self._swings[-3:]) < _SWING

    @property
    def go_on(self) -> bool:
        """Whether the last third of the spans swings as much as the third before it, long after the start."""
        third = len(self._swings) // 3
        if third < _SPANS_IN_A_CYCLE:
            return False
        earlier, later = np.mean(self._swings[-2 * third : -third]), np.mean(self._swings[-third:])
        return bool(later > _SWING and 0.97 * earlier < later < 1.1 * earlier)
