"""For tests of linear solvers: an implicit step of drift and diffusion on a strip of nodes, and PETSc's options."""

from contextlib import contextmanager

import numpy as np
from mpi4py import MPI  # noqa: F401  It loads the MPI library that PETSc needs.
from petsc4py import PETSc

from riverdrift.solvers.layout import Layout
from riverdrift.solvers.matrix import Matrix, Pattern


def strip(comm, along, across, spread=3.0, ring=False):
    """This rank's part of an M-matrix on `along` rows of cells, and the number of each node in the whole strip.

    `spread` is `D Δt / Δ²`. In a ring the last row of nodes is the first.
    """
    first, last = (along * rank // comm.size for rank in (comm.rank, comm.rank + 1))
    nodes = np.arange((last - first + 1) * across * (last > first)).reshape(-1, across)
    row = first + nodes.ravel() // across
    ids = (first * across + nodes.ravel()) % ((along + (not ring)) * across)
    at_end = (row == 0) | (row == along)
    layout = Layout.of(comm, ids, ((row == first) | (row == last)) & (ring | ~at_end))
    pairs = [(nodes[:-1], nodes[1:]), (nodes[:-1, :-1], nodes[:-1, 1:]), (nodes[:-1, :-1], nodes[1:, 1:])]
    upper, lower = (np.concatenate([pair[end].ravel() for pair in pairs]) for end in (0, 1))
    rows, columns = np.append(upper, lower), np.append(lower, upper)
    couplings = -spread * np.repeat([0.5, 1.0], len(upper)) * (1.5 + np.sin(ids[rows] + 2.0 * ids[columns]))
    return Matrix(Pattern(layout, rows, columns), couplings, 1 - layout.add_up(columns, couplings)), ids


@contextmanager
def petsc_options(**options):
    database = PETSc.Options("riverdrift_")
    for name, value in options.items():
        database[name] = value
    try:
        yield
    finally:
        for name in options:
            del database[name]
