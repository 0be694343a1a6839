"""Numbers with their discretisation error, from the same computation on nested meshes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from riverdrift.mesh.resolution import Resolution
from riverdrift.population.problem import Problem

_MOST_NODES = {1: 200_000, 2: 60_000}


class Estimate(NamedTuple):
    value: float
    error: float = 0.0

    def exceeds(self, level: float = 0.0) -> bool | None:
        """Whether the value is above `level`; None if the error leaves that undecided."""
        return None if abs(self.value - level) <= self.error else bool(self.value > level)


def extrapolate(found: Sequence[Estimate]) -> Estimate:
    """The limit of values on meshes that each halve the last.

    Three values that converge at about second order are extrapolated (Richardson), and the error is how
    far that moved from the coarser pair's limit. Otherwise the finest stands, with an error that would
    cover first-order convergence twice over.
    """
    fine = found[-1].value
    noise = 2 * max(each.error for each in found[-2:])
    if len(found) == 1 or not all(math.isfinite(each.value) for each in found):
        return found[-1]
    last = fine - found[-2].value
    if len(found) == 2:
        return Estimate(fine, 2 * abs(last) + noise)
    earlier = found[-2].value - found[-3].value
    if last == 0 or not 2.5 < earlier / last < 6:
        # What is still to come, if the differences go on shrinking in the same slow ratio.
        tail = 1.5 / max(earlier / last - 1, 0.2) if earlier * last > 0 else 0
        sure_earlier = abs(earlier) - found[-3].error  # The rest may be the coarsest value's own doubt.
        return Estimate(fine, max(max(2, tail) * abs(last), sure_earlier) + noise)
    return Estimate(fine + last / 3, max(abs(4 * last - earlier) / 2, abs(last) / 10) + noise)


def extrapolate_pair(coarse: Estimate, fine: Estimate) -> Estimate:
    """The limit at second order, of two values that are close. Its error covers any order from the first upwards."""
    last = fine.value - coarse.value
    return Estimate(fine.value + last / 3, 2 * abs(last) / 3 + fine.error + coarse.error / 3)


def levels(problem: Problem, finest: Resolution | None = None) -> list[Resolution]:
    """Nested meshes from coarse to fine. The finest is the scenario's own, except that another model's mesh
    cannot be coarsened, and is the coarsest.
    """
    finest = finest or problem.resolution(_MOST_NODES[problem.river.dim])
    if problem.river.has_own_mesh:
        halved = finest.size < problem.river.coarsest.size / 1.5
        return [Resolution(finest.size * (1 + halved), finest.width, split) for split in (1, 2)]
    splits = problem.river.splits
    return [Resolution(finest.size * splits[-1], finest.width * splits[-1], split) for split in splits]
