"""Checkpoints: one file, written atomically, that holds all a run needs to go on with any number of ranks."""

import hashlib
import inspect
import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from riverdrift.errors import InputError
from riverdrift.output.files import jsonable, write_arrays
from riverdrift.output.folder import CHECKPOINT, FORMAT, check_format
from riverdrift.output.gather import Gatherer
from riverdrift.parallel import Comm, on_root
from riverdrift.scenario.keys import leaves
from riverdrift.scenario.scenario import Scenario
from riverdrift.simulation.history import History
from riverdrift.solvers.stepping import Progress

_FREE_KEYS = ("title", "format", "run.duration", "assessment.")


@dataclass(frozen=True)
class Plan:
    """What a run chose at its start. A resumed run keeps it, even if it is to go on for longer."""

    element_size: float
    element_width: float
    longest_step: float
    output_every: float
    grading: tuple[tuple[float, ...], ...] = ()
    """The fields of the mesh's `Grading`, unless it is uniform."""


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
        try:
            with np.load(self.path) as arrays:
                self._arrays = dict(arrays)
            header = json.loads(self._arrays["header"].item())
        except Exception as error:  # A damaged archive raises errors of many kinds.
            raise InputError(f"{self.path}: is damaged ({error}); start again with --overwrite") from None
        check_format(header.get("format"), self.path)
        _check_same(header["scenario"], Plan(**header["plan"]), self.scenario, self.path)
        if (self.scenario.run.duration or 0) < header["duration"] * (1 - 1e-12):
            raise InputError(f"{self.path}: cannot resume with a shorter run.duration than {header['duration']:g} s")
        return header

    def restore(self, history: History, gatherer: Gatherer) -> None:
        assert self.header
        evolution, stepper, arrays = history.evolution, history.evolution.stepper, self._arrays

        def without_state() -> dict[str, np.ndarray]:
            if len(arrays["state"]) != gatherer.size:
                raise InputError(f"{self.path}: was written for another mesh; was Gmsh changed?")
            return {name: values for name, values in arrays.items() if name != "state"}

        small = on_root(self.comm, without_state)
        order = [self.header["fields"].index(field.name) for field in evolution.community.fields]
        if order != sorted(order):
            raise InputError(f"{self.path}: cannot resume with the species in another order")
        stepper.state = np.ascontiguousarray(gatherer.scatter(arrays.get("state", np.empty(0))).T)
        stepper.progress = Progress(**self.header["progress"])
        evolution.discharge = self.header["discharge"]
        if self.comm.rank == 0:
            stepper.ledger[:] = small["budget"]
        history.rows = small["rows"].tolist()
        history.profiles = dict(zip(small["profile_rows"].tolist(), small["profiles"], strict=True))
        self._arrays = {}

    def write(self, history: History, gatherer: Gatherer, plan: Plan) -> None:
        evolution = history.evolution
        state = gatherer.gather(evolution.stepper.state.T)
        budget = evolution.budget()

        def write() -> None:
            self._fingerprint = self._fingerprint or fingerprint(self.scenario)
            header = {
                "format": FORMAT,
                "scenario": self._fingerprint,
                "duration": self.scenario.run.duration,
                "plan": asdict(plan),
                "progress": asdict(evolution.stepper.progress),
                "discharge": evolution.discharge,
                "fields": [field.name for field in evolution.community.fields],
            }
            rows = list(history.profiles)
            profiles = list(history.profiles.values())
            write_arrays(
                self.path,
                header=json.dumps(header),
                state=state,
                budget=budget,
                rows=history.rows,
                profile_rows=rows,
                profiles=profiles,
            )

        on_root(self.comm, write)
