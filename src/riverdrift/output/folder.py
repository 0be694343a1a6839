"""A result's folder: claiming it without losing anything."""

import fcntl
import os
import tempfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from riverdrift.errors import InputError
from riverdrift.hydraulics.flow import Flow
from riverdrift.output import ledger, vtk
from riverdrift.output.atomic import remove_drafts
from riverdrift.output.manifest import check_format, parse_manifest, write_manifest
from riverdrift.output.names import CHECKPOINT, FRAMES, MANIFEST, SCENARIO, WRITTEN_BY, frame_files
from riverdrift.output.ownership import in_the_way, is_ours, own_files
from riverdrift.output.reaches import write_reaches
from riverdrift.parallel import Comm, on_root
from riverdrift.scenario.scenario import Scenario

Destination = str | os.PathLike[str]


@contextmanager
def _as_output(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{folder}: cannot be used for output ({error.strerror})") from None


def _lock(folder: Path) -> int:
    """Make the folder, and keep other runs from it until the handle is closed."""
    with _as_output(folder):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        handle = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(handle)
        raise InputError(f"{folder}: another run is writing to it") from None
    except OSError:
        pass  # Some cluster file systems have no locks.
    return handle


def _examine(folder: Path, needed: Collection[str], *, may_replace: bool) -> list[str]:
    """The files of an earlier result, provided that no file of the user's has a name that is `needed`."""
    if manifest := parse_manifest(folder):
        check_format(manifest["format"], folder / MANIFEST)
    ours = own_files(folder)
    if obstacle := in_the_way(folder, needed, ours):
        raise ledger.not_ours(obstacle)
    if ours and not may_replace:
        raise InputError(f"{folder}: already holds a result. Choose another folder, or ask to overwrite (--overwrite).")
    return ours


def _take_over(folder: Path) -> None:
    """Enter a result in the ledger, if it has none, so that a resumed run may replace its files."""
    if MANIFEST not in ledger.entries(folder):
        ledger.record(folder, [(name, ledger.checksum(folder / name)) for name in own_files(folder)], durable=True)


def _prepare(folder: Path, command: str, *, overwrite: bool, resume: bool) -> None:
    needed = set(WRITTEN_BY[command])
    if resume and (folder / CHECKPOINT).exists():
        _examine(folder, needed - {SCENARIO}, may_replace=True)  # `write_scenario` judges that one.
        _take_over(folder)
    else:
        manifest = parse_manifest(folder)
        barely_begun = resume and manifest is not None and manifest["result"] is None
        for name in _examine(folder, needed, may_replace=overwrite or barely_begun):
            (folder / name).unlink()
        (folder / ledger.LEDGER).unlink(missing_ok=True)
    remove_drafts(folder)
    if not (folder / FRAMES).is_symlink():
        remove_drafts(folder / FRAMES)


def check_free(comm: Comm, output: Destination | None, overwrite: bool, command: str | None = None) -> None:
    """Refuse now what `claimed` would refuse after a long computation. Nothing is removed.

    Without a `command`, it looks at the names that every command with fields needs.
    """
    if output is None:
        return
    folder = Path(output)
    needed = set(WRITTEN_BY[command or "flow"])
    if overwrite and not command:
        needed.remove(SCENARIO)  # The caller may be resuming.

    def check() -> None:
        if overwrite and not os.path.lexists(folder):
            return
        handle = _lock(folder)
        try:
            with _as_output(folder):
                _examine(folder, needed, may_replace=overwrite)
        finally:
            os.close(handle)

    on_root(comm, check)


@contextmanager
def claimed(
    comm: Comm, output: Destination, *, overwrite: bool, resume: bool = False, command: str = "run"
) -> Iterator[Path]:
    """The folder, locked against other runs, and cleared of an earlier result only if that was asked for."""
    folder = Path(output)

    def prepare() -> None:
        with _as_output(folder):
            _prepare(folder, command, overwrite=overwrite, resume=resume)

    handle = on_root(comm, lambda: _lock(folder))
    try:
        on_root(comm, prepare)
        yield folder
    finally:
        if comm.rank == 0:
            os.close(handle)


def remove_frames(folder: Path, first: int) -> None:
    """Remove the frames from `first` on, which a killed run wrote after its checkpoint, perhaps in other pieces."""
    written = ledger.entries(folder)
    for name, number in reversed(frame_files(folder).items()):
        if number >= first and is_ours(folder, name, written):
            (folder / name).unlink()


def write_snapshot(
    output: Destination,
    command: str,
    scenario: Scenario,
    result: Any,
    flow: Flow,
    fields: Mapping[str, np.ndarray],
    *,
    overwrite: bool,
) -> None:
    """Store a result that has one set of fields and no time."""
    mesh = flow.riverbed.mesh
    with claimed(mesh.comm, output, overwrite=overwrite, command=command) as folder:
        on_root(mesh.comm, lambda: write_manifest(folder, command, scenario, result))
        vtk.FieldWriter(mesh, folder).write(0, flow, fields)
        on_root(mesh.comm, lambda: vtk.write_index(folder, [0.0]))
        write_reaches(folder, flow, fields)
