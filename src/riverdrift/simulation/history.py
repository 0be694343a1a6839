"""The rows that a run collects at its outputs, and the result that they make."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from riverdrift.output.course import Profiles
from riverdrift.output.files import write_arrays, write_csv
from riverdrift.output.names import PROFILES, SERIES
from riverdrift.output.results import Simulation
from riverdrift.population.census import Census, Population, Sections, existing
from riverdrift.population.kinetics import BUDGET
from riverdrift.scenario.settings import Run
from riverdrift.simulation.trajectory import Trajectory

_MOST_PROFILES = 400
_SUMMARY = ("total", "min", "max", "upstream_extent", "downstream_extent")


class History:
    def __init__(self, trajectory: Trajectory, run: Run) -> None:
        self.trajectory, self.community, mesh = trajectory, trajectory.community, trajectory.meshed.mesh
        self.census, self.sections = Census(mesh, run), Sections(mesh)
        self._probes = [f"probe_{index}" for index in range(len(run.probes))]
        per_species = (*_SUMMARY, *self._probes, *BUDGET)
        self.columns = [
            "time",
            "discharge",
            *(f"{name}.{key}" for name in self.community.members for key in per_species),
        ]
        self.rows: list[list[float]] = []
        self.profiles: dict[int, np.ndarray] = {}
        """By row. They are thinned as they come, so that memory does not grow with the run."""

    def record(self) -> None:
        trajectory, operators, state = self.trajectory, self.trajectory.operators, self.trajectory.stepper.state
        row: list[Any] = [trajectory.time, trajectory.discharge]
        budgets = (trajectory.budget() @ self.community.groups).T
        for found, budget in zip(self.census.populations(operators, state).values(), budgets, strict=True):
            row += [*(getattr(found, key) for key in _SUMMARY), *found.probes, *budget]
        stride = 2 ** max(math.ceil(math.log2((len(self.rows) + 1) / _MOST_PROFILES)), 0)
        self.profiles = {index: profile for index, profile in self.profiles.items() if index % stride == 0}
        self.profiles[len(self.rows)] = np.array(
            [self.sections.mean(*pair) for pair in zip(state, operators.weights, strict=True)]
        )
        self.rows.append([math.nan if value is None else float(value) for value in row])

    def result(self, element_size: float, notes: Sequence[str] = (), folder: Path | None = None) -> Simulation:
        """The result as of the last row."""
        series = dict(zip(self.columns, np.array(self.rows).T, strict=True))
        species, budgets, worst = {}, {}, 0.0
        for name in self.community.members:
            number, *rest = (existing(series[f"{name}.{key}"][-1]) for key in _SUMMARY)
            low, high, upstream, downstream = rest
            probes = tuple(float(series[f"{name}.{key}"][-1]) for key in self._probes)
            species[name] = Population(number or 0.0, low, high, upstream, downstream, probes)
            budgets[name] = budget = {term: float(series[f"{name}.{term}"][-1]) for term in BUDGET}
            start, end = series[f"{name}.total"][[0, -1]]
            scale = max(start, abs(end - start), *map(abs, budget.values()))
            unexplained = end - start - math.fsum(sign * budget[term] for term, sign in BUDGET.items())
            worst = max(worst, abs(unexplained) / scale if scale else 0.0)
        time = float(series["time"][-1])
        stack = np.stack(list(self.profiles.values()), axis=1)
        density = {field.name: values for field, values in zip(self.community.fields, stack, strict=True)}
        return Simulation(
            time=time,
            mean_discharge=self.trajectory.schedule.discharges.mean(time) if time else self.trajectory.discharge,
            budget_error=float(worst),
            species=species,
            budget=budgets,
            nodes=self.trajectory.meshed.mesh.node_count,
            steps=self.trajectory.stepper.progress.steps,
            element_size=element_size,
            series=series,
            profiles=Profiles(series["time"][list(self.profiles)], self.sections.station, density),
            folder=folder,
            warnings=tuple(notes),
        )


def write_history(folder: Path, result: Simulation) -> None:
    write_csv(folder / SERIES, list(result.series), zip(*result.series.values(), strict=True))
    profiles = result.profiles
    names = list(profiles.density)
    density = list(profiles.density.values())
    write_arrays(folder / PROFILES, time=profiles.time, station=profiles.station, names=names, density=density)
