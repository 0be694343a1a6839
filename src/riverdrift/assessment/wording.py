"""An assessment's findings, as sentences that a river manager can act on."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from riverdrift.analysis.varied import Varied
from riverdrift.assessment.findings import Case, CriticalValue, Elasticity, Interval, RegimeOutcome
from riverdrift.assessment.plain import figure, key_in_words, pace, plain_name
from riverdrift.assessment.sweep import Sweep
from riverdrift.output.display import Units


def _limits(axis: Varied, found: Sequence[CriticalValue]) -> str:
    text = ""
    for index, at in enumerate(found):
        joint = "" if not index else " and " if at.persists == "below" else ", or "
        text += f"{joint}{at.persists} {figure(at.value, axis.unit)}"
    return f"when the {plain_name(axis)} is {text}"


def limits_of(
    name: str, setting: str, cases: Sequence[Case], thresholds: Sequence[CriticalValue]
) -> list[CriticalValue]:
    """One species' critical values in one setting. One that it also has alone is listed once, but holds in both."""
    known = [(case.values[0], getattr(case.species[name].growth, setting).persists) for case in cases if case.species]
    own = [at for at in thresholds if at.species == name and at.invading == (setting == "invading")]
    if setting == "invading":
        decided = [(value, verdict) for value, verdict in known if verdict is not None]
        changes = [(low, high) for (low, before), (high, after) in pairwise(decided) if before != after]
        shared = [(low, high) for low, high in changes if not any(low <= at.value <= high for at in own)]
        own += [at for at in thresholds if at.species == name and any(low <= at.value <= high for low, high in shared)]
    return sorted(own, key=lambda at: at.value)


def _verdict(axis: Varied, name: str, setting: str, cases: Sequence[Case], thresholds: Sequence[CriticalValue]) -> str:
    """When one species lasts in one setting, from its verdicts case by case."""
    if own := limits_of(name, setting, cases, thresholds):
        return f"persists {_limits(axis, own)}"
    verdicts = {getattr(case.species[name].growth, setting).persists for case in cases if case.species}
    if verdicts in ({True}, {False}):
        return f"persists at {'every' if True in verdicts else 'no'} {plain_name(axis)} that was tried"
    return "has no clear verdict in this range"


def _species_sentence(axis: Varied, name: str, cases: Sequence[Case], thresholds: Sequence[CriticalValue]) -> str:
    alone, among = (_verdict(axis, name, setting, cases, thresholds) for setting in ("alone", "invading"))
    return f"{name} {alone}." if alone == among else f"Among the other species, {name} {among}. On its own, it {alone}."


def interval_range(axis: Varied, interval: Interval) -> str:
    high = figure(interval.high, axis.unit)
    return f"{figure(interval.low / axis.unit.factor)} to {high if interval.exact else f'about {high}'}"


def _habitat_sentences(axis: Varied, cases: Sequence[Case]) -> Iterator[str]:
    solved = [case for case in cases if case.species]
    for name in solved[0].species if solved else ():
        best = max(solved, key=lambda case: case.species[name].usable_area or 0.0)
        if area := best.species[name].usable_area:
            fate = {
                True: "and it persists there",
                False: "but it does not persist there",
                None: "where its persistence is undecided",
            }
            yield (
                f"Of the cases tried, usable habitat for {name} is greatest ({figure(area)} m²) "
                f"at a {plain_name(axis)} of {figure(best.values[0], axis.unit)}, "
                f"{fate[best.species[name].growth.invading.persists]}."
            )


def _regime_sentence(regime: RegimeOutcome, units: Units) -> str:
    if regime.failure:
        return f"The regime “{regime.name}” could not be computed."
    parts = []
    for name, fate in regime.species.items():
        growth = fate.growth.invading
        verdict = {True: "lasts", False: "dies out in the long run", None: "is undecided"}[growth.persists]
        losses = f"; losses in {len(fate.years_of_loss)} of {regime.years} years" * (regime.years > 1)
        parts.append(f"{name} {verdict} (a small population {pace(growth.growth_rate, units)}{losses})")
    return f"Under the regime “{regime.name}”, {' and '.join(parts)}."


def _sensitivity_sentences(axis: Varied, sensitivity: Sequence[Elasticity]) -> Iterator[str]:
    for name in dict.fromkeys(each.species for each in sensitivity):
        top = next(each for each in sensitivity if each.species == name)
        what = "R0" if top.of == "R0" else f"critical {plain_name(axis)}"
        way = "raises" if top.elasticity > 0 else "lowers"
        effect = f"1 % more {way} its {what} by {figure(abs(top.elasticity), digits=2)} %"
        yield f"The verdict on {name} rests most on the {key_in_words(top.parameter)}: {effect}."


def reference_row(sweep: Sweep) -> tuple[float, ...]:
    """The row that is nearest to the scenario's own value of the second key."""
    return min(sweep.rows, key=lambda row: sum(abs(value - sweep.design.reference[1]) for value in row))


def findings(
    sweep: Sweep, regimes: Sequence[RegimeOutcome], sensitivity: Sequence[Elasticity], units: Units
) -> list[str]:
    axis, *second = sweep.design.axes
    row = reference_row(sweep)
    cases, at = sweep.rows[row], row[0] if row else None
    thresholds = [found for found in sweep.thresholds if found.at == at]
    sentences = [
        f"With {plain_name(other)} at {figure(row[0], other.unit)} (the outcome map has the rest):" for other in second
    ]
    sentences += [_species_sentence(axis, name, cases, thresholds) for name in sweep.design.base.species]
    outcomes = "; ".join(f"{interval_range(axis, each)}, {each.outcome}" for each in sweep.intervals if each.at == at)
    sentences.append(f"The outcome by {plain_name(axis)}: {outcomes}.")
    sentences += _habitat_sentences(axis, cases)
    sentences += [_regime_sentence(regime, units) for regime in regimes]
    return [*sentences, *_sensitivity_sentences(axis, sensitivity)]
