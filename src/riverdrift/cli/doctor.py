"""What works on this machine, and the fix for what does not.

Each probe runs in a process of its own, since a broken MPI or OpenGL crashes or hangs rather than raises.
"""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import redirect_stderr
from importlib import import_module
from importlib.util import find_spec
from io import StringIO
from pathlib import Path
from typing import NamedTuple

_PATIENCE = 60.0  # Seconds for one probe. A first import from a cluster's file system can take many.
_BIN = Path(sys.executable).parent
_PIP = f"{shlex.quote(sys.executable)} -m pip"
_PYTHON = f"python3.{sys.version_info.minor}"
_READERS = ("h5py", "netCDF4", "openpyxl", "pyproj", "rasterio")
_LAUNCHER_VARIABLES = ("PMI_", "PMIX_", "OMPI_COMM_WORLD_")


class Check(NamedTuple):
    name: str
    ok: bool
    found: str
    fix: str
    """Empty if it is ok."""


class Packages(NamedTuple):
    """System packages, by their names for each package manager."""

    apt: str
    dnf: str

    def command(self) -> str:
        if shutil.which("dnf") and not shutil.which("apt-get"):
            return f"sudo dnf install {self.dnf}"
        return f"sudo apt-get install {self.apt}"


GMSH_LIBRARIES = Packages(
    apt="libgl1 libglu1-mesa libxcursor1 libxft2 libxinerama1 libgomp1",
    dnf="libglvnd-glx mesa-libGLU libXcursor libXft libXinerama libgomp",
)
OFF_SCREEN_LIBRARIES = Packages(apt="libegl1 libegl-mesa0", dnf="libglvnd-egl mesa-libEGL")
COMPILER = Packages(apt=f"gcc libc6-dev {_PYTHON}-dev", dnf=f"gcc glibc-devel {_PYTHON}-devel")


def examine() -> list[Check]:
    """Try everything that riverdrift relies on, one thing after another."""
    return [
        check_mpi(),
        *check_launchers(),
        check_dolfinx(),
        check_gmsh(),
        check_compiler(),
        check_cache(),
        check_matplotlib(),
        check_pyvista(),
        check_readers(),
    ]


# The checks: a probe and its fix.


def check_mpi() -> Check:
    check = _check("MPI", _start_mpi, _reinstall_stack("mpich mpi4py"))
    if not check.ok and "UCX" in check.found:  # It found a network card that it may not open.
        return check._replace(fix="export UCX_TLS=self,sm,tcp")
    return check


def check_launchers() -> list[Check]:
    """The environment's own mpirun, and the one on PATH if that is another."""
    own = shutil.which("mpirun", path=_BIN)
    on_path = shutil.which("mpirun")
    if not own:
        fix = "put the mpirun of the MPI that mpi4py uses first on PATH"
        return [_check_launcher("mpirun", on_path or "mpirun", fix)]
    check = _check_launcher("mpirun", own, _reinstall_stack("mpich"))
    if not on_path:
        return [check, Check("PATH", True, f"has no mpirun, so call {own} by its full name", "")]
    if Path(on_path).samefile(own):
        return [check]
    return [check, _check_launcher("PATH", on_path, f'export PATH={shlex.quote(str(_BIN))}:"$PATH"')]


def _check_launcher(name: str, mpirun: str, fix: str) -> Check:
    check = _check(name, _join_ranks, fix, launcher=(mpirun, "-n", "2"))
    return check._replace(found=f"{mpirun}: {check.found}")


def check_dolfinx() -> Check:
    return _check("DOLFINx", _build_mesh, _reinstall_stack("dolfinx-solver-real", conda="fenics-dolfinx"))


def check_gmsh() -> Check:
    check = _check("Gmsh", _start_gmsh, _reinstall_stack("gmsh", conda="gmsh python-gmsh"))
    if "cannot open shared object" in check.found:
        return check._replace(fix=GMSH_LIBRARIES.command())
    return check


def check_compiler() -> Check:
    fix = "xcode-select --install" if sys.platform == "darwin" else COMPILER.command()
    if chosen := os.environ.get("CC"):
        fix = f"unset CC (it is {chosen}), or set it to a C compiler that works"
    return _check("compiler", _compile_form, fix)


def check_cache() -> Check:
    return _check("cache", _open_cache, "export RIVERDRIFT_CACHE=FOLDER, where you may write and execute")


def check_matplotlib() -> Check:
    return _check("pictures", _draw_figure, _reinstall("matplotlib"))


def check_pyvista() -> Check:
    fix = OFF_SCREEN_LIBRARIES.command() if find_spec("pyvista") else _reinstall("pyvista vtk")
    return _check("PyVista", _render_scene, fix)


def check_readers() -> Check:
    return _check("readers", _import_readers, _reinstall(" ".join(_READERS)))


def _reinstall(names: str) -> str:
    return f"{_PIP} install --force-reinstall {names}"


def _reinstall_stack(names: str, conda: str = "") -> str:
    """The compiled stack must come from one place, or there will be two MPIs in a process."""
    if Path(sys.prefix, "conda-meta").is_dir() and not find_spec("dolfinx_solver"):
        return f"conda install -c conda-forge --force-reinstall {conda or names}"
    return f"{_PIP} uninstall -y {names}, then install riverdrift again"


