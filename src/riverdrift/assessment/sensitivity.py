"""Elasticities: which parameters move each species' verdict most."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from riverdrift.analysis.case_pool import CasePool, Failure
from riverdrift.analysis.reproduction import reproduction_number
from riverdrift.analysis.study import MeshStudy
from riverdrift.assessment.design import Design
from riverdrift.assessment.findings import CriticalValue, Elasticity
from riverdrift.mesh.resolution import Resolution
from riverdrift.population.problem import Problem, resolve
from riverdrift.scenario.keys import leaves
from riverdrift.scenario.scenario import Scenario

_STEP = 0.01
_PARAMETERS = re.compile(
    r"river\.(length|width|slope|roughness)|flow\.(discharge|velocity|dispersion|scale|seasons\..*)"
    r"|predation\..*|variables\.\w+\.value|species\.[^.]*\.(stages\.[^.]*\.)?+"
    r"(?!initial|extinction|suitability|boundary|benthic\.initial|releases|pulses\.\d+\.(at|every)).*"
)


class _Verdict(NamedTuple):
    """A species at its nearest critical value, or if it has none, in the scenario as it is."""

    species: str
    scenario: Scenario
    problem: Problem
    invading: bool
    critical: bool


def _parameters(scenario: Scenario) -> list[str]:
    """The stated keys that have a size to change. A formula is scaled whole."""
    stated = leaves(scenario, defaults=False)
    return [
        key
        for key, value in stated
        if _PARAMETERS.fullmatch(key) and (key.endswith(".formula") or (isinstance(value, float) and value))
    ]


def _response(verdict: _Verdict, key: str, pool: CasePool) -> float:
    """How the growth rate at a critical value, or else log R0, changes with the logarithm of a parameter.

    It is a central difference on one mesh, the second finest, so that discretisation errors cancel.
    """
    value = dict(leaves(verdict.scenario))[key]
    unchanged = verdict.problem
    finest = MeshStudy(unchanged).levels[-1]
    found, top = [], -_STEP if key.endswith(".survival") and value * math.exp(_STEP) > 1 else 0.0
    for factor in (math.exp(top - _STEP), math.exp(top + _STEP)):
        problem = resolve(
            verdict.scenario.with_values(
                {key: f"{factor!r} * ({value})" if isinstance(value, str) else factor * value}
            ),
            pool.rivers,
        )
        problem.grading, problem.taper, problem.scales = unchanged.grading, unchanged.taper, unchanged.scales
        size = finest.size / finest.split * (factor if key == "river.length" else 1)
        width = finest.width / finest.split * (factor if key == "river.width" else 1)
        invasion = MeshStudy(problem, Resolution(size, width), thorough=False).invasion(
            verdict.species, -2, invading=verdict.invading
        )
        found.append(
            invasion.growth.value if verdict.critical else math.log(reproduction_number(invasion).value or math.nan)
        )
    return (found[1] - found[0]) / (2 * _STEP)


def elasticities(design: Design, thresholds: Sequence[CriticalValue], pool: CasePool) -> list[Elasticity]:
    """At a critical value `x`, growth `λ` stays zero, so `∂ln x/∂ln p = −(∂λ/∂ln p)/(∂λ/∂ln x)`."""
    reference, varied, verdicts = design.reference, design.axes[0].key, []
    for name in design.base.species:
        own = [found for found in thresholds if found.species == name and found.value]
        nearest = min(
            own, key=lambda found: (abs((found.at or 0) - reference[-1]), abs(found.value - reference[0])), default=None
        )
        values = (nearest.value, nearest.at or 0.0)[: len(reference)] if nearest else reference
        scenario, invading = design.scenario(values), nearest.invading if nearest else True
        verdicts.append(_Verdict(name, scenario, resolve(scenario, pool.rivers), invading, nearest is not None))
    tasks = [
        (verdict, key)
        for verdict in verdicts
        for key in dict.fromkeys([*[varied] * verdict.critical, *_parameters(verdict.scenario)])
        if verdict.invading or key.startswith(("river.", "flow.", f"species.{verdict.species}.")) or key == varied
    ]
    responses = pool.map("sensitivity", lambda task: _response(*task, pool), tasks)
    slopes = {
        (verdict.species, key): math.nan if isinstance(slope, Failure) else slope
        for (verdict, key), slope in zip(tasks, responses, strict=True)
    }
    found = []
    for verdict, key in tasks:
        slope = slopes[verdict.species, key]
        if verdict.critical:
            slope /= -slopes[verdict.species, varied] or math.nan
        if math.isfinite(slope) and not (verdict.critical and key == varied):
            found.append(
                Elasticity(
                    verdict.species, key.removesuffix(".formula"), "critical value" if verdict.critical else "R0", slope
                )
            )
    if failures := [each.message for each in responses if isinstance(each, Failure)]:
        pool.note(f"{len(failures)} elasticities could not be found; the first because {failures[0]}")
    return sorted(found, key=lambda each: (list(design.base.species).index(each.species), -abs(each.elasticity)))
