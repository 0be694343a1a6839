"""What a report opens with: the range in which every species lasts, and what ends it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise

from riverdrift.analysis.barriers import BarrierRanking
from riverdrift.analysis.case_pool import Failure
from riverdrift.analysis.study import MeshStudy
from riverdrift.assessment.cases import loss_time
from riverdrift.assessment.findings import Case, CriticalValue, Doubt
from riverdrift.assessment.plain import figure, key_in_words, listed, plain_name, span
from riverdrift.assessment.sweep import Sweep
from riverdrift.assessment.wording import limits_of, reference_row
from riverdrift.output.display import Units
from riverdrift.population.problem import Problem, resolve
from riverdrift.scenario.formula import WATER

_NEAR = 0.2  # Of a critical value.
_MOVEMENT = ("diffusion", "dispersion", "drift_factor", "swimming", "passage", "inflow", "density", "initial")


def _has_fixed_width(problem: Problem) -> bool:
    return problem.river.dim == 1 and not problem.river.has_margins


def follows_the_water(problem: Problem, name: str) -> bool:
    """Whether a species' births or deaths change with the flow."""
    parameters, own = problem.ecology.parameters, f"species.{name}."
    links = [f"predation.{index}." for index, (predator, _) in enumerate(problem.community.links) if predator == name]
    rates = (
        each for key, each in parameters.by_key.items() if key.startswith((own, *links)) and not key.endswith(_MOVEMENT)
    )
    is_scaled = any((habitat.scaled_key or "").startswith(own) for habitat in parameters.habitats.values())
    changing = set(WATER) - ({"width"} if _has_fixed_width(problem) else set())
    return is_scaled or problem.ecology.states(name, "reaction") or any(each.places & changing for each in rates)


@dataclass(frozen=True)
class Opening:
    """It is of the row of the sweep that is nearest the scenario, with each species among the others."""

    sweep: Sweep
    problem: Problem
    names: Sequence[str]
    units: Units

    @cached_property
    def cases(self) -> list[Case]:
        return [case for case in self.sweep.rows[reference_row(self.sweep)] if case.species]

    @cached_property
    def limits(self) -> dict[str, list[CriticalValue]]:
        row = reference_row(self.sweep)
        thresholds = [each for each in self.sweep.thresholds if (each.at,)[: len(row)] == row]
        return {name: limits_of(name, "invading", self.cases, thresholds) for name in self.names}

    def _shown(self, value: float) -> str:
        return figure(value, self.sweep.design.axes[0].unit)

    def _lasts(self, name: str, value: float) -> bool | None:
        if limits := self.limits[name]:
            nearest = min(limits, key=lambda each: abs(each.value - value))
            return (value > nearest.value) == (nearest.persists == "above")
        verdicts = {case.species[name].growth.invading.persists for case in self.cases}
        return verdicts.pop() if len(verdicts) == 1 else None

    def _ranges(self) -> list[tuple[float, float]]:
        ends = self.cases[0].values[0], self.cases[-1].values[0]
        cuts = sorted({*ends, *(each.value for limits in self.limits.values() for each in limits)})
        parts = groupby(pairwise(cuts), lambda pair: all(self._lasts(name, sum(pair) / 2) for name in self.names))
        runs = [list(pairs) for lasts, pairs in parts if lasts]
        return [(pairs[0][0], pairs[-1][1]) for pairs in runs]

    def _fate(self, limit: CriticalValue, beyond: Case | None) -> str:
        name, key = limit.species, self.sweep.design.axes[0].key
        if beyond and beyond.species[name].growth.alone.persists:
            return "is driven out by the other species"
        if any(predator == name for predator, _ in self.problem.community.links):
            return "gains too little from its prey to make up for its losses"
        is_flushed = key in ("flow.discharge", "flow.velocity") and limit.persists == "below"
        return "is washed out" if is_flushed and not follows_the_water(self.problem, name) else "dies out"

    def _end(self, limit: CriticalValue) -> str:
        is_upper, name, pool = limit.persists == "below", limit.species, self.sweep.pool
        failing = [case for case in self.cases if (case.values[0] > limit.value) == is_upper]
        failing = [case for case in failing if case.species[name].growth.invading.persists is False]
        beyond = min(failing, key=lambda case: abs(case.values[0] - limit.value), default=None)
        text = f"{'Above' if is_upper else 'Below'} {self._shown(limit.value)}, {name} {self._fate(limit, beyond)}."
        if beyond is None:
            return text

        def time_to_lose(case: Case) -> float | None:
            return loss_time(
                MeshStudy(resolve(self.sweep.design.scenario(case.values), pool.rivers)),
                name,
                case.species[name].growth,
            )

        (time,) = pool.map("loss", time_to_lose, [beyond])
        if time is None or isinstance(time, Failure):
            return text
        return (
            f"{text} At {self._shown(beyond.values[0])}, nine tenths would be gone in about {span(time, self.units)}."
        )

    def sentences(self) -> Iterator[str]:
        axis, *others = self.sweep.design.axes
        if not self.cases:
            yield "No case near the scenario could be solved."
            return
        quantity, (least, most) = plain_name(axis), (self.cases[end].values[0] for end in (0, -1))
        tried, ranges = f"{figure(least / axis.unit.factor)} to {self._shown(most)}", self._ranges()
        who = f"{self.names[0]} lasts" if len(self.names) == 1 else "every species lasts"
        held = "".join(
            f"With the {plain_name(each)} at {figure(reference_row(self.sweep)[0], each.unit)}, " for each in others
        )
        spans = " and from ".join(f"{figure(low / axis.unit.factor)} to {self._shown(high)}" for low, high in ranges)
        if ranges == [(least, most)]:
            headline = f"{who} at every steady {quantity} that was tried, from {tried}."
        elif ranges:
            headline = f"{who} at a steady {quantity} from {spans}. The range tried was {tried}."
        else:
            headline = f"no steady {quantity} from {tried} was found at which {who}."
        yield held + headline if held else headline[0].upper() + headline[1:]
        ends = {end for pair in ranges for end in pair}
        limits = [each for limits in self.limits.values() for each in limits if each.value in ends or not ranges]
        yield from map(self._end, sorted(limits, key=lambda each: each.value))
        for name in (name for name in self.names if not self.limits[name] and not self._lasts(name, least)):
            is_known = self._lasts(name, least) is not None
            yield f"In that range, {name} {'lasts nowhere' if is_known else 'has no clear verdict'}."

    def near_misses(self) -> Iterator[str]:
        axis, own = self.sweep.design.axes[0], self.sweep.design.reference[0]
        if len(self.problem.discharges.values) > 1 and axis.key == "flow.discharge":  # It has no one discharge.
            return
        for name, limits in self.limits.items():
            for limit in (each for each in limits if abs(own - each.value) < _NEAR * abs(each.value)):
                yield (
                    f"The scenario's own {plain_name(axis)}, {self._shown(own)}, is close to the limit for {name}, "
                    f"{self._shown(limit.value)}. A small error in a parameter could change that verdict."
                )


