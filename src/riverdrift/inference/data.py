"""A scenario's observations, with their files read and their times counted from time 0."""

import datetime
from dataclasses import dataclass
from functools import partial

import numpy as np

from riverdrift.errors import InputError
from riverdrift.parallel import on_root
from riverdrift.population.problem import Problem
from riverdrift.readers.origin import Origin
from riverdrift.readers.surveys.samples import Samples, read_record_of, read_survey
from riverdrift.scenario.inference import Observations
from riverdrift.scenario.settings import Probe
from riverdrift.scenario.table import suggestion

_EPOCH = datetime.datetime(1970, 1, 1)


@dataclass(frozen=True, eq=False)
class Series:
    """One entry of `[[observations]]`."""

    key: str
    table: Observations
    species: str
    """The one that the observed field belongs to."""
    values: np.ndarray
    times: np.ndarray | None
    """None for the steady state."""
    places: list[Probe]
    labels: list[str]
    """The file and line of each."""

    def transformed(self, values: np.ndarray) -> np.ndarray:
        """Residuals are differences of these."""
        if self.table.log:
            values = np.log(np.maximum(values + (self.table.floor or 0.0), 1e-300))
        return np.sqrt(self.table.weight) * values


def _read(key: str, table: Observations) -> tuple[Origin, Samples]:
    (kind,) = table.given("record", "survey", "front")
    origin = Origin(getattr(table, kind), f"{key}.{kind}")
    if table.survey:
        return origin, read_survey(origin, table.species)
    place = Probe(**{name: getattr(table, name) for name in table.given(*Probe.model_fields)}) if table.record else None
    return origin, read_record_of(origin, table.species, place)


def _times(problem: Problem, origin: Origin, samples: Samples) -> np.ndarray | None:
    duration, times = problem.run.duration, samples.seconds
    if times is None:
        return None if duration is None else np.full(len(samples.values), duration)
    if duration is None:
        raise InputError(f"run.duration: is required, as {origin.key} has times")
    if samples.is_dated:
        if problem.ecology.origin is None:
            raise origin.error("has dates, and the scenario has none for time 0; give run.start")
        times = times - (problem.ecology.origin - _EPOCH).total_seconds()
    if (is_outside := (times < 0) | (times > duration * (1 + 1e-9))).any():
        first = int(is_outside.argmax())
        fault = f"{is_outside.sum()} observations lie outside the run, which is from 0 to {duration:g} s"
        raise origin.error(f"{fault}; the first at {times[first]:g} s. Check run.duration", int(samples.lines[first]))
    return np.minimum(times, duration)


def read_series(problem: Problem, tables: tuple[Observations, ...]) -> list[Series]:
    owners = {name: name for name in problem.members} | {each.name: each.species for each in problem.ecology.fields}
    found = []
    for index, table in enumerate(tables):
        key = f"observations.{index}"
        if table.species not in owners:
            raise InputError(f"{key}.species: {table.species!r} is not a species; {suggestion(table.species, owners)}")
        origin, samples = on_root(problem.comm, partial(_read, key, table))
        labels = [key if table.record else f"{origin.source.file}, line {line}" for line in samples.lines]
        if table.log and (is_low := samples.values + (table.floor or 0.0) <= 0).any():
            raise origin.error(f"has no logarithm here; give {key}.floor", int(samples.lines[is_low.argmax()]))
        start, end = problem.river.start, problem.river.start + problem.river.span
        if table.front and (is_outside := (samples.values < start) | (samples.values > end)).any():
            raise InputError(f"{labels[is_outside.argmax()]}: lies outside the river (stations {start:g} to {end:g} m)")
        times = _times(problem, origin, samples)
        found.append(Series(key, table, owners[table.species], samples.values, times, samples.places, labels))
    return found
