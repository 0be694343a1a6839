"""The result of a run, in memory and as read back from its folder."""

import csv
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from riverdrift.errors import InputError
from riverdrift.output.course import Course, FrontSpeeds, Profiles, front_speeds
from riverdrift.output.damage import check_stored, reading, require
from riverdrift.output.discharges import Discharges
from riverdrift.output.display import Answer, Units, table
from riverdrift.output.folder import Destination
from riverdrift.output.frames import Frame, read_frame
from riverdrift.output.manifest import read_manifest
from riverdrift.output.names import MANIFEST, PROFILES, SCENARIO, SERIES
from riverdrift.output.saving import save_beside, save_picture
from riverdrift.population.census import Population
from riverdrift.scenario.scenario import load

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def with_stages(species: Mapping[str, Population]) -> dict[str, Population]:
    """Each species, and after it each of its stages as `NAME.STAGE`."""
    listed: dict[str, Population] = {}
    for name, found in species.items():
        listed |= {name: found} | {f"{name}.{label}": stage for label, stage in found.stages.items()}
    return listed


def population_table(
    species: Mapping[str, Population], units: Units, errors: Mapping[str, Population] | None = None
) -> str:
    rows = []
    for name, found in with_stages(species).items():
        error: Any = with_stages(errors)[name] if errors else None
        density = units.density(name)
        shown = {"total": units.amount(name), "min": None, "max": None}
        shown |= dict.fromkeys(("upstream_extent", "downstream_extent"), units.length)
        row = [(unit or density).show(getattr(found, key), getattr(error, key, None)) for key, unit in shown.items()]
        probes = zip(found.probes, error.probes if error else [None] * len(found.probes), strict=True)
        rows.append([name, *row, *(density.show(*probe) for probe in probes)])
    header = [
        "solute" if set(species) <= set(units.solutes) else "species",
        "total",
        "min",
        "max",
        "upstream extent",
        "downstream extent",
    ]
    return table(header + [f"probe {i}" for i in range(len(rows[0]) - len(header))], rows)


@dataclass(frozen=True, kw_only=True)
class Simulation(Answer):
    """The state at the end of a run, and the way there."""

    time: float
    mean_discharge: float
    budget_error: float
    species: dict[str, Population]
    budget: dict[str, dict[str, float]]
    """Each species' births, deaths, inflow, outflow and other gains and losses since time 0."""
    errors: dict[str, Population] | None = None
    """The estimated discretisation error of each number in `species`, if it was asked for."""
    nodes: int
    steps: int
    element_size: float
    series: dict[str, np.ndarray] = field(repr=False, compare=False)
    """The columns of `series.csv`, such as `"time"` and `"algae.total"`."""
    profiles: Profiles = field(repr=False, compare=False)
    folder: Path | None = field(default=None, repr=False, compare=False)
    _discharges: Discharges | None = field(default=None, repr=False, compare=False)
    _frame: Frame | None = field(default=None, repr=False, compare=False)

    @cached_property
    def final(self) -> Frame:
        """The mesh's `points` and `cells`, and the `fields` at its nodes at the end. They are named as in VTK files."""
        if self._frame:
            return self._frame
        assert self.folder
        return read_frame(self.folder, self.time)

    @property
    def fields(self) -> dict[str, np.ndarray]:
        """The same as `final.fields`."""
        return self.final.fields

    @cached_property
    def front_speeds(self) -> dict[str, FrontSpeeds]:
        """How fast the `upstream` and `downstream` fronts of each species and stage advanced."""
        return {name: front_speeds(course_of(self), name) for name in with_stages(self.species)}

    def __str__(self) -> str:
        units = self._units
        return (
            f"After {units.time.show(self.time)}, "
            f"at a mean discharge of {units.discharge.show(self.mean_discharge)}:\n\n"
            f"{population_table(self.species, units, self.errors)}\n\n"
            f"{self.nodes:,} nodes, {self.steps:,} steps, budget error {self.budget_error:.1e}"
        )

    def plot(self, path: Destination | None = None) -> "Figure | None":
        """Draw an overview on rank 0, and save it to `path`, or else into the result's folder if it has one."""
        from mpi4py import MPI

        from riverdrift.output.pictures import overview

        if MPI.COMM_WORLD.rank > 0:
            return None
        figure = overview(course_of(self))
        if path:
            save_picture(figure, Path(path))
        elif self.folder:
            save_beside(figure, self.folder, "overview")
        return figure


def course_of(result: Simulation) -> Course:
    shown = [name for name, found in with_stages(result.species).items() if not found.stages]
    return Course(shown, result.series, result.profiles, result._units, result.folder, result._discharges)


def stored_units(folder: Path) -> Units:
    return Units.of(load(folder / SCENARIO))


def _populations(stored: Any) -> Any:
    return stored and {
        name: Population(**item | {"probes": tuple(item["probes"]), "stages": _populations(item.get("stages", {}))})
        for name, item in stored.items()
    }


def _read_series(path: Path, species: Iterable[str], end: float) -> dict[str, np.ndarray]:
    """A killed run may have left rows after the time `end`, but never fewer."""
    with reading(path):
        text = path.read_text("utf-8-sig")
        require(text.endswith("\n"), "it is cut short")
        header, *rows = csv.reader(text.splitlines())
        require(bool(rows) and all(len(row) == len(header) for row in rows), "rows or cells are missing")
        values = np.array([[float(cell or "nan") for cell in row] for row in rows])
        series = dict(zip(header, values.T, strict=True))
        for column in ("time", "discharge", *(f"{name}.total" for name in species)):
            require(bool(np.isfinite(series[column]).all()), f"{column} has gaps")
        require(series["time"][-1] >= end * (1 - 1e-9), f"it ends before the result's time of {end:g} s")
    return series


def _read_profiles(path: Path, species: Iterable[str]) -> Profiles:
    with reading(path), path.open("rb") as file:
        require(zipfile.is_zipfile(path), "it is cut short, or is not an archive")
        arrays = np.load(file)
        names = arrays["names"].tolist()
        time, station, density = (arrays[name].astype(float) for name in ("time", "station", "density"))
        for axis in (time, station):
            require(axis.ndim == 1 and axis.size > 0 and bool(np.isfinite(axis).all()), "it lacks times or stations")
        require(density.shape == (len(names), len(time), len(station)), "its arrays do not fit together")
        require(set(species) <= set(names), "it lacks a species")
    return Profiles(time, station, dict(zip(names, density, strict=True)))


def open_result(path: Destination) -> Simulation:
    """Read what `simulate` stored. For a run that was stopped, that is its state at the last output."""
    folder = Path(path)
    manifest = read_manifest(folder)
    if manifest["command"] != "run" or manifest["result"] is None:
        raise InputError(f"{folder}: holds no output of a run")
    stored = manifest["result"]
    with reading(folder / MANIFEST):
        check_stored(stored, Simulation, "result")
        species, errors = _populations(stored["species"]), _populations(stored["errors"])
        require(bool(species), "it has no species")
        require(errors is None or errors.keys() == species.keys(), "its errors are of other species")
        probe_counts = {len(found.probes) for found in (*species.values(), *(errors or {}).values())}
        require(len(probe_counts) == 1, "its species have different probes")
        stored |= {"species": species, "errors": errors, "warnings": tuple(stored["warnings"])}
    series = _read_series(folder / SERIES, with_stages(species), stored["time"])
    profiles = _read_profiles(folder / PROFILES, with_stages(species))
    return Simulation(
        **stored,
        series=series,
        profiles=profiles,
        folder=folder,
        _discharges=Discharges.read(folder),
        _units=stored_units(folder),
    )
