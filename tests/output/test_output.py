"""What a run stores and draws, read back as users read it."""

import csv
import json
import re

import numpy as np
import pytest
import pyvista
from matplotlib.image import imread
from support import EXAMPLES, answer, bend, command, last_frame, saved, seasons, stream

import riverdrift as rd


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bend")
    benthic = {"benthic_ratio": None, "benthic": {"entry_rate": "3 /day", "settling_rate": 0.1}}
    scenario = bend(tables={"flow": seasons((0.1, "2 day"), (2, "2 day"))}, **benthic)
    probes = [{"station": 60, "offset": 1.25}]
    return folder, rd.simulate(scenario.with_values({"run.output_every": "1 day", "run.probes": probes}), output=folder)


def test_pyvista_reads_the_time_series(stored):
    folder, result = stored
    assert pyvista.get_reader(folder / "fields.pvd").time_values == [0, 86400, 172800, 259200, 345600]
    frame = last_frame(folder)
    assert set(frame.point_data) == {"algae", "algae_drift", "depth", "velocity", "bed", "station", "offset"}
    assert frame["velocity"].shape == (result.nodes, 3)
    assert frame["algae"].max() == result.species["algae"].max
    at = np.hypot(frame["station"] - 60, frame["offset"] - 1.25).argmin()
    assert frame["algae"][at] == pytest.approx(result.species["algae"].probes[0], rel=1e-9)
    frame["all"] = frame["algae"] + frame["depth"] * frame["algae_drift"]
    assert frame.integrate_data()["all"][0] == pytest.approx(result.species["algae"].total, rel=1e-3)
    assert b'format="ascii"' not in (folder / "fields" / "000000.vtu").read_bytes()


def test_a_reach_is_written_as_lines(tmp_path):
    result = rd.simulate(stream(duration=2, tables={"run": {"duration": 2, "output_every": 1}}), output=tmp_path)
    assert last_frame(tmp_path).integrate_data()["algae"][0] == pytest.approx(result.species["algae"].total, rel=1e-12)


def test_the_table_balances_at_every_row(stored):
    with (stored[0] / "series.csv").open() as file:
        rows = [{key: float(value or "nan") for key, value in row.items()} for row in csv.DictReader(file)]
    for row in rows:
        gained = (
            row["algae.births"]
            + row["algae.inflow"]
            - row["algae.deaths"]
            - row["algae.outflow"]
            - row["algae.stranded"]
        )
        assert row["algae.total"] - rows[0]["algae.total"] == pytest.approx(gained, abs=1e-9 * row["algae.total"])
    assert rows[-1]["algae.probe_0"] == stored[1].species["algae"].probes[0]


def test_a_result_opens_again_and_its_scenario_repeats_it(stored):
    folder, result = stored
    again = rd.open_result(folder)
    assert again == result
    assert np.array_equal(again.profiles.density["algae"], result.profiles.density["algae"])
    assert json.loads((folder / "result.json").read_text())["versions"]["riverdrift"] == rd.__version__
    assert rd.simulate(rd.load(folder / "scenario.toml")).species == result.species


def test_a_result_is_never_overwritten_unasked(tmp_path):
    first = rd.simulate(stream(duration=1), output=tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    for attempt in (rd.simulate, rd.solve_flow, rd.persistence):
        with pytest.raises(rd.InputError, match="already holds a result"):
            attempt(stream(duration=2), output=tmp_path)
    with pytest.raises(rd.InputError, match="initial"):
        rd.simulate(stream(duration=2, initial=rd.Formula("log(x - 5)")), output=tmp_path, overwrite=True)
    assert rd.open_result(tmp_path) == first
    rd.simulate(stream(duration=2).with_values({"run.output_every": 1}), output=tmp_path, overwrite=True)
    assert len(list((tmp_path / "fields").iterdir())) == 3
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_scenario_file_of_the_users_is_not_taken_for_a_result(tmp_path):
    (tmp_path / "scenario.toml").write_text("mine")
    with pytest.raises(rd.InputError, match="not part of a result"):
        rd.simulate(stream(duration=1), output=tmp_path, overwrite=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "options"),
    [("overview", {}), ("profile", {}), ("spacetime", {}), ("map", {"field": "depth", "time": "1 day"})],
)
def test_pictures_are_drawn_without_a_screen(stored, tmp_path, kind, options):
    assert imread(rd.view(stored[0], kind, output=tmp_path / "picture.png", **options)).std() > 0.05


def test_view_suggests_a_field(stored, tmp_path):
    with pytest.raises(rd.InputError, match="did you mean 'depth'"):
        rd.view(stored[0], "map", field="dept", output=tmp_path / "picture.png")


def test_results_print_in_the_units_that_were_written():
    scenario = rd.load(EXAMPLES / "reach.toml")
    text = str(rd.simulate(scenario, duration="12 hour"))
    assert "After 12 hour" in text
    assert " km" in text
    assert "m/day" in str(rd.spreading_speeds(scenario))


@pytest.mark.slow
def test_the_commands_print_one_json_object(tmp_path):
    path = saved(stream(duration=3), tmp_path)
    run = answer(
        "run", path, "--set", "run.probes=[2, 5]", "--set", "flow.velocity=50 cm/s", "--output", tmp_path / "out"
    )
    assert run["mean_discharge"] == 0.5
    assert set(run["species"]["algae"]) == {"total", "min", "max", "upstream_extent", "downstream_extent", "probes"}
    picture = answer("view", tmp_path / "out", environment={"DISPLAY": "", "WAYLAND_DISPLAY": ""})["picture"]
    assert imread(picture).std() > 0.05
    found = answer(
        "threshold", path, "--vary", "species.algae.growth_rate", "--between", "-1", "2", "--species", "algae"
    )
    assert found["value"] == pytest.approx(
        -rd.theory.transport_eigenvalue(length=10, diffusion=1, velocity=1), abs=1e-5
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "nowhere.toml"], "nowhere.toml: no such file"),
        (["run"], "--help"),
        (["example", "meandre"], "did you mean 'meander'"),
    ],
)
def test_bad_usage_exits_with_2(arguments, message):
    done = command(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.slow
def test_an_example_is_copied_with_its_data_and_never_over_a_changed_file(tmp_path):
    assert "meander" in answer("example")["examples"]
    assert len(answer("example", "assessment", tmp_path)["files"]) == 2
    assert rd.load(tmp_path / "assessment.toml").flow.record.file.exists()
    (tmp_path / "assessment.toml").write_text("mine")
    assert command("example", "assessment", tmp_path).returncode == 2
    assert (tmp_path / "assessment.toml").read_text() == "mine"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["reach", "competitors", "predators", "mayfly", "tracer"])
def test_the_reach_examples_run_without_warnings(name):
    result = rd.simulate(rd.load(EXAMPLES / f"{name}.toml"))
    assert result.warnings == ()
    assert all(population.upstream_extent is not None for population in result.species.values())


def test_a_dimensionless_scenario_prints_no_units():
    for find in (rd.simulate, rd.persistence, rd.spreading_speeds, rd.solve_flow):
        assert not re.search(r"\d (m|s|/s)\b|m³|m²", str(find(stream(duration=1))))
    assert re.search(r"\d m\b", str(rd.simulate(stream("10 m", duration=1))))
