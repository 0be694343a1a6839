"""What an assessment finds."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from riverdrift.analysis.barriers import BarrierRanking
from riverdrift.analysis.crossings import Crossing
from riverdrift.analysis.persistence import Growth, Settings
from riverdrift.analysis.speed import Speeds
from riverdrift.inference.summary import Band
from riverdrift.output.display import Answer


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


@dataclass(frozen=True)
class RegimeOutcome:
    name: str
    mean_discharge: float | None = None
    years: int = 0
    species: dict[str, Fate] = field(default_factory=dict)
    times: np.ndarray = field(default_factory=lambda: np.empty(0))
    failure: str | None = None
    hydrograph: np.ndarray = field(default_factory=lambda: np.empty((2, 0)), repr=False, compare=False)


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
    findings: tuple[str, ...]
    """The conclusions in plain words, in the scenario's own units."""
    keys: tuple[str, ...]
    thresholds: tuple[CriticalValue, ...]
    intervals: tuple[Interval, ...]
    cases: tuple[Case, ...]
    regimes: tuple[RegimeOutcome, ...]
    sensitivity: tuple[Elasticity, ...]
    barriers: BarrierRanking | None = field(default=None, metadata={"optional": True})
    """At the scenario's own values, if it has any barriers."""
    uncertainty: Doubt | None = field(default=None, metadata={"optional": True})

    def __str__(self) -> str:
        return "\n".join(self.findings)
