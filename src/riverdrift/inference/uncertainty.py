"""`uncertainty`: doubt about the parameters, carried to the answers."""

import math
import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path

import numpy as np

from riverdrift.analysis.case_pool import CasePool
from riverdrift.analysis.crossings import crossings
from riverdrift.analysis.dispersion import repeats
from riverdrift.analysis.estimate import Estimate
from riverdrift.analysis.persistence import warn_of_limits
from riverdrift.analysis.rare_study import rare_study, warn_if_too_coarse
from riverdrift.analysis.speed import Spreading
from riverdrift.analysis.threshold import criterion
from riverdrift.analysis.varied import Varied
from riverdrift.errors import InputError, SolveError, VerdictWarning, noting
from riverdrift.hydraulics.river_cache import RiverCache
from riverdrift.inference.laws import draw, sample_of
from riverdrift.inference.samples import Outcome, done_before, work_through
from riverdrift.inference.summary import Band, probability, variance_shares
from riverdrift.output.display import Answer, Unit, Units, table
from riverdrift.output.files import write_csv
from riverdrift.output.folder import Destination, check_free, claimed
from riverdrift.output.manifest import write_manifest
from riverdrift.output.names import SAMPLES
from riverdrift.parallel import Comm, on_root, warn
from riverdrift.population.problem import Problem, resolve
from riverdrift.scenario.life import is_solute
from riverdrift.scenario.scenario import Scenario
from riverdrift.simulation.checkpoint import fingerprint

_SCAN = 7


@dataclass(frozen=True)
class Chances:
    """One species, among the others."""

    probability_of_persistence: float
    probability_error: float
    """The standard error of sampling."""
    probability_range: tuple[float, float]
    """If every sample that failed, or was within its numerical error of zero, went one way or the other."""
    growth_rate: Band | None
    upstream_speed: Band | None
    downstream_speed: Band | None
    persists_above: Band | None
    persists_below: Band | None
    """The two ends of the range of the varied key in which it persists."""
    variance_shares: dict[str, float]
    """Of the growth rate, by key, from the greatest."""


@dataclass(frozen=True, kw_only=True)
class Uncertainty(Answer):
    samples: int
    seed: int
    failed: int
    key: str | None
    """The one whose critical values were found."""
    species: dict[str, Chances]
    _unit: Unit = field(repr=False, compare=False)

    def _of_species(self, name: str) -> str:
        found, units = self.species[name], self._units
        bands = {
            "growth rate": (found.growth_rate, units.rate),
            "upstream speed": (found.upstream_speed, units.spread),
            "downstream speed": (found.downstream_speed, units.spread),
            f"persists above {self.key}": (found.persists_above, self._unit),
            f"persists below {self.key}": (found.persists_below, self._unit),
        }
        rows = [
            [label, *(unit.show(value, digits=3) for value in vars(band).values())]
            for label, (band, unit) in bands.items()
            if band
        ]
        shares = [[key, f"{share:.0%}"] for key, share in found.variance_shares.items()]
        parts = [
            f"{name} persists with probability {found.probability_of_persistence:.3f} ± {found.probability_error:.3f}."
        ]
        parts += [table(["", "5%", "median", "95%"], rows)] * bool(rows)
        return "\n\n".join(parts + [table(["what to measure next", "share of the variance"], shares)] * bool(shares))

    def __str__(self) -> str:
        return "\n\n".join(
            [*map(self._of_species, self.species), f"{self.samples} samples, of which {self.failed} failed."]
        )


def _critical_range(scenario: Scenario, rivers: RiverCache, varied: Varied, name: str) -> dict[str, float]:
    """Where persistence starts and where it ends. Each is infinite if it lies beyond the range."""
    problem_at = cache(lambda value: resolve(scenario.with_values({varied.key: value}), rivers))
    rough, fine = (
        cache(lambda value, rough=rough: criterion(problem_at(value), name, "growth", invading=True, rough=rough))
        for rough in (True, False)
    )
    found = crossings(fine, rough, varied.values(_SCAN))
    if not found and fine(varied.low).value <= 0:
        is_rising = rough(varied.high).value > rough(varied.low).value
        return dict.fromkeys(("persists_above", "persists_below"), math.inf if is_rising else -math.inf)
    starts = found[0].value if found and found[0].persists == "above" else -math.inf
    return {
        "persists_above": starts,
        "persists_below": found[-1].value if found and found[-1].persists == "below" else math.inf,
    }


def _answers(
    scenario: Scenario, rivers: RiverCache, names: Sequence[str], varied: Varied | None, *, speeds: bool
) -> dict[str, float]:
    problem, found = resolve(scenario, rivers), dict[str, float]()
    study, spreading = rare_study(problem), Spreading(problem)
    for name in names:
        growth = study.growth(name, invading=True)
        own = {"growth_rate": growth.value, "growth_rate_error": growth.error}
        if speeds:
            ways = spreading.estimates(name, invading=True)[0]
            own |= {f"{way}_speed": (speed or Estimate(-math.inf)).value for way, speed in ways.items()}
        own |= _critical_range(scenario, rivers, varied, name) if varied else {}
        found |= {f"{name}.{key}": float(value) for key, value in own.items()}
    return found


