"""Spreading independent cases over the ranks, where one may fail without harm to the others."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from mpi4py import MPI

from riverdrift.errors import RiverdriftError, RiverdriftWarning, VerdictWarning
from riverdrift.hydraulics.river_cache import RiverCache
from riverdrift.parallel import Comm
from riverdrift.progress import counted


@dataclass(frozen=True)
class Failure:
    message: str


class CasePool:
    """Each rank works alone, with its own meshes and flows, which it keeps from case to case."""

    def __init__(self, comm: Comm) -> None:
        self.comm = comm
        self.rivers = RiverCache(MPI.COMM_SELF)
        self.warnings: list[RiverdriftWarning] = []
        """Those of every rank's cases, for the caller to issue."""

    def note(self, message: str) -> None:
        """Keep a warning about what a case could not answer."""
        self.warnings.append(VerdictWarning(message))

    def map[A, R](self, label: str, job: Callable[[A], R], cases: Sequence[A]) -> list[R | Failure]:
        """Every rank gets every result, and every warning."""
        mine: list[R | Failure] = []
        share = cases[self.comm.rank :: self.comm.size]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            for case in counted(label, share):
                try:
                    mine.append(job(case))
                except Exception as error:  # Even a fault of ours should cost one case, and not the report.
                    mine.append(Failure(str(error) if isinstance(error, RiverdriftError) else repr(error)))
        ours = {str(each.message): each.message for each in caught if isinstance(each.message, RiverdriftWarning)}
        everyone = self.comm.allgather((mine, list(ours.values())))
        self.warnings += [warning for _, theirs in everyone for warning in theirs]
        return [everyone[index % self.comm.size][0][index // self.comm.size] for index in range(len(cases))]
