"""Newton's method, with limited updates, and pseudo-time steps for starts that are far off or behind a fold."""

from typing import Protocol

import numpy as np

from riverdrift.solvers.direct import Factorisation
from riverdrift.solvers.layout import Layout
from riverdrift.solvers.matrix import Matrix

_STRIDE, _LEAP = 1 / 3, 1.0  # The share of its reach that an unknown drifts by, if nothing else resists it.


class Equations(Protocol):
    """`inertia(x) dx/dt + residual(x) = 0`, which settles on the solution."""

    layout: Layout

    def residual(self, x: np.ndarray) -> np.ndarray: ...

    def jacobian(self, x: np.ndarray) -> Matrix: ...

    def inertia(self, x: np.ndarray) -> np.ndarray: ...

    def reach(self, x: np.ndarray) -> np.ndarray:
        """How far each unknown can move before the linearisation means nothing."""


class Newton:
    def __init__(self, equations: Equations, time_scale: float) -> None:
        """`time_scale` is the first pseudo-time step, if one is needed."""
        self.equations, self.time_scale = equations, time_scale
        self._factors: Factorisation | None = None

    def solve(self, x: np.ndarray, tolerance: float, descents: int, drifts: int, leaps: int = 0) -> np.ndarray | None:
        """The solution, with a residual norm under `tolerance`, or None if it is not found.

        Up to `descents` iterations keep the residual falling. If they stall, up to `drifts` more let it rise.
        Before either, up to `leaps` longer drifts are tried. They take a third as many steps, but can go in circles.
        """
        residual = self.equations.residual(x)
        if leaps and (found := self._drifted(x, residual, tolerance, leaps, _LEAP)) is not None:
            return found
        x, residual = self._descend(x, residual, tolerance, descents)
        return self._drifted(x, residual, tolerance, drifts, _STRIDE)

    def _drifted(
        self, x: np.ndarray, residual: np.ndarray, tolerance: float, iterations: int, stride: float
    ) -> np.ndarray | None:
        for _ in range(iterations):
            if not tolerance < self._norm(residual) < np.inf:
                break
            x, residual = self._drift(x, residual, stride)
        return x if self._norm(residual) <= tolerance else None

    def _descend(
        self, x: np.ndarray, residual: np.ndarray, tolerance: float, iterations: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The best point that was reached, and its residual."""
        equations = self.equations
        best = x, residual
        damping = 0.0
        stale = True
        history = [self._norm(residual)]
        while history[-1] > tolerance and len(history) <= iterations:
            inertia = damping / self.time_scale * equations.inertia(x)
            if stale:
                factors = self._factorise(x, inertia)
            left, length, step, reached = self._search(x, factors.solve(residual), inertia, history[-1])
            if left < max(history[-3:]):
                x, residual = x - step, reached
            else:
                length = 0.0
            history.append(self._norm(residual))
            if history[-1] == min(history):
                best = x, residual
            stalled = len(history) > 6 and min(history[-3:]) > 0.8 * min(history[-6:-3]) and len(history) % 3 == 0
            if (length < 0.5 and stale) or (stalled and damping == 0):
                damping = max(4 * damping, 0.25)
            elif length >= 0.5:
                damping = damping / (1 + 2 * length) if damping > 1e-3 else 0.0
            # While the residual falls fast, the old factors serve.
            stale = damping > 0 or history[-1] > history[-2] / 6
        return best

    def _drift(self, x: np.ndarray, residual: np.ndarray, stride: float) -> tuple[np.ndarray, np.ndarray]:
        """A pseudo-time step in which each unknown has its own clock, slowest where it is furthest from balance.

        Past a fold, such as a dry node that must fill before it spills, the way to the solution leads uphill.
        This follows it there, while the rest of the river still takes Newton's steps.
        """
        reach = self.equations.reach(x)
        update = self._factorise(x, np.abs(residual) / (stride * reach)).solve(residual)
        x = x - np.clip(update, -reach, reach)
        with np.errstate(all="ignore"):
            return x, self.equations.residual(x)

    def _factorise(self, x: np.ndarray, diagonal: np.ndarray) -> Factorisation:
        matrix = self.equations.jacobian(x).plus_diagonal(diagonal)
        self._factors = self._factors or Factorisation(matrix.pattern)
        self._factors.factorise(matrix)
        return self._factors

    def _search(
        self, x: np.ndarray, update: np.ndarray, inertia: np.ndarray, before: float
    ) -> tuple[float, float, np.ndarray, np.ndarray]:
        """The best of a few lengths of the update: the norm that it leaves, that length, the step and the residual."""
        reach, trials = self.equations.reach(x), []
        for length in (1.0, 0.5, 0.2):
            # Limiting each unknown on its own keeps a few wild ones from holding back all the others.
            step = length * np.clip(update, -reach, reach)
            with np.errstate(all="ignore"):
                residual = self.equations.residual(x - step)
                left = float(np.nan_to_num(self._norm(residual - inertia * step), nan=np.inf))
            trials.append((left / (1 - length / 10), length, step, residual))
            if left < (1 - length / 2) * before:
                break
        return min(trials, key=lambda trial: trial[0])

    def _norm(self, vector: np.ndarray) -> float:
        return float(np.sqrt(self.equations.layout.sum(vector**2)))
