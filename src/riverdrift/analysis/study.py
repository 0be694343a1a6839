"""One scenario on its nested meshes, with the residents that each invader meets."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property

import numpy as np

from riverdrift.analysis.equilibria import Equilibria
from riverdrift.analysis.estimate import Estimate, extrapolate, levels
from riverdrift.analysis.conditions import Spell
from riverdrift.analysis.invasion import Invasion
from riverdrift.analysis.reproduction import reproduction_number
from riverdrift.errors import InputError, SolveError, VerdictWarning
from riverdrift.mesh.resolution import Resolution
from riverdrift.parallel import warn
from riverdrift.population.problem import Problem
from riverdrift.population.scales import plausible_densities
from riverdrift.scenario.table import suggestion
from riverdrift.simulation.trajectory import longest_step, trajectory_of

_SPELLS_PER_SEASON = 6
_PERIODS = 400


class Unsettled(SolveError):
    """The residents have no steady or repeating state to be invaded."""


def _common_period(formulas: float, seasons: float) -> float:
    ratio = Fraction(formulas / seasons).limit_denominator(400)
    if ratio.numerator > 400 or abs(ratio - formulas / seasons) > 1e-9 * ratio:
        raise InputError(f"run.period: {formulas:g} s does not soon come round with the seasons' {seasons:g} s")
    return ratio.numerator * seasons


class MeshStudy:
    """With `thorough`, steady states are searched for from several starts."""

    def __init__(self, problem: Problem, finest: Resolution | None = None, *, thorough: bool = True) -> None:
        self.problem = problem
        self.thorough = thorough
        self.levels = levels(problem, finest)
        self._steady: dict[tuple[tuple[str, ...], int], tuple[Equilibria, list[np.ndarray]]] = {}
        self._invasions: dict[tuple[str, bool, int], Invasion] = {}

    def others(self, name: str) -> list[str]:
        if name not in (members := self.problem.community.members):
            raise InputError(f"species: {name!r} is not in the scenario; {suggestion(name, members)}")
        return [other for other in members if other != name]

    @cached_property
    def _timed_rates(self) -> bool:
        timed = [
            parameter for parameter in self.problem.ecology.parameters.timed if not parameter.key.endswith(".inflow")
        ]
        return bool(timed) or self.problem.community.timed_reactions

    def changes(self, *, residents: bool) -> bool:
        """Whether conditions change with time. What flows in matters only to residents."""
        return (
            len(self.problem.discharges.values) > 1
            or self._timed_rates
            or (residents and bool(self.problem.ecology.parameters.timed))
        )

    @cached_property
    def period(self) -> float:
        """The time after which everything is taken to repeat."""
        problem, run = self.problem, self.problem.run
        flow_period, is_record = problem.discharges.period, problem.is_record
        if run.period and (problem.ecology.parameters.timed or self._timed_rates) and not is_record:
            return _common_period(run.period, flow_period) if len(problem.discharges.values) > 1 else run.period
        if not (run.duration or math.isfinite(flow_period)):
            raise InputError("run.period: is required, or else run.duration, as the time after which formulas repeat")
        if not run.period and (keys := problem.schedule.not_repeating()):
            warn(
                problem.comm,
                f"what depends on time is taken to repeat every {problem.horizon:g} s, which leaves out what "
                f"{' and '.join(keys)} does later. Set run.period to the time after which it truly repeats.",
                VerdictWarning,
            )
        elif problem.ecology.parameters.timed and not is_record:
            warn(
                problem.comm,
                f"what depends on time is taken to repeat every {problem.horizon:g} s; see run.period",
                VerdictWarning,
            )
        return flow_period if is_record else problem.horizon

    def spells(self, level: int, *, residents: bool) -> list[Spell]:
        """The period, cut at every jump, and finely enough for what changes smoothly."""
        problem, split = self.problem, self.levels[level].split
        if not self.changes(residents=residents):
            return [Spell(0.0, math.inf, problem.discharges.first)]
        smooth = (residents or self._timed_rates) and not problem.is_record
        stretches = list(problem.schedule.stretches(self.period))
        fewest = math.ceil(_SPELLS_PER_SEASON / max(len(stretches) / 8, 1)) * smooth
        spells = []
        for start, end, forced_step in stretches:
            count = split * max(math.ceil((end - start) / forced_step / 2), fewest) or 1
            discharge = problem.discharges.at(start)[0]
            length = (end - start) / count
            spells += [Spell(start + index * length, length, discharge) for index in range(count)]
        return spells

    def steady(self, members: list[str], level: int) -> tuple[Equilibria, list[np.ndarray]]:
        """The stable states of these species. On a finer mesh only the first of them is followed."""
        if (key := (tuple(members), level)) not in self._steady:
            here = Equilibria(self.problem, self.problem.meshed(self.levels[level]), members)
            coarser, states = self.steady(members, level - 1) if level else (here, [])
            if level > 1 and coarser.unsettled and self.steady(members, level - 2)[0].unsettled:
                return coarser, states  # Two long simulations have agreed.
            state = None
            if states and not coarser.unsettled:
                state = here.reached_from(here.carried_from(coarser, states[0]), near=True)
            elif not (self.thorough or states) and not any(
                self.problem.community.species[name].given("allee_threshold", "reaction") for name in members
            ):
                state = here.reached_from(here.only([]))
            self._steady[key] = here, here.stable_states() if state is None else [state]
        return self._steady[key]

    def _among(self, members: list[str], level: int) -> list[Spell]:
        spells = self.spells(level, residents=True)
        if len(spells) > 1:
            return list(self._repeating(members, level, spells))
        names = " and ".join(members)
        search, states = self.steady(members, level)
        if not states or search.unsettled:
            raise Unsettled(f"there is no stable steady state of {names} to invade")
        if len(states) > 1:
            warn(
                self.problem.comm,
                f"the steady state of {names} depends on the start; the scenario's own is invaded",
                VerdictWarning,
            )
        return [spells[0]._replace(residents=states[0])]

    def _repeating(self, members: list[str], level: int, spells: list[Spell]) -> Iterator[Spell]:
        """The residents' mean state in each spell, once it repeats from period to period."""
        problem = self.problem
        part = self.problem.subcommunity(members)
        resolution = self.levels[level]
        longest = min(longest_step(problem), self.period)
        trajectory = trajectory_of(
            problem, problem.meshed(resolution), part, longest, resolution.split / self.levels[-1].split
        )
        operators, stepper = trajectory.operators, trajectory.stepper
        sizes = plausible_densities(operators)
        stepper.state = sizes[:, None] * operators.active
        scale = sizes * operators.layout.sum(operators.room)
        # A record is long and does not truly repeat, so one pass is its spin-up.
        passes = 2 if problem.is_record else _PERIODS
        for _ in range(passes):
            trajectory.rewind()
            before = stepper.state
            means = [trajectory.mean_until(spell.start + spell.duration) for spell in spells]
            moved = operators.layout.sum(trajectory.operators.room * np.abs(stepper.state - before))
            if settled := (moved < 1e-5 * scale * min(problem.scales.growth * self.period or 1, 10)).all():
                break
        if not settled and passes == _PERIODS:
            raise Unsettled(f"{' and '.join(members)} did not settle into a cycle with the seasons")
        for spell, mean in zip(spells, means, strict=True):
            yield spell._replace(residents=problem.community.state_from(part, mean))

    def _fails_alone(self, name: str) -> bool:
        """Whether a species is sure to be absent without the others, as a specialist predator is."""
        fed, species = self.problem.community.is_fed(name), self.problem.community.species[name]
        return not fed and not species.given("growth_rate", "reaction") and species.mortality != 0

    def invasion(self, name: str, level: int, *, invading: bool) -> Invasion:
        """The species when rare: alone, or `invading` the others."""
        others, level = self.others(name), level % len(self.levels)
        residents = others if invading and not all(map(self._fails_alone, others)) else []
        if (key := (name, bool(residents), level)) not in self._invasions:
            spells = self._among(residents, level) if residents else self.spells(level, residents=False)
            resolution = self.levels[level]
            self._invasions[key] = Invasion(
                self.problem, self.problem.meshed(resolution), name, spells, resolution
            )
        return self._invasions[key]

    def invasions(self, name: str, *, invading: bool) -> list[Invasion]:
        return [self.invasion(name, level, invading=invading) for level in range(len(self.levels))]

    def growth(self, name: str, *, invading: bool, rough: bool = False) -> Estimate:
        """The growth rate when rare; if `rough`, on the coarsest mesh alone."""
        if rough:
            return self.invasion(name, 0, invading=invading).growth
        invasions = self.invasions(name, invading=invading)
        found = extrapolate([invasion.growth for invasion in invasions])
        if self._hides_a_rate(name):  # Meshes that all smear a refuge agree, and are all wrong.
            finest = invasions[-1]
            return Estimate(
                found.value, max(found.error, self.problem.scales.growth - found.value, finest.conditions.best_rate - found.value)
            )
        return found

    def _hides_a_rate(self, name: str) -> bool:
        """Whether a species' rate has a feature that is narrower than the elements, and wider than it can cross."""
        finest = self.levels[-1]
        coarse = finest.size / finest.split > self.problem.scales.across
        return coarse and any(key.startswith(f"species.{name}.") for key in self._diluted)

    @cached_property
    def _diluted(self) -> list[str]:
        return self.problem.diluted(self.levels[-1])

    def r0(self, name: str, *, invading: bool) -> Estimate:
        """R0, which a record does not have: there it is NaN."""
        if self.problem.is_record:
            return Estimate(math.nan, math.nan)
        return extrapolate([reproduction_number(invasion) for invasion in self.invasions(name, invading=invading)])
