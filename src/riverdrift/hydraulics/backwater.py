"""Steady flow along a wide channel: gradually varied, through controls and hydraulic jumps.

The total head `H = z + h + q²/2gh²` falls by Manning's friction slope `n² q² / h^(10/3)`. Subcritical
flow is integrated upstream, and goes critical wherever the head cannot lift it over the bed.
Supercritical flow is integrated downstream from each such control, until the subcritical flow has
the greater momentum: that is the jump. Steps adapt to the profile and owe nothing to the mesh.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from riverdrift.mesh.reach import LongSection

_TOLERANCE = 2e-5  # On the depth halfway along a step, relative to the depth.
_SHORTEST = 1e-5  # Metres.


class _Section(NamedTuple):
    station: float
    bed: float
    width: float
    roughness: float
    added: float = 0.0


_Point = tuple[_Section, float]


def _between(start: _Section, end: _Section, share: float) -> _Section:
    return _Section(*(a + share * (b - a) for a, b in zip(start, end, strict=True)))


@dataclass(frozen=True)
class _Stream:
    discharge: float
    gravity: float

    def unit_discharge(self, at: _Section) -> float:
        return (self.discharge + at.added) / at.width

    def critical(self, at: _Section) -> float:
        return float((self.unit_discharge(at) ** 2 / self.gravity) ** (1 / 3))

    def momentum(self, at: _Section, depth: float) -> float:
        return self.unit_discharge(at) ** 2 / (self.gravity * depth) + depth**2 / 2

    def step(self, start: _Section, depth: float, end: _Section) -> float:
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

    def march(self, start: _Section, depth: float, end: _Section) -> Iterator[_Point]:
        """Sections from after `start` up to `end`, close enough for the depth to be linear between them."""
        pending = [end]
        while pending:
            end = pending[-1]
            middle = _between(start, end, 0.5)
            halfway = self.step(start, depth, middle)
            reached = self.step(middle, halfway, end)
            error = abs(halfway - (depth + reached) / 2)
            if error < _TOLERANCE * halfway:
                direct = self.step(start, depth, end)
                error = 30 * abs(direct - reached)
            if error < _TOLERANCE * halfway or abs(end.station - start.station) < _SHORTEST:
                yield from ((middle, halfway), (end, reached))
                start, depth = pending.pop(), reached
            else:
                pending.append(middle)

    def subcritical(self, section: LongSection, tailwater: float) -> list[_Point]:
        columns = np.broadcast_arrays(section.station, section.bed, section.width, section.roughness, section.added)
        breaks = [_Section(*row) for row in np.column_stack(columns)[::-1].tolist()]
        profile = [(breaks[0], max(tailwater, self.critical(breaks[0])))]
        for end in breaks[1:]:
            profile += self.march(*profile[-1], end)
        return profile[::-1]

    def mixed(self, slow: list[_Point], inflow_depth: float) -> list[_Point]:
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

    def _shoot(self, depth: float, behind: _Point, ahead: _Point) -> Iterator[_Point]:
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


def _still_water(section: LongSection, tailwater: float) -> tuple[np.ndarray, np.ndarray]:
    """Without discharge, each pool stands at the level of the highest bed or water below it."""
    sills = np.maximum.accumulate(np.append(section.bed[:-1], section.bed[-1] + tailwater)[::-1])[::-1]
    fall = -np.diff(section.bed)
    dry = np.clip((section.bed[:-1] - sills[1:]) / np.where(fall > 0, fall, np.inf), 0, 1)
    shores = section.station[:-1] + dry * np.diff(section.station)
    station = np.sort(np.append(section.station, shores))
    level = sills[np.minimum(np.searchsorted(section.station, station), len(sills) - 1)]
    return station, np.maximum(level - np.interp(station, section.station, section.bed), 0)


def water_profile(
    section: LongSection, discharge: float, gravity: float, tailwater: float
) -> tuple[np.ndarray, np.ndarray]:
    """Stations and depths, linear between them. A jump is a station given twice."""
    if discharge == 0:
        return _still_water(section, tailwater)
    stream = _Stream(discharge, gravity)
    slow = stream.subcritical(section, tailwater)
    # Where the bed starts steep, the water arrives at its normal depth.
    slope = (section.bed[0] - section.bed[1]) / (section.station[1] - section.station[0])
    arriving = math.inf
    if slope > 0:
        arriving = normal_depth(discharge / section.width[0], section.roughness[0], slope)
    profile = stream.mixed(slow, arriving)
    return np.array([at.station for at, _ in profile]), np.array([depth for _, depth in profile])


def periodic_depth(repeat: LongSection, discharge: float, gravity: float) -> float:
    """The subcritical depth that one repeat of a falling bed has at both of its ends."""
    if discharge == 0:
        return float(_still_water(repeat, 0.0)[1][0])
    from scipy.optimize import brentq

    stream = _Stream(discharge, gravity)

    def rise(depth: float) -> float:
        return stream.subcritical(repeat, depth)[0][1] - depth

    low = stream.critical(_Section(0, 0, repeat.width[0], 0))
    high = 2 * low
    while rise(high) > 0:
        low, high = high, 2 * high
    return float(brentq(rise, low, high, xtol=1e-9 * high))
