"""Checkpoints: one file, written atomically, that holds all a run needs to go on with any number of ranks.

The state passes through rank 0 one rank's share at a time, so that no rank ever holds all of it.
"""

import hashlib
import inspect
import json
import zipfile
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from riverdrift.errors import InputError
from riverdrift.output.archive import LongArray, read_shape, read_stretches
from riverdrift.output.damage import check_stored, reading, require
from riverdrift.output.files import jsonable, write_arrays
from riverdrift.output.gather import Gatherer
from riverdrift.output.manifest import FORMAT, check_format
from riverdrift.output.names import CHECKPOINT
from riverdrift.parallel import Comm, on_root
from riverdrift.scenario.keys import leaves
from riverdrift.scenario.scenario import Scenario
from riverdrift.simulation.history import History
from riverdrift.solvers.stepping import Progress

_FREE_KEYS = ("title", "format", "run.duration", "assessment.", "observations.", "fit.", "uncertain.")
_ADVICE = "; remove it, and start again with --overwrite"


@dataclass(frozen=True)
class Plan:
    """What a run chose at its start. A resumed run keeps it, even if it is to go on for longer."""

    element_size: float
    element_width: float
    longest_step: float
    output_every: float
    grading: tuple[tuple[float, ...], ...] = ()
    """The fields of the mesh's `Grading`, unless it is uniform."""
    element_taper: float = 1.0
    follows_banks: bool = False
    """A plan that does not say so was made for a surveyed river's Delaunay triangles."""


@dataclass(frozen=True)
class _Header:
    """What a checkpoint holds besides its arrays."""

    format: int
    scenario: dict[str, Any]
    duration: float
    plan: Plan
    progress: Progress
    discharge: float
    fields: list[str]


