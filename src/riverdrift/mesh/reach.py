"""One-dimensional reaches: their long section, and a mesh with a node on every break of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from riverdrift.errors import InputError
from riverdrift.mesh import lattice
from riverdrift.mesh.arrays import MeshArrays, parted
from riverdrift.readers.surveys.sections.channel import Channel, CrossSection, Profiles
from riverdrift.scenario import limits
from riverdrift.scenario.river import Reach
from riverdrift.scenario.sections import NamedSection

_BANK_HEIGHT = 50.0  # Metres.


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
    across: Sequence[CrossSection] = ()
    """Without these it is a wide channel. With them, `width` is the most that can be wet, and `bed` the thalweg."""
    place: np.ndarray | float = 0.0
    """Where each station is among them, counted from 0."""
    in_one_step: bool = False
    profiles: Profiles | None = None
    """Another model's levels, if they are to be used."""

    def along(self, name: str, stations: np.ndarray) -> np.ndarray:
        """One of its columns, at other stations."""
        return np.interp(stations, self.station, np.broadcast_to(getattr(self, name), self.station.shape))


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
    return LongSection(profile.station, profile.elevation, columns["width"], columns["roughness"])


def of_channel(channel: Channel, roughness: float = 1.0, *, computed: bool = False) -> LongSection:
    sections = channel.sections
    bed, width = np.array([(each.thalweg, np.ptp(each.offset)) for each in sections]).T
    section = LongSection(channel.station, bed, width, np.full(len(bed), roughness), across=sections)
    place, profiles = np.arange(len(bed), dtype=float), channel.profiles if computed else None
    return replace(section, place=place, in_one_step=channel.is_from_model, profiles=profiles)


def _of_sections(river: Reach) -> LongSection:
    from riverdrift.readers.origin import Origin
    from riverdrift.readers.surveys.sections.formats import check_levels, read_channel

    assert river.sections
    origin, computed = Origin(river.sections, "river.sections"), river.levels == "computed"
    channel, name = read_channel(origin), river.sections.file.name
    check_levels(origin, [channel], computed=computed)
    if channel.has_roughness:
        river.refuse(["roughness"], f"cannot apply: {name} has its own", "river.")
    elif river.roughness is None:
        raise InputError(f"river.roughness: is required, as {name} has no column of it")
    if losses := {key: getattr(river, key) for key in river.given("contraction", "expansion")}:
        channel = replace(channel, sections=[replace(each, **losses) for each in channel.sections])
    return of_channel(channel, river.roughness or 1.0, computed=computed)


@lru_cache(maxsize=16)
def _named(shape: NamedSection, contraction: float, expansion: float) -> CrossSection:
    """Its banks go on to a height that no river reaches."""
    heights = np.append(0, np.geomspace(1e-4, 1, 100) * _BANK_HEIGHT) if shape.depth else np.array([0, _BANK_HEIGHT])
    half, side = (shape.width or 0.0) / 2, shape.side_slope or 0.0
    offsets = half * np.sqrt(heights / shape.depth) if shape.depth else half + side * heights
    points = np.append(-offsets[::-1], offsets), np.append(heights[::-1], heights)
    return CrossSection(shape.shape, *points, contraction=contraction, expansion=expansion)


def long_section(river: Reach, length: float | None = None) -> LongSection:
    """The reach's long section, or that of the same bed over another `length`."""
    if river.sections:
        return _of_sections(river)
    section = _surveyed_section(river) if river.profile else _typed_section(river, length)
    if not river.cross_section:
        return section
    if (section.width != 1).any():
        raise InputError("river.cross_section: cannot apply to a profile that has a column of widths")
    across = _named(river.cross_section, river.contraction or 0.0, river.expansion or 0.0)
    return replace(section, across=[across], width=np.full(len(section.bed), np.ptp(across.offset)))


def _typed_section(river: Reach, length: float | None) -> LongSection:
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
