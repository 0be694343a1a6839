"""Two competitors in 1D to 0.1%, against py-pde and hand-written finite volumes; and a sweep of 100 such runs.

The error is the worse relative error of the two species' totals at the end. A sweep is judged at both its ends.
A single run of ours is the command line.
"""

from functools import partial

import numpy as np

from benchmarks import scenarios
from benchmarks.table import PEERS, Line, Target
from benchmarks.timing import Run, call, command, in_turn, values
from benchmarks.tuning import cheapest, grid

TOLERANCE = 0.001
VELOCITIES = np.linspace(1, 0.9, 100).tolist()
REFERENCE = [[65.73581, 43.08474], [74.54874, 31.58253]]
"""The totals at the first velocity, which is that of the single run, and at the last."""

OURS = {"element_size": 0.16, "time_step": 0.25}
LSODA = {"cells": 900, "rtol": 1e-3, "atol": 1e-6}
PY_PDE = {"cells": 1000, "method": "BDF", "rtol": 1e-3}

_lsoda = partial(call, "peers.lsoda_competitors.solve")
_py_pde = partial(call, "peers.pypde_competitors.solve")


def error(run: Run) -> float:
    totals = np.array(run["totals"])
    ratios = totals / REFERENCE[0] if totals.ndim == 1 else totals[[0, -1]] / REFERENCE
    return float(np.abs(ratios - 1).max())


def _ours(**numerics: float) -> Run:
    run = command("run", scenarios.saved("competitors", scenarios.competitors(**numerics)))
    times = {key: run[key] for key in ("seconds", "cpu_seconds")}
    return times | {"totals": [species["total"] for species in run["species"].values()]}


def _line(work: str, against: str, ours: list[Run], theirs: list[Run], factor: float) -> Line:
    our_error, their_error = error(ours[0]), error(theirs[0])
    notes = f"ours {our_error:.3%}; theirs {their_error:.3%}" + ", **over the tolerance**" * (their_error > TOLERANCE)
    target = Target("faster", factor)
    return Line(PEERS, work, against, values(ours), values(theirs), "s", target, notes, our_error <= TOLERANCE)


def measure(repeats: int) -> list[Line]:
    singles = (partial(_ours, **OURS), _ours, partial(_lsoda, **LSODA), partial(_py_pde, **PY_PDE))
    in_turn(1, *singles)  # This warms every cache.
    tuned, defaults, lsoda, py_pde = in_turn(repeats, *singles)
    sweeps = in_turn(
        repeats,
        partial(call, "ours.sweep", velocities=VELOCITIES, **OURS),
        partial(call, "peers.lsoda_competitors.sweep", velocities=VELOCITIES, **LSODA),
    )
    work, script = f"two competitors in 1D, to {TOLERANCE:.1%}", "finite volumes with SciPy's banded LSODA"
    return [
        _line(work, script, tuned, lsoda, 1),
        _line(work, "py-pde", tuned, py_pde, 2),
        _line("the same at our defaults", script, defaults, lsoda, 1),
        _line(f"a sweep of {len(VELOCITIES)} such runs in one process", script, *sweeps, 5),
    ]


def tune_ours() -> None:
    """Each candidate runs both ends of the sweep."""
    cheapest(
        "riverdrift",
        partial(call, "ours.sweep", velocities=[VELOCITIES[0], VELOCITIES[-1]]),
        grid(element_size=(0.5, 0.4, 0.32, 0.25, 0.2, 0.16, 0.125), time_step=(1, 0.5, 0.25, 0.125)),
        error,
        [TOLERANCE],
        work=lambda settings: 1 / (settings["element_size"] * settings["time_step"]),
    )


def tune_peers() -> None:
    candidates = grid(cells=(800, 900, 1000), rtol=(1e-2, 1e-3, 1e-4), atol=(1e-5, 1e-6))
    cheapest("LSODA", _lsoda, candidates, error, [TOLERANCE])
    candidates = grid(cells=(900, 1000, 1200), method=("BDF", "Radau"), rtol=(1e-2, 1e-3, 1e-4))
    cheapest("py-pde", _py_pde, candidates, error, [TOLERANCE])


def reference() -> None:
    """Richardson's extrapolation of the hand-written finite volumes, which share no code with ours."""
    for velocity, stored in zip((VELOCITIES[0], VELOCITIES[-1]), REFERENCE, strict=True):
        coarse, fine = (
            _lsoda(cells=cells, rtol=1e-9, atol=1e-14, velocity=velocity)["totals"] for cells in (3200, 6400)
        )
        limit = [(4 * near - far) / 3 for near, far in zip(fine, coarse, strict=True)]
        print(f"totals at {velocity:g} m/s: {coarse}, then {fine}, tend to {limit}; stored {stored}")
