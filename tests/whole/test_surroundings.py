"""Terminals without Unicode, a launcher's variables without a launcher, and a script's own Gmsh."""

import gmsh
import numpy as np
import pytest
from support import command, saved, stream

from riverdrift.mesh.gmsh_session import generate, gmsh_model

INHERITED = [
    {"SLURM_PROCID": "1"},
    {"PMI_RANK": "1"},
    {"OMPI_COMM_WORLD_RANK": "1"},
    {"SLURM_PROCID": "1", "SLURM_STEP_NUM_TASKS": "2"},
]
OPTIONS = {
    "General.Terminal": 1,
    "General.Verbosity": 1,
    "Mesh.Algorithm": 5,
    "Mesh.ElementOrder": 2,
    "Mesh.MeshSizeFactor": 3,
    "Mesh.MeshSizeMin": 0.6,
    "Mesh.RecombineAll": 1,
    "Mesh.Smoothing": 5,
    "Mesh.SubdivisionAlgorithm": 1,
}


@pytest.mark.parametrize(("encoding", "sign"), [("ascii", "+/-"), ("latin-1", "±")])
def test_a_result_is_spelt_with_what_the_terminal_has(tmp_path, encoding, sign):
    scenario = stream().with_values({"species": {"żółw": stream().species["algae"]}})
    options = {"environment": {"PYTHONIOENCODING": encoding}, "encoding": encoding}
    done = command("persistence", saved(scenario, tmp_path), **options)
    assert done.returncode == 0, done.stderr
    assert sign in done.stdout


def test_units_help_and_errors_are_readable_in_ascii(tmp_path):
    plain, path = {"PYTHONIOENCODING": "ascii"}, saved(stream(), tmp_path)
    assert "m3/s" in command("flow", path, environment=plain).stdout
    assert "'m3'" in command("flow", path, "--set", "river.length=2 m³", environment=plain).stderr
    helped = command("run", "--help", environment=plain)
    assert helped.returncode == 0
    assert "--resume" in helped.stdout
    assert "\\u" not in helped.stdout


def test_a_folder_that_the_locale_cannot_spell_takes_a_result(tmp_path):
    plain = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = command("run", saved(stream(duration=1), tmp_path), "--output", tmp_path / "Rhône", environment=plain)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "Rhône" / "result.json").exists()


@pytest.mark.parametrize("variables", INHERITED, ids="+".join)
def test_a_lone_process_speaks_whatever_rank_it_inherits(tmp_path, variables):
    assert "no such file" in command("run", "nowhere.toml", environment=variables).stderr
    assert "meander" in command("example", environment=variables).stdout
    after_mpi_started = command("run", saved(stream(), tmp_path), environment=variables)
    assert after_mpi_started.stderr.startswith("error: ")


def test_ranks_that_never_start_mpi_still_speak_once():
    assert command("run", "nowhere.toml", ranks=2).stderr.count("no such file") == 1
    assert command("example", ranks=2).stdout.count("Copy one with") == 1


def our_mesh():
    with gmsh_model() as session:
        shapes = session.model.geo
        corners = [shapes.addPoint(x, y, 0, 0.5) for x, y in ((0, 0), (90, 0), (2, 3))]
        sides = [shapes.addLine(corners[i - 1], corners[i]) for i in range(3)]
        shapes.addPlaneSurface([shapes.addCurveLoop(sides)])
        shapes.synchronize()
        return generate(session, 2)


def their_nodes():
    gmsh.model.mesh.clear()
    gmsh.model.mesh.generate(2)
    return gmsh.model.mesh.getNodes()[1]


def test_a_scripts_own_gmsh_and_ours_do_not_disturb_each_other():
    expected = our_mesh()
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        for name, value in OPTIONS.items():
            gmsh.option.setNumber(name, value)
        gmsh.model.add("disk")
        gmsh.model.occ.addDisk(0, 0, 0, 3, 3)
        gmsh.model.occ.synchronize()
        gmsh.model.add("later")
        gmsh.model.setCurrent("disk")
        models, nodes = gmsh.model.list(), their_nodes()
        assert all(map(np.array_equal, our_mesh(), expected))
        assert {name: gmsh.option.getNumber(name) for name in OPTIONS} == OPTIONS
        assert (gmsh.model.getCurrent(), gmsh.model.list()) == ("disk", models)
        assert their_nodes() == pytest.approx(nodes, abs=1e-9)
    finally:
        gmsh.finalize()
