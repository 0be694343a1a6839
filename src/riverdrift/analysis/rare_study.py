"""The meshes for growth when rare. A species that is alone needs none that resolves `D/v`, so far fewer nodes do."""

import math

from riverdrift.analysis.estimate import Estimate
from riverdrift.analysis.study import MeshStudy
from riverdrift.mesh.resolution import Resolution, rounded_down
from riverdrift.population import sizing
from riverdrift.population.problem import Problem

_CELLS = 4000  # Along a 1D reach, unless its bed or its formulas need more.
_CELLS_UNDER_A_RECORD = 1000
_LINES = 100  # Of a network, that count as one such reach.
_SHARP = 0.05  # The error of a growth rate, beside itself or the species' best rate, up to which a mesh has served.


def _is_alone_in_a_reach(problem: Problem) -> bool:
    return problem.river.dim == 1 and len(problem.community.members) == 1


def rare_study(problem: Problem, *, thorough: bool = True) -> MeshStudy:
    """A study for growth rates and R0, and for nothing else."""
    if not _is_alone_in_a_reach(problem) or problem.numerics.element_size:
        return MeshStudy(problem, thorough=thorough)
    finest = problem.resolution()
    if not problem.variation.depends_on_place:  # The grading around a formula's features is a share of that size.
        river, relief = problem.river, sizing.DEFAULT[1].feature * problem.scales.feature
        enough = river.length / (_CELLS_UNDER_A_RECORD if problem.is_record else _CELLS) / max(river.lines / _LINES, 1)
        size = max(finest.size, rounded_down(min(enough, relief, river.coarsest.size)))
        finest = Resolution(size, size)
    return MeshStudy(problem, finest, thorough=thorough)


def warn_if_too_coarse(study: MeshStudy) -> None:
    """The mesh of a run may be too coarse, and yet serve for a lone species' growth. Its error shows whether it has."""
    problem, (name, *others) = study.problem, study.problem.community.members
    if not others and not study.diluted:
        steepness = study.invasion(name, 0, invading=False).steepness
        # The bounds on a flushed mode are no wider for a coarse mesh.
        if steepness and (steepness.is_flushed or _is_sharp(study.growth(name, invading=False), problem.scales.growth)):
            return
    problem.warn_if_coarse(study.levels[-1])


def _is_sharp(growth: Estimate, best_rate: float) -> bool:
    return growth.value == -math.inf or growth.error <= _SHARP * max(abs(growth.value), best_rate / 10)
