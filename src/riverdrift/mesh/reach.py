"""One-dimensional reaches: their long section, and a mesh with a node on every break of it."""

from dataclasses import dataclass

import numpy as np

from riverdrift.errors import InputError
from riverdrift.mesh import lattice
from riverdrift.mesh.arrays import MeshArrays, parted
from riverdrift.scenario import limits
from riverdrift.scenario.river import Reach


@dataclass(frozen=True, eq=False)
class LongSection:
    """Bed, width and roughness, linear between `station`s. `area` is constant between them, if it is given."""

    station: np.ndarray
    bed: np.ndarray
    width: np.ndarray
    roughness: np.ndarray
    area: np.ndarray | None = None
    added: np.ndarray | float = 0.0
    """The discharge that has entered from the sides, down to each station."""


def repeat_length(river: Reach) -> float | None:
    """The length of one repeat of the bed, if it has pools and riffles or patches."""
    if river.pool_riffle:
        return river.pool_riffle.riffle_length + river.pool_riffle.pool_length
    return sum(patch.length for patch in river.patches) if river.patches else None


def _breaks(lengths: list[float], length: float) -> np.ndarray:
    repeats = int(length // sum(lengths)) + 1
    if repeats * len(lengths) > limits.NODES:
        raise InputError(f"river: its bed has more than {limits.NODES:,} breaks")
    starts = np.arange(repeats)[:, None] * sum(lengths) + np.cumsum([0, *lengths[:-1]])
    return np.append(starts[starts < length * (1 - 1e-9)], length)


def _surveyed_section(river: Reach) -> LongSection:
    from riverdrift.readers.surveys.profiles import read_profile

    assert river.profile
    profile = read_profile(river.profile, "river.profile")
    columns = {}
    for key in ("width", "roughness"):
        if (column := getattr(profile, key)) is not None:
            river.refuse([key], f"cannot apply: {river.profile.file.name} has a column of it", "river.")
        elif getattr(river, key) is None:
            raise InputError(f"river.{key}: is required, as {river.profile.file.name} has no column of it")
        columns[key] = np.full(len(profile.station), getattr(river, key)) if column is None else column
    return LongSection(profile.station, profile.elevation, **columns)


def long_section(river: Reach, length: float | None = None) -> LongSection:
    """The reach's long section, or that of the same bed over another `length`."""
    if river.profile:
        return _surveyed_section(river)
    length = length or river.length
    assert length
    lengths = [length]
    slopes = [river.slope or 0.0]
    area = None
    if bed := river.pool_riffle:
        lengths = [bed.riffle_length, bed.pool_length]
        slopes = [bed.riffle_slope, bed.pool_slope]
    elif river.patches:
        lengths = [patch.length for patch in river.patches]
    station = _breaks(lengths, length)
    spans = np.diff(station)
    if river.patches:
        area = np.resize([patch.area for patch in river.patches], len(spans))
    elevation = np.append(0.0, -np.cumsum(spans * np.resize(slopes, len(spans))))
    width, roughness = (np.full(len(station), value) for value in (river.width, river.roughness or 0.0))
    return LongSection(station, elevation, width, roughness, area)


def reach_arrays(section: LongSection, breaks: np.ndarray, counts: np.ndarray) -> MeshArrays:
    """A mesh with `counts` equal cells between each pair of breaks. A break that is given twice is a barrier."""
    position, cells = lattice.line(int(counts.sum()))
    station = np.interp(position, np.append(0, np.cumsum(counts)), breaks)
    return MeshArrays(
        points=parted(station[:, None], cells, np.ptp(station[cells], axis=1) == 0),
        cells=cells,
        station=station,
        offset=np.zeros_like(station),
        bed=np.interp(station, section.station, section.bed),
        inlet=1.0 * (station == section.station[0]),
        outlet=1.0 * (station == section.station[-1]),
    )
