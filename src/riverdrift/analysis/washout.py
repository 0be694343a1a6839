"""The wash-out time: how long a full river takes to lose nine tenths of a species that cannot persist in it.

The growth rate when rare does not tell it. In a long river that rate belongs to the last few individuals,
while the population goes as slowly as its upstream front retreats. So the loss is simulated, unless that
front's speed gives it.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from riverdrift.analysis.determinacy import why_not_linear
from riverdrift.analysis.dispersion import endless, linear_speed, repeats
from riverdrift.analysis.estimate import levels
from riverdrift.analysis.limit import local_equilibrium
from riverdrift.analysis.spells import class_means
from riverdrift.analysis.study import MeshStudy
from riverdrift.errors import ResolutionWarning, SolveError, VerdictWarning
from riverdrift.hydraulics.flow import quotient
from riverdrift.hydraulics.hydrograph import StepSeries
from riverdrift.mesh.resolution import Resolution
from riverdrift.parallel import warn
from riverdrift.population.operators import Operators
from riverdrift.population.problem import Problem
from riverdrift.population.scales import crowded_density, plausible_densities
from riverdrift.progress import stage
from riverdrift.simulation.trajectory import Trajectory, longest_step, trajectory_of

_LEFT = 0.1
_TOLERANCE = 0.25
_AGREEMENT = 0.1  # Between two meshes.
_FIRST_CELLS = 500  # Along a 1D reach.
_SETTLED = 50.0  # E-foldings of growth, after which a retreating front has its own speed.
_FRONT_ALONE = 200.0  # E-foldings, in time and along the river, past which its start and its ends hardly count.
_REPEATS = 10  # Of the bed and of the seasons, over which a front has its mean speed.
_STEPS_PER_LOOK = 0.02  # As a share of those taken so far.
_CLASSES_PER_OCTAVE = 2  # Of a record's discharges, so that the flow changes less often.
_MOST_WORK = 4e8  # Steps times unknowns, on one mesh.
_STEP_OVERHEAD = 4000  # What a step costs besides, in unknowns.


def _full_of_stages(problem: Problem, operators: Operators, name: str) -> np.ndarray:
    """A life cycle at the equilibrium that it would have if nothing moved, if it has one."""
    typical = operators.filled(plausible_densities(operators))
    if not operators.community.pulses:
        with suppress(SolveError):
            state = operators.community.state_from(
                problem.community, local_equilibrium(problem, operators.flow, [name])
            )
            if operators.totals(state)[0] > 1e-6 * operators.totals(typical)[0]:
                return state
    return typical


def _full_river(problem: Problem, operators: Operators, name: str) -> np.ndarray:
    """The species at its capacity, or at the density to which it crowds itself, with its drift in balance."""
    if operators.community.has_life_cycle(name):
        return _full_of_stages(problem, operators, name)
    species, environment = operators.community.stages[name].traits, operators.environment
    state = operators.filled(plausible_densities(operators))
    if species.capacity is not None:
        state[0] = environment.nodal(f"species.{name}.capacity", 0.0)
    elif name in species.competition or species.cubic_mortality is not None:
        keys = (f"species.{name}.{key}" for key in ("growth_rate", f"competition.{name}", "cubic_mortality"))
        stated, ones = operators.community.parameters.by_key, np.ones_like(state[0])
        local = crowded_density(*(ones * (environment.nodal(key, 0.0) if key in stated else 0.0) for key in keys))
        state[0] = local if operators.layout.sum(local * operators.active[0]) > 0 else state[0]
    if species.benthic:
        exchange = operators.exchange(0.0)
        state[1] = state[0] * quotient(exchange[1, 0], exchange[0, 1])
    return state * operators.active


def _time_by_periods(trajectory: Trajectory, period: float) -> float:
    """Numbers leap at each pulse, so they are compared at one phase, from the end of a first period on."""
    unknowns, counts = trajectory.stepper.state.shape[0] * trajectory.meshed.mesh.node_count, list[float]()
    while trajectory.stepper.progress.steps * (unknowns + _STEP_OVERHEAD) < _MOST_WORK:
        trajectory.advance((len(counts) + 1) * period)
        counts.append(float(trajectory.operators.totals(trajectory.stepper.state)[0]))
        if counts[-1] <= _LEFT * counts[0]:
            share = (
                math.log(counts[-2] / (_LEFT * counts[0])) / math.log(counts[-2] / counts[-1]) if counts[-1] else 1.0
            )
            return (max(len(counts) - 2, 0) + share) * period
    return math.nan


def _time_to_lose(problem: Problem, name: str, resolution: Resolution, period: float, typical: float) -> float:
    """The wash-out time on one mesh. It is infinite if the population levels off, and NaN if the work runs out.

    The total is looked at after `period`, twice that, and so on. `typical` is about the longest step that is useful.
    """
    trajectory = trajectory_of(
        problem, problem.meshed(resolution), problem.subcommunity([name]), min(longest_step(problem), typical)
    )
    trajectory.stepper.tolerance = _TOLERANCE
    trajectory.start_from(
        lambda operators: _full_river(problem, Operators(problem.subcommunity([name]), operators.flow), name)
    )
    if trajectory.community.pulses:
        return _time_by_periods(trajectory, period)

    def count() -> float:
        return float(trajectory.operators.totals(trajectory.stepper.state)[0])

    now = start = count()
    unknowns = trajectory.meshed.mesh.node_count * len(trajectory.stepper.state)
    looks, until, uniform = [start], period, repeats(problem)
    while trajectory.stepper.progress.steps * (unknowns + _STEP_OVERHEAD) < _MOST_WORK:
        earlier_time, earlier = trajectory.time, now
        trajectory.step(until, math.ceil(_STEPS_PER_LOOK * trajectory.stepper.progress.steps) or 1)
        if (now := count()) <= _LEFT * start:
            share = math.log(earlier / (_LEFT * start)) / math.log(earlier / now) if now > 0 else 0.0
            return earlier_time + share * (trajectory.time - earlier_time)
        if trajectory.time < until:
            continue
        looks.append(now)
        if len(looks) > 3 and until * problem.scales.growth > _SETTLED:
            earlier_rate, rate = (looks[-3] - looks[-2]) / (until / 4), (looks[-2] - now) / (until / 2)
            if rate * until < 1e-7 * start:
                return math.inf
            if uniform and abs(rate - earlier_rate) < 0.02 * rate:  # The front keeps this speed to the end.
                return until + (now - _LEFT * start) / rate
        until *= 2
    return math.nan


def _meshes(problem: Problem) -> list[Resolution]:
    """The meshes of a study, after coarser ones where a 1D reach has many cells."""
    meshes, river = levels(problem), problem.river
    while river.dim == 1 and 2 * meshes[0].size * _FIRST_CELLS < river.length:
        meshes.insert(0, replace(meshes[0], size=2 * meshes[0].size, width=2 * meshes[0].width))
    return meshes


def _time_to_retreat(study: MeshStudy, name: str) -> float | None:
    """`0.9 L / |c|`, where the river is so long that a front at its linear speed `c` is all that matters."""
    problem, steepness = study.problem, study.invasion(name, 0, invading=False).steepness
    is_long = steepness is not None and steepness.rise > _FRONT_ALONE and problem.river.dim == 1
    if not is_long or problem.is_long or not repeats(problem):
        return None
    if not problem.river.is_uniform and _REPEATS * (problem.river.period or math.inf) > problem.river.length:
        return None
    ring = endless(problem, thorough=False)
    if why_not_linear(ring, name, invading=False):
        return None
    speed = linear_speed(ring, name, "upstream", invading=False, rough=True)
    if speed is None or speed.exceeds() is not False:
        return None
    time = (1 - _LEFT) * problem.river.length / -speed.value
    seasons = study.calendar.period if study.calendar.changes(residents=False) else 0.0
    e_foldings = time * ring.growth(name, invading=False, rough=True).value
    return time if e_foldings > _FRONT_ALONE and time > _REPEATS * seasons else None


def washout_time(study: MeshStudy, name: str, growth_rate: float) -> float | None:
    """The wash-out time of a species alone, with nothing arriving from upstream. None if there is none."""
    with stage(f"wash-out time of {name}"):
        return _time_to_retreat(study, name) or _simulated(study, name, growth_rate)


def _flushing_time(study: MeshStudy) -> float:
    """The river's volume over its first discharge, or 0 in still water."""
    flow = study.problem.first_flow(study.levels[0])
    return float(flow.riverbed.space.layout.sum(flow.volume)) / flow.discharge if flow.discharge else 0.0


