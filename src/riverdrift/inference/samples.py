"""Working through samples on all ranks, and keeping what is done so that a killed job can go on."""

import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from riverdrift.analysis.case_pool import CasePool, Failure
from riverdrift.errors import InputError
from riverdrift.output.damage import reading
from riverdrift.output.files import write_arrays
from riverdrift.output.manifest import FORMAT, check_format
from riverdrift.output.names import CHECKPOINT
from riverdrift.parallel import on_root
from riverdrift.progress import stage

Outcome = dict[str, float] | str
"""A sample's answers by name, or why it failed."""

_BATCH = 4  # For each rank.
_PAUSE = 2.0  # Seconds between checkpoints.


def done_before(folder: Path, job: dict[str, Any]) -> list[Outcome]:
    """The outcomes in the folder's checkpoint, if it has one. It must be of the same `job`."""
    if not (path := folder / CHECKPOINT).exists():
        return []
    with reading(path, "; start again with --overwrite"), np.load(path) as arrays:
        stored = json.loads(arrays["samples"].item())
        check_format(stored["format"], path)
        changed = [key for key in job | stored["job"] if job.get(key) != stored["job"].get(key)]
    if changed:
        raise InputError(f"{path}: cannot resume, as {', '.join(changed)} changed")
    return stored["outcomes"]


def work_through(
    pool: CasePool,
    answers: Callable[[int], dict[str, float]],
    count: int,
    done: list[Outcome],
    folder: Path | None,
    job: dict[str, Any],
) -> list[Outcome]:
    outcomes, due = list(done), 0.0

    def keep() -> None:
        nonlocal due
        if folder and (time.monotonic() > due or len(outcomes) >= count):
            write_arrays(folder / CHECKPOINT, samples=json.dumps({"format": FORMAT, "job": job, "outcomes": outcomes}))
            due = time.monotonic() + _PAUSE

    with stage("samples") as sampling:
        while len(outcomes) < count:
            sampling.report(len(outcomes) / count)
            batch = range(len(outcomes), min(len(outcomes) + _BATCH * pool.comm.size, count))
            outcomes += [each.message if isinstance(each, Failure) else each for each in pool.map("", answers, batch)]
            on_root(pool.comm, keep)
    return outcomes[:count]
