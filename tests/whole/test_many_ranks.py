"""PETSc's distributed solvers and output in pieces, on 1, 2, 4 and 8 ranks. `on_many_ranks.py` does the work."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import pyvista
from on_many_ranks import spreading
from support import SCRIPT_PATH, last_frame, numbers, python

import riverdrift as rd
from riverdrift.output.frames import read_frame
from riverdrift.output.ledger import LEDGER
from riverdrift.output.names import frame_files

TESTS = Path(__file__).parents[1]
# Ranks that wait would otherwise spin, and keep the cores from those that they wait for.
OVERSUBSCRIBED = {"MPIR_CVAR_ENABLE_HEAVY_YIELD": "1", "OMPI_MCA_mpi_yield_when_idle": "1"}
OVERSUBSCRIBED |= {"PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe"}


def launched(task, folder, ranks):
    environment = OVERSUBSCRIBED | {"PYTHONPATH": SCRIPT_PATH}
    done = python(TESTS / "on_many_ranks.py", task, folder, ranks=ranks, environment=environment, timeout=600)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def on(tmp_path_factory):
    """The report from so many ranks, with its folder."""
    reports = {}

    def report(ranks):
        if ranks not in reports:
            folder = tmp_path_factory.mktemp(f"ranks{ranks}")
            reports[ranks] = launched("all", folder, ranks) | {"folder": folder}
        return reports[ranks]

    return report


@pytest.fixture
def pieces(on, tmp_path):
    """A run that two ranks stored."""
    return shutil.copytree(on(2)["folder"] / "run", tmp_path / "run")


@pytest.mark.slow
def test_answers_tails_and_costs_on_up_to_eight_ranks(on):
    """This is one test so that a parallel test runner launches eight ranks only once."""
    for ranks in (2, 4, 8):
        assert_same_answers(on(ranks)["commands"], on(1)["commands"])
        assert_same_fields(on(ranks)["folder"], on(1)["folder"], ranks)
        for solver, (error, least) in on(ranks)["tails"].items():
            assert error < 1e-12, solver
            assert 0 < least < 1e-150
    assert on(2)["communicators lost"] == 0
    assert_level(on(4)["costs"], on(8)["costs"])


def assert_same_answers(found, expected):
    found, expected = dict(numbers(found)), dict(numbers(expected))
    assert found == pytest.approx({key: expected[key] for key in found}, rel=1e-7, abs=1e-30)


def assert_same_fields(folder, alone, ranks):
    for command in ("run", "steady") if ranks < 8 else ("run",):
        assert len(list((folder / command / "fields").glob("000000.piece*.vtu"))) == ranks
        whole, joined = last_frame(alone / command), last_frame(folder / command)
        nodes = joined["node id"]
        assert (joined.n_cells, set(nodes)) == (whole.n_cells, set(range(whole.n_points)))
        assert np.allclose(joined.points, whole.points[nodes], rtol=0, atol=1e-10)
        assert joined["algae"] == pytest.approx(whole["algae"][nodes], rel=1e-6, abs=0)
        assert joined.integrate_data()["algae"] == pytest.approx(whole.integrate_data()["algae"], rel=1e-6)
        assert read_frame(folder / command).fields["algae"] == pytest.approx(whole["algae"], rel=1e-6, abs=0)
    density = last_frame(alone / "run")["algae"]
    assert density.min() >= 0
    assert density[density > 0].min() < 1e-50


def assert_level(four, eight):
    """From four ranks on, the busiest has two neighbours. The whole interface is then 7/3 as large on eight."""
    assert four.pop("defaults") == ["DistributedSolver", "SchurLU"]
    assert eight.pop("defaults") == ["DistributedSolver", "DistributedSolver"]
    for name, count in eight.items():
        assert count < 1.25 * four[name], name


@pytest.mark.slow
def test_a_killed_run_resumes_on_other_ranks_and_in_either_form(pieces, tmp_path):
    expected = rd.simulate(spreading(1), output=tmp_path / "unbroken")
    checkpoint = (pieces / "checkpoint.npz").read_bytes()
    launched("resume", pieces, 3)
    assert rd.open_result(pieces).series["algae.total"] == pytest.approx(expected.series["algae.total"], rel=1e-7)
    assert last_frame(pieces)["algae"].max() == pytest.approx(expected.species["algae"].max, rel=1e-7)

    # As if it had been killed before its next checkpoint, and amid the pieces of its last frame.
    (pieces / "checkpoint.npz").write_bytes(checkpoint)
    (pieces / "fields/000004.pvtu").unlink()
    (pieces / "fields/000004.piece1.vtu").unlink()
    assert rd.simulate(spreading(1), output=pieces, resume=True).warnings == expected.warnings
    later = [name for name, number in frame_files(pieces).items() if number > 2]
    assert later == ["fields/000003.vtu", "fields/000004.vtu"]
    reader = pyvista.get_reader(pieces / "fields.pvd")
    assert reader.time_values == expected.series["time"].tolist()
    for time, peak in zip(reader.time_values, expected.series["algae.max"], strict=True):
        reader.set_active_time_value(time)
        assert reader.read()[0]["algae"].max() == pytest.approx(peak, rel=1e-7)


@pytest.mark.parametrize("with_ledger", [True, False])
@pytest.mark.slow
def test_overwriting_removes_every_piece_and_nothing_else(pieces, with_ledger):
    if with_ledger:
        (pieces / "fields/000001.piece1.vtu").write_bytes(b"")
        (pieces / "fields/000002.pvtu").write_bytes(b"")
    else:
        (pieces / LEDGER).unlink()
    (pieces / "fields/mine.pvtu").write_text("mine")
    rd.solve_flow(spreading(), output=pieces, overwrite=True)
    assert sorted(path.name for path in (pieces / "fields").iterdir()) == ["000000.vtu", "mine.pvtu"]


@pytest.mark.parametrize("name", ["000001.piece1.vtu", "000001.pvtu", "000007.piece0.vtu"])
@pytest.mark.parametrize("asked", ["overwrite", "resume"])
@pytest.mark.slow
def test_a_piece_of_the_users_is_never_replaced(pieces, name, asked):
    (pieces / "fields" / name).write_text("mine")
    before = sorted(pieces.rglob("*"))
    with pytest.raises(rd.InputError, match=name):
        rd.simulate(spreading(1), output=pieces, **{asked: True})
    assert sorted(pieces.rglob("*")) == before


@pytest.mark.slow
def test_pieces_are_drawn_and_a_lost_one_is_named(pieces):
    assert rd.view(pieces, "map", output=pieces / "map.png").exists()
    (pieces / "fields/000002.piece1.vtu").unlink()
    with pytest.raises(rd.InputError, match=r"000002\.piece1\.vtu: is missing"):
        rd.view(pieces, "map", output=pieces / "map.png")
    assert any("000002.pvtu" in note for note in rd.simulate(spreading(1), output=pieces, resume=True).warnings)
