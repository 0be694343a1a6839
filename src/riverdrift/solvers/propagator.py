"""Carrying the logarithm of a positive `u` through a time in which `du/dt = A u`.

A year's growth can be `exp(6000)`, and can differ as much from place to place. So each factorisation is of the
matrix rescaled by `u` and shifted by its mean growth rate. Once the shape of `u` has settled there is nothing
left to resolve, and the steps grow without limit. They are those of SDIRK2.
"""

import math
from typing import NamedTuple

import numpy as np

from riverdrift.errors import SolveError
from riverdrift.parallel import largest
from riverdrift.solvers.direct import Factorisation
from riverdrift.solvers.matrix import Matrix
from riverdrift.solvers.stepping import GAMMA

_CURVATURE = GAMMA / 2  # The bend of plain exponential growth, over the square of its rise.
_STEPS_PER_FACTORISATION = 8  # About what one costs.
_RANGE = 150.0  # How far a logarithm may drift from its frame.


class Piece(NamedTuple):
    duration: float
    matrix: Matrix
    active: np.ndarray
    jump: np.ndarray
    """The factor on `u` at its start."""
    log_weights: np.ndarray
    """Of the sum of `u` that `Mode.course` follows."""


class _Stride(NamedTuple):
    """Equal steps that share one factorisation."""

    step: float
    steps: int
    shift: float


