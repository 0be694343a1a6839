"""The two-season year for a peer: its parameters, its time steps and what is observed."""

import time
from typing import Any, Protocol

import numpy as np

from benchmarks.scenarios import ALGAE, DAY, DETECTION, FLOOD_DAYS, LOW_DAYS, PATCH, YEAR_DAYS

GROWTH = ALGAE["growth_rate"] * DAY * ALGAE["benthic_ratio"] / (1 + ALGAE["benthic_ratio"])
DRIFT = DAY / (1 + ALGAE["benthic_ratio"])
DIFFUSION, CAPACITY = ALGAE["diffusion"] * DRIFT, ALGAE["capacity"]
"""The fast-exchange limit, with time in days. `DRIFT` multiplies the discharge."""

_FILM = 1e-3  # Metres of water on a dry bed.
_DAMPED_STEPS = 2


class Solver(Protocol):
    station: np.ndarray
    density: np.ndarray

    def set_flow(self, season: int) -> None:
        """Change the flow, keeping the numbers in each place."""

    def step(self, days: float, implicitness: float) -> None:
        """One step of the θ-method."""

    def total(self) -> float: ...


def load(file: str) -> dict[str, np.ndarray]:
    river = dict(np.load(file))
    return river | {"depth": np.maximum(river["depth"], _FILM)}


def initial(station: np.ndarray) -> np.ndarray:
    return CAPACITY * ((station > PATCH[0]) & (station < PATCH[1]))


def _front(solver: Solver) -> float:
    """Where the greatest density of a cross-section first reaches `DETECTION`."""
    stations, section = np.unique(solver.station.round(6), return_inverse=True)
    peaks = np.full(len(stations), 1e-300)
    np.maximum.at(peaks, section, solver.density)
    first = max(int(np.argmax(peaks >= DETECTION)), 1)
    around = slice(first - 1, first + 1)
    return float(np.interp(np.log(DETECTION), np.log(peaks[around]), stations[around]))


def run(solver: Solver, low_step: float, flood_step: float, stretch: int | None) -> dict[str, Any]:
    """Crank–Nicolson, after two backward Euler steps that damp each jump.

    With `stretch`, only so many steps of each season are timed, and `skipped_seconds` is the cost of
    the others. Nothing is observed after `FLOOD_DAYS`, so the rest of the flood is charged at the long step.
    """
    found: dict[str, Any] = {
        "nodes": solver.density.size,
        "fronts": [],
        "totals": [],
        "steps": 0,
        "skipped_seconds": 0.0,
    }
    phases = ((LOW_DAYS, low_step, 0), (FLOOD_DAYS, flood_step, YEAR_DAYS - LOW_DAYS - FLOOD_DAYS))
    for season, (days, step, unobserved_days) in enumerate(phases):
        solver.set_flow(season)
        count, seconds = round(days / step), []
        for index in range(min(count, stretch or count)):
            start = time.process_time()
            solver.step(days / count, 1.0 if index < _DAMPED_STEPS else 0.5)
            seconds.append(time.process_time() - start)
            if not np.abs(solver.density).max() < 100 * CAPACITY:
                raise ArithmeticError(f"blew up on day {(index + 1) * step:.3g} of season {season + 1}")
        count += round(unobserved_days / low_step)
        found["steps"] += count
        found["skipped_seconds"] += (count - len(seconds)) * float(np.median(seconds))
        found["fronts"].append(_front(solver))
        found["totals"].append(solver.total())
    return found | {"nodes": solver.density.size}
