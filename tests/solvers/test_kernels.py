"""The compiled LU and the compiled step, against dense algebra and exact solutions."""

import numpy as np
import pytest
import ufl
from mpi4py import MPI
from support import stream

import riverdrift as rd
from riverdrift.solvers import compiled_lu, native
from riverdrift.solvers.compiled_lu import CompiledLU, suits
from riverdrift.solvers.layout import Layout
from riverdrift.solvers.matrix import Matrix, Pattern


def random_system(random):
    """Strips with random diagonals, trees that hang on them, stray unknowns, and sometimes two that are one."""
    along, across, twigs = random.integers(2, 12), random.integers(1, 20), random.integers(0, 40)
    grid = np.arange(along * across).reshape(along, across)
    pairs = [(grid[1:], grid[:-1]), (grid[:, 1:], grid[:, :-1]), (grid[1:, 1:], grid[:-1, :-1])]
    edges = np.concatenate([np.column_stack([one.ravel(), other.ravel()]) for one, other in pairs])
    twig = grid.size + np.arange(twigs)
    edges = np.vstack([edges, np.column_stack([twig, random.integers(0, twig)])])
    edges = edges[random.random(len(edges)) < 0.9]
    size = grid.size + twigs
    ids, joined = np.arange(size), np.zeros(size, dtype=bool)
    if along > 3 and random.random() < 0.5:
        ids[grid[-1]], joined[grid[[0, -1]]] = grid[0], True
    rows, columns = np.vstack([edges, edges[:, ::-1]]).T
    layout = Layout.of(MPI.COMM_SELF, ids, joined)
    couplings, excess = -random.random(len(rows)), random.random(size)[ids]
    matrix = Matrix(Pattern(layout, rows, columns), couplings, excess - layout.add_up(columns, couplings))
    return matrix, excess, ids


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("narrow", [0, 1000], ids=["dissected", "banded"])
def test_solves_agree_with_dense_algebra(monkeypatch, seed, narrow):
    monkeypatch.setattr(compiled_lu, "_NARROW", narrow)
    random = np.random.default_rng(seed)
    matrix, column_sums, ids = random_system(random)
    dense = np.diag(matrix.diagonal)
    np.add.at(dense, (ids[matrix.pattern.rows], ids[matrix.pattern.columns]), matrix.couplings)
    given = random.random(len(ids))[ids]
    assert suits(matrix.pattern)
    lu = CompiledLU(matrix.pattern)
    for sums in (None, column_sums):
        lu.factorise(matrix, True, sums)
        assert lu.solve(given) == pytest.approx(np.linalg.solve(dense, given)[ids], rel=1e-11)


@pytest.mark.parametrize("narrow", [0, 1000], ids=["dissected", "banded"])
def test_a_far_tail_is_accurate_relative_to_itself(monkeypatch, narrow):
    """On a strip with 2.5 on the diagonal and −1 along it, a solution halves from each row to the next."""
    monkeypatch.setattr(compiled_lu, "_NARROW", narrow)
    grid = np.arange(900 * 12).reshape(900, 12)
    edges = np.vstack(
        [
            np.column_stack([grid[1:].ravel(), grid[:-1].ravel()]),
            np.column_stack([grid[:, 1:].ravel(), grid[:, :-1].ravel()]),
        ]
    )
    rows, columns = np.vstack([edges, edges[:, ::-1]]).T
    layout = Layout.of(MPI.COMM_SELF, grid.ravel(), np.zeros(grid.size, dtype=bool))
    diagonal = 0.5 + np.bincount(rows)
    diagonal[grid[[0, -1]]] += 0.5
    lu = CompiledLU(pattern := Pattern(layout, rows, columns))
    lu.factorise(Matrix(pattern, -np.ones(len(rows)), diagonal), True)
    found = lu.solve(1.5 * (grid.ravel() < 12)).reshape(grid.shape)
    assert found == pytest.approx(0.5 ** np.arange(900.0)[:, None] * np.ones(12), rel=1e-10, abs=0)


def test_numbers_are_conserved_however_stiff_the_diffusion():
    start = rd.Formula("where(station < 0.3, 1, 0)")
    result = rd.simulate(stream(1, 0, "10 year", growth_rate=None, capacity=None, initial=start))
    assert result.species["algae"].total == pytest.approx(0.3, rel=1e-11)


def test_a_new_value_compiles_nothing():
    def scenario(rate):
        return stream(duration=1, mortality=rate, reaction=lambda density, _: rate * ufl.exp(-rate * density["algae"]))

    rd.simulate(scenario(0.3))
    compiled = native.load.cache_info().currsize
    for rate in np.linspace(0.11, 0.9, 12):
        rd.simulate(scenario(float(rate)))
    assert native.load.cache_info().currsize == compiled


def test_each_processor_has_its_own_compiled_files(tmp_path, monkeypatch):
    monkeypatch.setattr(native, "cache_folder", lambda: tmp_path)
    for flags in ("flags : sse2", "flags : sse2 avx2", "flags : sse2"):
        monkeypatch.setattr(native, "instruction_sets", lambda flags=flags: flags)
        assert native.load.__wrapped__("int answer(void) { return 42; }").answer() == 42
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize(
    "rate",
    [
        lambda n: ufl.conditional(ufl.And(n > 0.1, ufl.Not(n >= 9)), 1 - n**2, -1),
        lambda n: ufl.min_value(ufl.cos(n), ufl.sqrt(n)) - ufl.tanh(n) * abs(n - 3) / 5,
        lambda n: (1 + n) ** -1.5 - ufl.ln(1 + n) - ufl.atan(n) + (1 + n) ** -2,
    ],
)
def test_the_compiled_reaction_has_the_steady_state_of_its_definition(rate):
    scenario = stream(1, 0, 60, growth_rate=None, capacity=None, reaction=lambda density, _: rate(density["algae"]))
    density = rd.simulate(scenario).species["algae"].max
    assert density > 0.1
    assert float(ufl.as_ufl(rate(ufl.as_ufl(density)))((0,))) == pytest.approx(0, abs=1e-8)


def test_an_error_in_a_call_back_reaches_the_caller():
    with pytest.raises(rd.SolveError, match=r"species\.algae\.mortality"):
        rd.simulate(stream(duration=2, mortality=rd.Formula("where(abs(time - 1) < 1e-3, -1, 0) * (depth > 0)")))