# Running a probe.


def _check(name: str, probe: Callable[[], str], fix: str, launcher: Sequence[str] = ()) -> Check:
    code = f"from {__name__} import {probe.__name__} as probe; print(probe())"
    try:
        status, output, errors = _run([*launcher, sys.executable, "-P", "-c", code])
    except subprocess.TimeoutExpired:
        return Check(name, False, f"no answer in {_PATIENCE:g} s", fix)
    except OSError as error:
        return Check(name, False, f"cannot be started ({error.strerror})", fix)
    if status == 0 and output.strip():
        return Check(name, True, output.strip().splitlines()[-1], "")
    return Check(name, False, _cause(status, f"{output}\n{errors}"), fix)


def _run(command: list[str]) -> tuple[int, str, str]:
    """Run a command outside any MPI job that this process is part of, and leave nothing running."""
    env = {name: value for name, value in os.environ.items() if not name.startswith(_LAUNCHER_VARIABLES)}
    with subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        errors="replace",
        env=env,
        start_new_session=True,
    ) as process:
        try:
            output, errors = process.communicate(timeout=_PATIENCE)
        except (subprocess.TimeoutExpired, KeyboardInterrupt):
            os.killpg(process.pid, signal.SIGKILL)
            raise
    return process.returncode, output, errors


def _cause(status: int, printed: str) -> str:
    """The most telling line that a failed probe printed."""
    for pattern in (r"UCX +ERROR.*", r"fatal error: .*", r"^[\w.]+Error: .*"):
        if lines := re.findall(pattern, printed, re.MULTILINE):
            return lines[-1]
    if status < 0:
        return f"crashed ({signal.strsignal(-status)})"
    return printed.strip().rpartition("\n")[2] or f"ended with status {status} and no answer"


# The probes. Each says what it found, or raises.


def _start_mpi() -> str:
    import mpi4py
    from mpi4py import MPI

    vendor, version = MPI.get_vendor()
    return f"{vendor} {'.'.join(map(str, version))}, mpi4py {mpi4py.__version__}"


def _join_ranks() -> str:
    from mpi4py import MPI

    if MPI.COMM_WORLD.allreduce(1) != 2:
        raise RuntimeError(f"starts separate one-rank copies, so it is not {MPI.get_vendor()[0]}'s launcher")
    return "starts 2 joined ranks" if MPI.COMM_WORLD.rank == 0 else ""


def _build_mesh() -> str:
    from mpi4py import MPI

    import dolfinx  # isort: skip
    from petsc4py import PETSc  # isort: skip

    dolfinx.mesh.create_unit_interval(MPI.COMM_SELF, 2)
    if not dolfinx.__version__.startswith("0.11."):
        raise RuntimeError(f"this is DOLFINx {dolfinx.__version__}, and 0.11 is needed")
    if (scalar := PETSc.ScalarType.__name__) != "float64":
        raise RuntimeError(f"PETSc computes in {scalar}, and float64 is needed")
    return f"{dolfinx.__version__}, PETSc {'.'.join(map(str, PETSc.Sys.getVersion()))}"


def _start_gmsh() -> str:
    import gmsh

    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.finalize()
    return gmsh.__version__


def _compile_form() -> str:
    import basix.ufl
    import ffcx
    import ufl
    from ffcx.codegeneration.jit import compile_forms

    mesh = ufl.Mesh(basix.ufl.element("Lagrange", "interval", 1, shape=(1,)))
    with tempfile.TemporaryDirectory() as empty:  # A cached form would prove nothing.
        compile_forms([1 * ufl.dx(mesh)], cache_dir=Path(empty))
    return f"compiles a form from FFCx {ffcx.__version__}"


def _open_cache() -> str:
    from riverdrift.caching import cache_folder

    with redirect_stderr(StringIO()) as note:
        folder = cache_folder()
    if note.getvalue():
        raise RuntimeError(note.getvalue().removeprefix("note: ").partition(", so ")[0])
    if os.statvfs(folder).f_flag & getattr(os, "ST_NOEXEC", 0):
        raise RuntimeError(f"{folder} is mounted noexec, so compiled forms cannot be loaded from it")
    return f"{folder} holds {len(list(folder.glob('*.c.cached')))} compiled forms"


def _draw_figure() -> str:
    import matplotlib
    from matplotlib.figure import Figure

    figure = Figure()
    figure.subplots().plot([0, 1])
    with tempfile.TemporaryFile() as file:
        figure.savefig(file, format="png")
    return f"Matplotlib {matplotlib.__version__} writes PNG files"


def _render_scene() -> str:
    import pyvista

    plotter = pyvista.Plotter(off_screen=True, window_size=[32, 32])
    plotter.add_mesh(pyvista.Sphere(), color="black")
    image = plotter.screenshot()
    if image.min() == image.max():
        raise RuntimeError("renders a blank picture")
    return f"{pyvista.__version__} renders off-screen"


def _import_readers() -> str:
    """These are optional, so only one that is there and broken is a fault."""
    found = [f"{name} {import_module(name).__version__}" for name in _READERS if find_spec(name)]
    if absent := [name for name in _READERS if not find_spec(name)]:
        found.append(f"optional and not installed: {_PIP} install {' '.join(absent)}")
    return ", ".join(found)
