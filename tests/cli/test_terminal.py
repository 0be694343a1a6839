"""What commands say: on terminals without Unicode, and under a launcher's variables without a launcher."""

import pytest
from support import command, saved, stream

INHERITED = [
    {"SLURM_PROCID": "1"},
    {"PMI_RANK": "1"},
    {"OMPI_COMM_WORLD_RANK": "1"},
    {"SLURM_PROCID": "1", "SLURM_STEP_NUM_TASKS": "2"},
]


@pytest.mark.slow
@pytest.mark.parametrize(("encoding", "sign"), [("ascii", "+/-"), ("latin-1", "±")])
def test_a_result_is_spelt_with_what_the_terminal_has(tmp_path, encoding, sign):
    scenario = stream().with_values({"species": {"żółw": stream().species["algae"]}})
    options = {"environment": {"PYTHONIOENCODING": encoding}, "encoding": encoding}
    done = command("persistence", saved(scenario, tmp_path), **options)
    assert done.returncode == 0, done.stderr
    assert sign in done.stdout


@pytest.mark.slow
def test_units_help_and_errors_are_readable_in_ascii(tmp_path):
    plain, path = {"PYTHONIOENCODING": "ascii"}, saved(stream().with_values({"river.width": "1 m"}), tmp_path)
    assert "m3/s" in command("flow", path, environment=plain).stdout
    assert "'m3'" in command("flow", path, "--set", "river.length=2 m³", environment=plain).stderr
    helped = command("run", "--help", environment=plain)
    assert helped.returncode == 0
    assert "--resume" in helped.stdout
    assert "\\u" not in helped.stdout


@pytest.mark.slow
def test_a_folder_that_the_locale_cannot_spell_takes_a_result(tmp_path):
    plain = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = command("run", saved(stream(duration=1), tmp_path), "--output", tmp_path / "Rhône", environment=plain)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "Rhône" / "result.json").exists()


@pytest.mark.slow
@pytest.mark.parametrize("variables", INHERITED, ids="+".join)
def test_a_lone_process_speaks_whatever_rank_it_inherits(tmp_path, variables):
    assert "no such file" in command("run", "nowhere.toml", environment=variables).stderr
    assert "meander" in command("example", environment=variables).stdout
    after_mpi_started = command("run", saved(stream(), tmp_path), environment=variables)
    assert after_mpi_started.stderr.startswith("error: ")


@pytest.mark.slow
def test_ranks_that_never_start_mpi_still_speak_once():
    assert command("run", "nowhere.toml", ranks=2).stderr.count("no such file") == 1
    assert command("example", ranks=2).stdout.count("Copy one with") == 1


@pytest.mark.slow
def test_every_command_warns_of_a_slip(tmp_path):
    scenario = stream(growth_rate="1 /day", mortality=0.002, diffusion="1 m2/s", duration="1 hour")
    for name in ("run", "persistence"):
        assert "species.algae.mortality" in command(name, saved(scenario, tmp_path)).stderr
