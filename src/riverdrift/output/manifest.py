"""A result's record of what made it: `result.json` and `scenario.toml`."""

import json
import platform
from pathlib import Path
from typing import Any

import numpy as np

from riverdrift.errors import InputError
from riverdrift.output import ledger
from riverdrift.output.atomic import is_plain_file
from riverdrift.output.files import encoded, write_json
from riverdrift.output.names import MANIFEST, SCENARIO, WRITTEN_BY
from riverdrift.scenario.scenario import Scenario, load

FORMAT = 1
"""The version of the result folder, checkpoint included."""


def versions() -> dict[str, str]:
    from importlib import metadata

    import dolfinx
    from mpi4py import MPI
    from petsc4py import PETSc

    vendor, release = MPI.get_vendor()
    return {
        "riverdrift": metadata.version("riverdrift"),
        "python": platform.python_version(),
        "dolfinx": dolfinx.__version__,
        "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
        "mpi": f"{vendor} {'.'.join(map(str, release))}",
        "numpy": np.__version__,
    }


def _states(path: Path, scenario: Scenario) -> bool:
    try:
        return is_plain_file(path) and load(path) == scenario
    except InputError:
        return False


def write_scenario(folder: Path, scenario: Scenario) -> None:
    """A file that the user edited, say to resume for longer, stays as it is if it states this very scenario."""
    if ledger.may_write(folder, SCENARIO) or not _states(folder / SCENARIO, scenario):
        ledger.store(folder, SCENARIO, encoded(scenario.to_toml()))


def write_manifest(folder: Path, command: str, scenario: Scenario, result: Any) -> None:
    """Record the result (None until there is one), the resolved scenario and the versions."""
    write_json(folder / MANIFEST, {"format": FORMAT, "command": command, "versions": versions(), "result": result})
    write_scenario(folder, scenario)


def check_format(version: Any, path: Path) -> None:
    if type(version) is not int:
        raise InputError(f"{path}: is damaged (its format cannot be {version!r:.40})")
    if version != FORMAT:
        raise InputError(f"{path}: has format {version}, and this release reads format {FORMAT}; upgrade riverdrift")


def parse_manifest(folder: Path) -> dict[str, Any] | None:
    """The manifest, of whatever format, or None if the folder has none that is riverdrift's."""
    path = folder / MANIFEST
    try:
        manifest = json.loads(path.read_bytes()) if path.is_file() else None
    except (OSError, ValueError, RecursionError):
        return None
    match manifest:
        case {"format": int(), "command": str(), "versions": {"riverdrift": str()}, "result": dict() | None}:
            return manifest
    return None


def read_manifest(folder: Path) -> dict[str, Any]:
    manifest = parse_manifest(folder)
    if manifest:
        check_format(manifest["format"], folder / MANIFEST)
    if not manifest or manifest["command"] not in WRITTEN_BY:
        raise InputError(f"{folder}: is not a riverdrift result, or is damaged (it has no readable {MANIFEST})")
    return manifest
