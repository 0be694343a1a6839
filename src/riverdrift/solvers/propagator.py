"""Carrying the logarithm of a positive `u` through a time in which `du/dt = A u`.

A year's growth can be `exp(6000)`, and can differ as much from place to place. So `u = exp(σt) X w`, where the
frame `X` is the last `u` and the shift `σ` its mean growth rate, and `dw/dt = (X⁻¹ A X − σ) w` is stepped from
`w = 1` by SDIRK2. Once the shape of `u` has settled there is nothing left to resolve, and steps grow without limit.
"""

import copy
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from riverdrift.errors import SolveError
from riverdrift.parallel import largest, total
from riverdrift.solvers.direct import Factorisation
from riverdrift.solvers.matrix import Matrix
from riverdrift.solvers.remnants import Remnants
from riverdrift.solvers.stepping import GAMMA

_CURVATURE = GAMMA / 2  # The bend of plain exponential growth, over the square of its rise.
_STEPS_PER_FACTORISATION = 8  # About what one costs.
_RANGE = 150.0  # How far a logarithm may drift from its frame.
_STEPS_PER_LOOK = 16  # At that drift.


class Piece(NamedTuple):
    duration: float
    matrix: Matrix
    active: np.ndarray
    log_jump: np.ndarray
    """Of the factor on `u` at its start."""
    log_weights: np.ndarray
    """Of the sum of `u` that `Mode.course` follows."""
    scatter: Callable[[np.ndarray], np.ndarray] | None = None
    """A jump that also moves `u` between entries, in place of that factor. It acts on logarithms, with −∞ for 0."""


class _Stride(NamedTuple):
    """Equal steps that share one factorisation."""

    step: float
    steps: int
    shift: float

    def next_frame(self, frame: np.ndarray, vector: np.ndarray, active: np.ndarray) -> np.ndarray:
        """The frame in which the `vector` that ends this stride is 1."""
        return frame + np.log(np.maximum(vector, 1e-200)) * active + self.shift * self.step * self.steps


class _Step(NamedTuple):
    vector: np.ndarray
    rise: float
    """The mean change in the vector's logarithm."""
    bend: float
    """The root mean square of how far that logarithm's path is from straight. Infinite if the step failed."""


