"""The stable steady states of a community: settling, invading and settling again until nothing can invade."""

from collections.abc import Iterator

import numpy as np

from riverdrift.analysis.conditions import Spell
from riverdrift.analysis.cycles import Swings
from riverdrift.analysis.invasion import Invasion
from riverdrift.errors import SolveError
from riverdrift.hydraulics.meshed_river import MeshedRiver
from riverdrift.mesh.transfer import along_branches
from riverdrift.population.census import Sections
from riverdrift.population.operators import Operators
from riverdrift.population.problem import Problem
from riverdrift.population.scales import plausible_densities
from riverdrift.simulation.trajectory import longest_step, trajectory_of
from riverdrift.solvers.equilibrium import Unbounded, row_maxima, settle
from riverdrift.solvers.stability import is_stable

_ABSENT = 1e-7  # Of a species' typical density.
_SAME = 1e-3  # The difference between two states, as a share of their sum.
_NEAR = 0.02  # The same, from which a simulation is sure to end in a stable state.
_SPAN = 50  # E-foldings between two looks at a simulation.


class Equilibria:
    """Steady states of `members` on one mesh. States are those of the model's whole community."""

    def __init__(self, problem: Problem, meshed: MeshedRiver, members: list[str]) -> None:
        self.problem, self.meshed, self.members = problem, meshed, members
        self.discharge = problem.discharges.first
        self.operators = Operators(problem.community, meshed.flow(self.discharge))
        self.rows, self.layout = problem.community.rows, self.operators.layout
        self.sizes = plausible_densities(self.operators)
        self.rate = problem.typical_rate
        self.unbounded = False
        self.unsettled = False
        """Whether the scenario's own start leads to none of the stable states, though there are some."""
        self._unstable: np.ndarray | None = None
        self._invasions: dict[tuple[str, ...], list[tuple[np.ndarray, np.ndarray | None]]] = {}

    def only(self, names: list[str], state: np.ndarray | None = None) -> np.ndarray:
        """The state, or else the typical densities, with all other species absent."""
        kept = np.array([field.species in names for field in self.problem.community.fields])
        return (self.sizes[:, None] if state is None else state) * kept[:, None] * self.operators.active

    def present(self, state: np.ndarray) -> list[str]:
        shares = row_maxima(self.layout, state) / self.sizes
        return [name for name in self.members if shares[self.rows[name]].max() > _ABSENT]

    def same(self, one: np.ndarray, other: np.ndarray, within: float = _SAME) -> bool:
        apart, size = self.layout.sum(self.operators.room * np.array([np.abs(one - other), one + other]))
        return bool((apart <= within * size + _ABSENT * self.sizes * self.layout.sum(self.operators.room)).all())

    def _growth(self, name: str, residents: np.ndarray) -> float:
        found = Invasion(self.problem, self.meshed, name, [Spell(0.0, np.inf, self.discharge, residents)]).growth
        return found.value - found.error

    def _settle(self, state: np.ndarray, step: float) -> np.ndarray:
        fed = [name for name in self.members if self.problem.community.is_fed(name)]
        names = [name for name in self.members if name in fed or name in self.present(state)]
        if not names:
            return 0 * state
        whole = self.problem.community
        part = self.problem.subcommunity(names)
        operators = Operators(part, self.operators.flow)
        sizes = part.state_from(whole, self.sizes[:, None])[:, 0]
        settled = settle(operators.linearised, operators.mass, part.state_from(whole, state), sizes, step)
        state = whole.state_from(part, settled)
        return self.only(self.present(state), state)

    def _stable(self, state: np.ndarray) -> bool:
        if not (names := self.present(state)):
            return True
        part = self.problem.subcommunity(names)
        operators = Operators(part, self.operators.flow)
        own = part.state_from(self.problem.community, state)
        jacobian = operators.linearised(own)[1].row_scaled(1 / operators.mass.ravel())
        uneven = 1.5 + np.cos(7 * self.meshed.mesh.arrays.station * 2 * np.pi / self.problem.river.length)
        disturbance = own * uneven * np.sqrt(2 + np.arange(len(own)))[:, None]
        return is_stable(jacobian, operators.active.ravel(), 2 * self.rate, disturbance.ravel())

    def _invaders(self, state: np.ndarray) -> list[str]:
        """The absent species that grow when rare in this state."""
        absent = [name for name in self.members if name not in self.present(state)]
        return [name for name in absent if self._growth(name, state) > 1e-7 * self.rate]

    def reached_from(self, state: np.ndarray, *, near: bool = False) -> np.ndarray | None:
        """The stable state that this start leads to, once all that can invade have. None if there is none."""
        path: list[np.ndarray] = []
        try:
            state = self._settle(state, (30 if near else 0.5) / self.rate)
            while not any(self.same(state, earlier) for earlier in path):
                path.append(state)
                for known, outcome in self._invasions.get(tuple(self.present(state)), ()):
                    if self.same(state, known):
                        return self._remember(path, outcome)
                if not (invaders := self._invaders(state)):
                    if self._stable(state):
                        return self._remember(path, state)
                    break
                founders = self.only(invaders) * (0.1 if self.present(state) else 1)
                state = self._settle(state + founders, 0.5 / self.rate)
            self._unstable = state
        except Unbounded:
            self.unbounded = True
        return self._remember(path, None)

    def _remember(self, path: list[np.ndarray], outcome: np.ndarray | None) -> np.ndarray | None:
        for state in path:
            self._invasions.setdefault(tuple(self.present(state)), []).append((state, outcome))
        return outcome

    def _has_one_state(self) -> bool:
        """One species that only ever crowds itself has one stable state, whatever the start."""
        (name, *others), community = self.members, self.problem.community
        is_plain = not (others or community.has_life_cycle(name) or (name, name) in community.links)
        return (
            is_plain and not community.ecology.may_need_a_crowd(name) and community.ecology.states(name, "growth_rate")
        )

    def _has_initial(self) -> bool:
        ecology = self.problem.ecology
        return all(ecology.states(name, "initial") and not ecology.starts_steady(name) for name in self.members)

    def _initial(self) -> np.ndarray:
        part = self.problem.subcommunity(self.members)
        return self.problem.community.state_from(part, Operators(part, self.operators.flow).initial_state())

    def _starts(self) -> Iterator[np.ndarray]:
        """The empty river, each species alone, all together, and the scenario's own start."""
        yield self.only([])
        if self._has_one_state():
            return
        if len(self.members) > 1:
            yield from (self.only([name]) for name in self.members)
        yield self.only(self.members)
        if self._has_initial():
            yield self._initial()

    def stable_states(self) -> list[np.ndarray]:
        """The distinct stable states that were found. The one that the scenario's own start leads to is first."""
        found: list[np.ndarray] = []
        failure = None
        for start in self._starts():
            try:
                state = self.reached_from(start)
            except SolveError as error:
                state, failure = None, error
            if state is not None and not any(self.same(state, other) for other in found):
                found.insert(0, state)
        if failure and not found:
            raise failure
        in_doubt = len(found) > 1 or self._unstable is not None or self.unbounded or self._may_oscillate()
        in_doubt |= bool(self.meshed.riverbed.barriers)  # It may never get to where it could live.
        if found and in_doubt and self._has_initial():
            return self._ordered_by_simulation(found, self._initial())
        if found and self._unstable is not None:  # With no start stated, a cycle about that state is the news.
            return self._ordered_by_simulation(found, 1.02 * self._unstable + 1e-3 * self.only(self.members))
        return found

    def _may_oscillate(self) -> bool:
        """Two competitors cannot. Other communities may have a cycle around a state that is itself stable."""
        community = self.problem.community
        feeds = any(set(link) <= set(self.members) for link in community.links)
        has_delays = any(map(community.has_life_cycle, self.members))
        is_custom = any(community.ecology.states(name, "reaction") for name in self.members[1:])
        return feeds or has_delays or is_custom or len(self.members) > 2

    def _ordered_by_simulation(self, states: list[np.ndarray], start: np.ndarray) -> list[np.ndarray]:
        """Which basin a start lies in is a question for the true dynamics."""
        whole, part = self.problem.community, self.problem.subcommunity(self.members)
        span = _SPAN / self.rate
        trajectory = trajectory_of(self.problem, self.meshed, part, min(longest_step(self.problem), span))
        trajectory.stepper.state = part.state_from(whole, start)
        swings = Swings(trajectory, span)
        try:
            for reached in swings.states():
                now = whole.state_from(part, reached)
                if near := [state for state in states if self.same(now, state, within=_NEAR)]:
                    return [near[0], *(state for state in states if state is not near[0])]
                if swings.go_on:
                    self.unsettled, self.unbounded = True, False
                    return states
                if swings.have_died_down and len(states) == 1 and self._unstable is None:
                    break
        except SolveError:
            self.unsettled = self.unbounded = True
            return states
        self.unbounded = False
        if (settled := self.reached_from(now, near=True)) is None:
            self.unsettled = True
            return states
        return [settled, *(state for state in states if not self.same(state, settled))]

    def carried_from(self, other: "Equilibria", state: np.ndarray) -> np.ndarray:
        """A state on another mesh of the river, by its means across the river: a start that is near."""
        if self.meshed.mesh.branches:
            carried = (along_branches(other.meshed.mesh, self.meshed.mesh, each) for each in state)
            return np.array([self.operators.layout.make_largest(each) for each in carried]) * self.operators.active
        sections = Sections(other.meshed.mesh)
        station = self.meshed.mesh.arrays.station
        profiles = (sections.mean(*pair) for pair in zip(state, other.operators.weights, strict=True))
        return np.array([np.interp(station, sections.station, profile) for profile in profiles]) * self.operators.active
