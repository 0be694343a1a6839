"""The movement of one field through the river and out of it, as a matrix."""

from typing import NamedTuple

import numpy as np

from riverdrift.population.movement import Movement
from riverdrift.solvers.matrix import Matrix


class Passage(NamedTuple):
    generator: Matrix
    """With zeros in the rows and columns of a hostile end."""
    outflow: np.ndarray
    """Minus the sums of its columns: the water that each node loses, by the outlet or onto a hostile end."""
    held: np.ndarray | float
    """The part of that by which an inlet is held at a fixed density."""

    @classmethod
    def of(cls, movement: Movement, time: float) -> "Passage":
        generator, outflow, hostile = movement.generator(time), movement.outflow(time), movement.hostile
        if not movement.motion.has_hostile_end:
            return cls(generator, outflow, movement.held(time))
        pattern = generator.pattern
        onto_hostile = np.flatnonzero(hostile[pattern.rows])
        lost = pattern.layout.add_up(pattern.columns[onto_hostile], generator.couplings[onto_hostile])
        return cls(generator.restricted(~hostile), (outflow + lost) * ~hostile, movement.held(time))

    def towards(self, other: "Passage", share: float) -> "Passage":
        """A mean of two passages conserves numbers, and keeps densities non-negative, as they do."""
        generator = self.generator * (1 - share) + other.generator * share
        return Passage(
            generator, (1 - share) * self.outflow + share * other.outflow, (1 - share) * self.held + share * other.held
        )