class Propagator:
    """It chooses its steps by how far the logarithm's path bends, until it is told to halve the last ones."""

    def __init__(self, factors: Factorisation, tolerance: float, first_step: float) -> None:
        self.factors, self.layout, self.tolerance = factors, factors.layout, tolerance
        self._first_step, self._shift = first_step, 0.0
        self._strides: dict[int, list[_Stride]] = {}
        self._halving = False

    def halve_steps(self) -> None:
        self._halving = True
        self.tolerance /= 4

    def through(self, index: int, piece: Piece, logarithm: np.ndarray, occupied: np.ndarray) -> np.ndarray:
        """The logarithm at the end of the piece with this `index`. At its start `u` is zero where not `occupied`."""
        frame = _extended(piece.matrix, logarithm, occupied & piece.active, piece.active)
        vector = 1.0 * (occupied & piece.active)
        if self._halving:
            halved = self._in_half_steps(piece, frame, vector, self._strides[index])
            return self._adaptively(piece, frame, vector)[0] if halved is None else halved
        frame, self._strides[index] = self._adaptively(piece, frame, vector)
        return frame

    def _factorise(self, piece: Piece, frame: np.ndarray, step: float, shift: float) -> None:
        """`1 − γ Δt (X⁻¹ A X − σ)`, for the frame `X` and the shift `σ`."""
        shifted = piece.matrix.in_frame(frame).plus_diagonal(-shift * piece.active)
        self.factors.factorise((shifted * (-GAMMA * step)).plus_diagonal(1.0), m_matrix=True)

    def _stages(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        stage = self.factors.solve(vector)
        return stage, self.factors.solve(vector + (1 - GAMMA) / GAMMA * (stage - vector))

    def _in_half_steps(
        self, piece: Piece, frame: np.ndarray, vector: np.ndarray, strides: list[_Stride]
    ) -> np.ndarray | None:
        """None if the vector does not stay positive."""
        for stride in strides:
            self._factorise(piece, frame, stride.step / 2, stride.shift)
            with np.errstate(all="ignore"):
                for _ in range(2 * stride.steps):
                    vector = self._stages(vector)[1]
            if largest(self.layout.comm, ~((vector >= 0) & (vector < np.inf))) > 0:
                return None
            frame, vector = _moved(frame, vector, piece.active, stride), 1.0 * piece.active
        return frame

    def _adaptively(self, piece: Piece, frame: np.ndarray, vector: np.ndarray) -> tuple[np.ndarray, list[_Stride]]:
        weights = piece.active / self.layout.sum(piece.active)
        steps_left = max(math.ceil(piece.duration / self._first_step - 1e-9), 1)
        step, patience = piece.duration / steps_left, 1
        strides: list[_Stride] = []
        rates = piece.matrix.in_frame(frame) @ vector
        with np.errstate(over="ignore", invalid="ignore"):
            mean, mean_square = self.layout.sum(weights * np.array([rates, rates**2]))
            if mean_square - mean**2 < (mean - self._shift) ** 2:  # Otherwise the mean is that of a passing transient.
                self._shift = mean
        while steps_left:
            self._factorise(piece, frame, step, self._shift)
            vector, taken, rise, bend = self._stride(vector, weights, steps_left, patience, after_jump=not strides)
            if taken:
                self._first_step = self._first_step if strides else 1.3 * step
                strides.append(_Stride(step, taken, self._shift))
                frame, vector = _moved(frame, vector, piece.active, strides[-1]), 1.0 * piece.active
                self._shift += rise / step
                steps_left -= taken
            patience = min(2 * patience, 64) if bend > self.tolerance else max(patience * 2 // 3, 1)
            if time_left := steps_left * step:
                lengthening = min(max(0.85 * math.sqrt(self.tolerance / (bend + 1e-300)), 0.25), 30)
                steps_left = math.ceil(steps_left / lengthening)
                step = time_left / steps_left
            if step < 1e-15 * piece.duration:
                raise SolveError("the growth over one period could not be followed, however short the step")
        return frame, strides

    def _stride(
        self, vector: np.ndarray, weights: np.ndarray, most: int, patience: int, *, after_jump: bool
    ) -> tuple[np.ndarray, int, float, float]:
        """Steps with one factorisation, until another would pay: the vector, their number, the last rise and bend."""
        last_rise = 0.0
        for taken in range(most):
            new, rise, bend = self._step(vector, weights, after_jump=after_jump and not taken)
            if bend > self.tolerance:
                return vector, taken, last_rise, bend
            vector, last_rise = new, rise
            own_bend = bend - _CURVATURE * rise**2  # What a better shift would leave.
            could_lengthen = own_bend < self.tolerance / 6 and most - taken > _STEPS_PER_FACTORISATION
            if (could_lengthen and taken >= patience) or (taken % 16 == 15 and self._has_drifted(vector, weights)):
                return vector, taken + 1, rise, max(own_bend, bend / 10)
        return vector, most, last_rise, bend

    def _has_drifted(self, vector: np.ndarray, weights: np.ndarray) -> bool:
        return largest(self.layout.comm, np.abs(np.log(vector[weights > 0] + 1e-300))) > _RANGE

    def _step(self, vector: np.ndarray, weights: np.ndarray, *, after_jump: bool) -> tuple[np.ndarray, float, float]:
        """The new vector, the mean rise of its logarithm, and how far that path bends (infinite if it failed)."""
        with np.errstate(all="ignore"):
            stage, new = self._stages(vector)
            seen = vector > 0
            rise = np.where(seen, np.log(new / vector), 0.0)
            bend = rise - np.where(seen, np.log(stage / vector), 0.0) / GAMMA
            if after_jump:
                # A jump starts fast transients. One more solve leaves out those that this step damps rightly.
                bend = self.factors.solve(new - vector - (stage - vector) / GAMMA) / np.where(seen, new, np.inf)
            mean, square, negative = self.layout.sum(np.array([weights * rise, weights * bend**2, new < 0]))
        return new, mean, math.sqrt(square) if square < math.inf and not negative else math.inf


def _moved(frame: np.ndarray, vector: np.ndarray, active: np.ndarray, stride: _Stride) -> np.ndarray:
    """The frame in which the vector that ends a stride is 1."""
    return frame + np.log(np.maximum(vector, 1e-200)) * active + stride.shift * stride.step * stride.steps


def _extended(matrix: Matrix, logarithm: np.ndarray, known: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The logarithm, carried from neighbour to neighbour onto entries that have just become active."""
    pattern, layout = matrix.pattern, matrix.pattern.layout
    links = np.flatnonzero((wanted & ~known)[pattern.rows] & (matrix.couplings > 0))
    rows, columns = pattern.rows[links], pattern.columns[links]
    while True:
        known_neighbours = layout.add_up(rows, 1.0 * known[columns])
        reached = (known_neighbours > 0) & ~known
        if largest(layout.comm, reached) <= 0:
            return logarithm
        their_sum = layout.add_up(rows, np.where(known, logarithm, 0.0)[columns])
        logarithm = np.where(reached, their_sum / np.maximum(known_neighbours, 1), logarithm)
        known = known | reached
