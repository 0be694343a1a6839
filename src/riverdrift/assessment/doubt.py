"""A sweep under the scenario's uncertain keys: a band on each curve, and where persistence is 90% likely."""

import math
from dataclasses import replace
from functools import cache
from operator import attrgetter

import numpy as np

from riverdrift.analysis.case_pool import CasePool, Failure
from riverdrift.analysis.crossings import crossings
from riverdrift.analysis.estimate import Estimate
from riverdrift.analysis.threshold import criterion
from riverdrift.assessment.cases import examine
from riverdrift.assessment.design import Design
from riverdrift.assessment.findings import Case, Doubt, Odds
from riverdrift.inference.laws import draw, sample_of
from riverdrift.inference.summary import Band, variance_shares
from riverdrift.population.problem import Problem, resolve

_CURVES = ("growth.alone.growth_rate", "growth.invading.growth_rate", "abundance", "usable_area")
_SPEEDS = tuple(f"speeds.{setting}.{way}" for setting in ("alone", "invading") for way in ("upstream", "downstream"))
_UNLIKELY = 0.1
_SMOOTHER = 20.0  # All values share their samples, so a curve is this much smoother than it is sure.


def _column(cases: list[Case | Failure], name: str, curve: str) -> np.ndarray:
    """A species that is lost at once, or cannot establish, is off the low end."""

    def value(case: Case | Failure) -> float:
        if isinstance(case, Failure):
            return math.nan
        found, growth = attrgetter(curve)(case.species[name]), case.species[name].growth.invading
        return found if found is not None else -math.inf if growth.persists is False and "." in curve else math.nan

    return np.array(list(map(value, cases)))


def _lower_tenth(growth: np.ndarray) -> Estimate:
    """The growth rate that nine samples in ten exceed, with twice its standard error."""
    known = growth[~np.isnan(growth)]
    if not len(known):
        return Estimate(-math.inf)
    spread = 2 * math.sqrt(_UNLIKELY * (1 - _UNLIKELY) / len(known))
    low, middle, high = np.quantile(
        known.clip(-1e300), np.clip([_UNLIKELY - spread, _UNLIKELY, _UNLIKELY + spread], 0, 1), method="hazen"
    )
    return (
        Estimate(float(middle), float(high - low) / 2)
        if low > -1e200
        else Estimate(float(middle) if middle > -1e200 else -math.inf)
    )


def doubt_of(design: Design, row: tuple[float, ...], samples: int, pool: CasePool) -> Doubt:
    """Every value of the sweep has the same samples. A key that is swept is not uncertain here."""
    swept = [axis.key for axis in design.axes]
    drawn = {key: values for key, values in draw(design.base, samples, 0, pool.comm).items() if key not in swept}
    points, before = design.points[0], len(pool.warnings)

    def problem(value: float, index: int) -> Problem:
        return resolve(sample_of(design.scenario((value, *row)), drawn, index), pool.rivers)

    tasks = [(value, index) for value in points for index in range(samples)]
    found = pool.map("samples", lambda task: examine(problem(*task), task[:1]), tasks)
    cases = {value: found[place * samples :][:samples] for place, value in enumerate(points)}

    @cache
    def growth_at(value: float, name: str) -> np.ndarray:
        if value in cases:
            return _column(cases[value], name, "growth.invading.growth_rate")
        rates = pool.map(
            "odds", lambda index: criterion(problem(value, index), name, "growth", invading=True), range(samples)
        )
        return np.array([math.nan if isinstance(each, Failure) else each.value for each in rates])

    def odds(name: str) -> Odds:
        def lower(value: float) -> Estimate:
            value, error = _lower_tenth(growth_at(value, name))
            return Estimate(value, error / _SMOOTHER)

        likely = [replace(each, error=_SMOOTHER * each.error) for each in crossings(lower, lower, list(points))]

        rates = [growth_at(value, name) for value in points]
        chances = tuple(float((each > 0).sum() / max((~np.isnan(each)).sum(), 1)) for each in rates)
        bands = {
            curve: tuple(Band.of(_column(cases[value], name, curve)) for value in points) for curve in _CURVES + _SPEEDS
        }
        closest = rates[int(np.abs(np.array(chances) - 0.5).argmin())]
        return Odds(
            chances,
            tuple(likely),
            variance_shares(drawn, closest, [each.key for each in design.base.uncertain]),
            bands,
        )

    species = {name: odds(name) for name in design.base.species}
    del pool.warnings[before:]  # They are the sweep's own again, with other numbers.
    if failures := [each.message for each in found if isinstance(each, Failure)]:
        pool.note(
            f"{len(failures)} of {len(found)} samples failed, and bands are of the others. The first: {failures[0]}"
        )
    return Doubt(tuple(drawn), samples, len(failures), tuple(points), species)
