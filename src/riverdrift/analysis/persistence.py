"""`persistence`: whether each species grows when rare."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from riverdrift.analysis.limit import invasion_limit
from riverdrift.analysis.rare_study import rare_study, warn_if_too_coarse
from riverdrift.analysis.reproduction import offspring
from riverdrift.analysis.residents import Unsettled
from riverdrift.analysis.study import MeshStudy
from riverdrift.analysis.washout import washout_time
from riverdrift.errors import VerdictWarning, noting
from riverdrift.hydraulics.river_cache import RiverCache
from riverdrift.output.display import Answer, Unit, Units, table
from riverdrift.output.folder import Destination, check_free, write_snapshot
from riverdrift.parallel import Comm, warn
from riverdrift.population.bounds import impossible
from riverdrift.population.census import existing
from riverdrift.population.densities import densities
from riverdrift.population.problem import Problem, resolve
from riverdrift.scenario.scenario import Scenario
from riverdrift.scenario.units import DAY, YEAR

VERDICTS = {True: "yes", False: "no", None: "undecided"}
_TIMES = (Unit("years", YEAR), Unit("days", DAY), Unit("hours", 3600.0))


@dataclass(frozen=True)
class Growth:
    """How a species does when it is rare."""

    growth_rate: float | None
    """The principal eigenvalue or Floquet exponent. None if all are lost in a finite time, as when the river dries."""
    growth_rate_error: float | None
    r0: float | None
    """Offspring per generation. None under a record, or if nothing is ever lost."""
    r0_error: float | None
    persists: bool | None
    """None if the growth rate is within its error of zero."""
    invasion_limit: float | None
    washout_time: float | None = None
    """How long a full river takes to lose nine tenths of a species that is alone and does not persist."""


@dataclass(frozen=True)
class Settings[T]:
    """An answer for a species in an empty river, and for it among the others."""

    alone: T
    invading: T


@dataclass(frozen=True, kw_only=True)
class Persistence(Answer):
    species: dict[str, Settings[Growth]]

    def __str__(self) -> str:
        units, rows = self._units, []
        for name, settings in self.species.items():
            for setting, found in list(vars(settings).items())[: len(self.species)]:
                growth = units.rate.show(found.growth_rate, found.growth_rate_error)
                r0 = Unit().show(found.r0, found.r0_error)
                limit, washout = units.length.show(found.invasion_limit), show_time(found.washout_time, units)
                rows.append([name, setting, VERDICTS[found.persists], growth, r0, limit, washout])
        header = ["species", "when rare", "persists", "growth rate", "R0", "invasion limit", "wash-out time"]
        return table(header, rows)


def show_time(seconds: float | None, units: Units) -> str:
    """A rough time, in years or days where the scenario's own unit of time would give an unwieldy number."""
    unit = units.time
    if seconds and not units.dimensionless and (units.rate.factor != 1 or unit.factor != 1 or seconds > 1e6):
        fitting = [each for each in _TIMES if seconds >= 2 * each.factor]
        unit = fitting[0] if fitting else Unit("s")
    return unit.show(seconds, digits=2)


def growth_of(study: MeshStudy, name: str, *, invading: bool, limit: bool = True) -> Growth:
    try:
        growth = study.growth(name, invading=invading)
        r0 = study.r0(name, invading=invading)
    except Unsettled as reason:
        warn(study.problem.comm, f"{name}: {reason}", VerdictWarning)
        return Growth(None, None, None, None, None, None)
    if {growth.exceeds(), r0.exceeds(1.0) if math.isfinite(r0.value) and r0.value else None} == {True, False}:
        raise impossible(
            f"species.{name}: a growth rate of {growth.value:.4g} per second came with an R0 of {r0.value:.4g}"
        )
    numbers = [
        existing(part) if existing(found.value) is not None else None for found in (growth, r0) for part in found
    ]
    place = invasion_limit(study, name, invading=invading) if limit else None
    return Growth(numbers[0], numbers[1], numbers[2], numbers[3], growth.exceeds(), place)


def warn_of_cutoffs(problem: Problem) -> None:
    """Say what acts only in a run."""
    keys = [
        each.stated_at("extinction_density")
        for each in problem.community.stages.values()
        if each.traits.extinction_density
    ]
    for key in dict.fromkeys([*keys, *problem.ecology.left_out]):
        warn(problem.comm, f"{key} acts only in a run, and is left out here", VerdictWarning)


def warn_of_limits(problem: Problem, names: Sequence[str] = ()) -> None:
    """Say where growth when rare is not the whole story."""
    warn_of_cutoffs(problem)
    for name in names or problem.community.members:
        if problem.ecology.states(name, "allee_threshold"):
            warn(
                problem.comm,
                f"{name} has an Allee effect, so it may persist from a high density though it fails when rare",
                VerdictWarning,
            )
        if problem.community.is_fed(name):
            warn(
                problem.comm,
                f"{name} also arrives from upstream or elsewhere, which its growth when rare leaves out",
                VerdictWarning,
            )


def _warn_of_drought(problem: Problem, name: str, alone: Growth) -> None:
    dries = problem.discharges.values.min() == 0 and len(problem.discharges.values) > 1
    if dries and alone.growth_rate is None and not problem.ecology.states(name, "dry_mortality"):
        advice = f"If it outlasts a dry spell, give species.{name}.dry_mortality."
        warn(problem.comm, f"{name} is stranded when the flow stops, and dies at once. {advice}", VerdictWarning)


def source_fields(study: MeshStudy, level: int = -1) -> dict[str, np.ndarray]:
    """Each species' distribution while rare (1 at its peak), and its offspring per founder, among the others.

    A network also has the share in the growth rate, per length of river.
    """
    fields: dict[str, np.ndarray] = {}
    for name in study.problem.community.members:
        try:
            invasion = study.invasion(name, level, invading=True)
        except Unsettled:
            invasion = study.invasion(name, level, invading=False)
        conditions = invasion.conditions
        shown, stages = densities(conditions.operators(-1), invasion.distribution()), conditions.community.stages
        fields |= {each: shown[each] for each in (name, *stages)}
        if not conditions.community.pulses:
            fields |= {f"{each}_source": own for each, own in zip(stages, offspring(conditions), strict=False)}
        riverbed = invasion.meshed.riverbed
        if riverbed.mesh.branches and (shares := invasion.shares()) is not None:
            fields[f"{name}_share"] = shares / riverbed.lump(1 / riverbed.width)
    return fields


def persistence(
    scenario: Scenario, *, output: Destination | None = None, overwrite: bool = False, comm: Comm | None = None
) -> Persistence:
    """Each species' growth when rare. With `output`, that folder gets the fields of sources and sinks."""
    notes: list[str] = []
    with noting(notes):
        study = rare_study(problem := resolve(scenario, RiverCache(comm)))
        check_free(problem.comm, output, overwrite)
        warn_if_too_coarse(study)
        warn_of_limits(problem)
        species = {}
        for name in problem.community.members:
            alone = growth_of(study, name, invading=False)
            if alone.persists is False:
                _warn_of_drought(problem, name, alone)
                alone = replace(alone, washout_time=washout_time(study, name, alone.growth_rate or -math.inf))
            species[name] = Settings(alone, growth_of(study, name, invading=True) if study.others(name) else alone)
    result = Persistence(species=species, warnings=tuple(problem.comm.bcast(notes)), _units=Units.of(scenario))
    if output is not None:
        flow = problem.first_flow(study.levels[-1])
        write_snapshot(output, "persistence", scenario, result, flow, source_fields(study), overwrite=overwrite)
    return result