def _check_contents(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    check_stored(header, _Header, "header")
    plan = Plan(**header["plan"])
    sizes = (plan.element_size, plan.element_width, plan.longest_step, plan.output_every, header["progress"]["step"])
    require(all(size > 0 for size in sizes), "a size or a step is not positive")
    for name, axes in {"budget": 2, "rows": 2, "profile_rows": 1, "profiles": 3}.items():
        require(arrays[name].ndim == axes and arrays[name].dtype.kind in "fi", f"{name} has the wrong shape or type")
    kept_rows = arrays["profile_rows"]
    require(len(kept_rows) == len(arrays["profiles"]), "profiles are missing")
    require(kept_rows.max() < len(arrays["rows"]), "rows are missing")


def fingerprint(scenario: Scenario) -> dict[str, Any]:
    """Each value that the result depends on, in SI. Files count by their contents, so they may move."""

    def mark(value: Any) -> Any:
        if isinstance(value, Path):
            with value.open("rb") as file:
                return f"a file with SHA-256 {hashlib.file_digest(file, 'sha256').hexdigest()[:16]}"
        if callable(value):
            try:
                text = inspect.getsource(value)
            except (OSError, TypeError):
                text = getattr(value, "__qualname__", "")
            return f"Python with SHA-256 {hashlib.sha256(text.encode()).hexdigest()[:16]}"
        return jsonable(value)

    return {key: mark(value) for key, value in leaves(scenario, defaults=False) if not key.startswith(_FREE_KEYS)}


def _check_same(stored: dict[str, Any], plan: Plan, scenario: Scenario, path: Path) -> None:
    """Stating what the run chose for itself, as its own `scenario.toml` does, is no change."""
    now = fingerprint(scenario)
    chosen = {
        "numerics.element_size": plan.element_size,
        "numerics.element_width": plan.element_width,
        "numerics.element_taper": plan.element_taper,
        "run.output_every": plan.output_every,
    }
    changes = [
        f"{key} was {stored.get(key, 'not given')}, and is now {now.get(key, 'not given')}"
        for key in stored | now
        if stored.get(key, chosen.get(key)) != now.get(key)
    ]
    if changes:
        raise InputError(f"{path}: cannot resume with a changed scenario: {'; '.join(changes)}")


class Checkpoint:
    """The checkpoint of one folder, which is read if there is one to `resume` from."""

    def __init__(self, folder: Path, scenario: Scenario, comm: Comm, *, resume: bool) -> None:
        self.path = folder / CHECKPOINT
        self.scenario = scenario
        self.comm = comm
        self._arrays: dict[str, np.ndarray] = {}
        self.header: dict[str, Any] | None = on_root(comm, self._read) if resume else None
        self._fingerprint: dict[str, Any] = {}

    def _read(self) -> dict[str, Any] | None:
        if not self.path.exists():
            return None
        with reading(self.path, _ADVICE):
            require(zipfile.is_zipfile(self.path), "it is cut short, or is not a checkpoint")
            with np.load(self.path) as arrays:
                self._arrays = {name: arrays[name] for name in arrays if name != "state"}
            header = json.loads(self._arrays["header"].item())
            check_format(header["format"], self.path)
            _check_contents(header, self._arrays)
            require(read_shape(self.path, "state")[1] == len(header["fields"]), "the state does not fit the species")
        _check_same(header["scenario"], Plan(**header["plan"]), self.scenario, self.path)
        if (self.scenario.run.duration or 0) < header["duration"] * (1 - 1e-12):
            raise InputError(f"{self.path}: cannot resume with a shorter run.duration than {header['duration']:g} s")
        return header

    def restore(self, history: History, gatherer: Gatherer) -> None:
        assert self.header
        trajectory, stepper, arrays = history.trajectory, history.trajectory.stepper, self._arrays
        stored_fields, fields = self.header["fields"], [field.name for field in trajectory.community.fields]
        budget_shape = (len(history.terms), len(fields))
        profile_shape = (len(history.shown), len(history.sections.station))

        def checked() -> dict[str, np.ndarray]:
            if read_shape(self.path, "state")[0] != gatherer.size:
                raise InputError(f"{self.path}: was written for another mesh; was Gmsh changed?")
            with reading(self.path, _ADVICE):
                require(sorted(stored_fields) == sorted(fields), "it has other species")
                require(
                    arrays["rows"].shape[1] in (len(history.columns), history.first_columns),
                    "its table has other columns",
                )
                require(arrays["budget"].shape == budget_shape, "its budget has other terms")
                require(arrays["profiles"].shape[1:] == profile_shape, "its profiles have other stations")
            return arrays

        small = on_root(self.comm, checked)
        if stored_fields != fields:
            raise InputError(f"{self.path}: cannot resume with the species in another order")
        stepper.state = np.ascontiguousarray(gatherer.deal(self._read_state).T)
        stepper.progress = Progress(**self.header["progress"])
        trajectory.discharge = self.header["discharge"]
        if self.comm.rank == 0:
            stepper.ledger[: len(history.terms)] = small["budget"]
        later = len(history.columns) - small["rows"].shape[1]
        history.rows = np.pad(small["rows"], ((0, 0), (0, later)), constant_values=np.nan).tolist()
        history.profiles = dict(zip(small["profile_rows"].tolist(), small["profiles"], strict=True))
        self._arrays = {}

    def _read_state(self, lengths: list[int]) -> Iterator[np.ndarray]:
        with reading(self.path, _ADVICE):
            for stretch in read_stretches(self.path, "state", lengths):
                require(bool(np.isfinite(stretch).all()), "the state is not finite")
                yield stretch

    def write(self, history: History, gatherer: Gatherer, plan: Plan) -> None:
        trajectory = history.trajectory
        state = trajectory.stepper.state.T
        budget = trajectory.budget()[: len(history.terms)]

        def write(stretches: Iterator[np.ndarray]) -> None:
            self._fingerprint = self._fingerprint or fingerprint(self.scenario)
            header = {
                "format": FORMAT,
                "scenario": self._fingerprint,
                "duration": self.scenario.run.duration,
                "plan": asdict(plan),
                "progress": asdict(trajectory.stepper.progress),
                "discharge": trajectory.discharge,
                "fields": [field.name for field in trajectory.community.fields],
            }
            rows = list(history.profiles)
            profiles = list(history.profiles.values())
            write_arrays(
                self.path,
                header=json.dumps(header),
                state=LongArray((gatherer.size, state.shape[1]), stretches),
                budget=budget,
                rows=history.rows,
                profile_rows=rows,
                profiles=profiles,
            )

        gatherer.stream(state, write)
