"""The course of a run through time, as its tables and pictures need it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from riverdrift.output.discharges import Discharges
from riverdrift.output.display import Units


@dataclass(frozen=True)
class Profiles:
    """Density along the river over time, averaged across it in 2D."""

    time: np.ndarray
    station: np.ndarray
    density: dict[str, np.ndarray]
    """For each field that a VTK file has of the species: an array of times by stations."""


class Course(NamedTuple):
    species: list[str]
    """One with stages is listed as those."""
    series: Mapping[str, np.ndarray]
    profiles: Profiles
    units: Units
    folder: Path | None
    discharges: Discharges | None = None


class FrontSpeeds(NamedTuple):
    """Positive where the front advanced in that direction. None if it was seen inside the river too seldom."""

    upstream: float | None
    downstream: float | None


def front_speeds(course: Course, name: str) -> FrontSpeeds:
    """By least squares, over the later half of the outputs at which a front was clear of the river's ends."""
    first, last = course.profiles.station[[0, -1]]
    speeds = []
    for direction, sign in (("upstream", -1), ("downstream", 1)):
        station = course.series[f"{name}.{direction}_extent"]
        seen = np.flatnonzero(np.abs(station - (first + last) / 2) < 0.495 * (last - first))
        later = seen[len(seen) // 2 :]
        fit = np.polyfit(course.series["time"][later], station[later], 1) if len(later) > 1 else None
        speeds.append(None if fit is None else sign * float(fit[0]))
    return FrontSpeeds(*speeds)
