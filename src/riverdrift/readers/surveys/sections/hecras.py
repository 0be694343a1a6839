"""What HEC-RAS's text and HDF geometries have in common."""

import re
from collections.abc import Sequence

import numpy as np

from riverdrift.readers.origin import Origin
from riverdrift.readers.surveys.sections.channel import Block, Channel, CrossSection
from riverdrift.readers.tables.headers import settle_unit
from riverdrift.scenario import units

STRUCTURES = {"2": "culvert", "3": "bridge", "4": "multiple opening", "5": "inline structure", "6": "lateral structure"}


def length_unit(origin: Origin, stated: str = "") -> float:
    """A text geometry does not say. Its project file may."""
    project = origin.source.file.with_name(origin.source.file.name.partition(".")[0] + ".prj")
    if not stated and project.is_file() and (found := re.search(rb"^(English|SI) Units", project.read_bytes(), re.M)):
        stated = "m" if found[1] == b"SI" else "ft"
    if (factor := settle_unit(origin, "the geometry", [stated], units.LENGTH, "unit")) is None:
        raise origin.error(f'does not say whether it is in feet or metres; set {origin.option("unit")} to "ft" or "m"')
    return factor


def levees(offset: np.ndarray, elevation: np.ndarray, stated: Sequence[float]) -> tuple[Block, ...]:
    """From the offset and the top of the left one, and of the right. A levee with no top is as high as the ground."""
    blocks = []
    for side, (place, top) in enumerate((stated[:2], stated[2:])):
        if np.isfinite(place):
            ends = (place, np.inf) if side else (-np.inf, place)
            blocks.append(Block(*ends, float(np.fmax(top, np.interp(place, offset, elevation)))))
    return tuple(blocks)


def channel_of(origin: Origin, name: str, sections: list[CrossSection], structures: list[str]) -> Channel:
    if len(sections) < 2:
        raise origin.error(f"the reach {name!r} has fewer than two cross-sections")
    for section in sections:
        is_sound = np.isfinite([section.offset, section.elevation]).all() and (np.diff(section.offset) >= 0).all()
        if not (is_sound and len(section.offset) > 1 and np.ptp(section.offset) > 0):
            raise origin.error(f"the section {section.name} needs points from left to right")
        if not (len(section.roughness) and (section.roughness[:, 1] > 0).all()):
            raise origin.error(f"the section {section.name} needs a Manning's n above zero in each part")
        if section is not sections[-1] and not section.lengths[1] > 0:
            raise origin.error(f"the section {section.name} has no channel length to the next")
    station = np.cumsum([0.0, *(section.lengths[1] for section in sections[:-1])])
    return Channel(name, sections, station, is_from_model=True, structures=structures)
