"""Small scenarios, and ways of running the product as a user does."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

import riverdrift as rd

BIN = Path(sys.executable).parent
EXAMPLES = Path(rd.__file__).parent / "examples"
ENVIRONMENT = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
SCRIPT_PATH = os.pathsep.join(filter(None, [str(Path(__file__).parent), os.environ.get("PYTHONPATH")]))
"""The PYTHONPATH on which a launched script finds this module."""
ALGAE = {"algae": rd.Species(growth_rate=0.03, capacity=1, diffusion=4, initial=0.5)}


def stream(length=10, velocity=1, duration=None, tables=None, **species):
    """One logistic species, `algae`, in a uniform stream."""
    algae = {"growth_rate": 1, "capacity": 1, "diffusion": 1, "initial": 0.5} | species
    parts = {
        "river": rd.Reach(length=length),
        "flow": rd.Velocity(velocity),
        "species": {"algae": {key: value for key, value in algae.items() if value is not None}},
        "run": {"duration": duration},
    }
    return rd.Scenario(**parts | (tables or {}))


def bend(discharge=1, duration="4 day", tables=None, **species):
    """One wavelength of a small meander, coarsely meshed."""
    river = rd.Meander(
        length=80, width=10, wavelength=80, max_angle=0.6, max_cross_slope=-0.03, slope=0.001, roughness=0.03
    )
    algae = {"growth_rate": "2 /day", "capacity": 1000, "diffusion": 1, "benthic_ratio": 3599} | species
    algae.setdefault("initial", rd.Formula("where(station > 50, 1000, 0)"))
    parts = {
        "river": river,
        "flow": rd.Discharge(discharge),
        "species": {"algae": {key: value for key, value in algae.items() if value is not None}},
        "run": {"duration": duration},
        "numerics": {"element_size": 1.25},
    }
    return rd.Scenario(**parts | (tables or {}))


def seasons(*pairs, key="discharge", **options):
    return rd.Seasons([{key: value, "duration": duration} for value, duration in pairs], **options)


def saved(scenario, folder):
    path = folder / "scenario_in.toml"
    path.write_text(scenario.to_toml(), encoding="utf-8")
    return path


def launch(*arguments, ranks=1):
    mpirun = [shutil.which("mpirun", path=ENVIRONMENT["PATH"]), "-n", str(ranks)] if ranks > 1 else []
    return [*mpirun, sys.executable, *map(str, arguments)]


def python(*arguments, ranks=1, environment=None, timeout=240, **options):
    environment = ENVIRONMENT | (environment or {})
    return subprocess.run(
        launch(*arguments, ranks=ranks),
        capture_output=True,
        text=True,
        timeout=timeout,
        env=environment,
        stdin=subprocess.DEVNULL,
        check=False,
        **options,
    )


def command(*arguments, **options):
    return python("-m", "riverdrift", *arguments, **options)


def answer(*arguments, **options):
    done = command(*arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def slope(sizes, errors):
    return np.polyfit(np.log(sizes), np.log(errors), 1)[0]


def last_frame(folder):
    import pyvista

    reader = pyvista.get_reader(Path(folder) / "fields.pvd")
    reader.set_active_time_point(reader.number_time_points - 1)
    return reader.read()[0]


def still(length, duration=None, **species):
    species = {"growth_rate": None, "capacity": None, "initial": None} | species
    return stream(length, 0, duration, **species)


def alone(scenario):
    return rd.persistence(scenario).species["algae"].alone


def log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def numbers(value, path=""):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from numbers(item, f"{path}.{key}")
    elif isinstance(value, int | float) and "error" not in path:
        yield path, float(value)


def animal(length=10, velocity=0, duration=None, tables=None, **keys):
    """One species, `fish`, with only the keys given, in a uniform stream."""
    parts = {"river": rd.Reach(length=length), "flow": rd.Velocity(velocity), "run": {"duration": duration}}
    return rd.Scenario(**parts | {"species": {"fish": keys}} | (tables or {}))


def growth(scenario):
    return rd.persistence(scenario).species["fish"].alone


def covers(value, error, exact, within):
    """Whether the stated error covers the true one, and is itself small."""
    return abs(value - exact) <= error + 1e-12 * abs(exact) and error <= within * abs(exact)
