"""An assessment's findings, as sentences that a river manager can act on."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from riverdrift.analysis.crossings import Crossing
from riverdrift.analysis.varied import Varied
from riverdrift.assessment.findings import Case, CriticalValue, Doubt, Elasticity, Interval, RegimeOutcome
from riverdrift.assessment.sweep import Sweep
from riverdrift.output.display import Units

_PLAIN_NAMES = {"flow.discharge": "discharge", "flow.velocity": "velocity", "river.length": "river length"}


def plain_name(axis: Varied) -> str:
    return _PLAIN_NAMES.get(axis.key, axis.key)


def _limits(axis: Varied, found: Sequence[CriticalValue | Crossing]) -> str:
    text = ""
    for index, at in enumerate(found):
        joint = "" if not index else " and " if at.persists == "below" else ", or "
        text += f"{joint}{at.persists} {axis.unit.show(at.value, at.error)}"
    return f"when the {plain_name(axis)} is {text}"


def _verdict(axis: Varied, name: str, setting: str, cases: Sequence[Case], thresholds: Sequence[CriticalValue]) -> str:
    """When one species lasts in one setting, from its verdicts case by case."""
    known = [(case.values[0], getattr(case.species[name].growth, setting).persists) for case in cases if case.species]
    own = [at for at in thresholds if at.species == name and at.invading == (setting == "invading")]
    decided = [(value, verdict) for value, verdict in known if verdict is not None]
    if setting == "invading":
        # A limit that it also has alone is listed once, but holds in both settings.
        changes = [(low, high) for (low, before), (high, after) in pairwise(decided) if before != after]
        shared = [(low, high) for low, high in changes if not any(low <= at.value <= high for at in own)]
        own += [at for at in thresholds if at.species == name and any(low <= at.value <= high for low, high in shared)]
    if own:
        return f"persists {_limits(axis, sorted(own, key=lambda at: at.value))}"
    verdicts = {verdict for _, verdict in known}
    if verdicts in ({True}, {False}):
        return f"persists at {'every' if True in verdicts else 'no'} {plain_name(axis)} that was tried"
    return "has no clear verdict in this range"


def _species_sentence(axis: Varied, name: str, cases: Sequence[Case], thresholds: Sequence[CriticalValue]) -> str:
    alone, among = (_verdict(axis, name, setting, cases, thresholds) for setting in ("alone", "invading"))
    return f"{name} {alone}." if alone == among else f"Among the other species, {name} {among}. On its own, it {alone}."


def interval_range(axis: Varied, interval: Interval) -> str:
    high = axis.unit.show(interval.high, digits=3)
    return f"{interval.low / axis.unit.factor:.3g} to {high if interval.exact else f'about {high}'}"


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
                f"Of the cases tried, usable habitat for {name} is greatest ({area:,.0f} m²) "
                f"at a {plain_name(axis)} of {axis.unit.show(best.values[0], digits=3)}, "
                f"{fate[best.species[name].growth.invading.persists]}."
            )


def _regime_sentence(regime: RegimeOutcome, units: Units) -> str:
    if regime.failure:
        return f"The regime “{regime.name}” could not be computed."
    parts = []
    for name, fate in regime.species.items():
        growth = fate.growth.invading
        verdict = {True: "lasts", False: "dies out in the long run", None: "is undecided"}[growth.persists]
        rate = units.rate.show(growth.growth_rate, growth.growth_rate_error)
        parts.append(
            f"{name} {verdict} (growth when rare {rate}; losses in {len(fate.years_of_loss)} of {regime.years} years)"
        )
    return f"Under the regime “{regime.name}”, {' and '.join(parts)}."


def _sensitivity_sentences(axis: Varied, sensitivity: Sequence[Elasticity]) -> Iterator[str]:
    for name in dict.fromkeys(each.species for each in sensitivity):
        top = next(each for each in sensitivity if each.species == name)
        what = "R0" if top.of == "R0" else f"critical {plain_name(axis)}"
        way = "raises" if top.elasticity > 0 else "lowers"
        effect = f"1 % more {way} its {what} by {abs(top.elasticity):.2g} %"
        yield f"The verdict on {name} rests most on {top.parameter}: {effect}."


def _doubt_sentences(axis: Varied, doubt: Doubt) -> Iterator[str]:
    for name, odds in doubt.species.items():
        always = (
            f"at {'every' if odds.probability_of_persistence[0] >= 0.9 else 'no'} {plain_name(axis)} that was tried"
        )
        where = _limits(axis, odds.likely) if odds.likely else always
        yield f"Allowing for doubt about the parameters, {name} is 90% likely to persist {where}."


def reference_row(sweep: Sweep) -> tuple[float, ...]:
    """The row that is nearest to the scenario's own value of the second key."""
    return min(sweep.rows, key=lambda row: sum(abs(value - sweep.design.reference[1]) for value in row))


def findings(
    sweep: Sweep, regimes: Sequence[RegimeOutcome], sensitivity: Sequence[Elasticity], doubt: Doubt | None, units: Units
) -> list[str]:
    axis, *second = sweep.design.axes
    row = reference_row(sweep)
    cases, at = sweep.rows[row], row[0] if row else None
    thresholds = [found for found in sweep.thresholds if found.at == at]
    sentences = [
        f"With {plain_name(other)} at {other.unit.show(at, digits=3)} (the outcome map has the rest):"
        for other in second
    ]
    sentences += [_species_sentence(axis, name, cases, thresholds) for name in sweep.design.base.species]
    outcomes = "; ".join(f"{interval_range(axis, each)}, {each.outcome}" for each in sweep.intervals if each.at == at)
    sentences.append(f"The outcome by {plain_name(axis)}: {outcomes}.")
    sentences += _doubt_sentences(axis, doubt) if doubt else []
    sentences += _habitat_sentences(axis, cases)
    sentences += [_regime_sentence(regime, units) for regime in regimes]
    return [*sentences, *_sensitivity_sentences(axis, sensitivity)]