def _chances(name: str, outcomes: Sequence[Outcome], drawn: dict[str, np.ndarray], scenario: Scenario) -> Chances:
    def column(key: str) -> np.ndarray:
        return np.array(
            [math.nan if isinstance(each, str) else each.get(f"{name}.{key}", math.nan) for each in outcomes]
        )

    growth, error = column("growth_rate"), column("growth_rate_error")
    chance, doubt = probability(np.where(np.isnan(growth), np.nan, growth > 0))
    extremes = float(np.mean(growth > error)), 1 - float(np.mean(growth < -error))
    bands = {
        key: Band.of(column(key))
        for key in ("growth_rate", "upstream_speed", "downstream_speed", "persists_above", "persists_below")
    }
    return Chances(
        chance,
        doubt,
        extremes,
        **bands,
        variance_shares=variance_shares(drawn, growth, [each.key for each in scenario.uncertain]),
    )


def _warn_of(comm: Comm, pool: CasePool, outcomes: Sequence[Outcome], species: dict[str, Chances]) -> None:
    for warning in {re.sub(r"[\d.e+-]+", "", str(each)): each for each in reversed(pool.warnings)}.values():
        warn(comm, str(warning), type(warning))  # One of each kind, whatever its numbers.
    if failures := [each for each in outcomes if isinstance(each, str)]:
        doubt = f"{len(failures)} of {len(outcomes)} samples failed, and the answers are of the others"
        warn(comm, f"{doubt}. The first: {failures[0]}", VerdictWarning)
    for name, found in species.items():
        if (low := found.probability_range[0]) + 0.02 < (high := found.probability_range[1]):
            warn(
                comm,
                f"with the failed and undecided samples, {name} has a probability between {low:.2f} and {high:.2f}",
                VerdictWarning,
            )


def _write_samples(folder: Path, drawn: dict[str, np.ndarray], outcomes: Sequence[Outcome]) -> None:
    names = list(next(each for each in outcomes if isinstance(each, dict)))
    found = [[*[None] * len(names), each] if isinstance(each, str) else [*each.values(), None] for each in outcomes]
    rows = ([index, *(values[index] for values in drawn.values()), *own] for index, own in enumerate(found))
    write_csv(folder / SAMPLES, ["sample", *drawn, *names, "failure"], rows)


def living(scenario: Scenario, problem: Problem) -> list[str]:
    """The species but for any solutes, unless all are."""
    members = problem.community.members
    return [name for name in members if not is_solute(name, scenario.species, scenario.predation)] or members


def uncertainty(
    scenario: Scenario,
    *,
    samples: int = 256,
    seed: int = 0,
    speeds: bool | None = None,
    vary: str | None = None,
    between: Sequence[float | str] | None = None,
    output: Destination | None = None,
    overwrite: bool = False,
    resume: bool = False,
    comm: Comm | None = None,
) -> Uncertainty:
    """The probability that each species persists, and intervals on its growth, over the scenario's `uncertain` keys.

    Speeds come too if they are wanted, or by default where a reach repeats. With `vary` and `between`, so do the
    critical values of that key. The samples are spread over the ranks, and `resume` goes on from those in `output`.
    """
    if resume and (output is None or overwrite):
        raise InputError("resume: needs an output folder, and cannot go with overwrite")
    notes: list[str] = []
    with ExitStack() as stack:
        with noting(notes):
            problem = resolve(scenario, RiverCache(comm))
            comm, names, drawn = problem.comm, living(scenario, problem), draw(scenario, samples, seed, problem.comm)
            check_free(comm, output, overwrite or resume, "uncertainty")
            if (vary is None) != (between is None) or vary in drawn:
                raise InputError("vary: needs between, and a key that is not itself uncertain")
            if speeds and problem.river.lines:
                raise InputError("speeds: a network has none")
            varied = Varied.of(scenario, vary, between) if vary and between else None
            is_cheap = problem.river.dim == 1 and repeats(problem) and not problem.is_long and not problem.members[1:]
            speeds = is_cheap and not problem.ecology.may_need_a_crowd(names[0]) if speeds is None else speeds
            job = fingerprint(scenario) | {
                "run.duration": scenario.run.duration,
                "speeds": speeds,
                "vary": varied and [*map(str, vars(varied).values())],
            }
            job |= {f"the seed or the law of {key}": values[:4].tolist() for key, values in drawn.items()}
            done = on_root(comm, lambda: done_before(Path(output), job)) if resume and output else []
            warn_if_too_coarse(rare_study(problem))
            warn_of_limits(problem, names)
            folder = None
            if output is not None:
                folder = stack.enter_context(
                    claimed(comm, output, overwrite=overwrite, resume=resume, command="uncertainty")
                )
                on_root(comm, partial(write_manifest, folder, "uncertainty", scenario, None))
            pool = CasePool(comm)
            outcomes = work_through(
                pool,
                lambda index: _answers(sample_of(scenario, drawn, index), pool.rivers, names, varied, speeds=speeds),
                samples,
                done,
                folder,
                job,
            )
            if (failed := sum(isinstance(each, str) for each in outcomes)) == samples:
                raise SolveError(f"every sample failed; the first with: {outcomes[0]}")
            species = {name: _chances(name, outcomes, drawn, scenario) for name in names}
            _warn_of(comm, pool, outcomes, species)
        result = Uncertainty(
            samples=samples,
            seed=seed,
            failed=failed,
            key=vary,
            species=species,
            warnings=tuple(comm.bcast(notes)),
            _unit=varied.unit if varied else Unit(),
            _units=Units.of(scenario),
        )
        if folder:
            on_root(comm, partial(_write_samples, folder, drawn, outcomes))
            on_root(comm, partial(write_manifest, folder, "uncertainty", scenario, result))
    return result
