"""What an assessment finds."""

import datetime
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from riverdrift.analysis.barriers import BarrierRanking
from riverdrift.analysis.crossings import Crossing
from riverdrift.analysis.persistence import Growth, Settings
from riverdrift.analysis.speed import Speeds
from riverdrift.assessment.plain import span
from riverdrift.inference.summary import Band
from riverdrift.output.display import Answer, Units, table


@dataclass(frozen=True)
class Prospects:
    """One species in one case of a sweep."""

    growth: Settings[Growth]
    speeds: Settings[Speeds]
    abundance: float | None
    """Its total in the stable steady state, if there is one."""
    usable_area: float | None
    """If it has suitability curves."""


@dataclass(frozen=True)
class Case:
    values: tuple[float, ...]
    """Of the keys that are varied."""
    outcome: str
    """Such as `"coexistence"`, `"mayfly only (prey only)"` or `"wash-out"`; `"failed"` if there is a `failure`."""
    species: dict[str, Prospects] = field(default_factory=dict)
    wet_area: float | None = None
    failure: str | None = None


@dataclass(frozen=True)
class CriticalValue:
    """A value of the first key at which a species' growth when rare changes sign."""

    species: str
    value: float
    error: float
    persists: Literal["below", "above"]
    invading: bool
    """Whether that is among the other species, or alone."""
    at: float | None = None
    """The value of the second key, if there is one."""


@dataclass(frozen=True)
class Interval:
    """A range of the first key with one outcome."""

    low: float
    high: float
    outcome: str
    exact: bool
    """Whether `high` is a critical value or the end of the range, and not just halfway between two cases."""
    at: float | None = None


@dataclass(frozen=True)
class Fate:
    """One species under one regime."""

    growth: Settings[Growth]
    yearly_growth: np.ndarray
    """Its growth rate when rare among the others, in each 365 days from the start."""
    years_of_loss: tuple[int, ...]
    """The years in which that was negative."""
    final_total: float
    front: np.ndarray
    """Its upstream extent at each of the regime's `times`."""
    loss_time: float | None = None
    """If it does not last: about how long it takes to lose nine tenths."""
    is_close: bool = False
    """Whether the verdict is near its threshold."""

    def in_words(self, units: Units) -> str:
        if (persists := self.growth.invading.persists) is None:
            return "too close to call"
        text = ("lasts" if persists else "dies out") + ", narrowly" * self.is_close
        return f"{text} (nine tenths in {span(self.loss_time, units)})" if self.loss_time else text


@dataclass(frozen=True)
class RegimeOutcome:
    name: str
    mean_discharge: float | None = None
    years: int = 0
    """The whole ones in the record."""
    species: dict[str, Fate] = field(default_factory=dict)
    times: np.ndarray = field(default_factory=lambda: np.empty(0))
    failure: str | None = None
    hydrograph: np.ndarray = field(default_factory=lambda: np.empty((2, 0)), repr=False, compare=False)
    origin: datetime.datetime | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Elasticity:
    """The percentage by which a verdict moves when a parameter rises by one percent."""

    species: str
    parameter: str
    of: Literal["critical value", "R0"]
    elasticity: float


@dataclass(frozen=True)
class Odds:
    """One species among the others, at each value of the sweep."""

    probability_of_persistence: tuple[float, ...]
    likely: tuple[Crossing, ...]
    """Where that is 90%."""
    variance_shares: dict[str, float]
    """Of its growth rate, where the verdict is most in doubt."""
    bands: dict[str, tuple[Band | None, ...]]
    """By the dotted name that a curve has in `Prospects`."""


@dataclass(frozen=True)
class Doubt:
    keys: tuple[str, ...]
    samples: int
    failed: int
    values: tuple[float, ...]
    species: dict[str, Odds]


@dataclass(frozen=True, kw_only=True)
class Assessment(Answer):
    answer: tuple[str, ...] = ()
    """The range in which every species lasts, and what ends it, in plain words."""
    cautions: tuple[str, ...] = ()
    """What the model leaves out, and which verdicts are close."""
    findings: tuple[str, ...]
    """The conclusions species by species, in the scenario's own units."""
    keys: tuple[str, ...]
    thresholds: tuple[CriticalValue, ...]
    intervals: tuple[Interval, ...]
    cases: tuple[Case, ...]
    regimes: tuple[RegimeOutcome, ...]
    sensitivity: tuple[Elasticity, ...]
    barriers: BarrierRanking | None = field(default=None, metadata={"optional": True})
    """At the scenario's own values, if it has any barriers."""
    uncertainty: Doubt | None = field(default=None, metadata={"optional": True})

    def regime_table(self) -> list[list[str]]:
        """A header, and each regime's verdict on each species. It is empty without regimes."""
        names = list(dict.fromkeys(name for regime in self.regimes for name in regime.species))
        rows = [
            [
                regime.name,
                *(regime.species[name].in_words(self._units) if regime.species else "failed" for name in names),
            ]
            for regime in self.regimes
        ]
        return [["regime", *names], *rows] if names else []

    def __str__(self) -> str:
        verdicts = [table(rows[0], rows[1:])] if (rows := self.regime_table()) else []
        return "\n\n".join(
            filter(None, ["\n".join(self.answer), *verdicts, "\n".join(self.cautions), "\n".join(self.findings)])
        )
