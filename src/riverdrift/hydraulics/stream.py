"""Steady flow along a wide channel: gradually varied, through controls and hydraulic jumps.

The total head `H = z + h + q²/2gh²` falls by Manning's friction slope `n² q² / h^(10/3)`. Subcritical
flow is integrated upstream, and goes critical wherever the head cannot lift it over the bed.
Supercritical flow is integrated downstream from each such control, until the subcritical flow has
the greater momentum: that is the jump. Steps adapt to the profile and owe nothing to the mesh.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from riverdrift.mesh.reach import LongSection

_SHORTEST = 1e-5  # Metres.


class Section(NamedTuple):
    station: float
    bed: float
    width: float
    roughness: float
    added: float = 0.0
    place: float = 0.0


Point = tuple[Section, float]


def _between(start: Section, end: Section, share: float) -> Section:
    return Section(*(a + share * (b - a) for a, b in zip(start, end, strict=True)))


class Stream:
    """A discharge in a wide channel."""

    tolerance = 2e-5
    """On the depth halfway along a step, relative to the depth."""

    def __init__(self, discharge: float, gravity: float) -> None:
        self.discharge, self.gravity = discharge, gravity

    def normal(self, at: Section, slope: float) -> float:
        return normal_depth(self.unit_discharge(at), at.roughness, slope)

    def unit_discharge(self, at: Section) -> float:
        return (self.discharge + at.added) / at.width

    def critical(self, at: Section) -> float:
        return float((self.unit_discharge(at) ** 2 / self.gravity) ** (1 / 3))

    def momentum(self, at: Section, depth: float) -> float:
        return self.unit_discharge(at) ** 2 / (self.gravity * depth) + depth**2 / 2

    def step(self, start: Section, depth: float, end: Section) -> float:
        """The depth at `end`: subcritical going upstream, supercritical going downstream, else critical."""
        half = (end.station - start.station) / 2
        q = self.unit_discharge(start)
        head = start.bed - end.bed + depth + q * q / (2 * self.gravity * depth * depth)
        head -= half * (start.roughness * q) ** 2 / depth ** (10 / 3)
        q, critical = self.unit_discharge(end), self.critical(end)
        kinetic = q * q / (2 * self.gravity)
        friction = half * (end.roughness * q) ** 2
        if 1.5 * critical + friction / critical ** (10 / 3) >= head:
            return critical
        low, high = (critical, math.inf) if half < 0 else (0.0, critical)
        h = depth if low < depth < high else critical * (1.1 if half < 0 else 0.9)
        for _ in range(200):
            velocity_head, loss = kinetic / (h * h), friction / h ** (10 / 3)
            excess = h + velocity_head + loss - head
            change = excess / (1 - (2 * velocity_head + 10 / 3 * loss) / h)
            if abs(change) < 1e-13 * h:
                break
            low, high = (low, h) if (excess > 0) == (half < 0) else (h, high)
            h = h - change if low < h - change < high else (low + min(high, 3 * h)) / 2
        return h

    def march(self, start: Section, depth: float, end: Section) -> Iterator[Point]:
        """Sections from after `start` up to `end`, close enough for the depth to be linear between them."""
        pending = [end]
        while pending:
            end = pending[-1]
            middle = _between(start, end, 0.5)
            halfway = self.step(start, depth, middle)
            reached = self.step(middle, halfway, end)
            error = abs(halfway - (depth + reached) / 2)
            if error < self.tolerance * halfway:
                direct = self.step(start, depth, end)
                error = 30 * abs(direct - reached)
            if error < self.tolerance * halfway or abs(end.station - start.station) < _SHORTEST:
                yield from ((middle, halfway), (end, reached))
                start, depth = pending.pop(), reached
            else:
                pending.append(middle)

    def subcritical(self, section: LongSection, tailwater: float) -> list[Point]:
        breaks = sections_of(section)[::-1]
        profile = [(breaks[0], max(tailwater, self.critical(breaks[0])))]
        for end in breaks[1:]:
            profile += self.march(*profile[-1], end)
        return profile[::-1]

    def mixed(self, slow: list[Point], inflow_depth: float) -> list[Point]:
        """The subcritical profile, replaced by the supercritical one wherever that has more momentum."""
        first, depth = slow[0]
        faster = inflow_depth < self.critical(first) and self.momentum(first, inflow_depth) > self.momentum(
            first, depth
        )
        profile = [(first, inflow_depth if faster else depth)]
        for behind, ahead in pairwise(slow):
            supercritical = profile[-1][1] <= self.critical(behind[0])
            profile += self._shoot(profile[-1][1], behind, ahead) if supercritical else [ahead]
        return profile

    def _shoot(self, depth: float, behind: Point, ahead: Point) -> Iterator[Point]:
        """Supercritical flow between two points of the subcritical profile, with its jump if it has one."""
        ends, depths = zip(*((at.station, slow) for at, slow in (behind, ahead)), strict=True)
        last = (behind[0], depth)
        lead = self.momentum(behind[0], depth) - self.momentum(*behind)
        for at, fast in self.march(*last, ahead[0]):
            surplus = self.momentum(at, fast) - self.momentum(at, float(np.interp(at.station, ends, depths)))
            if surplus < 0:
                share = max(lead, 0) / (max(lead, 0) - surplus)
                jump = _between(last[0], at, share)
                yield jump, last[1] + share * (fast - last[1])
                yield jump, float(np.interp(jump.station, ends, depths))
                yield ahead
                return
            last, lead = (at, fast), surplus
            yield last


def normal_depth(unit_discharge: float, roughness: float, slope: float) -> float:
    """The depth of uniform flow in a wide channel."""
    return float((roughness * unit_discharge / math.sqrt(slope)) ** 0.6)


def sections_of(section: LongSection) -> list[Section]:
    columns = np.broadcast_arrays(
        section.station, section.bed, section.width, section.roughness, section.added, section.place
    )
    return [Section(*row) for row in np.column_stack(columns).tolist()]
