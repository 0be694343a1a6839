"""`spreading_speeds`: how fast each species' fronts advance, upstream and downstream."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from riverdrift.analysis.arrivals import Arrivals, arrivals
from riverdrift.analysis.determinacy import why_not_linear
from riverdrift.analysis.dispersion import SIGNS, dispersion, endless, linear_speed, repeats
from riverdrift.analysis.estimate import Estimate
from riverdrift.analysis.fronts import measured_speeds
from riverdrift.analysis.persistence import Settings, show_time, warn_of_cutoffs
from riverdrift.analysis.residents import Unsettled
from riverdrift.analysis.study import MeshStudy
from riverdrift.errors import InputError, VerdictWarning, noting
from riverdrift.hydraulics.river_cache import RiverCache
from riverdrift.output.display import Answer, Units, table
from riverdrift.output.folder import Destination, check_free, write_snapshot
from riverdrift.parallel import Comm, warn
from riverdrift.population.bounds import impossible
from riverdrift.population.problem import Problem, resolve
from riverdrift.scenario.scenario import Scenario

Method = Literal["linear", "simulation"]
_ROWS = 11  # Of reaches in a table of arrivals, after the first.


@dataclass(frozen=True)
class Speeds:
    """Positive where the front advances in that direction. None if the species cannot establish."""

    upstream: float | None
    downstream: float | None
    upstream_error: float | None
    downstream_error: float | None
    method: Method | None
    spreads_upstream: bool | None
    """None if the upstream speed is within its error of zero."""

    @classmethod
    def of(cls, found: dict[str, Estimate | None], method: Method) -> "Speeds":
        up, down = found["upstream"], found["downstream"]
        if up and down and up.value + down.value < -2 * (up.error + down.error) and method == "linear":
            raise impossible(
                f"the fronts of a growing species came out closing, at {up.value:.4g} and {down.value:.4g} m/s"
            )
        verdict = up.exceeds() if up else False
        return cls(up and up.value, down and down.value, up and up.error, down and down.error, method, verdict)


@dataclass(frozen=True)
class Pursuit:
    """How a predator's front and its prey's end up, in one direction."""

    regime: Literal["run-away", "catch-up", "take-over"]
    prey: float | None
    predator: float | None
    """Their speeds from then on. The prey's is None if it cannot live among the predators.

    Both are None after a catch-up with prey that need a crowd, which only a run can follow.
    """


@dataclass(frozen=True)
class PredatorAndPrey:
    predator: str
    prey: str
    upstream: Pursuit | None
    downstream: Pursuit | None
    """None if the prey cannot spread, or the predator cannot invade it."""


@dataclass(frozen=True, kw_only=True)
class SpreadingSpeeds(Answer):
    species: dict[str, Settings[Speeds]]
    predation: tuple[PredatorAndPrey, ...]
    arrivals: dict[str, Arrivals] = field(default_factory=dict, metadata={"optional": True})
    """On a network, by species, in place of the speeds."""

    def _arrivals(self, name: str) -> str:
        found, units = self.arrivals[name], self._units
        reached = sorted((time, reach) for reach, time in found.times.items() if time is not None)
        text = (
            f"Within {show_time(found.followed_for, units)}, {name} reaches {len(reached):,} of {len(found.times):,} "
        )
        text += f"reaches: {units.length.show(found.reached_length)} of {units.length.show(found.length)}."
        shown = [reached[round(share / _ROWS * (len(reached) - 1))] for share in range(_ROWS + 1)] if reached else []
        rows = [[reach, units.time.show(time, found.errors[reach])] for time, reach in dict.fromkeys(shown)]
        return f"{text}\n\n{table(['reach', 'arrival'], rows)}" if rows else text

    def __str__(self) -> str:
        if self.arrivals:
            return "\n\n".join(map(self._arrivals, self.arrivals))
        show, rows = self._units.spread.show, []
        for name, settings in self.species.items():
            for setting, found in list(vars(settings).items())[: len(self.species)]:
                speeds = (show(found.upstream, found.upstream_error), show(found.downstream, found.downstream_error))
                rows.append([name, setting, *speeds, found.method or "none"])
        text = table(["species", "spreading", "upstream", "downstream", "method"], rows)
        pursuits = [
            [f"{pair.predator} after {pair.prey}", direction, found.regime, show(found.prey), show(found.predator)]
            for pair in self.predation
            for direction in SIGNS
            if (found := getattr(pair, direction))
        ]
        return text + (
            "\n\n" + table(["fronts", "direction", "regime", "prey", "predator"], pursuits) if pursuits else ""
        )


class Spreading:
    """The speeds of one scenario, each by the method that holds for it."""

    def __init__(self, problem: Problem, *, thorough: bool = True) -> None:
        self.problem, self._thorough = problem, thorough

    @cached_property
    def study(self) -> MeshStudy | None:
        return endless(self.problem, thorough=self._thorough) if repeats(self.problem) else None

    def estimates(
        self, name: str, directions: tuple[str, ...] = tuple(SIGNS), *, invading: bool, rough: bool = False
    ) -> tuple[dict[str, Estimate | None], Method]:
        if self.problem.river.lines:
            raise InputError(
                "of: a network has no one speed; `riverdrift speed` gives the times at which fronts arrive"
            )
        study, linear = self.study, {}
        reason = why_not_linear(study, name, invading=invading) if study else "the river does not repeat"
        if study:
            linear = {way: linear_speed(study, name, way, invading=invading, rough=rough) for way in directions}
        if reason is None:
            return linear, "linear"
        measured = measured_speeds(self.problem, name, invading=invading)
        pairs = [(speed, measured[way]) for way, speed in linear.items()]
        # The linear speed is a lower bound, and the more exact where the simulation does not beat it.
        if pairs and all(
            least and seen and seen.value <= least.value + seen.error + least.error for least, seen in pairs
        ):
            return linear, "linear"
        warn(self.problem.comm, f"the speeds of {name} were measured by simulation, because {reason}", VerdictWarning)
        return measured, "simulation"

    def speeds(self, name: str, *, invading: bool) -> Speeds:
        if self.problem.river.lines:
            return Speeds(None, None, None, None, None, None)
        try:
            return Speeds.of(*self.estimates(name, invading=invading))
        except Unsettled as reason:
            warn(self.problem.comm, f"{name}: {reason}", VerdictWarning)
            return Speeds(None, None, None, None, None, None)


def _pursuit(
    problem: Problem, predator: str, prey: str, direction: str, found: dict[str, Settings[Speeds]]
) -> Pursuit | None:
    """The regimes of Hilker and Lewis (2010), for a scenario with just these two species."""
    fleeing = getattr(found[prey].alone, direction)
    chasing = getattr(found[predator].invading, direction)
    if fleeing is None or chasing is None:
        return None
    if chasing <= fleeing:
        return Pursuit("run-away", fleeing, chasing)
    unaided = getattr(found[predator].alone, direction)
    if unaided is None or unaided <= fleeing:
        if problem.ecology.may_need_a_crowd(prey):  # Its front is pushed from behind, where the predators are.
            doubt = f"once {predator} catches up, it may slow the front of {prey} or turn it back"
            warn(problem.comm, f"{doubt}; `riverdrift run` shows how", VerdictWarning)
            return Pursuit("catch-up", None, None)
        return Pursuit("catch-up", fleeing, fleeing)
    overtaken = getattr(found[prey].invading, direction)
    if overtaken is not None and found[prey].invading.method == found[prey].alone.method == "linear":
        # The prey's thin tail grows freely ahead of the predators, and may pull its front along behind them.
        study = endless(problem)
        ahead, behind = (dispersion(study, prey, direction, -1, invading=among) for among in (False, True))
        overtaken = behind.pulled_speed(unaided, ahead.tail_loss(unaided)) or overtaken
    return Pursuit("take-over", overtaken, unaided)


def species_speeds(problem: Problem) -> dict[str, Settings[Speeds]]:
    spreading, found = Spreading(problem), {}
    for name in (members := problem.community.members):
        alone = spreading.speeds(name, invading=False)
        found[name] = Settings(alone, spreading.speeds(name, invading=True) if members[1:] else alone)
    return found


def _pair(problem: Problem, predator: str, prey: str, found: dict[str, Settings[Speeds]]) -> PredatorAndPrey:
    if len(found) > 2:
        problem = replace(problem, members=[predator, prey])
        found = species_speeds(problem)
    return PredatorAndPrey(
        predator, prey, *(_pursuit(problem, predator, prey, direction, found) for direction in SIGNS)
    )


def _on_network(scenario: Scenario, output: Destination | None, overwrite: bool, comm: Comm | None) -> SpreadingSpeeds:
    notes: list[str] = []
    with noting(notes):
        problem = resolve(scenario, RiverCache(comm), is_run=True)
        check_free(problem.comm, output, overwrite, "speed")
        flow, found = arrivals(problem)
    warnings = tuple(problem.comm.bcast(notes))
    result = SpreadingSpeeds(
        species=species_speeds(problem), predation=(), arrivals=found, warnings=warnings, _units=Units.of(scenario)
    )
    if output is not None:
        fields = {f"{name}_arrival": each.nodal for name, each in found.items()}
        write_snapshot(output, "speed", scenario, result, flow, fields, overwrite=overwrite)
    return result


def spreading_speeds(
    scenario: Scenario, *, output: Destination | None = None, overwrite: bool = False, comm: Comm | None = None
) -> SpreadingSpeeds:
    """Each species' asymptotic spreading speeds, in the river repeated without end.

    A network does not repeat, so it has the times at which fronts arrive. With `output`, that folder gets their map.
    """
    if isinstance(scenario, Scenario) and scenario.river.shape == "network":
        return _on_network(scenario, output, overwrite, comm)
    if output is not None:
        raise InputError("output: applies only to a network, which has a map of arrival times")
    notes: list[str] = []
    with noting(notes):
        problem = resolve(scenario, RiverCache(comm))
        problem.warn_if_coarse(endless(problem).levels[-1] if repeats(problem) else problem.resolution())
        warn_of_cutoffs(problem)
        found = species_speeds(problem)
        links = dict.fromkeys((predator, prey) for predator, prey in problem.community.links if predator != prey)
        pairs = tuple(_pair(problem, *link, found) for link in links)
    return SpreadingSpeeds(
        species=found, predation=pairs, warnings=tuple(problem.comm.bcast(notes)), _units=Units.of(scenario)
    )