def of_doubt(sweep: Sweep, doubt: Doubt, names: Sequence[str]) -> Iterator[str]:
    axis = sweep.design.axes[0]
    for name in names:
        odds = doubt.species[name]
        always = (
            f"at {'every' if odds.probability_of_persistence[0] >= 0.9 else 'no'} {plain_name(axis)} that was tried"
        )
        where = " and ".join(f"{at.persists} {figure(at.value, axis.unit, 2)}" for at in odds.likely) or always
        best = "".join(f" Measuring the {key_in_words(key)} would help most." for key in list(odds.variance_shares)[:1])
        yield f"Allowing for doubt about the parameters, {name} is 90% likely to last {where}.{best}"


def of_barriers(ranking: BarrierRanking) -> Iterator[str]:
    removals = [each for each in ranking.effects if each.action == "removed"]
    for name, now in ranking.species.items():
        top = next((each for each in removals if each.species == name), None)
        if top and now.abundance and abs(change := (top.change.abundance or 0.0) / now.abundance) >= 0.01:
            way = "raise" if change > 0 else "lower"
            effect = f"it would {way} its numbers by {figure(100 * abs(change), digits=2)}%"
            yield f"Of the barriers, removing “{top.barrier}” matters most to {name}: {effect}."


def left_out(problem: Problem, names: Sequence[str], *, varies_flow: bool, has_doubt: bool) -> Iterator[str]:
    """What the model lacks, where that bears on the advice."""
    if varies_flow and (unmoved := [name for name in names if not follows_the_water(problem, name)]):
        fixed = "The river's width is fixed, and no" if _has_fixed_width(problem) else "No"
        whom = "" if len(unmoved) == len(names) else f" for {listed(unmoved)}"
        yield (
            f"This scenario cannot judge abstraction{whom}. {fixed} births or deaths of {listed(unmoved)} follow the "
            "habitat, the depth or a temperature that changes with the flow. "
            "So low flow looks harmless here, whether or not it is."
        )
    if problem.river.barriers:
        yield "Barriers here only hold animals back. The ponds above them are left out."
    if not has_doubt:
        yield "The parameters are taken as exact. Real limits are less sure than these figures."
