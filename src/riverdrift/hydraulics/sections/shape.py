"""What a cross-section holds and carries at each depth, as tables.

Conveyance is `A R^(2/3) / n`, summed over zones of one roughness within each overbank and the channel. Only the
ground and the walls count as wetted perimeter. A section that is overtopped has walls at its ends.
"""

from bisect import bisect_right
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from riverdrift.hydraulics.flow import quotient
from riverdrift.readers.surveys.sections.channel import CrossSection

_LADDER = np.append(0, np.geomspace(1e-5, 500, 1300))  # Depths in metres, 1.4% apart.
_JUMP = 1e-6  # Metres, over which an area that is overtopped comes in.
_VERTICALS = 400
_SHAPES: WeakKeyDictionary[CrossSection, "Shape"] = WeakKeyDictionary()


class Wetted(NamedTuple):
    """One value each, or one for each of several depths."""

    area: float
    width: float
    flowing: float
    """The area that carries water, and its wetted perimeter."""
    perimeter: float
    conveyance: float
    left: float
    right: float
    """The overbanks' parts of the conveyance."""
    alpha: float
    """The factor on the velocity head."""
    moment: float
    """Of the flowing area, about the surface."""


class Shape:
    """A section as strips of straight ground, each of one kind, with walls between them."""

    def __init__(self, section: CrossSection) -> None:
        self.name, self.bed = section.name, section.thalweg
        self.contraction, self.expansion = section.contraction, section.expansion
        self.stretch = np.divide(section.lengths, section.lengths[1] or 1.0).tolist()
        """The length to the next section, by overbank and channel, over that of the channel."""
        offset, ground = section.offset, section.elevation - self.bed
        blocks = section.ineffective + section.dead + section.obstructions + section.leveed
        cuts = np.concatenate([offset, section.roughness[:, 0], section.banks, *(block[:2] for block in blocks)])
        cuts = np.union1d(cuts[(cuts >= offset[0]) & (cuts <= offset[-1])], self._crossings(section))
        middle, self._spans = (cuts[1:] + cuts[:-1]) / 2, np.diff(cuts)
        piece = np.searchsorted(offset, middle) - 1
        slope = np.diff(ground)[piece] / np.diff(offset)[piece]
        ends = ground[piece] + slope * (np.array([cuts[:-1], cuts[1:]]) - offset[piece])
        blocked, self._dead, self._idle, self._leveed = (
            section.covered(each, middle) - self.bed
            for each in (section.obstructions, section.dead, section.ineffective, section.leveed)
        )
        self._ends = np.maximum(ends, np.minimum(blocked, 1e4))
        self.brim = float(min(self._ends[0, 0], self._ends[1, -1]))
        zone = np.maximum(np.searchsorted(section.roughness[:, 0], middle) - 1, 0)
        self._roughness, self._part = section.roughness[zone, 1], np.searchsorted(section.banks, middle)
        self._zones = np.flatnonzero(np.diff(zone + len(section.roughness) * self._part, prepend=-1))
        tops = np.concatenate([self._idle, self._leveed, self._dead])
        self.jumps = np.unique(tops[(tops > 0) & (tops < _LADDER[-1])])
        breaks = np.concatenate([self._ends.ravel(), self.jumps, self.jumps + _JUMP])
        self.depths = np.union1d(_LADDER, breaks[(breaks > 0) & (breaks < _LADDER[-1])].round(7))
        self.table = self._tabulated(self.depths)

    @staticmethod
    def _crossings(section: CrossSection) -> np.ndarray:
        """Where the ground passes through the top of a block that takes room."""
        found, offset = [np.empty(0)], section.offset
        for block in section.obstructions + section.dead:
            above = section.elevation - min(block.top, 1e9)
            passes = np.flatnonzero(above[1:] * above[:-1] < 0)
            found.append(offset[passes] + np.diff(offset)[passes] * above[passes] / -np.diff(above)[passes])
        return np.concatenate(found)

    def _strips(self, ends: np.ndarray, depths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """At each depth (row), each strip's wet share and area, over ground with these ends."""
        low, rise = ends.min(axis=0), np.ptp(ends, axis=0)
        over = (depths[:, None] - low) * (depths[:, None] > self._leveed + _JUMP / 2)
        share = np.clip(over / (rise + 1e-12), 0, 1)
        return share, self._spans * share * (over - share * rise / 2)

    def _walls(self, depths: np.ndarray) -> np.ndarray:
        """The wet height of the wall at each side of each strip. A levee is one, until it is overtopped."""
        level = depths[:, None]
        walls = np.zeros((len(depths), len(self._spans)))
        for own, other, step in ((0, 1, 1), (1, 0, -1)):
            beside, leveed = np.roll(self._ends[other], step), np.roll(self._leveed, step)
            beside[0 if step > 0 else -1] = np.inf
            tops = np.where((level <= leveed + _JUMP / 2) & (leveed > self._leveed), np.inf, beside)
            walls += np.maximum(np.minimum(tops, level) - self._ends[own], 0)
        return walls

    def _tabulated(self, depths: np.ndarray) -> np.ndarray:
        share, area = self._strips(self._ends, depths)
        floor = np.maximum(self._ends, np.minimum(self._dead, 1e4))
        flowing_share, flowing = self._strips(floor, depths)
        flows = (depths[:, None] > self._idle + _JUMP / 2) & (flowing > 0)
        perimeter = flowing_share * np.hypot(self._spans, np.ptp(floor, axis=0)) + self._walls(depths)
        flowing, perimeter = (np.add.reduceat(each * flows, self._zones, axis=1) for each in (flowing, perimeter))
        conveyance = flowing * quotient(flowing, perimeter) ** (2 / 3) / self._roughness[self._zones]
        areas, parts = (each @ np.eye(3)[self._part[self._zones]] for each in (flowing, conveyance))
        whole, carried = areas.sum(axis=1), parts.sum(axis=1)
        alpha = np.maximum(quotient(whole**2 * quotient(parts**3, areas**2).sum(axis=1), carried**3), 1)
        moment = np.append(0, np.cumsum(np.diff(depths) * (whole[1:] + whole[:-1]) / 2))
        columns = area.sum(axis=1), share @ self._spans, whole, perimeter.sum(axis=1), carried, parts[:, 0], parts[:, 2]
        return np.column_stack([*columns, alpha, moment])

    @cached_property
    def _lists(self) -> tuple[list[float], list[list[float]]]:
        return self.depths.tolist(), self.table.tolist()

    def at(self, depth: float) -> list[float]:
        """The fields of `Wetted`."""
        depths, rows = self._lists
        index = min(bisect_right(depths, depth), len(depths) - 1)
        way = (depth - depths[index - 1]) / (depths[index] - depths[index - 1])
        return [low + way * (high - low) for low, high in zip(rows[index - 1], rows[index], strict=True)]

    def jumps_at(self, depth: float) -> bool:
        return bool((np.abs(depth - self.jumps) < 2 * _JUMP).any())

    def at_each(self, depths: np.ndarray) -> np.ndarray:
        return np.array([np.interp(depths, self.depths, column) for column in self.table.T])

    def critical_depth(self, discharge: float, gravity: float) -> float:
        """That of the least specific energy."""
        wetted, depths = Wetted(*self.table[1:].T), self.depths[1:]
        energy = depths + wetted.alpha * discharge**2 / (2 * gravity * np.maximum(wetted.flowing, 1e-30) ** 2)
        near = slice(least := int(np.clip(energy.argmin(), 1, len(depths) - 2)) - 1, least + 3)
        slopes, middles = np.diff(energy[near]) / np.diff(depths[near]), (depths[near][1:] + depths[near][:-1]) / 2
        return float(np.interp(0.0, slopes[:2], middles[:2]))

    def verticals(self, depth: float, discharge: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Widths, depths and speeds across it. Speed goes as `depth^(2/3) / n`, and is 0 where nothing is carried."""
        share = self._strips(self._ends, np.array([depth]))[0][0]
        wet = np.flatnonzero(share > 0)
        count = max(_VERTICALS // max(len(wet), 1), 2)
        ways = (np.arange(count)[:, None] + 0.5) / count * share[wet]
        depths = depth - self._ends.min(axis=0)[wet] - ways * np.ptp(self._ends, axis=0)[wet]
        widths = np.broadcast_to((share * self._spans)[wet] / count, depths.shape)
        flowing = np.clip(depth - self._dead[wet], 0, depths) * (depth > self._idle[wet])
        carried = flowing ** (5 / 3) / self._roughness[wet]
        speeds = discharge * quotient(carried, depths * (carried * widths).sum())
        return widths.ravel(), depths.ravel(), speeds.ravel()


def shape_of(section: CrossSection) -> Shape:
    if section not in _SHAPES:
        _SHAPES[section] = Shape(section)
    return _SHAPES[section]