def _simulated(study: MeshStudy, name: str, growth_rate: float) -> float | None:
    problem, calendar = study.problem, study.calendar
    if problem.community.is_fed(name):
        problem = replace(problem, ecology=problem.ecology.without_inflow(), members=[name])
    if problem.is_record:
        series = problem.discharges
        means = class_means(series.values, series.durations, _CLASSES_PER_OCTAVE)
        problem = replace(problem, discharges=StepSeries.of(series.starts, means, series.period))
    changes = calendar.changes(residents=False)
    loss_time = 1 / abs(growth_rate) if math.isfinite(growth_rate) else calendar.period if changes else 1.0
    period = calendar.period if changes else 1 / (problem.scales.growth or 1 / loss_time)
    # A river that only loses does so as fast as it is flushed, which can take far longer than `loss_time`.
    typical = max(loss_time, 1e6 * period * (not problem.scales.growth), _flushing_time(study) / _FIRST_CELLS)
    coarser = found = math.nan
    for resolution in _meshes(study.problem):
        coarser, found = found, _time_to_lose(problem, name, resolution, period, typical)
        if abs(found - coarser) <= _AGREEMENT * found < math.inf:
            return found
        if math.isnan(found):
            break
    if math.isfinite(found):
        rough = f"the wash-out time of {name} is rough: it changes with the mesh by over {_AGREEMENT:.0%}"
        warn(problem.comm, rough, ResolutionWarning)
        return found
    doubt = f"{name} washes out too slowly for its wash-out time to be found; `riverdrift run` can follow it"
    # Any other species that levels off is only kept by the diffusion that a coarse mesh adds.
    if found == math.inf and problem.ecology.may_need_a_crowd(name):
        doubt = f"a river that is full of {name} keeps them, though they fail when rare"
    warn(problem.comm, doubt, VerdictWarning)
    return None
