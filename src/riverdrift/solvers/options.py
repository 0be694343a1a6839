"""The PETSc options that have riverdrift's prefix. PETSc is started only if there may be some."""

import os
import sys
from pathlib import Path

PREFIX = "riverdrift_"


def prefixed_options() -> dict[str, str]:
    """Each option `-riverdrift_NAME VALUE`, by NAME."""
    if not _may_be_set():
        return {}
    from mpi4py import MPI  # noqa: F401  It loads the MPI library that PETSc needs.
    from petsc4py import PETSc

    database = PETSc.Options()
    database.hasName(f"{PREFIX}solver")  # PETSc's solvers never read this one, so it would be reported as unused.
    options = database.getAll()
    return {name.removeprefix(PREFIX): value for name, value in options.items() if name.startswith(PREFIX)}


def _may_be_set() -> bool:
    """PETSc takes options from a script, from the environment, and from files."""
    if "petsc4py" in sys.modules:
        return True
    stated = os.environ.get("PETSC_OPTIONS", "") + os.environ.get("PETSC_OPTIONS_YAML", "")
    if "riverdrift" in stated or "options_file" in stated:
        return True
    return any(os.access(Path(name), os.R_OK) for name in (f"{os.environ.get('HOME')}/.petscrc", ".petscrc", "petscrc"))
