"""Carrying a community through time and through changes of flow, with its budget."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from riverdrift.caching import RecentCache
from riverdrift.errors import InputError
from riverdrift.hydraulics.meshed_river import MeshedRiver
from riverdrift.parallel import total
from riverdrift.population.breeding import Broods
from riverdrift.population.community import Community
from riverdrift.population.kinetics import TERM, new_ledger
from riverdrift.population.operators import Operators
from riverdrift.population.problem import Problem
from riverdrift.population.schedule import Schedule
from riverdrift.population.takeover import Takeover
from riverdrift.scenario import limits
from riverdrift.solvers.stepping import GAMMA, Stepper

# These leave an error in time of about 0.1% in 1D and 1% in 2D. Without growth to sharpen a front,
# the errors of a travelling pulse add up, so its steps are stricter.
_TOLERANCE = {1: 0.04, 2: 0.25}
_TRACER_TOLERANCE = {1: 0.02, 2: 0.06}
_GROWTH_PER_STEP = {1: 0.3, 2: 0.4}
_STRIDE_WORK = 4_000_000  # Steps times unknowns.
_STEP_OVERHEAD = 10_000  # What calls back to Python cost a step, in unknowns.


def longest_step(problem: Problem) -> float:
    """The step that resolves growth. Error control cannot see a front's far tail, but this does."""
    growth = problem.scales.growth
    return _GROWTH_PER_STEP[problem.river.dim] / growth if growth else math.inf


@dataclass(frozen=True)
class Pace:
    """What bounds the steps."""

    longest: float
    tolerance: float
    forced_share: float
    """Of the step that follows a formula in time."""
    adaptive: bool


def trajectory_of(
    problem: Problem, meshed: MeshedRiver, community: Community, longest: float, refinement: float = 1.0
) -> "Trajectory":
    """An empty river at time 0. `refinement` divides every step and tolerance."""
    fixed, growth = problem.numerics.time_step, problem.scales.growth
    longest = (fixed or longest) / refinement
    while longest * GAMMA * growth > 0.9:  # Past this the implicit matrix would no longer be an M-matrix.
        longest /= 2
    tolerance = (_TOLERANCE if growth else _TRACER_TOLERANCE)[problem.river.dim] / refinement
    pace = Pace(longest, tolerance, forced_share=math.inf if fixed else 1 / refinement, adaptive=not fixed)
    return Trajectory(
        problem.for_steps(community, longest * refinement), meshed, problem.schedule, pace, conserves=problem.conserves
    )


class Trajectory:
    """The state of a community in time. If it `conserves`, numbers and not density are kept as the depth changes."""

    def __init__(
        self, community: Community, meshed: MeshedRiver, schedule: Schedule, pace: Pace, *, conserves: bool
    ) -> None:
        self.community, self.meshed, self.schedule, self.pace = community, meshed, schedule, pace
        self.conserves, self.comm = conserves, meshed.mesh.comm
        self._operators = RecentCache(4 if len(schedule.discharges.values) <= 4 else 1)
        self.discharge = schedule.discharges.first
        state, ledger = np.zeros_like(self.operators.mass), new_ledger(len(community.fields))
        self.stepper = Stepper(state, ledger, pace.longest, pace.tolerance, adaptive=pace.adaptive)
        self._event, self._forced_step = 0.0, math.inf

    @property
    def operators(self) -> Operators:
        return self._operators.recall(
            self.discharge, lambda: Operators(self.community, self.meshed.flow(self.discharge))
        )

    @property
    def time(self) -> float:
        return self.stepper.progress.time

    def start_from(self, state_under: Callable[[Operators], np.ndarray]) -> None:
        """Take a state under the first flow. What can wait on a dry bed also starts where the highest flow wets it."""
        community, operators = self.community, self.operators
        self.stepper.state = state = state_under(operators)
        if not community.awake.all():
            flooded = Operators(community, self.meshed.flow(float(self.schedule.discharges.values.max())))
            on_bed = np.array([field.medium == "bed" for field in community.fields])
            receded = Takeover(flooded, operators, conserves=True).carry(state_under(flooded) * on_bed[:, None])
            state[~community.awake] = receded[~community.awake]

    def check_steps(self, duration: float) -> None:
        """Refuse a run that could never finish."""
        discharges = self.schedule.discharges
        steps = duration / self.stepper.longest + duration / discharges.period * len(discharges.values)
        steps += sum(
            duration / when.every for _, when in (*self.community.pulses, *self.community.releases) if when.every
        )
        if steps > limits.STEPS:
            raise InputError(
                f"run.duration: needs about {steps:.2g} steps, over the limit of {limits.STEPS:,}. "
                "Check the units of the duration, the rates and numerics.time_step."
            )

    def step(self, until: float, most: int = 1) -> None:
        """At `most` so many steps towards `until`, stopping at any event. An event acts on the next call."""
        self._take_event()
        end = self._event if self._event < until * (1 - 1e-12) else until
        self.stepper.advance(self.operators, end, at_most=self.pace.forced_share * self._forced_step, most_steps=most)

    @property
    def stride(self) -> int:
        """A number of steps that takes a small part of a second, and is the same on every rank."""
        unknowns = self.meshed.mesh.node_count * len(self.community.fields)
        python = 0 if self.operators.autonomous and self.comm.size == 1 else _STEP_OVERHEAD
        return max(_STRIDE_WORK // (unknowns + python), 1)

    def advance(self, until: float) -> None:
        while self.time < until:
            self.step(until, self.stride)

    def mean_until(self, until: float) -> np.ndarray:
        """Advance, and return the mean state on the way. The flow may change only at its start."""
        start, integral = self.time, np.zeros_like(self.stepper.state)
        while self.time < until:
            self._take_event()
            time, state = self.time, self.stepper.state
            self.step(until)
            integral += (state + self.stepper.state) * ((self.time - time) / 2)
        return integral / (until - start)

    def rewind(self) -> None:
        """Set the clock back to 0, to go through the same period again."""
        self.stepper.progress.time = self._event = 0.0

    def _take_event(self) -> None:
        if self.time >= self._event * (1 - 1e-12):
            self._event, self._forced_step = self.schedule.stretch(self.time)
            self._change_flow(self.schedule.discharges.at(self.time)[0])
            self._breed_and_release()
            if jump := self.operators.with_inlets_set(self.stepper.state, self.time):
                self._jump(*jump)
            self.stepper.look_again()

    def _jump(self, state: np.ndarray, ledger: np.ndarray) -> None:
        self.stepper.state = state
        self.stepper.ledger += ledger
        self.stepper.restart()

    def _change_flow(self, discharge: float) -> None:
        if discharge != self.discharge:
            old, state = self.operators, self.stepper.state
            self.discharge = discharge
            takeover = Takeover(old, self.operators, conserves=self.conserves)
            self._jump(takeover.carry(state), takeover.ledger(state))

    def _breed_and_release(self) -> None:
        operators = self.operators
        if broods := Broods(operators, self.time):
            self._jump(*broods.breed(self.stepper.state))
        if any(when.starts_at(self.time) for _, when in self.community.releases):
            numbers, ledger = operators.releases.at_instant(self.time, operators.active)
            self._jump(self.stepper.state + numbers / operators.mass, ledger)

    def budget(self) -> np.ndarray:
        """Each term of `BUDGET` so far, for each field. What dies on a dry bed is stranded."""
        budget, waiting = total(self.comm, self.stepper.ledger.copy()), ~self.community.awake
        budget[TERM["stranded"], waiting] += budget[TERM["deaths"], waiting]
        budget[TERM["deaths"], waiting] = 0.0
        return budget
