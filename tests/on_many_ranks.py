"""What `whole/test_many_ranks.py` launches. One launch does it all, as starting eight ranks is the dear part."""

import json
import sys
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
from mpi4py import MPI
from strips import petsc_options, strip
from support import bend, seasons, stream

import riverdrift as rd
from riverdrift.forms.transport import laplacian
from riverdrift.mesh.arrays import MeshArrays
from riverdrift.mesh.distributed import distribute
from riverdrift.output import vtk
from riverdrift.output.archive import LongArray, read_stretches
from riverdrift.output.files import write_arrays
from riverdrift.solvers.direct import Factorisation
from riverdrift.solvers.schur import SchurLU
from riverdrift.solvers.space import Space

WORLD = MPI.COMM_WORLD
SOLVERS = {"default": {}, "Schur": {"backend": SchurLU}, "direct": {"solver": "petsc"}, "iterative": {"pc_type": "asm"}}


def spreading(days=0.5):
    """A front in a bend, with a tail of over a hundred orders of magnitude."""
    tables = {"numerics": {"element_size": 2, "time_step": "0.125 day"}, "run": {"output_every": "0.25 day"}}
    return bend(tables=tables, benthic_ratio=359999).with_values({"run.duration": f"{days} day"})


def commands(folder):
    """One rank gives the reference, by default. Each solve on eight ranks is slow, so they do the fewest."""
    coarse = {"numerics": {"element_size": 0.5}}
    reach = stream(tables=coarse)
    tiny = stream(2, tables={"numerics": {"element_size": 1}, "run": {"duration": 0.1, "output_every": 0.1}})
    floods = stream(tables=coarse | {"flow": seasons((0.9, 0.05), (1.1, 0.05), key="velocity")})
    with petsc_options(**({"solver": "petsc"} if WORLD.size > 1 else {})):
        answers = {
            "run": rd.simulate(spreading(), output=folder / "run"),
            "more ranks than cells": rd.simulate(tiny),
            "persistence": rd.persistence(reach),
        }
        if WORLD.size <= 4:
            answers["steady"] = rd.steady_state(reach, output=folder / "steady")
        if WORLD.size <= 2:
            answers["floods"] = rd.persistence(floods)
            answers["speed"] = rd.spreading_speeds(bend(tables={"numerics": {"element_size": 4}}))
    answers["run by default"] = rd.simulate(spreading())
    answers["persistence by default"] = rd.persistence(reach)
    return {name: answer.to_dict() for name, answer in answers.items()}


def solved(comm, ring, backend=Factorisation, **options):
    matrix, ids = strip(comm, 240, 3, spread=0.05, ring=ring)
    with petsc_options(**options):
        factors = backend(matrix.pattern)
        factors.factorise(matrix, m_matrix=True)
        return factors.solve(1.0 * (ids == 1)), ids


def tails():
    """For each solver, the greatest relative error against one rank's LU, and the least value."""
    found = {}
    for ring in (False, True):
        exact = solved(MPI.COMM_SELF, ring)[0]
        for name, options in SOLVERS.items():
            values, ids = solved(WORLD, ring, **options)
            error = WORLD.allreduce(np.abs(values / exact[ids] - 1).max(), MPI.MAX)
            found[f"{name}, ring" if ring else name] = error, exact.min()
    return found


def factor_costs():
    """MUMPS's own counts for this rank, on a slab that is long and narrow as a river's is."""
    matrix, _ = strip(WORLD, 200 * WORLD.size, 10)
    with petsc_options(solver="petsc"):
        factors = Factorisation(matrix.pattern)
    factors.factorise(matrix)
    mumps = factors.backend.ksp.pc.getFactorMatrix()
    return mumps.getMumpsInfo(9), mumps.getMumpsRinfo(3)


def rectangle(along, across):
    nodes = np.arange((along + 1) * (across + 1)).reshape(along + 1, -1)
    station, offset = np.divmod(1.0 * nodes.ravel(), across + 1)
    halves = [(nodes[:-1, :-1], corner, nodes[1:, 1:]) for corner in (nodes[1:, :-1], nodes[:-1, 1:])]
    cells = np.concatenate([np.stack(corners, axis=-1).reshape(-1, 3) for corners in halves])
    none = np.zeros_like(station)
    return MeshArrays(np.column_stack([station, offset]), cells, station, offset, none, none, none)


def costs(folder):
    """The most that any rank needs for a short, wide slab of a fixed size, on which the interface weighs most."""
    mesh = distribute(WORLD, lambda: rectangle(6 * WORLD.size, 400))
    ones, found = np.ones(len(mesh.arrays.cells)), {}
    Space(WORLD, mesh.space).matrix(laplacian, ones)  # Compiling it is no part of the count.

    def peak(name, job):
        tracemalloc.start()
        result = job()
        found[f"bytes for {name}"] = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return result

    matrix = peak("assembly", lambda: Space(WORLD, mesh.space).matrix(laplacian, ones)).plus_diagonal(1.0)
    layout = matrix.pattern.layout
    peak("an exchange", lambda: layout.make_whole(matrix.diagonal.copy()))
    found["values exchanged"] = sum(map(len, layout.neighbours.common.values()))
    with petsc_options(solver="petsc"):
        factors = peak("the solver", lambda: Factorisation(matrix.pattern))
    peak("a solve", lambda: (factors.factorise(matrix), factors.solve(matrix.diagonal)))
    operator = factors.backend.operator
    found["entries of the matrix"] = operator.getInfo(operator.InfoType.LOCAL)["nz_used"]
    if WORLD.size > 1:
        found["entries of the factors"], found["operations to factorise"] = factor_costs()
    gatherer = peak("output", lambda: vtk.FieldWriter(mesh, folder)).gatherer
    state, path = mesh.arrays.points.repeat(20, axis=1), folder / "state.npz"

    def save(stretches):
        write_arrays(path, state=LongArray((gatherer.size, state.shape[1]), stretches))

    peak("a checkpoint", lambda: gatherer.stream(state, save))
    restored = peak("resuming", lambda: gatherer.deal(lambda lengths: read_stretches(path, "state", lengths)))
    assert np.array_equal(restored, state)
    most = {name: WORLD.allreduce(value, MPI.MAX) for name, value in found.items()}
    defaults = [Factorisation(matrix.pattern, many_solves=many).backend for many in (False, True)]
    return most | {"defaults": [type(backend).__name__ for backend in defaults]}


def communicators_lost():
    """MPI's handle for a new communicator moves on with each one that is never freed."""

    def next_handle():
        comm = WORLD.Dup()
        handle = comm.py2f()
        comm.Free()
        return handle

    handles = []
    for _ in range(2):
        for _ in range(3):
            solved(WORLD, False, solver="petsc")
        handles.append(next_handle())
    return handles[1] - handles[0]


if __name__ == "__main__":
    warnings.simplefilter("ignore", rd.RiverdriftWarning)
    vtk.LARGEST_IN_ONE_FILE = 0
    task, folder = sys.argv[1], Path(sys.argv[2])
    if task == "resume":
        report = rd.simulate(spreading(1), output=folder, resume=True).to_dict()
    else:
        report = {"commands": commands(folder), "tails": tails(), "costs": costs(folder)}
        if WORLD.size == 2:
            report["communicators lost"] = communicators_lost()
    if WORLD.rank == 0:
        print(json.dumps(report))
