"""One scenario on its nested meshes, with the residents that each invader meets."""

import math
from functools import cached_property

import numpy as np

from riverdrift.analysis.conditions import Spell
from riverdrift.analysis.equilibria import Equilibria
from riverdrift.analysis.estimate import Estimate, extrapolate, extrapolate_pair, levels
from riverdrift.analysis.invasion import Invasion
from riverdrift.analysis.reproduction import reproduction_number
from riverdrift.analysis.residents import Unsettled, among_repeating
from riverdrift.analysis.spells import Calendar
from riverdrift.errors import InputError, VerdictWarning
from riverdrift.hydraulics.meshed_river import MeshedRiver
from riverdrift.mesh.resolution import Resolution
from riverdrift.parallel import warn
from riverdrift.population.problem import Problem
from riverdrift.progress import stage
from riverdrift.scenario.table import suggestion

_ENOUGH_FOR_A_RECORD = 0.02  # The change in a growth rate between two meshes, beside itself.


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

    def label(self, level: int) -> str:
        return f"mesh {level + 1} of {len(self.levels)}"

    def _meshed(self, level: int) -> MeshedRiver:
        meshed = self.problem.meshed(self.levels[level])
        if level and meshed.flow_nodes:
            meshed.warn_if_flow_shared(self.problem.meshed(self.levels[level - 1]))
        return meshed

    def steady(self, members: list[str], level: int) -> tuple[Equilibria, list[np.ndarray]]:
        """The stable states of these species. On a finer mesh only the first of them is followed."""
        if (key := (tuple(members), level)) not in self._steady:
            coarser = [self.steady(members, each) for each in range(level)]
            with stage(self.label(level)):
                self._steady[key] = self._new_steady(members, level, coarser)
        return self._steady[key]

    def _new_steady(
        self, members: list[str], level: int, coarser: list[tuple[Equilibria, list[np.ndarray]]]
    ) -> tuple[Equilibria, list[np.ndarray]]:
        if len(coarser) > 1 and all(search.unsettled for search, _ in coarser[-2:]):
            return coarser[-1]  # Two long simulations have agreed.
        here = Equilibria(self.problem, self._meshed(level), members)
        search, states = coarser[-1] if coarser else (here, [])
        some_need_a_crowd = any(map(self.problem.ecology.may_need_a_crowd, members))
        state = None
        if states and not search.unsettled:
            state = here.reached_from(here.carried_from(search, states[0]), near=True)
        elif not (self.thorough or states or some_need_a_crowd):
            state = here.reached_from(here.only([]))
        states = here.stable_states() if state is None else [state]
        if here.meshed.mesh.twins is not None and states and not here.present(states[0]):
            # One repeat of an endless river may lie outside the start, but behind a front the river is full.
            states.sort(key=lambda each: -len(here.present(each)))
        return here, states

    def _among(self, members: list[str], level: int) -> list[Spell]:
        """The spells, with these residents in them."""
        spells, resolution = self.spells(level, residents=True), self.levels[level]
        if len(spells) > 1:
            return among_repeating(self.problem, members, spells, resolution, resolution.split / self.levels[-1].split)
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

    def fails_alone(self, name: str) -> bool:
        """Whether a species is sure to be absent without the others, as a specialist predator is."""
        community, ecology = self.problem.community, self.problem.ecology
        has_births = ecology.states(name, "growth_rate", "reaction", "offspring") or community.is_pulsed(name)
        all_die = all(stage.traits.mortality != 0 for stage in ecology.stages_of(name))
        return all_die and not (has_births or community.is_fed(name))

    def invasion(self, name: str, level: int, *, invading: bool) -> Invasion:
        """The species when rare: alone, or `invading` the others."""
        others, level = self.others(name), level % len(self.levels)
        meets_others = invading and not all(map(self.fails_alone, others))
        if (key := (name, meets_others, level)) not in self._invasions:
            resolution = self.levels[level]
            spells = self._among(others, level) if meets_others else self.spells(level, residents=False)
            meshed = self._meshed(level)
            self._invasions[key] = Invasion(self.problem, meshed, name, spells, resolution)
        return self._invasions[key]

    def invasions(self, name: str, *, invading: bool) -> list[Invasion]:
        """From coarse to fine, each with its growth found. A record's stop where a finer mesh would add nothing."""
        invasions, rates = [], []
        for level in range(len(self.levels)):
            with stage(name), stage(self.label(level)):
                invasions.append(self.invasion(name, level, invading=invading))
                rates.append(invasions[-1].growth)
            if self.problem.is_long and level and _agree(*rates[-2:]):
                break
        return invasions

    def growth(self, name: str, *, invading: bool, rough: bool = False) -> Estimate:
        """The growth rate when rare; if `rough`, on the coarsest mesh alone."""
        if rough:
            return self.invasion(name, 0, invading=invading).growth
        invasions = self.invasions(name, invading=invading)
        rates = [invasion.growth for invasion in invasions]
        is_settled_pair = self.problem.is_long and len(rates) == 2 and _agree(*rates)
        found = extrapolate_pair(*rates) if is_settled_pair else extrapolate(rates)
        if self._hides_a_rate(name):  # Meshes that all smear a refuge agree, and are all wrong.
            best_rate = max(self.problem.scales.growth, invasions[-1].conditions.best_rate)
            return Estimate(found.value, max(found.error, best_rate - found.value))
        return found

    def _hides_a_rate(self, name: str) -> bool:
        """Whether a species' rate has a feature that is narrower than the elements, and wider than it can cross."""
        finest = self.levels[-1]
        coarse = finest.size / finest.split > self.problem.scales.across
        return coarse and any(key.startswith(f"species.{name}.") for key in self.diluted)

    @cached_property
    def diluted(self) -> list[str]:
        """The keys of the formulas that have a feature narrower than the finest elements."""
        return self.problem.diluted(self.levels[-1])

    def r0(self, name: str, *, invading: bool) -> Estimate:
        """R0, which a record does not have: there it is NaN."""
        if self.problem.is_record:
            return Estimate(math.nan, math.nan)
        with stage(f"R0 of {name}"):
            found: list[Estimate] = []
            for invasion in self.invasions(name, invading=invading):
                found.append(reproduction_number(invasion, found[-1].value if found else None))
            return extrapolate(found)


def _agree(coarse: Estimate, fine: Estimate) -> bool:
    """Whether two growth rates differ by little, beside themselves or their own doubt, and settle the verdict."""
    is_close = math.isfinite(fine.value - coarse.value) and abs(fine.value - coarse.value) <= max(
        _ENOUGH_FOR_A_RECORD * abs(fine.value), fine.error
    )
    return is_close and extrapolate([coarse, fine]).exceeds() is not None
