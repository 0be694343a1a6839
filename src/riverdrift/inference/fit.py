"""`fit`: the values of some keys at which a scenario best predicts its observations."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from riverdrift.caching import RecentCache
from riverdrift.errors import InputError, ResolutionWarning, RiverdriftError, VerdictWarning, noting
from riverdrift.hydraulics.river_cache import RiverCache
from riverdrift.inference import diagnosis
from riverdrift.inference.data import Series, read_series
from riverdrift.inference.least_squares import Solution, minimise, profile_end
from riverdrift.inference.predictor import Predictor
from riverdrift.inference.unknowns import Unknown, unknowns_of, written_in
from riverdrift.output import ledger
from riverdrift.output.display import Answer, Unit, Units, table
from riverdrift.output.files import encoded, write_csv
from riverdrift.output.folder import Destination, check_free, claimed
from riverdrift.output.manifest import write_manifest
from riverdrift.output.names import FIT_PICTURE, FITTED, MANIFEST, RESIDUALS
from riverdrift.parallel import Comm, on_root, warn
from riverdrift.population.problem import resolve
from riverdrift.progress import counted, stage
from riverdrift.scenario.scenario import Scenario

_ROUGH, _FINAL = 1e-2, 1e-5  # The share by which the sum of squares still falls, at which a search stops.
_MOVED = 0.2  # From where the mesh and the steps were chosen, past which they are chosen again.
_PLANS = 4


@dataclass(frozen=True)
class Estimated:
    key: str
    value: float
    standard_error: float | None
    """None if the data do not determine it."""
    low: float | None
    high: float | None
    """The ends of its 95% profile interval. None on a side where the data do not bound it."""
    numerical_error: float
    """How far it moves on a mesh twice as fine, with steps half as long."""
    is_log: bool
    """Whether it was estimated on a log scale."""


@dataclass(frozen=True, kw_only=True)
class Fit(Answer):
    parameters: tuple[Estimated, ...]
    correlations: list[list[float]]
    residual_sum_of_squares: float
    observations: int
    scenario: Scenario = field(repr=False, compare=False)
    """With the estimates in it."""
    predicted: list[np.ndarray] = field(repr=False, compare=False)
    """For each entry of `observations`."""
    _shown: tuple[Unit, ...] = field(repr=False, compare=False)

    def __str__(self) -> str:
        rows = []
        for each, unit in zip(self.parameters, self._shown, strict=True):
            ends = ("unbounded" if end is None else unit.show(end, digits=3) for end in (each.low, each.high))
            rows.append(
                [each.key, unit.show(each.value, digits=4), unit.show(each.standard_error, digits=2), " to ".join(ends)]
            )
        text = table(["key", "estimate", "standard error", "95% interval"], rows)
        if len(rows) > 1:
            pairs = [
                [each[0], *(f"{value:.2f}" for value in row)] for each, row in zip(rows, self.correlations, strict=True)
            ]
            text += "\n\n" + table(["correlations", *(str(index + 1) for index in range(len(rows)))], pairs)
        squares = f"residual sum of squares, from values in SI, {self.residual_sum_of_squares:.5g}"
        return f"{text}\n\n{self.observations} observations; {squares}"


class _Misfit:
    """The residuals as a function of the unknowns, on the mesh and steps that suit one place."""

    def __init__(self, search: "_Search", place: np.ndarray, refinement: int = 1) -> None:
        self._search, self.place, self._last = search, place, RecentCache(8)
        self.predictor = Predictor(search.scenario_at(place), search.rivers, search.series, refinement)
        self.predicted(place)  # A fault here is the scenario's own.

    def predicted(self, place: np.ndarray) -> list[np.ndarray]:
        return self._last.recall(place.tobytes(), lambda: self.predictor(self._search.scenario_at(place)))

    def __call__(self, place: np.ndarray) -> np.ndarray:
        series = self._search.series
        try:
            with warnings.catch_warnings(action="ignore"):
                found = self.predicted(place)
        except RiverdriftError:  # The search then takes a shorter step.
            return np.full(sum(len(each.values) for each in series), np.nan)
        return np.concatenate(
            [each.transformed(each.values) - each.transformed(own) for each, own in zip(series, found, strict=True)]
        )


@dataclass(frozen=True)
class _Search:
    scenario: Scenario
    rivers: RiverCache
    series: Sequence[Series]
    unknowns: Sequence[Unknown]

    def values_at(self, place: np.ndarray) -> dict[str, float]:
        return {each.key: each.value(float(at)) for each, at in zip(self.unknowns, place, strict=True)}

    def scenario_at(self, place: np.ndarray) -> Scenario:
        return self.scenario.with_values(self.values_at(place))

    @property
    def limits(self) -> np.ndarray:
        return np.array([each.limits for each in self.unknowns]).T

    def _starts(self, count: int) -> list[np.ndarray]:
        first = np.zeros(len(self.unknowns))
        low, high = np.where(
            [bool(each.bounds) for each in self.unknowns], self.limits, [[-math.log(10)], [math.log(10)]]
        )
        random = np.random.default_rng(0)
        strata = np.array([random.permutation(count - 1) for _ in first]).T
        return [first, *(np.maximum(low, high - 10) + (strata + 0.5) / max(count - 1, 1) * np.minimum(high - low, 10))]

    def best(self, starts: int) -> tuple[_Misfit, Solution, list[Solution]]:
        """Also the ends of the searches from each start."""
        with warnings.catch_warnings(action="ignore"):
            misfit = _Misfit(self, np.zeros(len(self.unknowns)))
            usable = (
                start for start in counted("first guesses", self._starts(starts)) if np.isfinite(misfit(start)).all()
            )
            ends = [minimise(misfit, start, self.limits, _ROUGH) for start in usable]
            best = min(ends, key=lambda each: each.squares)
            for plan in range(_PLANS):
                has_moved = np.abs(best.place - misfit.place).max() > _MOVED
                if plan and not has_moved:
                    break
                with stage("closing in"):
                    misfit = _Misfit(self, best.place) if has_moved else misfit
                    best = minimise(misfit, best.place, self.limits, _FINAL)
        return misfit, best, ends


def _estimates(search: _Search, misfit: _Misfit, best: Solution) -> list[Estimated]:
    with stage("on a finer mesh"), warnings.catch_warnings(action="ignore"):
        shifts = np.abs(best.shift_for(_Misfit(search, best.place, 2)(best.place))) * ~best.is_flat
    found = []
    for index, each in counted("intervals", list(enumerate(search.unknowns))):
        place, error = float(best.place[index]), float(best.errors[index])
        low, high = (
            None if (end := profile_end(misfit, best, index, sign)) is None else each.value(end) for sign in (-1, 1)
        )
        slope, is_log = each.slope(place), each.size is None
        found.append(
            Estimated(
                each.key,
                each.value(place),
                slope * error if error < math.inf else None,
                low,
                high,
                slope * shifts[index],
                is_log,
            )
        )
    return found


def _warn_of(search: _Search, best: Solution, ends: Sequence[Solution], estimates: Sequence[Estimated]) -> None:
    comm, sizes = search.rivers.comm, np.cumsum([len(each.values) for each in search.series])
    doubts = list(
        diagnosis.of_estimates(
            best, search.unknowns, [None in (each.low, each.high) and best.squares > 0 for each in estimates]
        )
    )
    for series, residuals in zip(search.series, np.split(best.residuals, sizes[:-1]), strict=True):
        doubts += diagnosis.of_residuals(series, residuals)
    rivals = [each for each in ends if (np.abs(each.place - best.place) > np.maximum(4 * best.errors, 0.5)).any()]
    if rivals and min(each.squares for each in rivals) < best.squares * (1 + 4 / max(best.freedom, 1)):
        doubts.append("another first guess led to very different values that fit about as well.")
    for doubt in doubts:
        warn(comm, doubt, VerdictWarning)
    if rough := [
        each.key
        for each in estimates
        if each.numerical_error > max((each.standard_error or math.inf) / 2, 1e-3 * abs(each.value))
    ]:
        advice = "Use a smaller numerics.element_size."
        warn(
            comm, f"a finer mesh moves {' and '.join(rough)} by over half a standard error. {advice}", ResolutionWarning
        )


def _store(folder: Path, scenario: Scenario, result: Fit, series: Sequence[Series]) -> None:
    from riverdrift.inference.pictures import fit_picture

    write_manifest(folder, "fit", scenario, result)
    others = [
        each for each in scenario.uncertain if not each.fit and each.key not in [one.key for one in result.parameters]
    ]
    is_determined = all(each.standard_error is not None for each in result.parameters)
    doubt = [*others, *[{"fit": str((folder / MANIFEST).resolve())}] * is_determined]
    ledger.store(folder, FITTED, encoded(result.scenario.with_values({"uncertain": doubt}).to_toml()))
    rows = [
        (
            each.key,
            each.table.species,
            None if each.times is None else each.times[row],
            each.places[row].station if each.places else None,
            value,
            own[row],
            value - own[row],
        )
        for each, own in zip(series, result.predicted, strict=True)
        for row, value in enumerate(each.values)
    ]
    write_csv(
        folder / RESIDUALS, ["observations", "species", "time", "station", "observed", "fitted", "residual"], rows
    )
    ledger.store(folder, FIT_PICTURE, fit_picture(series, result.predicted, result._units))


def fit(
    scenario: Scenario, *, output: Destination | None = None, overwrite: bool = False, comm: Comm | None = None
) -> Fit:
    """Estimate the keys in `fit.vary` from `observations`, by least squares.

    With `output`, that folder gets the fitted scenario, the residuals and their picture.
    """
    notes: list[str] = []
    with noting(notes):
        problem = resolve(scenario, RiverCache(comm), is_run=scenario.run.duration is not None)
        check_free(problem.comm, output, overwrite, "fit")
        if scenario.fit is None or not scenario.observations:
            raise InputError(f"{'observations' if scenario.fit else 'fit.vary'}: is required for a fit")
        search = _Search(
            scenario, problem.rivers, read_series(problem, scenario.observations), unknowns_of(scenario, scenario.fit)
        )
        if (count := sum(len(each.values) for each in search.series)) < len(search.unknowns):
            raise InputError(f"fit.vary: has {len(search.unknowns)} keys, and there are only {count} observations")
        misfit, best, ends = search.best(scenario.fit.starts)
        predicted, estimates = misfit.predicted(best.place), _estimates(search, misfit, best)
        misfit.predictor.problem.warn_if_coarse(misfit.predictor.resolution)
        _warn_of(search, best, ends, estimates)
    result = Fit(
        parameters=tuple(estimates),
        correlations=best.correlations.tolist(),
        residual_sum_of_squares=best.squares,
        observations=count,
        scenario=written_in(scenario, search.values_at(best.place)),
        predicted=predicted,
        _shown=tuple(each.unit for each in search.unknowns),
        _units=Units.of(scenario),
    )
    result = replace(result, warnings=tuple(problem.comm.bcast(notes)))
    if output is not None:
        with claimed(problem.comm, output, overwrite=overwrite, command="fit") as folder:
            on_root(problem.comm, lambda: _store(folder, scenario, result, search.series))
    return result
