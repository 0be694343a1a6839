"""Carrying a community through time and through changes of flow, with its budget."""

import math

import numpy as np

from riverdrift.errors import InputError
from riverdrift.hydraulics.waterway import Memory, Waterway
from riverdrift.mesh.resolution import rounded_down
from riverdrift.parallel import total, warn
from riverdrift.scenario import limits
from riverdrift.simulation.community import Community
from riverdrift.simulation.dynamics import BUDGET, TERM, Dynamics
from riverdrift.simulation.model import Model
from riverdrift.solvers.stepping import GAMMA, Stepper

# These leave an error in time of about 0.1% in 1D and 1% in 2D. Without growth to sharpen a front,
# the errors of a travelling pulse add up, so its steps are stricter.
_TOLERANCE = {1: 0.04, 2: 0.25}
_TRACER_TOLERANCE = {1: 0.02, 2: 0.06}
_GROWTH_PER_STEP = {1: 0.3, 2: 0.4}


def longest_step(model: Model) -> float:
    """The step that resolves growth. Error control cannot see a front's far tail, but this does."""
    growth = model.scales.growth
    return _GROWTH_PER_STEP[model.source.dim] / growth if growth else math.inf


class Evolution:
    """The state of a community in time. `refinement` divides every step and tolerance."""

    def __init__(
        self, model: Model, waterway: Waterway, community: Community, longest: float, refinement: float = 1.0
    ) -> None:
        self.model, self.waterway, self.community = model, waterway, community
        self._dynamics = Memory(4 if len(model.discharges.values) <= 4 else 1)
        self.discharge = model.discharges.at(0.0)[0]
        fixed = model.scenario.numerics.time_step
        longest = (fixed or longest) / refinement
        # Past this the implicit matrix would no longer be an M-matrix.
        while longest * GAMMA * model.scales.growth > 0.9:
            longest /= 2
        tolerance = (_TOLERANCE if model.scales.growth else _TRACER_TOLERANCE)[model.source.dim] / refinement
        shape = self.dynamics.mass.shape
        self.stepper = Stepper(
            np.zeros(shape), np.zeros((len(BUDGET), shape[0])), longest, tolerance, adaptive=not fixed
        )
        self._event, self._forced_step = 0.0, math.inf
        self._forced_share = math.inf if fixed else 1 / refinement

    @property
    def dynamics(self) -> Dynamics:
        return self._dynamics.recall(
            self.discharge, lambda: Dynamics(self.community, self.model.flow(self.waterway, self.discharge))
        )

    @property
    def time(self) -> float:
        return self.stepper.progress.time

    def check_steps(self, duration: float) -> None:
        """Refuse a run that could never finish."""
        discharges = self.model.discharges
        steps = duration / self.stepper.longest + duration / discharges.period * len(discharges.values)
        if steps > limits.STEPS:
            raise InputError(
                f"run.duration: needs about {steps:.2g} steps, over the limit of {limits.STEPS:,}. "
                "Check the units of the duration, the rates and numerics.time_step."
            )

    def step(self, until: float) -> None:
        """One step towards `until`. A change of flow takes effect at the start of the step that follows it."""
        self._take_event()
        end = self._event if self._event < until * (1 - 1e-12) else until
        self.stepper.step(self.dynamics, end, self._forced_share * self._forced_step)

    def advance(self, until: float) -> None:
        while self.time < until:
            self.step(until)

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
            self._event, self._forced_step = self.model.schedule.stretch(self.time)
            self._change_flow(self.model.discharges.at(self.time)[0])

    def _change_flow(self, discharge: float) -> None:
        if discharge == self.discharge:
            return
        old, state = self.dynamics, self.stepper.state
        self.discharge = discharge
        new = self.dynamics
        left, factor = new.taking_over(old, conserve=self.model.conserves)
        self.stepper.state, kept = state * factor, left * old.layout.owned * state
        self.stepper.ledger[TERM["stranded"]] += (old.weights * state - kept).sum(axis=1)
        if not self.model.conserves:
            self.stepper.ledger[TERM["rescaled"]] += (new.weights * self.stepper.state - kept).sum(axis=1)
        self.stepper.restart()

    def budget(self) -> np.ndarray:
        """Each term of `BUDGET` so far, for each field."""
        return total(self.model.comm, self.stepper.ledger.copy())

    def warn_if_coarse(self) -> None:
        """A step that the user fixed is judged by the same estimate that an adaptive one obeys."""
        fixed, progress = self.model.scenario.numerics.time_step, self.stepper.progress
        if fixed and progress.steps:
            needed = min(longest_step(self.model), self.model.schedule.shortest_step)
            excess = max(progress.strain / progress.allowance, fixed / needed)
            if excess > 2:
                advice = f"Use {rounded_down(fixed / excess):g} s or less, or leave it out to let the step adapt."
                warn(self.model.comm, f"numerics.time_step of {fixed:g} s is too long for this scenario. {advice}")
