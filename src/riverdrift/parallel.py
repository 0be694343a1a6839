"""Working as one program on many ranks: shared errors, one-rank jobs and the end of every rank."""

import math
import os
import sys
import time
import warnings
from collections.abc import Callable
from types import TracebackType
from typing import Any

import numpy as np
from mpi4py import MPI

from riverdrift.errors import RiverdriftError, RiverdriftWarning, SolveError
from riverdrift.launcher import refuse_separate_copies

Comm = MPI.Intracomm

_PATIENCE = 5.0  # Seconds that a failed rank waits for the others to fail too.
_ALARM_TAG, _PARCEL_TAG = 29471, 29472


def communicator(comm: Comm | None) -> Comm:
    """`comm`, or every rank, provided that the launcher really joined them."""
    if comm is not None:
        return comm
    if MPI.COMM_WORLD.size == 1:
        refuse_separate_copies(MPI.get_vendor()[0])
    return MPI.COMM_WORLD


def _attempt[T](job: Callable[[], T]) -> tuple[Any, RiverdriftError | None]:
    """The job's result, or else its error."""
    try:
        return job(), None
    except RiverdriftError as error:
        return None, error
    except OSError as error:
        return None, SolveError(f"{error.filename or 'cannot write'}: {error.strerror or error}")


def on_root[T](comm: Comm, job: Callable[[], T], *, share: bool = True) -> T:
    """Run `job` on rank 0. Every rank raises its error, and gets its result if it is to be shared."""
    result: Any
    result, failure = _attempt(job) if comm.rank == 0 else (None, None)
    failure, shared = comm.bcast((failure, result if share else None))
    if failure:
        raise failure
    return result if comm.rank == 0 else shared


def on_each[T](comm: Comm, job: Callable[[], T]) -> T:
    """Run `job` on every rank. If it fails on any, all raise the error of the first."""
    result, failure = _attempt(job)
    first = int(total(comm, comm.rank if failure else comm.size, MPI.MIN))
    if first < comm.size:
        raise comm.bcast(failure, first)
    return result


def deliver[T](comm: Comm, parcels: dict[int, T]) -> dict[int, T]:
    """Send each parcel to its rank. Returns those for this rank by sender, who need not be known in advance.

    A rank enters a barrier once its parcels have been taken, and takes parcels until all have entered
    (the non-blocking consensus of Hoefler, Siebert and Lumsdaine).
    """
    if comm.size == 1:
        return parcels
    sends = [comm.issend(parcel, rank, _PARCEL_TAG) for rank, parcel in parcels.items()]
    received, status, barrier = {}, MPI.Status(), None
    while barrier is None or not barrier.Test():
        if message := comm.improbe(MPI.ANY_SOURCE, _PARCEL_TAG, status):
            received[status.source] = message.recv()
        elif barrier is None and MPI.Request.Testall(sends):
            barrier = comm.Ibarrier()
        else:
            os.sched_yield()
    comm.Barrier()  # Or a slow rank could take a parcel of the next delivery.
    return received


def total(comm: Comm, values: Any, op: MPI.Op = MPI.SUM) -> Any:
    """A number or an array, summed over the ranks."""
    if comm.size == 1:
        return values
    result = np.array(values, dtype=float)
    comm.Allreduce(MPI.IN_PLACE, result, op)
    return result[()]


def largest(comm: Comm, values: Any) -> float:
    """The largest of any rank's values: −∞ if there are none, and +∞ if one is NaN."""
    local = float(np.maximum.reduce(np.asarray(values, dtype=float), axis=None, initial=-np.inf))
    return float(total(comm, np.inf if math.isnan(local) else local, MPI.MAX))


def smallest(comm: Comm, values: Any) -> float:
    """The smallest of any rank's values: +∞ if there are none, and −∞ if one is NaN."""
    return -largest(comm, -np.asarray(values, dtype=float))


def warn(comm: Comm, message: str, category: type[RiverdriftWarning]) -> None:
    """Warn once, however many ranks there are."""
    if comm.rank == 0:
        warnings.warn(message, category, stacklevel=2)


def fail_together(report: Callable[[], None], status: int) -> None:
    """Report a fatal error once. If the other ranks have not failed too, end them, as they would hang."""
    world = MPI.COMM_WORLD
    if world.size > 1 and not _all_failed(world):
        report()
        sys.stderr.flush()
        time.sleep(0.2)  # The launcher drops output that it has not yet forwarded.
        world.Abort(status)
    if world.rank == 0:
        report()


def _all_failed(world: Comm) -> bool:
    # Point-to-point messages cannot be mistaken for a collective call that healthy ranks are waiting in.
    others = [rank for rank in range(world.size) if rank != world.rank]
    requests = [world.Isend(b"", rank, _ALARM_TAG) for rank in others]
    requests += [world.Irecv(bytearray(), rank, _ALARM_TAG) for rank in others]
    deadline = time.monotonic() + _PATIENCE + world.rank / world.size
    while not MPI.Request.Testall(requests):
        if time.monotonic() > deadline:
            return False
        time.sleep(0.01)
    return True


def _install_hook() -> None:
    previous = sys.excepthook

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        fail_together(lambda: previous(kind, error, trace), 1)

    sys.excepthook = hook


if MPI.COMM_WORLD.size > 1:
    _install_hook()
