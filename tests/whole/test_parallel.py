"""The same answers on one, two and three ranks; and failures that end every rank with one message."""

import json
import re
import textwrap

import numpy as np
import pytest
from support import SCRIPT_PATH, bend, command, last_frame, numbers, python, saved, stream

import riverdrift as rd

pytestmark = pytest.mark.slow

CASES = """
import json, sys
import riverdrift as rd
import riverdrift.hydraulics.kinds.meander as source
from mpi4py import MPI
from support import EXAMPLES, bend, seasons, stream

source._LARGEST_SERIAL_MESH = 300  # So that the bend is refined in parallel.
rivals = rd.load(EXAMPLES / "competitors.toml", {"run.duration": 5, "run.probes": [50], "numerics.element_size": 0.5})
benthic = {"benthic_ratio": None, "benthic": {"entry_rate": "3 /day", "settling_rate": 0.1}}
tidal = bend(duration="1 day", tables={"flow": seasons((0.1, "12 hour"), (2, "12 hour"))}, **benthic)
tidal = tidal.with_values({"numerics.element_width": 0.625, "run.output_every": "12 hour"})
stages = {
    "egg": {"on_bed": True, "becomes": {"larva": "4 /day"}, "dry_mortality": "1 /day"},
    "larva": {"diffusion": 1, "benthic_ratio": 999, "swimming": 0.1, "becomes": {"adult": "1 /day"}},
    "adult": {"diffusion": 0.01, "drift_factor": 0, "releases": [{"station": 40, "number": 99, "duration": 9}]},
}
stages["larva"]["dry_mortality"] = 0
flight = {"upstream": 9, "spread": 5}
stages["adult"]["pulses"] = [{"at": "3 hour", "every": "1 day", "offspring": 9, "to": "egg", "flight": flight}]
living = bend(duration="2 day", tables={"flow": seasons((1, "18 hour"), (0, "6 hour"))})
living = living.with_values({"species": {"fish": {"stages": stages, "mortality": "0.2 /day"}}})
living = living.with_values({"numerics.element_size": 2.5})
answers = {
    "life": rd.simulate(living),
    "reach": rd.simulate(rivals),
    "bend": rd.simulate(tidal, output=sys.argv[1]),
    "more ranks than cells": rd.simulate(stream(2, duration=1, tables={"numerics": {"element_size": 1}})),
}
if MPI.COMM_WORLD.size < 3:
    answers |= {"steady": rd.steady_state(rivals), "growth": rd.persistence(bend())}
    answers["life cycle"] = rd.persistence(living)
    answers["speed"] = rd.spreading_speeds(stream())
if MPI.COMM_WORLD.rank == 0:
    print(json.dumps({name: answer.to_dict() for name, answer in answers.items()}))
"""


def run_script(folder, text, *arguments, **options):
    (path := folder / "script.py").write_text(textwrap.dedent(text))
    return python(
        path,
        *arguments,
        environment={"PYTHONPATH": SCRIPT_PATH} | options.pop("environment", {}),
        **options,
    )


def test_ranks_agree(tmp_path):
    found = {}
    for ranks in (1, 2, 3):
        done = run_script(tmp_path, CASES, tmp_path / str(ranks), ranks=ranks)
        assert done.returncode == 0, done.stderr
        found[ranks] = dict(numbers(json.loads(done.stdout)))
    serial = last_frame(tmp_path / "1")
    for ranks in (2, 3):
        assert found[ranks] == pytest.approx({key: found[1][key] for key in found[ranks]}, rel=1e-7, abs=1e-30)
        frame = last_frame(tmp_path / str(ranks))
        assert np.allclose(frame.points, serial.points, rtol=0, atol=1e-10)
        # Relative at every node, far into the tail.
        assert np.allclose(frame["algae"], serial["algae"], rtol=1e-6, atol=0)


def test_bad_input_is_reported_once(tmp_path):
    scenario = stream(duration=1, initial=rd.Formula("where(x > 9, -1, 1)"))
    done = command("run", saved(scenario, tmp_path), ranks=3)
    assert done.returncode == 2
    assert done.stderr.count("species.algae.initial") == 1
    assert "Traceback" not in done.stderr


def test_an_exception_on_one_rank_of_three_ends_them_all(tmp_path):
    script = """
    import riverdrift as rd
    from mpi4py import MPI
    from riverdrift.simulation.trajectory import Trajectory
    from support import stream

    if MPI.COMM_WORLD.rank == 1:
        Trajectory.step = lambda *_: 1 / 0
    rd.simulate(stream(duration=1))
    """
    done = run_script(tmp_path, script, ranks=3, timeout=90)
    assert done.returncode == 1
    assert done.stderr.count("ZeroDivisionError") == 1


def test_a_formula_that_turns_to_nan_names_itself_and_the_time(tmp_path):
    scenario = stream(duration=5, mortality=rd.Formula("sqrt(12 - x - time)"))
    done = command("run", saved(scenario, tmp_path), ranks=2)
    assert done.returncode == 1
    (place,) = re.findall(r"algae.mortality: the formula gives nan at station (\S+) m at time (\S+) s", done.stderr)
    station, time = map(float, place)
    assert 12 - station < time <= 5


def test_a_launcher_of_another_mpi_is_recognised(tmp_path):
    path = saved(stream(duration=1), tmp_path)
    copies = [
        command("run", path, environment={"OMPI_COMM_WORLD_SIZE": "2", "OMPI_COMM_WORLD_RANK": rank}) for rank in "01"
    ]
    assert [done.returncode for done in copies] == [1, 1]
    assert "another MPI" in copies[0].stderr
    assert copies[1].stderr == ""


def test_a_solution_that_blows_up_says_so():
    with pytest.raises(rd.SolveError, match="cannot be continued past time 1"):
        rd.simulate(
            stream(velocity=0, duration=3, growth_rate=0, initial=1, reaction=lambda density, _: density["algae"])
        )


def test_a_flow_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr("riverdrift.hydraulics.shallow_water.ShallowWater._attempt", lambda *_: None)
    torrent = bend(30).with_values({"numerics.element_size": 2.5})
    with pytest.raises(rd.SolveError, match="no steady flow was found at 30"):
        rd.solve_flow(torrent)


def test_a_stale_compile_lock_is_cleared(tmp_path):
    path, cache = saved(stream(duration=1), tmp_path), {"RIVERDRIFT_CACHE": str(tmp_path / "cache")}
    assert command("run", path, environment=cache).returncode == 0
    compiled = [file for file in (tmp_path / "cache").iterdir() if file.suffix in (".so", ".cached")]
    assert compiled
    for file in compiled:
        file.unlink()
    assert command("run", path, environment=cache, timeout=60).returncode == 0


def test_an_unwritable_cache_costs_only_time(tmp_path):
    path = saved(stream(duration=1), tmp_path)
    done = command("run", path, environment={"RIVERDRIFT_CACHE": str(path / "cache")}, ranks=2)
    assert done.returncode == 0
    assert done.stderr.count("RIVERDRIFT_CACHE") == 1


def test_an_unwritable_output_folder_is_refused_at_once(tmp_path):
    path = saved(stream(duration=1), tmp_path)
    done = command("run", path, "--output", path / "out", ranks=2)
    assert done.returncode == 2
    assert done.stderr.count("cannot be used for output") == 1
