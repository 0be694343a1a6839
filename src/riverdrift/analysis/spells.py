"""The period after which conditions repeat, cut into spells in which they are taken as constant."""

import math
from functools import cached_property

import numpy as np

from riverdrift.analysis.conditions import Spell
from riverdrift.errors import InputError, VerdictWarning
from riverdrift.parallel import warn
from riverdrift.population.occasions import common_period
from riverdrift.population.problem import Problem

_ASSUMED = "what depends on time is taken to repeat every {:g} s"
_SPELLS_PER_SEASON = 6
_CLASSES_PER_OCTAVE = 8  # Of a record's discharges, on the coarsest mesh. They nest in the ladder of flows.


class Calendar:
    """What flows in changes the conditions only of `residents`, and not those of a rare species."""

    def __init__(self, problem: Problem) -> None:
        self.problem, timed = problem, problem.ecology.parameters.timed
        self._has_timed_formulas = bool(timed)
        rates = [parameter for parameter in timed if parameter.role == "rate"]
        self._has_timed_rates = bool(problem.community.reaction_timing or rates)
        self._has_smooth_rates = problem.community.reaction_timing.is_smooth or any(
            "time" in each.variables for each in rates
        )
        self._pulses = [when for _, when in problem.ecology.pulses]

    def changes(self, *, residents: bool) -> bool:
        """Whether conditions change with time."""
        flow_changes = len(self.problem.discharges.values) > 1
        return flow_changes or self._has_timed_rates or bool(self._pulses) or (residents and self._has_timed_formulas)

    @cached_property
    def period(self) -> float:
        """The time after which everything is taken to repeat."""
        problem, run, flow_period = self.problem, self.problem.run, self.problem.discharges.period
        if cycle := problem.ecology.cycle:
            if not run.period:
                self._warn_of_later(cycle)
            return cycle
        if run.period and (self._has_timed_formulas or self._has_timed_rates) and not problem.is_record:
            seasons = {"flow.seasons": flow_period} if len(problem.discharges.values) > 1 else {}
            return common_period(seasons | {"run.period": run.period})
        if not (run.duration or math.isfinite(flow_period)):
            raise InputError("run.period: is required, or else run.duration, as the time after which formulas repeat")
        has_warned = not run.period and self._warn_of_later(problem.horizon)
        if self._has_timed_formulas and not (problem.is_record or has_warned):
            warn(problem.comm, f"{_ASSUMED.format(problem.horizon)}; see run.period", VerdictWarning)
        return flow_period if problem.is_record else problem.horizon

    def _warn_of_later(self, period: float) -> bool:
        """Warn if a formula, as it is written, goes on differently after the period."""
        ecology = self.problem.ecology
        keys = [
            ecology.parameters[key].stated_at for key in self.problem.schedule.not_repeating() if key in ecology.clocked
        ]
        if keys:
            warn(
                self.problem.comm,
                f"{_ASSUMED.format(period)}, which leaves out what {' and '.join(dict.fromkeys(keys))} does later. "
                "Set run.period to the time after which it truly repeats.",
                VerdictWarning,
            )
        return bool(keys)

    @cached_property
    def _stretches(self) -> list[tuple[float, float, float]]:
        return list(self.problem.schedule.stretches(self.period))

    def spells(self, split: int, *, residents: bool) -> list[Spell]:
        """The period, cut at every jump, and `split` times as finely as is needed for what changes smoothly."""
        problem = self.problem
        if not self.changes(residents=residents):
            return [Spell(0.0, math.inf, problem.discharges.first)]
        is_smooth = (residents or self._has_smooth_rates) and not problem.is_long
        fewest = math.ceil(_SPELLS_PER_SEASON / max(len(self._stretches) / 8, 1)) if is_smooth else 0
        spells = []
        for start, end, forced_step in self._stretches:
            count = split * max(math.ceil((end - start) / forced_step / 2), fewest) or 1 + (len(self._stretches) == 1)
            length, discharge = (end - start) / count, problem.discharges.at(start)[0]
            spells += [Spell(start + index * length, length, discharge) for index in range(count)]
        if not problem.is_record:
            return spells
        spells = _in_classes(spells, _CLASSES_PER_OCTAVE * split)
        return spells if residents or self._has_timed_rates else self._joined(spells)

    def _joined(self, spells: list[Spell]) -> list[Spell]:
        """With each run of equal discharges between pulses as one spell. A period keeps at least two."""
        joined = spells[:1]
        for spell in spells[1:]:
            if spell.discharge == joined[-1].discharge and not any(
                when.starts_at(spell.start) for when in self._pulses
            ):
                joined[-1] = joined[-1]._replace(duration=joined[-1].duration + spell.duration)
            else:
                joined.append(spell)
        return joined if len(joined) > 1 else spells


def class_means(discharges: np.ndarray, durations: np.ndarray, per_octave: int) -> np.ndarray:
    """Each discharge replaced by the mean of its class. The error is of second order in the classes' width."""
    with np.errstate(divide="ignore"):
        _, classes = np.unique(np.floor(per_octave * np.log2(discharges)), return_inverse=True)
    return (np.bincount(classes, discharges * durations) / np.bincount(classes, durations))[classes]


def _in_classes(spells: list[Spell], per_octave: int) -> list[Spell]:
    discharges, durations = np.array([(spell.discharge, spell.duration) for spell in spells]).T
    means = class_means(discharges, durations, per_octave).tolist()
    return [spell._replace(discharge=mean) for spell, mean in zip(spells, means, strict=True)]