class Propagator:
    """It chooses its steps by how far the logarithm's path bends, until it is told to halve the last ones."""

    def __init__(self, factors: Factorisation, tolerance: float, typical_rate: float, *, has_remnants: bool) -> None:
        self.factors, self.layout, self.tolerance = factors, factors.layout, tolerance
        self._typical_rate, self._has_remnants = typical_rate, has_remnants
        self._first_step, self._shift = 0.3 / typical_rate, 0.0
        self._remnants: Remnants | None = None
        self._fields, self._shifted = 1, 0.0
        self._strides: dict[int, list[_Stride]] = {}
        self._halving = False

    def halve_steps(self) -> None:
        self._halving = True
        self.tolerance /= 4

    def copy(self) -> "Propagator":
        """One that goes on from here, and leaves this one's steps as they are."""
        other = copy.copy(self)
        other._strides = dict(self._strides)
        return other

    def through(self, index: int, piece: Piece, logarithm: np.ndarray) -> np.ndarray:
        """The logarithm at the end of the piece with this `index`. It is −∞ where `u` is zero."""
        occupied = logarithm > -np.inf
        frame, reached = _extended(piece.matrix, np.where(occupied, logarithm, 0.0), occupied, piece.active)
        if reached is not piece.active:
            piece = piece._replace(matrix=piece.matrix.restricted(reached), active=reached)
        with np.errstate(all="ignore"):
            if not self._halving:
                end, self._strides[index] = self._adaptively(piece, frame, 1.0 * occupied)
            else:
                halved = self._in_half_steps(piece, frame, 1.0 * occupied, self._strides[index])
                end = self._adaptively(piece, frame, 1.0 * occupied)[0] if halved is None else halved
        return np.where(reached, end, -np.inf)

    def remnants(self, piece: Piece, logarithm: np.ndarray) -> np.ndarray:
        """The entries that were not followed, at the end of a piece."""
        occupied = logarithm > -np.inf
        if not self._has_remnants:
            return np.zeros_like(occupied)
        return Remnants(piece.matrix, np.where(occupied, logarithm, 0.0), occupied, self._typical_rate).among(
            1.0 * occupied
        )

    def _factorise(self, piece: Piece, frame: np.ndarray, framed: Matrix, step: float, shift: float) -> None:
        """`1 − γ Δt (X⁻¹ A X − σ)`."""
        diagonal = 1 - GAMMA * step * (framed.diagonal - shift * piece.active)
        self.factors.factorise(Matrix(framed.pattern, -GAMMA * step * framed.couplings, diagonal), m_matrix=True)
        if self._has_remnants:
            self._remnants = Remnants(piece.matrix, frame, piece.active, self._typical_rate)
            self._shifted = shift * step

    def _stages(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Those of one step, and the entries by which it is to be judged."""
        stage, new = sdirk_stages(self.factors, vector)
        if self._remnants is None:
            return stage, new, vector > 0
        new, are_remnants = self._remnants.eased(vector, new)
        return stage, new, (vector > 0) & ~are_remnants

    def _in_half_steps(
        self, piece: Piece, frame: np.ndarray, vector: np.ndarray, strides: list[_Stride]
    ) -> np.ndarray | None:
        """None if the vector does not stay positive."""
        for stride in strides:
            self._factorise(piece, frame, piece.matrix.in_frame(frame), stride.step / 2, stride.shift)
            for _ in range(2 * stride.steps):
                _, vector, _ = self._stages(vector)
            if largest(self.layout.comm, ~((vector >= 0) & (vector < np.inf))) > 0:
                return None
            frame, vector = stride.next_frame(frame, vector, piece.active), 1.0 * piece.active
        return frame

    def _adaptively(self, piece: Piece, frame: np.ndarray, vector: np.ndarray) -> tuple[np.ndarray, list[_Stride]]:
        weights, framed = piece.active / self.layout.sum(piece.active), piece.matrix.in_frame(frame)
        self._fields = framed.pattern.fields if self._has_remnants else 1
        self._follow_mean_rate(framed @ vector, vector > 0 if self._has_remnants else piece.active)
        steps_left = max(math.ceil(piece.duration / self._first_step - 1e-9), 1)
        step, patience = piece.duration / steps_left, 1
        strides: list[_Stride] = []
        while True:
            self._factorise(piece, frame, framed, step, self._shift)
            taken, (vector, rise, bend) = self._stride(vector, weights, steps_left, patience, after_jump=not strides)
            if taken:
                self._first_step = self._first_step if strides else 1.3 * step
                strides.append(_Stride(step, taken, self._shift))
                frame = strides[-1].next_frame(frame, vector, piece.active)
                self._shift += rise / step
                if not (steps_left := steps_left - taken):
                    return frame, strides
                framed, vector = piece.matrix.in_frame(frame), 1.0 * piece.active
            patience = min(2 * patience, 64) if bend > self.tolerance else max(patience * 2 // 3, 1)
            lengthening = min(max(0.85 * math.sqrt(self.tolerance / (bend + 1e-300)), 0.25), 30)
            time_left, steps_left = steps_left * step, math.ceil(steps_left / lengthening)
            step = time_left / steps_left
            if step < 1e-15 * piece.duration:
                raise SolveError("the growth over one period could not be followed, however short the step")

    def _slowest(self, values: np.ndarray, counted: np.ndarray, offset: float = 0.0) -> tuple[float, float]:
        """The mean and the mean square of the `counted` values.

        With remnants, they are those of the field whose mean is nearest to minus `offset`. A shift that followed
        the fields that empty fast would blur the slow growth of the others.
        """
        parts = np.array([values, values**2, np.ones_like(values)]) * (counted & self.layout.owned)
        *sums, counts = total(self.layout.comm, parts.reshape(3, self._fields, -1).sum(axis=-1))
        means = (np.array(sums)[:, counts > 0] / counts[counts > 0]).T
        mean, mean_square = min(means, key=lambda pair: abs(pair[0] + offset), default=(0.0, 0.0))
        return mean, mean_square

    def _follow_mean_rate(self, rates: np.ndarray, occupied: np.ndarray) -> None:
        """Shift by the mean of these rates, unless their scatter shows it to be that of a passing transient."""
        mean, mean_square = self._slowest(rates, occupied)
        if mean_square - mean**2 < (mean - self._shift) ** 2:
            self._shift = mean

    def _stride(
        self, vector: np.ndarray, weights: np.ndarray, most: int, patience: int, *, after_jump: bool
    ) -> tuple[int, _Step]:
        """Steps with one factorisation, until another would pay: their number, and the last with the bend to heed."""
        last = _Step(vector, 0.0, 0.0)
        for taken in range(most):
            trial = self._step(last.vector, weights, after_jump=after_jump and not taken)
            if trial.bend > self.tolerance:
                return taken, last._replace(bend=trial.bend)
            last = trial
            own_bend = last.bend - _CURVATURE * last.rise**2  # What a better shift would leave.
            could_lengthen = own_bend < self.tolerance / 6 and most - taken > _STEPS_PER_FACTORISATION
            has_drifted = (taken + 1) % _STEPS_PER_LOOK == 0 and self._has_drifted(last.vector, weights)
            if (could_lengthen and taken >= patience) or has_drifted:
                return taken + 1, last._replace(bend=max(own_bend, last.bend / 10))
        return most, last

    def _has_drifted(self, vector: np.ndarray, weights: np.ndarray) -> bool:
        return largest(self.layout.comm, np.abs(np.log(vector[weights > 0] + 1e-300))) > _RANGE

    def _step(self, vector: np.ndarray, weights: np.ndarray, *, after_jump: bool) -> _Step:
        """The bend is `log(w(Δt)/w) − log(w(γΔt)/w) / γ`."""
        stage, new, seen = self._stages(vector)
        rise = np.where(seen, np.log(new / vector), 0.0)
        if after_jump:  # A jump starts fast transients. One more solve leaves out those that this step damps rightly.
            bend = self.factors.solve(new - vector - (stage - vector) / GAMMA) / np.where(seen, new, np.inf)
        else:
            bend = rise - np.where(seen, np.log(stage / vector), 0.0) / GAMMA
        mean_rise, square_bend, negatives = self.layout.sum(np.array([weights * rise, weights * bend**2, new < 0]))
        if self._remnants is not None:
            mean_rise, _ = self._slowest(rise, seen, self._shifted)
        return _Step(new, mean_rise, math.sqrt(square_bend) if square_bend < math.inf and not negatives else math.inf)


def sdirk_stages(factors: Factorisation, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`w(γΔt)` and `w(Δt)` for `dw/dt = A w`, with the `factors` of `1 − γ Δt A`."""
    stage = factors.solve(vector)
    return stage, factors.solve(vector + (1 - GAMMA) / GAMMA * (stage - vector))


def _extended(
    matrix: Matrix, logarithm: np.ndarray, known: np.ndarray, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The logarithm, carried from neighbour to neighbour onto `wanted` entries; and those that it reaches."""
    pattern, layout = matrix.pattern, matrix.pattern.layout
    if largest(layout.comm, wanted & ~known) <= 0:
        return logarithm, wanted
    links = np.flatnonzero((wanted & ~known)[pattern.rows] & (matrix.couplings > 0))
    rows, columns = pattern.rows[links], pattern.columns[links]
    while True:
        known_neighbours = layout.add_up(rows, 1.0 * known[columns])
        reached = (known_neighbours > 0) & ~known
        if largest(layout.comm, reached) <= 0:
            return logarithm, known
        their_sum = layout.add_up(rows, np.where(known, logarithm, 0.0)[columns])
        logarithm = np.where(reached, their_sum / np.maximum(known_neighbours, 1), logarithm)
        known = known | reached
