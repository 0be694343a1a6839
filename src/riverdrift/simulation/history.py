"""The rows that a run collects at its outputs, and the result that they make."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from riverdrift.output import ledger
from riverdrift.output.course import Profiles
from riverdrift.output.discharges import Discharges
from riverdrift.output.files import write_arrays, write_csv
from riverdrift.output.names import DISCHARGES, PROFILES, SERIES
from riverdrift.output.results import Simulation
from riverdrift.population.census import Census, Population, Sections, existing
from riverdrift.population.densities import weights
from riverdrift.population.kinetics import BUDGET, reported_terms
from riverdrift.scenario.settings import Run
from riverdrift.simulation.trajectory import Trajectory

_MOST_PROFILES = 400
_SUMMARY = ("total", "min", "max", "upstream_extent", "downstream_extent")


class History:
    def __init__(self, trajectory: Trajectory, run: Run) -> None:
        self.trajectory, self.community, mesh = trajectory, trajectory.community, trajectory.meshed.mesh
        self.census, self.sections = Census(mesh, run), Sections(mesh)
        self._probes = [f"probe_{index}" for index in range(len(run.probes))]
        self.terms = reported_terms(self.community)
        self.columns = ["time", "discharge"]
        for name in self.community.members:
            self.columns += [f"{name}.{key}" for key in (*_SUMMARY, *self._probes, *self.terms)]
            self.columns += [
                f"{stage}.{key}"
                for stage in self.community.ecology.stage_names(name)
                for key in (*_SUMMARY, *self._probes)
            ]
        self.first_columns = len(self.columns)
        """The others are probes of the drift and of stores, which an older checkpoint lacks."""
        self._others = [
            each.name for each in self.community.fields if each.name != each.stage and each.medium != "dry bed"
        ]
        self.columns += [f"{name}.{probe}" for name in self._others for probe in self._probes]
        self.shown = list(weights(trajectory.operators))
        """The names of the densities that have profiles."""
        self.rows: list[list[float]] = []
        self.profiles: dict[int, np.ndarray] = {}
        """By row. They are thinned as they come, so that memory does not grow with the run."""

    def record(self) -> None:
        trajectory, operators, state = self.trajectory, self.trajectory.operators, self.trajectory.stepper.state
        row: list[Any] = [trajectory.time, trajectory.discharge]
        budgets = (trajectory.budget()[: len(self.terms)] @ self.community.groups).T
        for found, budget in zip(self.census.populations(operators, state).values(), budgets, strict=True):
            row += [*(getattr(found, key) for key in _SUMMARY), *found.probes, *budget]
            for stage in found.stages.values():
                row += [*(getattr(stage, key) for key in _SUMMARY), *stage.probes]
        row += [value for name in self._others for value in self.census.probes(state[self.community.row_of[name]])]
        stride = 2 ** max(math.ceil(math.log2((len(self.rows) + 1) / _MOST_PROFILES)), 0)
        self.profiles = {index: profile for index, profile in self.profiles.items() if index % stride == 0}
        self.profiles[len(self.rows)] = np.array(list(self.sections.profiles(operators, state).values()))
        self.rows.append([math.nan if value is None else float(value) for value in row])

    def result(self, element_size: float, notes: Sequence[str] = (), folder: Path | None = None) -> Simulation:
        """The result as of the last row."""
        series = dict(zip(self.columns, np.array(self.rows).T, strict=True))

        def population(name: str, stages: dict[str, Population]) -> Population:
            number, low, high, upstream, downstream = (existing(series[f"{name}.{key}"][-1]) for key in _SUMMARY)
            probes = tuple(float(series[f"{name}.{key}"][-1]) for key in self._probes)
            return Population(number or 0.0, low, high, upstream, downstream, probes, stages)

        species, budgets, worst = {}, {}, 0.0
        for name in self.community.members:
            species[name] = population(
                name,
                {each.partition(".")[2]: population(each, {}) for each in self.community.ecology.stage_names(name)},
            )
            budgets[name] = budget = {term: float(series[f"{name}.{term}"][-1]) for term in self.terms}
            start, end = series[f"{name}.total"][[0, -1]]
            scale = max(start, abs(end - start), *map(abs, budget.values()))
            unexplained = end - start - math.fsum(BUDGET[term] * amount for term, amount in budget.items())
            worst = max(worst, abs(unexplained) / scale if scale else 0.0)
        time = float(series["time"][-1])
        stack = np.stack(list(self.profiles.values()), axis=1)
        density = dict(zip(self.shown, stack, strict=True))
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
            _discharges=Discharges.of(self.trajectory.schedule.discharges, time),
            profiles=Profiles(series["time"][list(self.profiles)], self.sections.station, density),
            folder=folder,
            warnings=tuple(notes),
        )


def write_history(folder: Path, result: Simulation) -> None:
    write_csv(folder / SERIES, list(result.series), zip(*result.series.values(), strict=True))
    if result._discharges and ledger.may_write(folder, DISCHARGES):
        result._discharges.write(folder)
    profiles = result.profiles
    names = list(profiles.density)
    density = list(profiles.density.values())
    write_arrays(folder / PROFILES, time=profiles.time, station=profiles.station, names=names, density=density)
