"""The earlier riverdrift that today's is timed against, unpacked from the repository's history."""

import io
import subprocess
import tarfile
from functools import cache
from pathlib import Path

from benchmarks.timing import OUTPUT, ROOT, RunError

COMMIT = "1936437"
NAME = f"commit {COMMIT}"


@cache
def source() -> Path:
    """The folder from which to import it."""
    archive = subprocess.run(["git", "archive", COMMIT, "src"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        raise RunError(f"{NAME} is needed, so this must be a full clone: {archive.stderr.decode().strip()}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(OUTPUT / COMMIT, filter="data")
    return OUTPUT / COMMIT / "src"
