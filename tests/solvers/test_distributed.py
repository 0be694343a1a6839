"""PETSc's solvers on one rank: how they are chosen, that tails survive them, and how they fail."""

import numpy as np
import pytest
from mpi4py import MPI
from strips import petsc_options, strip
from support import command, python, saved, stream

import riverdrift as rd
from riverdrift.solvers.direct import Factorisation
from riverdrift.solvers.distributed import DistributedSolver
from riverdrift.solvers.layout import Layout
from riverdrift.solvers.matrix import Matrix, Pattern

SOLVERS = [
    {"solver": "petsc"},
    {"pc_factor_mat_ordering_type": "rcm"},
    {"pc_factor_mat_solver_type": "mumps"},
    {"ksp_type": "gmres", "pc_type": "jacobi", "ksp_rtol": "1e-5"},
    {"ksp_type": "bcgs", "pc_type": "sor"},
    {"ksp_type": "preonly", "pc_type": "ilu"},
]


def chain(size, diagonal):
    """The tridiagonal matrix `(−1, diagonal, −1)`."""
    layout = Layout.of(MPI.COMM_SELF, np.arange(size), np.zeros(size, dtype=bool))
    left = np.arange(size - 1)
    pattern = Pattern(layout, np.append(left, left + 1), np.append(left + 1, left))
    return Matrix(pattern, -np.ones(2 * size - 2), np.full(size, float(diagonal)))


def solved(matrix, given, **options):
    with petsc_options(**options):
        factors = Factorisation(matrix.pattern)
        factors.factorise(matrix)
        return factors.solve(given)


@pytest.mark.parametrize("options", SOLVERS, ids=str)
def test_a_tail_of_270_orders_of_magnitude_is_accurate_relative_to_itself(options):
    exact = 4.0 ** -np.arange(450)
    matrix = chain(len(exact), 4.25)
    given = matrix @ exact  # Without rounding, and zero but at the ends.
    assert np.count_nonzero(given) == 2
    assert solved(matrix, given, **options) == pytest.approx(exact, rel=1e-12, abs=0)


@pytest.mark.parametrize("options", SOLVERS, ids=str)
def test_a_tail_that_underflows_is_not_negative(options):
    found = solved(chain(700, 4.25), 1.0 * (np.arange(700) == 0), **options)
    assert found.min() == found[-1] == 0


def test_the_two_ends_of_a_ring_are_one_unknown():
    matrix, ids = strip(MPI.COMM_SELF, 12, 3, ring=True)
    exact = 2 + np.cos(ids)
    for options in ({"solver": "petsc"}, {"pc_type": "bddc"}):
        assert solved(matrix, matrix @ exact, **options) == pytest.approx(exact, rel=1e-12)


def test_a_krylov_method_that_does_not_converge_is_an_error():
    with pytest.raises(rd.SolveError, match=r"gmres with none.*DIVERGED_(MAX_IT|ITS) after 3 iterations"):
        solved(chain(100, 2.001), np.ones(100), pc_type="none", ksp_max_it=3)


def test_a_solver_too_weak_to_refine_is_an_error():
    with pytest.raises(rd.SolveError, match="left errors in the smallest values"):
        solved(chain(100, 2.001), np.ones(100), ksp_type="preonly", pc_type="jacobi")


@pytest.mark.parametrize("options", SOLVERS[:3], ids=str)
@pytest.mark.parametrize("diagonal", [1, np.nan])
def test_a_matrix_that_cannot_be_factorised_spoils_only_its_own_solves(options, diagonal):
    bad = chain(2, diagonal)
    with petsc_options(**options):
        factors = Factorisation(bad.pattern)
        factors.factorise(bad)
        assert not np.isfinite(factors.solve(np.ones(2))).any()
        factors.factorise(Matrix(bad.pattern, bad.couplings, np.full(2, 3.0)))
        assert factors.solve(np.ones(2)) == pytest.approx([0.5, 0.5])


def test_options_choose_the_backend_and_the_defaults_leave_no_trace():
    pattern = chain(5, 3).pattern
    with petsc_options(ksp_type="bcgs"):
        assert Factorisation(pattern).backend.ksp.getType() == "bcgs"
    with petsc_options(solver="own", pc_factor_mat_ordering_type="rcm"):
        assert not isinstance(Factorisation(pattern).backend, DistributedSolver)
    assert not isinstance(Factorisation(pattern).backend, DistributedSolver)
    with petsc_options(solver="fastest"), pytest.raises(rd.InputError, match="own or petsc"):
        Factorisation(pattern)


def test_a_misspelt_solver_is_reported_in_one_line(tmp_path):
    options = {"PETSC_OPTIONS": "-riverdrift_ksp_type gmers"}
    done = command("run", saved(stream(duration=1), tmp_path), environment=options)
    assert done.returncode == 1
    assert "gmers" in done.stderr
    assert done.stderr.count("\n") == 1


def test_the_choice_does_not_start_petsc():
    script = "import sys, riverdrift.solvers.direct as d; print(d.prefixed_options(), 'petsc4py' in sys.modules)"
    assert python("-c", script, environment={"PETSC_OPTIONS": "-no_signal_handler"}).stdout == "{} False\n"
