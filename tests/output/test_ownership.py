"""No file is removed or replaced unless riverdrift wrote it, and no link is followed out of a folder."""

import shutil
from pathlib import Path

import pytest
from support import stream

import riverdrift as rd
from riverdrift.cli.examples import copy_example
from riverdrift.output.ledger import LEDGER
from riverdrift.solvers import compiler

RELEASED = Path(__file__).parents[1] / "stored" / "format-1"
SCENARIO = rd.load(RELEASED / "scenario.toml")
RUN_FILES = ["result.json", "series.csv", "profiles.npz", "checkpoint.npz", "fields.pvd", "fields/000001.vtu"]
ASKED = [{"overwrite": True}, {"resume": True}]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != LEDGER}


@pytest.fixture(params=["released", "new"])
def result(request, tmp_path):
    folder = tmp_path / "result"
    if request.param == "released":
        shutil.copytree(RELEASED, folder)
    else:
        rd.simulate(SCENARIO, output=folder)
    return folder


@pytest.mark.parametrize("manifest", ["{}", '{"format": 1, "command": "run", "versions": {}, "result": null}'])
@pytest.mark.parametrize("asked", ASKED)
def test_another_programs_result_is_left_alone(tmp_path, manifest, asked):
    (tmp_path / "result.json").write_text(manifest)
    (tmp_path / "series.csv").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(rd.InputError, match=r"result\.json: is not part of a result"):
        rd.simulate(SCENARIO, output=tmp_path, **asked)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("asked", ASKED)
def test_the_users_files_in_a_result_stay(result, asked):
    names = ["report.html", "sweep.csv", "overview.png", "series.csv.partial", "result.json.partial"]
    names += ["fields/2023_survey.vtu", "fields/202301.vtu", "fields/a.partial", "fields/000003.vtu.partial"]
    for name in names:
        (result / name).write_text("mine")
    (elsewhere := result.parent / "elsewhere").write_text("mine")
    (result / "checkpoint.npz.partial").symlink_to(elsewhere)
    rd.simulate(SCENARIO, duration=3, output=result, **asked)
    assert rd.open_result(result).time == 3
    assert {(result / name).read_text() for name in (*names, "checkpoint.npz.partial")} == {"mine"}


@pytest.mark.parametrize("name", [*RUN_FILES, "scenario.toml", "fields/000003.vtu", LEDGER])
def test_a_users_file_under_a_needed_name_stops_the_run(result, name):
    (result / name).write_text("mine")
    before = contents(result)
    for asked in ASKED:
        with pytest.raises(rd.InputError, match=name):
            rd.simulate(SCENARIO, duration=3, output=result, **asked)
        assert contents(result) == before
        assert (result / name).read_text() == "mine"


@pytest.mark.parametrize("name", ["fields", "series.csv", "fields/000001.vtu", "result.json"])
def test_no_link_is_followed(result, name):
    (result / name).symlink_to((result / name).rename(result.parent / "moved"))
    before = contents(result.parent)
    for asked in ASKED:
        with pytest.raises(rd.InputError, match="symbolic link"):
            rd.simulate(SCENARIO, duration=3, output=result, **asked)
    assert contents(result.parent) == before


def test_an_edited_scenario_can_be_resumed_and_keeps_its_comments(result):
    path = result / "scenario.toml"
    edited = path.read_text().replace("duration = 2.0", "duration = 3.0  # longer")
    path.write_text(edited)
    assert rd.simulate(rd.load(path), output=result, resume=True).time == 3
    with pytest.raises(rd.InputError, match=r"scenario\.toml"):
        rd.simulate(SCENARIO, output=result, overwrite=True)
    assert path.read_text() == edited


def test_overwriting_leaves_nothing_of_the_earlier_result(result, monkeypatch):
    monkeypatch.setattr("riverdrift.output.viewer._has_screen", lambda: False)
    rd.view(result, "profile")
    rd.solve_flow(SCENARIO, output=result, overwrite=True)
    left = {path.relative_to(result).as_posix() for path in contents(result)}
    assert left == {"result.json", "scenario.toml", "fields.pvd", "fields/000000.vtu"}


@pytest.mark.slow
def test_an_assessment_replaces_only_its_own_report(tmp_path):
    options = {"vary": {"flow.velocity": (0.5, 3)}, "output": tmp_path, "overwrite": True}
    scenario = stream(tables={"numerics": {"element_size": 1}})
    rd.assess(scenario, **options)
    (tmp_path / LEDGER).unlink()  # As the first release left it.
    rd.solve_flow(scenario, output=tmp_path, overwrite=True)
    assert not [*tmp_path.glob("*.csv"), *tmp_path.glob("*.html")]
    (tmp_path / "report.html").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(rd.InputError, match=r"report\.html"):
        rd.assess(scenario, **options)
    assert contents(tmp_path) == before


@pytest.mark.slow
def test_a_picture_takes_a_name_that_is_free(tmp_path, monkeypatch):
    monkeypatch.setattr("riverdrift.output.viewer._has_screen", lambda: False)
    found = rd.simulate(SCENARIO, output=tmp_path)
    (tmp_path / "overview.png").write_text("mine")
    (tmp_path / "overview-2.png").symlink_to(tmp_path / "nowhere")
    found.plot()
    assert rd.view(tmp_path).name == "overview-3.png"
    assert (tmp_path / "overview.png").read_text() == "mine"
    assert not (tmp_path / "nowhere").exists()


def test_an_example_is_not_copied_through_a_link(tmp_path):
    (tmp_path / "reach.toml").symlink_to(tmp_path / "nowhere")
    with pytest.raises(rd.InputError, match="exists already"):
        copy_example("reach", tmp_path)
    assert not (tmp_path / "nowhere").exists()


def test_the_cache_clears_only_unfinished_forms(tmp_path, monkeypatch):
    finished, killed = (f"libffcx_forms_{digit * 40}" for digit in "ab")
    kept = {"model.c", "libffcx_forms_mine.c", "lock", f"{finished}.c", f"{finished}.c.cached", f"{finished}.abi.so"}
    for name in (*kept, f"{killed}.c"):
        (tmp_path / name).write_text("mine")
    monkeypatch.setattr(compiler, "cache_folder", lambda: tmp_path)
    with compiler.compiling():
        assert {path.name: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys(kept, "mine")
