"""`threshold`: the values of a scenario key at which a species starts or ceases to persist."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Literal

from riverdrift.analysis.crossings import Crossing, close_in, crossings
from riverdrift.analysis.estimate import Estimate, extrapolate
from riverdrift.analysis.persistence import warn_of_limits
from riverdrift.analysis.rare_study import rare_study, warn_if_too_coarse
from riverdrift.analysis.residents import Unsettled
from riverdrift.analysis.speed import Spreading
from riverdrift.analysis.varied import Varied
from riverdrift.errors import InputError, RiverdriftError, SolveError, VerdictWarning, noting
from riverdrift.hydraulics.river_cache import RiverCache
from riverdrift.output.display import Answer, Unit
from riverdrift.parallel import Comm, warn
from riverdrift.population.problem import Problem, resolve
from riverdrift.progress import stage
from riverdrift.scenario.scenario import Scenario
from riverdrift.scenario.table import suggestion

Criterion = Literal["growth", "speed"]
_WIDE = 0.03  # An error, beside its critical value.
_SCAN = {1: 17, 2: 9}


@dataclass(frozen=True, kw_only=True)
class Threshold(Answer):
    key: str
    species: str
    of: Criterion
    value: float | None
    error: float | None
    """The lowest crossing and its error; None if there is none."""
    crossings: tuple[Crossing, ...]
    persists: bool | None
    """Without a crossing: the verdict over the whole range, or None if that is undecided."""
    only_when_rare: bool = False
    """Whether the species may do better at a high density than when rare, which is all that was judged."""
    _unit: Unit = field(repr=False, compare=False)

    def __str__(self) -> str:
        grows = "grows when rare" if self.only_when_rare else "persists"
        does = grows if self.of == "growth" else "spreads upstream"
        lines = [
            f"{self.species} {does} {at.persists} {self.key} = {self._unit.show(at.value, at.error)}"
            for at in self.crossings
        ]
        if not lines:
            where = {True: "over all of it", False: "nowhere in it", None: "or not within the error"}[self.persists]
            lines.append(f"There is no crossing in this range of {self.key}: {self.species} {does} {where}.")
        if self.only_when_rare and not self.persists:
            lines.append(
                "Only a rare population was judged. With an Allee effect, an established one may persist where a "
                "rare one fails: `riverdrift steady` and `riverdrift run` judge that."
            )
        return "\n".join(lines)


def criterion(problem: Problem, name: str, of: Criterion, *, invading: bool, rough: bool = False) -> Estimate:
    """The number whose sign is the verdict. A species that cannot establish has a speed of −∞."""
    if of == "growth":
        return rare_study(problem, thorough=False).growth(name, invading=invading, rough=rough)
    found, _ = Spreading(problem, thorough=False).estimates(name, ("upstream",), invading=invading, rough=rough)
    return found["upstream"] or Estimate(-math.inf)


def sharpened(found: Crossing, problem_at: Callable[[float], Problem], name: str, *, invading: bool) -> Crossing:
    """A crossing of the growth rate whose error is wide, found again on each mesh by itself and extrapolated.

    Beside a kink, as where a predator's prey is about to go, rates converge slowly, but the place of the kink does not.
    """
    if found.error <= _WIDE * abs(found.value):
        return found
    study_at = cache(lambda value: rare_study(problem_at(value), thorough=False))
    roots: list[Estimate] = []
    with suppress(RiverdriftError, Unsettled):
        for level in reversed(range(len(study_at(found.value).levels))):

            def growth(value: float, level: int = level) -> Estimate:
                return study_at(value).invasion(name, level, invading=invading).growth

            low, high = max(found.value - found.error, found.value / 2), found.value + found.error
            if {growth(low).exceeds(), growth(high).exceeds()} != {True, False}:
                break
            root = close_in(growth, low, high, _WIDE / 20 * abs(found.value))
            roots.insert(0, Estimate(root.value, root.error))
    if len(roots) < 2 or (limit := extrapolate(roots)).error >= found.error:
        return found
    return Crossing(limit.value, limit.error, found.persists)


def threshold(
    scenario: Scenario,
    *,
    vary: str,
    between: Sequence[float | str],
    species: str,
    invading: bool = False,
    of: Criterion = "growth",
    comm: Comm | None = None,
) -> Threshold:
    """Where a species' growth rate or upstream speed changes sign, as the key `vary` runs `between` two values."""
    if species not in scenario.species:
        raise InputError(f"species: {species!r} is not in the scenario; {suggestion(species, scenario.species)}")
    if of not in ("growth", "speed"):
        raise InputError(f'of: should be "growth" or "speed", not {of!r}')
    varied, rivers = Varied.of(scenario, vary, between), RiverCache(comm)

    @cache
    def problem_at(value: float) -> Problem:
        return resolve(scenario.with_values({vary: value}), rivers)

    def evaluate(value: float, *, rough: bool) -> Estimate:
        try:
            with stage(f"{vary} = {varied.unit.show(value)}"):
                return criterion(problem_at(value), species, of, invading=invading, rough=rough)
        except Unsettled as reason:
            raise SolveError(f"at {vary} = {varied.unit.show(value)}, {reason}; narrow the range") from None

    notes: list[str] = []
    with noting(notes):
        fine = cache(partial(evaluate, rough=False))
        rough = cache(partial(evaluate, rough=True))
        points = varied.values(_SCAN[problem_at(varied.low).river.dim])
        found = crossings(fine, rough, points)
        if of == "growth":
            found = [sharpened(each, problem_at, species, invading=invading) for each in found]
        closest = min(points, key=lambda value: abs(rough(value).value))
        persists = (
            None if found or None in (fine(at).exceeds() for at in (points[0], points[-1])) else fine(closest).exceeds()
        )
        for value in [at.value for at in found] or [closest]:
            if of == "growth":
                warn_if_too_coarse(rare_study(problem_at(value)))
        if of == "growth":
            warn_of_limits(problem_at(closest))
        if not found and persists is None:
            warn(
                rivers.comm,
                "somewhere in this range the verdict is within its error, so a crossing cannot be ruled out",
                VerdictWarning,
            )
    return Threshold(
        key=vary,
        species=species,
        of=of,
        value=found[0].value if found else None,
        error=found[0].error if found else None,
        crossings=tuple(found),
        persists=persists,
        only_when_rare=of == "growth" and problem_at(closest).ecology.may_need_a_crowd(species),
        warnings=tuple(rivers.comm.bcast(notes)),
        _unit=varied.unit,
    )
