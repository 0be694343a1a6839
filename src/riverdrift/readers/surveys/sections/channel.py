"""Cross-sections, and the channels and models that they make. All is in SI."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np


class Block(NamedTuple):
    """A part of a section, up to an elevation."""

    left: float
    right: float
    top: float

    def scaled(self, factor: float) -> "Block":
        return Block(factor * self.left, factor * self.right, factor * self.top)


@dataclass(frozen=True, eq=False)
class CrossSection:
    name: str
    offset: np.ndarray
    """From left to right. A wall is an offset that is given twice."""
    elevation: np.ndarray
    roughness: np.ndarray = field(default_factory=lambda: np.array([[-np.inf, 1.0]]))
    """Rows of an offset, and Manning's n from there on. Where the river has one n for all, this is 1."""
    banks: tuple[float, float] = (-np.inf, np.inf)
    lengths: tuple[float, float, float] = (1.0, 1.0, 1.0)
    """To the next section: along the left overbank, the channel and the right overbank."""
    contraction: float = 0.0
    expansion: float = 0.0
    ineffective: tuple[Block, ...] = ()
    """They hold water, but carry none until they are overtopped."""
    dead: tuple[Block, ...] = ()
    """They hold water, and never carry any."""
    obstructions: tuple[Block, ...] = ()
    leveed: tuple[Block, ...] = ()
    """They are dry until they are overtopped."""

    def scaled(self, factor: float) -> "CrossSection":
        def blocks(name: str) -> tuple[Block, ...]:
            return tuple(block.scaled(factor) for block in getattr(self, name))

        (left, right), (first, second, third) = self.banks, self.lengths
        return replace(
            self,
            offset=factor * self.offset,
            elevation=factor * self.elevation,
            roughness=self.roughness * [factor, 1],
            banks=(factor * left, factor * right),
            lengths=(factor * first, factor * second, factor * third),
            ineffective=blocks("ineffective"),
            dead=blocks("dead"),
            obstructions=blocks("obstructions"),
            leveed=blocks("leveed"),
        )

    def covered(self, blocks: tuple[Block, ...], offsets: np.ndarray) -> np.ndarray:
        """The highest top of any of these blocks at each offset; −∞ where there is none."""
        tops = [np.where((block.left < offsets) & (offsets < block.right), block.top, -np.inf) for block in blocks]
        return np.max([np.full(len(offsets), -np.inf), *tops], axis=0)

    @property
    def thalweg(self) -> float:
        """The lowest ground that is neither blocked nor behind a levee."""
        ground = np.maximum(self.elevation, self.covered(self.obstructions + self.leveed, self.offset))
        return float(ground.min())


class Profiles(NamedTuple):
    """What a model computed: one row for each profile, and one column for each section."""

    discharge: np.ndarray
    level: np.ndarray


@dataclass(frozen=True, eq=False)
class Channel:
    """Sections from upstream to downstream."""

    name: str
    sections: list[CrossSection]
    station: np.ndarray
    has_roughness: bool = True
    is_from_model: bool = False
    """Whether the water goes from one section to the next in one step, as in HEC-RAS."""
    structures: list[str] = field(default_factory=list)
    profiles: Profiles | None = None
    junctions: tuple[str, str] = ("", "")
    """The names of those at its top and at its foot, if it has any."""
    to_junction: float = 0.0
    """The distance from its last section to the first one below."""
    line: np.ndarray | None = None
    """Its course on the map."""
