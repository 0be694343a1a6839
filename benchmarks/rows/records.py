"""Commands under synthetic daily flows, at their defaults, against the baseline commit."""

from functools import partial

from benchmarks import baseline, scenarios
from benchmarks.scenarios import YEAR_DAYS
from benchmarks.table import BASELINE, Line, Target
from benchmarks.timing import Run, command, in_turn, values

_DECADE = 10 * YEAR_DAYS
_WARMING_DAYS = 3


def _compared(ours: Run, theirs: Run, species: str) -> str:
    apart = ours["species"][species]["total"] / theirs["species"][species]["total"] - 1
    sizes = (f"{run['nodes']:,} nodes and {run['steps']:,} steps" for run in (ours, theirs))
    return f"{' against '.join(sizes)}; the final totals differ by {abs(apart):.2%}"


def _mayfly(name: str, days: int, **options: object) -> Run:
    return command(name, scenarios.saved("mayfly", scenarios.mayfly(days)), **options)


def _meander(days: int, **options: object) -> Run:
    return command("run", scenarios.saved("record", scenarios.record(days)), ranks=2, **options)


def _reach_lines(repeats: int) -> list[Line]:
    contenders = (
        partial(_mayfly, "run"),
        partial(_mayfly, "persistence"),
        partial(_mayfly, "run", source=baseline.source()),
    )
    for contender in contenders:
        contender(_WARMING_DAYS)
    run, persistence, old = in_turn(repeats, *(partial(contender, _DECADE) for contender in contenders))
    growth = persistence[0]["species"]["mayfly"]["alone"]
    return [
        Line(
            BASELINE,
            "`run`: ten years of daily flows in a reach",
            baseline.NAME,
            values(run),
            values(old),
            "s",
            Target("faster", 5),
            _compared(run[0], old[0], "mayfly"),
        ),
        Line(
            BASELINE,
            "`persistence` of the same",
            f"`run` at {baseline.NAME}",
            values(persistence),
            values(old),
            "s",
            Target("the cost", 0.5),
            f"a growth rate of {growth['growth_rate']:.4g} ± {growth['growth_rate_error']:.1g} /s",
        ),
    ]


def _meander_line(repeats: int) -> Line:
    contenders = (_meander, partial(_meander, source=baseline.source()))
    for contender in contenders:
        contender(_WARMING_DAYS)
    new, old = in_turn(repeats, *(partial(contender, YEAR_DAYS) for contender in contenders))
    work, notes = "`run`: a year of daily flows on the meander, two ranks", _compared(new[0], old[0], "algae")
    return Line(BASELINE, work, baseline.NAME, values(new), values(old), "s", Target("faster", 3), notes)


def measure(repeats: int) -> list[Line]:
    return [*_reach_lines(repeats), _meander_line(repeats)]
