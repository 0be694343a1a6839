"""Runs that are killed, signalled or out of disk, and then resumed."""

import errno
import json
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import pyvista
from support import ENVIRONMENT, answer, bend, last_frame, launch, saved, seasons, stream

import riverdrift as rd
from riverdrift.simulation import storage, trajectory

STORED = Path(__file__).parents[1] / "stored"


def seasonal(duration=12):
    flow = seasons((0.5, 2), (3, 0.7), key="velocity")
    return stream(
        40,
        tables={"flow": flow, "run": {"duration": duration, "output_every": 2}},
        initial=rd.Formula("where(x > 30, 1, 0)"),
    )


def assert_same(folder, expected, rel=0):
    found = rd.open_result(folder)
    for name, column in expected.series.items():
        assert found.series[name] == pytest.approx(column, rel=rel, abs=1e-300, nan_ok=True)
    assert pyvista.get_reader(folder / "fields.pvd").time_values == expected.series["time"].tolist()
    assert len(list((folder / "fields").iterdir())) == len(expected.series["time"])


class Killed(BaseException):
    pass


@pytest.mark.slow
@pytest.mark.parametrize("survivors", [*range(12), 30, 47])
def test_a_kill_between_any_two_writes_loses_nothing(tmp_path, monkeypatch, survivors):
    scenario, renames, replace = seasonal(4), iter(range(survivors)), Path.replace

    def dying(self, target):
        if next(renames, None) is None:
            raise Killed
        return replace(self, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", dying)
        patch.setattr(trajectory, "_STRIDE_WORK", 1)
        patch.setattr(storage, "_LEAST_PAUSE", 0)
        patch.setattr(storage, "_PAUSE_PER_COMMIT", 0)
        with pytest.raises(Killed):
            rd.simulate(scenario, output=tmp_path)
    rd.simulate(scenario, output=tmp_path, resume=True)
    assert_same(tmp_path, rd.simulate(scenario), rel=1e-12)


@pytest.fixture(scope="module")
def long_run():
    scenario = bend(duration="100 day", tables={"flow": seasons((0.1, "1.5 day"), (3, "1 day"))})
    return scenario.with_values({"run.output_every": "10 day"}), rd.simulate(
        scenario.with_values({"run.output_every": "10 day"})
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "first", "then"), [(signal.SIGKILL, 1, 2), (signal.SIGTERM, 2, 1), (signal.SIGINT, 1, 1)]
)
def test_a_signalled_run_resumes_on_any_number_of_ranks(tmp_path, long_run, number, first, then):
    (scenario, expected), folder = long_run, tmp_path / "out"
    arguments = ("run", saved(scenario, tmp_path), "--output", folder)
    with subprocess.Popen(
        launch("-m", "riverdrift", *arguments, ranks=first),
        env=ENVIRONMENT,
        stderr=subprocess.PIPE,
        stdin=subprocess.DEVNULL,
        text=True,
    ) as process:
        while not (folder / "fields" / "000002.vtu").exists() and process.poll() is None:
            time.sleep(0.005)
        process.send_signal(number)
        message = process.communicate(timeout=60)[1]
    assert process.returncode != 0
    if number != signal.SIGKILL:
        assert message.count("--resume") == 1
        assert 0 < rd.open_result(folder).time < expected.time
    assert answer(*arguments, "--resume", ranks=then)["budget_error"] < 1e-10
    assert_same(folder, expected, rel=1e-7)


def test_a_full_disk_leaves_the_earlier_output_readable(tmp_path, monkeypatch):
    rd.simulate(seasonal(4), output=tmp_path)
    with monkeypatch.context() as patch:

        def full(_):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        patch.setattr(os, "fsync", full)
        with pytest.raises(rd.SolveError, match=r"checkpoint\.npz: No space left"):
            rd.simulate(seasonal(), output=tmp_path, resume=True)
    assert last_frame(tmp_path)["algae"].max() == rd.open_result(tmp_path).species["algae"].max
    rd.simulate(seasonal(), output=tmp_path, resume=True)
    assert_same(tmp_path, rd.simulate(seasonal()), rel=1e-12)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"flow.seasons.1.velocity": 4}, r"flow\.seasons\.1\.velocity was 3\.0, and is now 4\.0"),
        ({"species.algae.mortality": 0.1}, "mortality was not given"),
        ({"species.algae.capacity": None}, "capacity was 1.0, and is now not given"),
        ({"run.duration": 2}, "shorter"),
    ],
)
def test_resuming_with_a_changed_scenario_names_the_difference(tmp_path, values, message):
    expected = rd.simulate(seasonal(4), output=tmp_path)
    with pytest.raises(rd.InputError, match=message):
        rd.simulate(seasonal(4).with_values(values), output=tmp_path, resume=True)
    assert rd.open_result(tmp_path) == expected


def test_a_data_file_counts_by_its_contents(tmp_path):
    (path := tmp_path / "bed.csv").write_text("station (m),elevation (m)\n0,1\n50,0.95\n100,0.9\n")
    scenario = stream(duration=1, tables={"river": rd.Reach(profile=path, roughness=0.03), "flow": rd.Discharge(0.1)})
    rd.simulate(scenario, output=tmp_path / "out")
    moved = scenario.with_values({"river.profile": str(path.rename(tmp_path / "moved.csv"))})
    assert rd.simulate(moved, duration=2, output=tmp_path / "out", resume=True).time == 2
    (tmp_path / "moved.csv").write_text("station (m),elevation (m)\n0,1\n50,0.96\n100,0.9\n")
    with pytest.raises(rd.InputError, match=r"river\.profile\.file was a file"):
        rd.simulate(moved, duration=3, output=tmp_path / "out", resume=True)


def test_a_stored_result_of_format_1_opens_and_resumes(tmp_path):
    folder = Path(shutil.copytree(STORED / "format-1", tmp_path / "result"))
    stored, scenario = rd.open_result(folder), rd.load(folder / "scenario.toml")
    assert stored.time == 2
    assert last_frame(folder)["algae"].max() == stored.species["algae"].max
    assert np.array_equal(stored.profiles.time, [0, 1, 2])
    resumed = rd.simulate(scenario, duration=4, output=folder, resume=True)
    assert resumed.species["algae"].total == pytest.approx(
        rd.simulate(scenario, duration=4).species["algae"].total, rel=1e-3
    )


def test_a_result_of_a_later_format_is_refused(tmp_path):
    rd.simulate(seasonal(2), output=tmp_path)
    manifest = json.loads((tmp_path / "result.json").read_text())
    (tmp_path / "result.json").write_text(json.dumps(manifest | {"format": 2}))
    with pytest.raises(rd.InputError, match="upgrade"):
        rd.open_result(tmp_path)
