"""What a launcher says about this process, without starting MPI.

A rank in the environment proves nothing: batch jobs and shells inherit one, and there this process is alone.
"""

import os
import sys

from riverdrift.errors import SolveError

# A launcher's variable for the rank, and those by which a process would reach that launcher.
_CONNECTED = {"PMI_RANK": ("PMI_FD", "PMI_PORT"), "PMIX_RANK": ("PMIX_NAMESPACE",)}
# An MPI's variable for the number of ranks, and that for the rank.
_RANK_BY_SIZE = {
    "OMPI_COMM_WORLD_SIZE": "OMPI_COMM_WORLD_RANK",
    "PMI_SIZE": "PMI_RANK",
    "MV2_COMM_WORLD_SIZE": "MV2_COMM_WORLD_RANK",
}


class SeparateCopiesError(SolveError):
    """The launcher belongs to another MPI."""


def _is_later(rank: str) -> bool:
    return os.environ.get(rank, "") not in ("", "0")


def _is_several(size: str) -> bool:
    return os.environ.get(size, "") not in ("", "1")


def is_first_process() -> bool:
    """Whether this process is alone, or is rank 0 of those that an MPI launcher started."""
    return not any(_is_later(rank) and any(map(os.environ.get, ways)) for rank, ways in _CONNECTED.items())


def is_later_copy() -> bool:
    """Whether another MPI's launcher started several copies, of which this is not the first."""
    return any(_is_several(size) and _is_later(rank) for size, rank in _RANK_BY_SIZE.items())


def refuse_separate_copies(vendor: str) -> None:
    """For a process that the MPI of this `vendor` finds to be alone: fail if several were meant to be joined."""
    for name in filter(_is_several, (*_RANK_BY_SIZE, "SLURM_STEP_NUM_TASKS")):
        raise SeparateCopiesError(
            f"{os.environ[name]} separate one-rank copies were started ({name}), so this launcher "
            f"belongs to another MPI than {vendor}. Use the mpirun in {sys.prefix}/bin, "
            f"or unset {name} if separate copies are what you want."
        )
