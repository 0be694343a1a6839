"""Timing whole processes, one at a time."""

import json
import os
import resource
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent
OUTPUT = ROOT / "out" / "bench"

type Run = dict[str, Any]
"""What a process printed, with its `seconds` and `cpu_seconds` from start to exit."""

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
_PATIENCE = 1800  # Seconds.


class RunError(Exception):
    """A process gave no result."""


def _cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def python(*arguments: str | Path, ranks: int = 1, source: Path | None = None) -> Run:
    """Run Python with these arguments, and with riverdrift from `source`. Its last line of output is a JSON object."""
    words = [sys.executable, *map(str, arguments)]
    if ranks > 1:
        launcher = shutil.which("mpirun", path=Path(sys.executable).parent) or "mpirun"
        words = [launcher, "-n", str(ranks), *words]
    environment = os.environ | _ONE_THREAD | {"PYTHONPATH": str(source or ROOT / "src")}
    start, cpu_start = time.perf_counter(), _cpu_seconds()
    try:
        done = subprocess.run(words, cwd=ROOT, env=environment, capture_output=True, text=True, timeout=_PATIENCE)
    except subprocess.TimeoutExpired:
        raise RunError(f"no result after {_PATIENCE} s") from None
    times = {"seconds": time.perf_counter() - start, "cpu_seconds": _cpu_seconds() - cpu_start}
    if done.returncode:
        raise RunError(done.stderr.strip() or f"exit status {done.returncode}")
    return json.loads(done.stdout.splitlines()[-1]) | times


def command(*arguments: str | Path, **options: Any) -> Run:
    """Run one of riverdrift's commands."""
    return python("-m", "riverdrift", *arguments, "--json", **options)


def call(function: str, *, ranks: int = 1, source: Path | None = None, **arguments: Any) -> Run:
    """Call a function of this package, such as `"ours.steps"`, in a process of its own."""
    return python("-m", "benchmarks.worker", function, json.dumps(arguments), ranks=ranks, source=source)


def in_turn(repeats: int, *contenders: Callable[[], Run]) -> list[list[Run]]:
    """The runs of each contender. They take turns, so that a busy spell slows all of them alike."""
    rounds = [[contender() for contender in contenders] for _ in range(repeats)]
    return [list(runs) for runs in zip(*rounds, strict=True)]


def values(runs: Sequence[Run], key: str = "seconds") -> list[float]:
    return [run[key] for run in runs]


def median(runs: Sequence[Run], key: str = "seconds") -> float:
    return statistics.median(values(runs, key))
