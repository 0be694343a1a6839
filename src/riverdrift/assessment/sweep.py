"""A sweep: its cases, the critical values between them, and the outcome in each interval."""

from functools import cache
from itertools import pairwise

from riverdrift.analysis.case_pool import CasePool, Failure
from riverdrift.analysis.crossings import crossings
from riverdrift.analysis.estimate import Estimate
from riverdrift.analysis.study import MeshStudy
from riverdrift.analysis.threshold import criterion, sharpened
from riverdrift.assessment.cases import examine, outcome_of
from riverdrift.assessment.design import Design
from riverdrift.assessment.findings import Case, CriticalValue, Interval
from riverdrift.errors import SolveError
from riverdrift.population.problem import Problem, resolve


class Sweep:
    """A *row* is the cases along the first key. It is named by the value of the second: `()` if there is none."""

    def __init__(self, design: Design, pool: CasePool) -> None:
        self.design, self.pool = design, pool
        found = pool.map("cases", lambda values: examine(self._problem(values), values), design.grid)
        self.cases = [
            Case(values, "failed", failure=case.message) if isinstance(case, Failure) else case
            for values, case in zip(design.grid, found, strict=True)
        ]
        if all(case.failure for case in self.cases):
            raise SolveError(f"every case failed; the first with: {self.cases[0].failure}")
        for case in self.cases:
            if case.failure:
                pool.note(f"the case at {self._label(case.values)} failed: {case.failure}")
        self.rows = {
            row: [case for case in self.cases if case.values[1:] == row]
            for row in (values[1:] for values in design.grid)
        }
        self.thresholds = self._thresholds()
        self.intervals = self._intervals()

    def _problem(self, values: tuple[float, ...]) -> Problem:
        return resolve(self.design.scenario(values), self.pool.rivers)

    def _label(self, values: tuple[float, ...]) -> str:
        return ", ".join(
            f"{axis.key} = {axis.unit.show(value)}" for axis, value in zip(self.design.axes, values, strict=True)
        )

    def _search(self, task: tuple[tuple[float, ...], str, bool]) -> list[CriticalValue]:
        row, name, invading = task
        known = {}
        for case in self.rows[row]:
            growth = case.species and getattr(case.species[name].growth, "invading" if invading else "alone")
            if growth and growth.persists is False and growth.growth_rate is None:
                known[case.values[0]] = Estimate(float("-inf"))
            elif growth and growth.growth_rate is not None:
                known[case.values[0]] = Estimate(growth.growth_rate, growth.growth_rate_error)

        @cache
        def growth_at(value: float) -> Estimate:
            return known.get(value) or criterion(self._problem((value, *row)), name, "growth", invading=invading)

        found = crossings(growth_at, growth_at, sorted(known)) if known else []
        found = [sharpened(at, lambda value: self._problem((value, *row)), name, invading=invading) for at in found]
        return [CriticalValue(name, at.value, at.error, at.persists, invading, *row) for at in found]

    def _thresholds(self) -> list[CriticalValue]:
        names = list(self.design.base.species)
        tasks = [
            (row, name, invading) for row in self.rows for invading in (False, True)[: len(names)] for name in names
        ]
        thresholds: list[CriticalValue] = []
        for (_, name, _), found in zip(tasks, self.pool.map("critical values", self._search, tasks), strict=True):
            if isinstance(found, Failure):
                self.pool.note(f"a critical value of {name} could not be located: {found.message}")
                continue
            # Where the others are absent, invading them is the same as being alone.
            thresholds += [
                new
                for new in found
                if not any(
                    (old.species, old.at) == (name, new.at)
                    and abs(old.value - new.value) <= (old.error + new.error) / 2
                    for old in thresholds
                )
            ]
        return sorted(thresholds, key=lambda found: (found.at or 0, names.index(found.species), found.value))

    def _intervals(self) -> list[Interval]:
        critical = {row: sorted(at.value for at in self.thresholds if (at.at,)[: len(row)] == row) for row in self.rows}
        errors = {at.value: at.error for at in self.thresholds}
        outcomes = {case.values: case.outcome for case in self.cases}
        unseen = [
            ((low + high) / 2, *row)
            for row, values in critical.items()
            for low, high in pairwise(values)
            if high - low > errors[low] + errors[high]
            and not any(low < case.values[0] < high for case in self.rows[row])
        ]
        found = self.pool.map("outcomes", lambda values: outcome_of(MeshStudy(self._problem(values)))[0], unseen)
        outcomes |= {
            values: "failed" if isinstance(name, Failure) else name for values, name in zip(unseen, found, strict=True)
        }
        intervals = []
        for row, values in critical.items():
            samples = sorted((at[0], outcome) for at, outcome in outcomes.items() if at[1:] == row)
            low = samples[0][0]
            for (left, outcome), (right, following) in pairwise(samples):
                if outcome != following:
                    inside = [value for value in values if left <= value <= right]
                    high = inside[0] if inside else (left + right) / 2
                    intervals.append(Interval(low, high, outcome, bool(inside), *row))
                    low = high
            intervals.append(Interval(low, samples[-1][0], samples[-1][1], True, *row))
        return intervals
