"""The standard step through cross-sections.

From one to the next, the head `z + h + α V²/2g` falls by `L (ΣQ/ΣK)²` and by a share of the change in the velocity
head. `L` is the lengths of the overbanks and the channel, weighted by their flows. Between two sections, each property
is interpolated at one depth over the thalweg.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache

from riverdrift.errors import SolveError
from riverdrift.hydraulics.sections.shape import Shape, Wetted, shape_of
from riverdrift.hydraulics.stream import Point, Section, Stream
from riverdrift.mesh.reach import LongSection

_DEEPEST, _SHALLOWEST = 500.0, 1e-6  # Metres.


def _root(excess: Callable[[float], float], guess: float, low: float, high: float) -> float:
    """The nearest change of sign to the guess, of a function that is negative at `low` and rises towards `high`."""
    from scipy.optimize import brentq

    near = min(max(guess, min(low, high)), max(low, high))
    towards = high if (is_below := excess(near) < 0) else low
    stride = math.copysign(0.01 * near, towards - near)
    while True:
        far = towards if abs(stride) >= abs(towards - near) else near + stride
        if (excess(far) < 0) != is_below:
            return float(brentq(excess, near, far, xtol=1e-9 * near))
        if far == towards:
            raise SolveError(
                f"the water would be over {_DEEPEST:g} m deep; check the units of the sections and the flow"
            )
        near, stride = far, 1.5 * stride


class SectionStream(Stream):
    tolerance = 2e-4

    def __init__(self, section: LongSection, discharge: float, gravity: float) -> None:
        super().__init__(discharge, gravity)
        self._shapes: list[Shape] = list(map(shape_of, section.across))
        self._in_one_step = section.in_one_step
        self._critical = cache(lambda index, discharge: self._shapes[index].critical_depth(discharge, gravity))
        self.unbalanced: set[str] = set()
        """The sections at which the conveyance jumps past the level that would balance the energy."""

    def _pair(self, at: Section) -> tuple[int, float]:
        index = min(int(at.place), len(self._shapes) - 1)
        return index, at.place - index

    def _wetted(self, at: Section, depth: float) -> Wetted:
        index, way = self._pair(at)
        values = self._shapes[index].at(depth)
        if way > 0:
            values = [a + way * (b - a) for a, b in zip(values, self._shapes[index + 1].at(depth), strict=True)]
        return Wetted(*values)

    def critical(self, at: Section) -> float:
        (index, way), discharge = self._pair(at), self.discharge + at.added
        return (1 - way) * self._critical(index, discharge) + (way and way * self._critical(index + 1, discharge))

    def momentum(self, at: Section, depth: float) -> float:
        wetted = self._wetted(at, depth)
        return (self.discharge + at.added) ** 2 / (self.gravity * wetted.flowing) + wetted.moment

    def normal(self, at: Section, slope: float) -> float:
        needed = (self.discharge + at.added) * at.roughness / math.sqrt(slope)
        return _root(lambda depth: self._wetted(at, depth).conveyance - needed, 0.1, 0.0, _DEEPEST)

    def _terms(self, at: Section, depth: float) -> tuple[float, float, float, float]:
        """The velocity head, the conveyance, and the discharges of the two overbanks."""
        wetted, discharge = self._wetted(at, depth), self.discharge + at.added
        head = wetted.alpha * (discharge / (wetted.flowing + 1e-30)) ** 2 / (2 * self.gravity)
        per_conveyance = discharge / (wetted.conveyance + 1e-30)
        return (
            head,
            wetted.conveyance / at.roughness + 1e-30,
            per_conveyance * wetted.left,
            per_conveyance * wetted.right,
        )

    def step(self, start: Section, depth: float, end: Section) -> float:
        length, both = end.station - start.station, 2 * self.discharge + start.added + end.added
        above = self._shapes[self._pair(min(start, end))[0]]
        (left, _, right), way = above.stretch, math.copysign(1, length)
        head, conveyance, on_left, on_right = self._terms(start, depth)

        def excess(trial: float) -> float:
            own_head, own_conveyance, own_left, own_right = self._terms(end, trial)
            stretch = 1 + ((left - 1) * (on_left + own_left) + (right - 1) * (on_right + own_right)) / both
            speeding = way * (own_head - head)
            loss = abs(length) * stretch * (both / (conveyance + own_conveyance)) ** 2
            loss += above.contraction * speeding if speeding > 0 else -above.expansion * speeding
            return end.bed + trial + own_head + way * loss - start.bed - depth - head

        if excess(critical := self.critical(end)) >= 0:
            return critical
        found = _root(excess, depth, critical, _DEEPEST if length < 0 else _SHALLOWEST)
        if self._in_one_step and (shape := self._shapes[self._pair(end)[0]]).jumps_at(found):
            self.unbalanced.add(shape.name)
        return found

    def march(self, start: Section, depth: float, end: Section) -> Iterator[Point]:
        if self._in_one_step:
            return iter([(end, self.step(start, depth, end))])
        return super().march(start, depth, end)
