"""One scenario on its nested meshes, with the residents that each invader meets."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from riverdrift.analysis.equilibria import Equilibria
from riverdrift.analysis.estimate import Estimate, extrapolate, levels
from riverdrift.analysis.conditions import Spell
from riverdrift.analysis.invasion import Invasion
from riverdrift.analysis.reproduction import reproduction_number
from riverdrift.analysis.spells import Calendar
from riverdrift.errors import InputError, SolveError, VerdictWarning
from riverdrift.mesh.resolution import Resolution
from riverdrift.parallel import warn
from riverdrift.population.problem import Problem
from riverdrift.population.scales import plausible_densities
from riverdrift.scenario.table import suggestion
from riverdrift.simulation.trajectory import longest_step, trajectory_of

_PERIODS = 400


class Unsettled(SolveError):
    """The residents have no steady or repeating state to be invaded."""


class MeshStudy:
    """With `thorough`, steady states are searched for from several starts."""

    def __init__(self, problem: Problem, finest: Resolution | None = None, *, thorough: bool = True) -> None:
        self.problem = problem
        self.thorough = thorough
        self.calendar = Calendar(problem)
        self.levels = levels(problem, finest)
        self._steady: dict[tuple[tuple[str, ...], int], tuple[Equilibria, list[np.ndarray]]] = {}
        self._invasions: dict[tuple[str, bool, int], Invasion] = {}

    def others(self, name: str) -> list[str]:
        if name not in (members := self.problem.community.members):
            raise InputError(f"species: {name!r} is not in the scenario; {suggestion(name, members)}")
        return [other for other in members if other != name]

    def spells(self, level: int, *, residents: bool) -> list[Spell]:
        return self.calendar.spells(self.levels[level].split, residents=residents)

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
        longest = min(longest_step(problem), self.calendar.period)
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
            if settled := (moved < 1e-5 * scale * min(problem.scales.growth * self.calendar.period or 1, 10)).all():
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
