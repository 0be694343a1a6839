"""Keeping a run on disk as it goes, and stopping it cleanly on a signal."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from riverdrift.errors import InputError, InputWarning, SolveError
from riverdrift.output import vtk
from riverdrift.output.folder import remove_frames
from riverdrift.output.frames import whole_files
from riverdrift.output.manifest import write_manifest, write_scenario
from riverdrift.output.names import stored_frame_name
from riverdrift.output.reaches import write_reaches
from riverdrift.output.results import Simulation
from riverdrift.parallel import on_root, total, warn
from riverdrift.population.densities import densities
from riverdrift.scenario import limits
from riverdrift.scenario.river import MESHED_ALONG_AND_ACROSS
from riverdrift.simulation.checkpoint import Checkpoint, Plan
from riverdrift.simulation.history import History, write_history

_LEAST_PAUSE = 3.0  # Seconds between checkpoints.
_PAUSE_PER_COMMIT = 30  # So that they cost a thirtieth of the run at most.


def check_size(frames: float, nodes: float, fields: int) -> None:
    """Refuse more output than anyone can mean."""
    size = frames * nodes * (8 * fields + 50)
    if frames > limits.OUTPUT_FRAMES or size > limits.OUTPUT_BYTES:
        raise InputError(
            f"run.output_every: gives {frames:.3g} outputs{f' and about {size / 1e9:.3g} GB' * (nodes > 0)}; "
            f"the limits are {limits.OUTPUT_FRAMES:,} outputs and {limits.OUTPUT_BYTES / 1e9:g} GB"
        )


class Storage:
    """The checkpoint is the truth. Frames are written before it and tables after it, and a resumed run
    rewrites both from there, so a kill at any moment neither loses nor doubles an output.
    """

    def __init__(self, folder: Path, history: History, checkpoint: Checkpoint, plan: Plan, notes: list[str]) -> None:
        self.folder = folder
        self.history = history
        self.checkpoint = checkpoint
        self.plan = plan
        self.notes = notes
        self.comm, scenario = checkpoint.comm, checkpoint.scenario
        self.fields = vtk.FieldWriter(history.trajectory.meshed.mesh, folder)
        chosen = {
            "numerics.element_size": plan.element_size,
            "run.output_every": scenario.run.output_every or plan.output_every,
        }
        if isinstance(scenario.river, MESHED_ALONG_AND_ACROSS):
            chosen["numerics.element_width"] = plan.element_width
            chosen["numerics.element_taper"] = plan.element_taper
        self._resolved = scenario.with_values(chosen)
        self._due, self._signal = 0.0, 0
        if checkpoint.header:
            checkpoint.restore(history, self.fields.gatherer)
            on_root(self.comm, lambda: write_scenario(folder, self._resolved))
            on_root(self.comm, lambda: remove_frames(folder, first=len(history.rows)))
            self._warn_of_lost_frames()
        else:
            on_root(self.comm, lambda: write_manifest(folder, "run", self._resolved, None))

    def _warn_of_lost_frames(self) -> None:
        indices = range(len(self.history.rows))
        if lost := on_root(self.comm, lambda: [index for index in indices if not whole_files(self.folder, index)]):
            first = self.folder / stored_frame_name(self.folder, lost[0])
            warn(
                self.comm,
                f"{len(lost)} of the earlier frames cannot be read, from {first} on. Resuming gives the right "
                "numbers, but cannot write those frames again.",
                InputWarning,
            )

    def write_frame(self) -> None:
        trajectory = self.history.trajectory
        shown = densities(trajectory.operators, trajectory.stepper.state)
        self.fields.write(len(self.history.rows) - 1, trajectory.operators.flow, shown)
        if trajectory.time >= trajectory.schedule.span:
            write_reaches(self.folder, trajectory.operators.flow, shown)

    def commit(self, result: Simulation | None = None) -> None:
        start = time.monotonic()
        self.checkpoint.write(self.history, self.fields.gatherer, self.plan)

        def write_tables() -> None:
            latest = result or self.history.result(self.plan.element_size, self.notes, self.folder)
            write_history(self.folder, latest)
            vtk.write_index(self.folder, latest.series["time"].tolist())
            write_manifest(self.folder, "run", self._resolved, latest)

        on_root(self.comm, write_tables)
        self._due = time.monotonic() + max(_LEAST_PAUSE, _PAUSE_PER_COMMIT * (time.monotonic() - start))

    def poll(self) -> None:
        """Commit if it is time to, and stop if any rank had a signal. Every rank must call it together."""
        due, signalled = total(self.comm, [self.comm.rank == 0 and time.monotonic() > self._due, self._signal])
        if due or signalled:
            self.commit()
        if signalled:
            raise SolveError(
                f"stopped by a signal at time {self.history.trajectory.time:g} s. "
                f"{self.folder} has a checkpoint: run again with --resume to go on."
            )

    @contextmanager
    def catching_signals(self) -> Iterator[None]:
        def note(number: int, _: object) -> None:
            self._signal = number

        caught = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
        previous = {number: signal.signal(number, note) for number in caught}
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler or signal.SIG_DFL)
