"""Weighted usable area: the wet bed, weighted by its suitability (as PHABSIM and HABBY score it)."""

import numpy as np

from riverdrift.hydraulics.meshed_river import MeshedRiver
from riverdrift.population.environment import Environment
from riverdrift.population.problem import Problem

_FLOWS = 10


def usable_areas(problem: Problem, meshed: MeshedRiver) -> tuple[float, dict[str, float]]:
    """The wet area, and the usable area of each species that has curves. Both are means over time.

    A species has that of the stage with the least.
    """
    series, names = problem.discharges, list(problem.ecology.parameters.habitats)
    discharges = series.values.tolist()
    weights = series.durations if len(series.values) > 1 else None
    if len(discharges) > _FLOWS:
        discharges = [series.quantile((index + 0.5) / _FLOWS) for index in range(_FLOWS)]
        weights = None
    areas = []
    for discharge in discharges:
        flow = meshed.flow(discharge)
        indices = [flow.wet, *map(Environment(problem.ecology.parameters, flow).suitability, names)]
        areas.append(flow.riverbed.space.layout.sum(flow.bed_area * np.array(indices)))
    wet, *usable = np.average(areas, axis=0, weights=weights).tolist()
    least: dict[str, float] = {}
    for name, area in zip(names, usable, strict=True):
        species = problem.ecology.stages[name].species
        least[species] = min(area, least.get(species, area))
    return wet, least
