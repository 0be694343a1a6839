"""Spreading speeds measured by simulation, for fronts and rivers that the linear theory does not cover."""

import math

import numpy as np

from riverdrift.analysis.dispersion import SIGNS, repeats
from riverdrift.analysis.estimate import Estimate
from riverdrift.analysis.study import MeshStudy
from riverdrift.errors import VerdictWarning
from riverdrift.mesh.resolution import Resolution
from riverdrift.parallel import largest, warn
from riverdrift.population.census import extents
from riverdrift.population.densities import densities
from riverdrift.population.operators import Operators
from riverdrift.population.problem import Problem
from riverdrift.population.scales import plausible_densities
from riverdrift.population.sizing import DEFAULT
from riverdrift.scenario.life import meant_by
from riverdrift.simulation.trajectory import Trajectory, longest_step, trajectory_of

_E_FOLDINGS = 160.0  # How long a front is followed, in e-folding times of the fastest growth.
_LARGEST_RING = 40_000  # Cells.


def _period(problem: Problem) -> float | None:
    return problem.ecology.cycle or (problem.discharges.period if len(problem.discharges.values) > 1 else None)


def _arena(problem: Problem) -> tuple[Problem, Resolution, float]:
    """The river to simulate, its mesh, and for how long. A reach that repeats becomes a ring, which has no ends."""
    scales, period = problem.scales, _period(problem)
    duration = _E_FOLDINGS / problem.typical_rate
    if period:
        duration = 4 * period * max(math.ceil(duration / period / 4), 2 * bool(problem.ecology.pulses))
    # The two fronts part at no more than twice Fisher's speed, and the patch between them needs room too.
    length = 1.8 * 4 * scales.across * scales.growth * duration
    for breeding, when in problem.ecology.pulses:
        if (flight := breeding.pulse.flight) and when.every:
            length = (
                np.nan_to_num(length, posinf=0.0)
                + 1.8 * 2 * flight.spread * math.sqrt(2 * scales.growth / when.every) * duration
            )
    repeat = math.inf if problem.river.is_uniform else problem.river.period or math.inf
    size = problem.numerics.element_size or min(max(scales.size(DEFAULT[1]), length / _LARGEST_RING), repeat / 16)
    if (
        problem.river.dim == 2
        or not repeats(problem)
        or not 0 < length < 1.01 * _LARGEST_RING * size
        or size > scales.front
    ):
        return problem, problem.resolution(), duration
    repeat = repeat if math.isfinite(repeat) else 4 * size
    return problem.repeated(repeat * max(math.ceil(length / repeat), 4)), Resolution(size, size), duration


def _release(study: MeshStudy, name: str, level: int, duration: float, *, invading: bool) -> tuple[Trajectory, float]:
    """The species at a high density in the middle of the river, among any residents; and that density."""
    problem, resolution = study.problem, study.levels[level]
    whole, meshed = problem.community, problem.meshed(resolution)
    part = whole if invading else problem.subcommunity([name])
    trajectory = trajectory_of(problem, meshed, part, min(longest_step(problem), duration / 100), resolution.split / 4)
    operators = trajectory.operators
    mesh = meshed.mesh
    rows = part.rows[name]
    residents = study.invasion(name, level, invading=invading).spells[0].residents
    share = 0.2 if mesh.twins is not None else 0.1
    patch = np.abs(mesh.arrays.station - np.mean(mesh.ends)) < share * np.ptp(mesh.ends)
    own = part.ecology.stages_of(name)
    rivals = {
        met.species for stage in own for rival in stage.traits.competition for met in meant_by(rival, part.stages)
    }
    high = plausible_densities(operators)

    def founded(under: Operators) -> np.ndarray:
        state = np.zeros_like(under.mass) if residents is None else residents * under.active
        for rival in rivals:
            state[part.rows[rival]] *= ~patch
        state[rows] = under.filled(high)[rows] * patch
        return state

    trajectory.start_from(founded)
    return trajectory, float(high[rows[: len(own)]].min())


def _follow(trajectory: Trajectory, name: str, high: float, duration: float) -> np.ndarray:
    """Rows of time and the two fronts' stations. A front that has reached an end of the river is NaN from then on."""
    mesh = trajectory.meshed.mesh
    (first, last), ring = mesh.ends, mesh.twins is not None
    length = last - first
    centre = (first + last) / 2
    track: list[list[float]] = []
    cycle = trajectory.community.ecology.cycle if trajectory.community.is_pulsed(name) else None
    inside = np.ones(2, dtype=bool)
    while trajectory.time < duration * (1 - 1e-9) and inside.any():
        if cycle:  # Fronts leap at a pulse, so they are seen at one phase.
            trajectory.advance((len(track) + 1) * cycle)
        else:
            trajectory.step(duration)
        if not cycle and trajectory.stepper.progress.steps % 4 and trajectory.time < duration:
            continue
        density, station = densities(trajectory.operators, trajectory.stepper.state)[name], mesh.arrays.station
        if cycle and not track:
            high = largest(mesh.comm, density) or high
        if (peak := largest(mesh.comm, density)) < 1e-4 * high:
            break
        if ring:
            station = centre + (station - centre + length / 2) % length - length / 2
        fronts = np.array(extents(mesh, station, density, 0.1 * min(high, peak)), dtype=float)
        centre = fronts.mean() if ring else centre
        inside &= np.abs(fronts - centre) < 0.47 * length
        track.append([trajectory.time, *np.where(inside, fronts, np.nan)])
    return np.array(track).reshape(-1, 3)


def _fit(time: np.ndarray, position: np.ndarray, period: float | None, *, asymptotic: bool) -> Estimate | None:
    """The speed over the last half of the track. The quarter before it shows a pulled front's lag in 1/t."""
    time = time[np.isfinite(position)]
    position = position[np.isfinite(position)]
    if len(time) < 6:
        return None
    end = time[-1]
    if period and end >= 4 * period * (1 - 1e-9):
        end = 4 * period * math.floor(end / period / 4 + 1e-9)
    speeds = []
    for start in (end / 4, end / 2):
        moments = np.linspace(start, 2 * start, 2 if period else 200)
        speeds.append(np.polyfit(moments, np.interp(moments, time, position), 1)[0])
    change = float(speeds[1] - speeds[0])
    return Estimate(float(speeds[1]) + change * asymptotic, abs(change))


def measured_speeds(problem: Problem, name: str, *, invading: bool) -> dict[str, Estimate | None]:
    """Both speeds, with errors from a mesh half as fine and from the fronts' change of pace."""
    arena, resolution, duration = _arena(problem)
    study = MeshStudy(arena, resolution, thorough=False)
    ring = arena is not problem
    period = _period(problem)
    tracks = []
    for level in (-2, -1):
        trajectory, high = _release(study, name, level, duration, invading=invading and bool(study.others(name)))
        trajectory.check_steps(duration)
        tracks.append(_follow(trajectory, name, high, duration))
    speeds: dict[str, Estimate | None] = {}
    for column, (direction, sign) in enumerate(SIGNS.items(), start=1):
        coarse, fine = (_fit(track[:, 0], -sign * track[:, column], period, asymptotic=ring) for track in tracks)
        speeds[direction] = fine and Estimate(
            fine.value, fine.error + abs(fine.value - (coarse.value if coarse else 0))
        )
    if not ring and any(speed and speed.error > abs(speed.value) / 5 for speed in speeds.values()):
        warn(
            problem.comm,
            f"the fronts of {name} do not settle to one speed within this river, which may be too short",
            VerdictWarning,
        )
    return speeds
