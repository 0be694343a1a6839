"""`riverdrift doctor` on this machine, and with faults that the tests cause."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from riverdrift.cli import doctor, main

BIN = Path(sys.executable).parent


class Stubs:
    """Commands and modules that are found before the real ones."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def command(self, name: str, script: str) -> Path:
        path = self.folder / name
        path.write_text(f"#!/bin/sh\n{script}\n")
        path.chmod(0o755)
        return path

    def module(self, name: str, source: str) -> None:
        (self.folder / f"{name}.py").write_text(source)


@pytest.fixture
def stubs(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Stubs:
    for name in ("PATH", "PYTHONPATH"):
        monkeypatch.setenv(name, str(tmp_path), prepend=os.pathsep)
    return Stubs(tmp_path)


@pytest.mark.slow
def test_this_machine_can_simulate() -> None:
    result = subprocess.run(
        [BIN / "riverdrift", "doctor", "--json"],
        env=os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"},
        capture_output=True,
        text=True,
        timeout=300,
    )
    checks = {check["name"]: check for check in json.loads(result.stdout)["checks"]}
    assert " ".join(checks) == "MPI mpirun DOLFINx Gmsh compiler cache pictures PyVista readers"
    # Simulations need no OpenGL, and only root can install it.
    assert [check for name, check in checks.items() if not check["ok"] and name != "PyVista"] == []
    assert checks["mpirun"]["found"].endswith("starts 2 joined ranks")


def test_a_fault_is_printed_with_its_fix(monkeypatch: pytest.MonkeyPatch, capsys: pytest.CaptureFixture[str]) -> None:
    monkeypatch.setattr(doctor, "examine", lambda: [doctor.Check("Gmsh", False, "is absent", "install it")])
    with pytest.raises(SystemExit) as stop:
        main(["doctor"])
    assert stop.value.code == 1
    assert "fix: install it" in capsys.readouterr().out


def test_a_missing_compiler(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("CC", "/nonexistent")
    check = doctor.check_compiler()
    assert not check.ok
    assert "/nonexistent" in check.found
    assert check.fix.startswith("unset CC")


def test_an_mpirun_from_another_mpi(stubs: Stubs) -> None:
    stub = stubs.command("mpirun", 'shift 2; "$@"; "$@"')
    own, foreign = doctor.check_launchers()
    assert own.ok
    assert not foreign.ok
    assert foreign.found.startswith(str(stub))
    assert "separate one-rank copies" in foreign.found
    assert str(BIN) in foreign.fix


def test_an_mpirun_that_hangs_is_ended_with_its_children(stubs: Stubs, monkeypatch: pytest.MonkeyPatch) -> None:
    stubs.command("mpirun", f"(sleep 1; touch '{stubs.folder}/survived') & sleep 100")
    monkeypatch.setattr(doctor, "_BIN", stubs.folder)
    monkeypatch.setattr(doctor, "_PATIENCE", 0.2)
    (check,) = doctor.check_launchers()
    assert not check.ok
    assert "no answer in 0.2 s" in check.found
    time.sleep(1.2)
    assert not (stubs.folder / "survived").exists()


def test_an_mpirun_that_starts_nothing(stubs: Stubs, monkeypatch: pytest.MonkeyPatch) -> None:
    stubs.command("mpirun", "exit 0")
    monkeypatch.setattr(doctor, "_BIN", stubs.folder)
    assert not doctor.check_launchers()[0].ok


def test_a_missing_system_library(stubs: Stubs) -> None:
    stubs.module("gmsh", "raise OSError('libGLU.so.1: cannot open shared object file')")
    check = doctor.check_gmsh()
    assert not check.ok
    assert "libGLU.so.1" in check.found
    assert check.fix == doctor.GMSH_LIBRARIES.command()


def test_a_crash(stubs: Stubs) -> None:
    stubs.module("pyvista", "import os, signal; os.kill(os.getpid(), signal.SIGKILL)")
    check = doctor.check_pyvista()
    assert not check.ok
    assert check.found.startswith("crashed")
    assert check.fix == doctor.OFF_SCREEN_LIBRARIES.command()


def test_an_unwritable_cache(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    (tmp_path / "file").touch()
    monkeypatch.setenv("RIVERDRIFT_CACHE", str(tmp_path / "file" / "cache"))
    check = doctor.check_cache()
    assert not check.ok
    assert str(tmp_path) in check.found
    assert "RIVERDRIFT_CACHE" in check.fix


def test_a_broken_reader(stubs: Stubs) -> None:
    stubs.module("h5py", "raise ImportError('h5py was built for another NumPy')")
    check = doctor.check_readers()
    assert not check.ok
    assert "another NumPy" in check.found


@pytest.mark.parametrize("name", ["GMSH_LIBRARIES", "OFF_SCREEN_LIBRARIES"])
def test_the_install_script_names_the_same_packages(name: str) -> None:
    script = (Path(__file__).parents[2] / "scripts" / "install.sh").read_text()
    words = script.partition(f'{name}="\\\n')[2].partition('"')[0].split()
    assert getattr(doctor, name) == (" ".join(words[1::3]), " ".join(words[2::3]))
