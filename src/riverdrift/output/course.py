"""The course of a run through time, as its tables and pictures need it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from riverdrift.output.display import Units


@dataclass(frozen=True)
class Profiles:
    """Density along the river over time, averaged across it in 2D."""

    time: np.ndarray
    station: np.ndarray
    density: dict[str, np.ndarray]
    """For each species, and for `NAME_drift` of a benthic one: an array of times by stations."""


class Course(NamedTuple):
    species: list[str]
    series: Mapping[str, np.ndarray]
    profiles: Profiles
    units: Units
    folder: Path | None
