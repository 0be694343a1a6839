"""One comparison, and the Markdown tables of many."""

import operator
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from statistics import median
from typing import Any, Literal

PEERS, BASELINE, SCALING = _TABLES = ("Beside other solvers", "Beside an earlier riverdrift", "Scaling")
_COLUMNS = ("work", "against", "ours", "theirs", "ratio", "target", "met?", "errors reached, and notes")
_UNITS = {"s": 1.0, "ms": 1e-3, "ns": 1e-9, "kB": 1e3, "MB": 1e6, "GB": 1e9}


@dataclass(frozen=True)
class Target:
    """At least `factor` times faster, or at most `factor` times the cost."""

    sense: Literal["faster", "the cost"]
    factor: float


@dataclass(frozen=True)
class Line:
    table: str
    work: str
    against: str
    ours: Sequence[float]
    theirs: Sequence[float]
    """One value per run, in seconds or bytes."""
    unit: str
    """The unit in which to show them."""
    target: Target
    notes: str
    accurate: bool = True
    """Whether our error is within the tolerance. If it is not, no speed meets the target."""

    @property
    def ratio(self) -> float:
        ours, theirs = median(self.ours), median(self.theirs)
        return theirs / ours if self.target.sense == "faster" else ours / theirs

    @property
    def met(self) -> bool:
        reaches = operator.ge if self.target.sense == "faster" else operator.le
        return self.accurate and reaches(self.ratio, self.target.factor)

    def record(self) -> dict[str, Any]:
        return asdict(self) | {"ratio": self.ratio, "met": self.met}

    def cells(self) -> tuple[str, ...]:
        faster = self.target.sense == "faster"
        return (
            self.work,
            self.against,
            *(f"{figure(median(runs) / _UNITS[self.unit])} {self.unit}" for runs in (self.ours, self.theirs)),
            f"{figure(self.ratio)}× {'the speed' if faster else 'the cost'}",
            f"{'≥' if faster else '≤'} {self.target.factor:g}×",
            "yes" if self.met else "**no**",
            self.notes,
        )


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    return f"{float(f'{value:.3g}'):,g}"


def markdown(lines: Sequence[Line]) -> str:
    text = []
    for table in _TABLES:
        if body := [line.cells() for line in lines if line.table == table]:
            rows = [_COLUMNS, ["---"] * len(_COLUMNS), *body]
            text += [f"\n## {table}\n", *(f"| {' | '.join(row)} |" for row in rows)]
    return "\n".join(text)
