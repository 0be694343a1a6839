"""The example assessment on two ranks, against the baseline commit. Both read the baseline's copy of it."""

from functools import partial
from pathlib import Path

from benchmarks import baseline
from benchmarks.table import BASELINE, Line, Target
from benchmarks.timing import OUTPUT, Run, command, in_turn, values

_SMALL = (
    "numerics.element_size=6",
    'flow={ discharge = "1 m3/s", dispersion = 2 }',
    'assessment={ sweeps = [{ vary = "flow.discharge", between = [0.9, 1], points = 3 }] }',
)
"""These leave the forms to compile, and little else to do."""


def _assess(*changes: str, source: Path | None) -> Run:
    file = baseline.source() / "riverdrift" / "examples" / "assessment.toml"
    folder = OUTPUT / ("old_assessment" if source else "assessment")
    settings = [f"--set={change}" for change in changes]
    return command("assess", file, "--output", folder, "--overwrite", *settings, ranks=2, source=source)


def measure(repeats: int) -> list[Line]:
    contenders = [partial(_assess, source=source) for source in (None, baseline.source())]
    for contender in contenders:
        contender(*_SMALL)
    new, old = in_turn(repeats, *contenders)
    work = "`assess`: the example, two ranks"
    return [Line(BASELINE, work, baseline.NAME, values(new), values(old), "s", Target("faster", 4), "")]
