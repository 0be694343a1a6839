"""`steady_state`: where the populations end up under constant conditions."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from riverdrift.analysis.equilibria import Equilibria
from riverdrift.analysis.persistence import warn_of_cutoffs
from riverdrift.analysis.study import MeshStudy
from riverdrift.errors import InputError, ResolutionWarning, noting
from riverdrift.hydraulics.river_cache import RiverCache
from riverdrift.mesh.probes import Probes
from riverdrift.mesh.transfer import Transfer
from riverdrift.output.display import Answer, Units
from riverdrift.output.folder import Destination, check_free, write_snapshot
from riverdrift.output.results import population_table
from riverdrift.parallel import Comm, warn
from riverdrift.population.bounds import check_densities, density_ceilings
from riverdrift.population.census import Census, Population, Sections, error_between
from riverdrift.population.densities import densities
from riverdrift.population.problem import resolve
from riverdrift.scenario.scenario import Scenario

Outcome = Literal["steady", "extinction", "cycles", "unbounded"]

_SENTENCES: dict[Outcome, str] = {
    "steady": "The stable steady state:",
    "extinction": "Every species dies out.",
    "cycles": "the populations cycle. `riverdrift run` shows how.",
    "unbounded": "a population grows without bound.",
}


@dataclass(frozen=True, kw_only=True)
class SteadyState(Answer):
    outcome: Outcome
    depends_on_start: bool
    """Whether other stable states were found, as under founder control or an Allee effect."""
    species: dict[str, Population | None]
    """The state that the scenario's own start leads to. Each is None if there is no stable state."""
    errors: dict[str, Population] | None
    """The estimated discretisation error of each number in `species`."""
    alternatives: tuple[dict[str, float], ...]
    """Each species' total in the other stable states, on the coarsest mesh."""
    profile: dict[str, np.ndarray] = field(repr=False, compare=False)
    """`"station"`, and along it each field's density, averaged across the river in 2D."""

    def __str__(self) -> str:
        text = _SENTENCES[self.outcome]
        if self.outcome in ("cycles", "unbounded"):
            text = f"{'From this start' if self.alternatives else 'There is no stable steady state:'} {text}"
        if self.outcome == "steady":
            found = {name: population for name, population in self.species.items() if population}
            text += "\n\n" + population_table(found, self._units, self.errors)
        for totals in self.alternatives:
            state = " and ".join(f"{total:.4g} {name}" for name, total in totals.items() if total) or "an empty river"
            text += f"\n\nThe outcome depends on the start. Also stable: {state}."
        return text


def _covering_probes(
    errors: dict[str, Population], coarse: Equilibria, coarse_state: np.ndarray, fine: Equilibria, state: np.ndarray
) -> dict[str, Population]:
    """The errors, with each probe's raised to the change at the nodes about it: two meshes can agree by chance."""
    carry = Transfer(coarse.meshed.mesh, fine.meshed.mesh)
    probes = Probes(fine.meshed.mesh, fine.problem.run.probes)
    before, after = densities(coarse.operators, coarse_state), densities(fine.operators, state)

    def covering(name: str, error: Population) -> Population:
        nearby = probes.highest(np.abs(after[name] - carry(before[name])) * fine.operators.flow.wet)
        stages = {label: covering(f"{name}.{label}", each) for label, each in error.stages.items()}
        return replace(error, probes=tuple(map(max, error.probes, nearby)), stages=stages)

    return {name: covering(name, error) for name, error in errors.items()}


def steady_of(study: MeshStudy) -> tuple[SteadyState, dict[str, np.ndarray]]:
    """The steady state, and its fields on the finest mesh."""
    problem, members = study.problem, study.problem.community.members
    for breeding, _ in problem.ecology.pulses:
        raise InputError(f"{breeding.key}: a pulsed life cycle has no steady state; `riverdrift run` follows it")
    if study.calendar.changes(residents=True):
        raise InputError("flow: a steady state needs a constant flow, and parameters that do not depend on time")
    found = [study.steady(members, level) for level in range(len(study.levels))]
    (coarsest, several) = max(found, key=lambda pair: len(pair[1]))
    found = [(search, [] if search.unsettled else stable) for search, stable in found]
    (finest, states) = found[-1]
    others = several if coarsest.unsettled else several[1:]
    alternatives = tuple(dict(zip(members, coarsest.operators.totals(state).tolist(), strict=True)) for state in others)
    species: dict[str, Population | None] = dict.fromkeys(members)
    outcome: Outcome = "unbounded" if finest.unbounded else "cycles"
    errors, fields, profile = None, {}, {}
    if states:
        counts = [
            Census(search.meshed.mesh, problem.run).populations(search.operators, state)
            for search, stable in found[-2:]
            for state in stable[:1]
        ]
        check_densities(finest.operators, states[0], 1.001 * density_ceilings(finest.operators))
        outcome = "steady" if finest.present(states[0]) else "extinction"
        species |= counts[-1]
        errors = {name: error_between(counts[0][name], counts[1][name], 1) for name in members} if counts[1:] else None
        if errors and problem.run.probes and problem.river.dim == 2:
            errors = _covering_probes(errors, found[-2][0], found[-2][1][0], finest, states[0])
        fields, sections = densities(finest.operators, states[0]), Sections(finest.meshed.mesh)
        profile = {"station": sections.station} | sections.profiles(finest.operators, states[0])
    if len({tuple(search.present(stable[0])) if stable else None for search, stable in found[-2:]}) > 1:
        warn(
            problem.comm,
            "the outcome is undecided: it differs on a mesh half as fine. Use a smaller numerics.element_size.",
            ResolutionWarning,
        )
    result = SteadyState(
        outcome=outcome,
        depends_on_start=bool(alternatives),
        species=species,
        errors=errors,
        alternatives=alternatives,
        profile=profile,
    )
    return result, fields


def steady_state(
    scenario: Scenario, *, output: Destination | None = None, overwrite: bool = False, comm: Comm | None = None
) -> SteadyState:
    """The stable steady state, found directly. With `output`, that folder gets its fields."""
    notes: list[str] = []
    with noting(notes):
        study = MeshStudy(problem := resolve(scenario, RiverCache(comm)))
        check_free(problem.comm, output, overwrite)
        problem.warn_if_coarse(study.levels[-1])
        warn_of_cutoffs(problem)
        result, fields = steady_of(study)
    result = replace(result, warnings=tuple(problem.comm.bcast(notes)), _units=Units.of(scenario))
    if output is not None:
        flow = problem.first_flow(study.levels[-1])
        write_snapshot(output, "steady", scenario, result, flow, fields, overwrite=overwrite)
    return result
