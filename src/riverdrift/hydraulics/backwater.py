"""The water along a reach: still, or flowing from a tailwater, or repeating with the bed."""

import math

import numpy as np

from riverdrift.errors import InputError
from riverdrift.hydraulics.sections.stream import SectionStream
from riverdrift.hydraulics.sections.water import Surface
from riverdrift.hydraulics.stream import Stream, sections_of
from riverdrift.mesh.reach import LongSection
from riverdrift.scenario.flow import FlowOptions


def _stream(section: LongSection, discharge: float, gravity: float) -> Stream:
    return SectionStream(section, discharge, gravity) if section.across else Stream(discharge, gravity)


def normal_tailwater(section: LongSection, discharge: float, gravity: float) -> float:
    """The normal depth at the outlet, for the overall slope."""
    slope = overall_slope(section)
    outlet = sections_of(section)[-1]
    return _stream(section, discharge, gravity).normal(outlet, slope) if discharge + outlet.added > 0 else 0.0


def overall_slope(section: LongSection) -> float:
    slope = (section.bed[0] - section.bed[-1]) / (section.station[-1] - section.station[0])
    if slope <= 0:
        raise InputError(
            "river: the bed does not fall overall, so it has no normal depth; "
            "give flow.tailwater_depth or flow.tailwater_level"
        )
    return float(slope)


def held_tailwater(section: LongSection, options: FlowOptions) -> float:
    """The depth at the outlet that the scenario states."""
    if options.tailwater_level is None:
        return options.tailwater_depth or 0.0
    if options.tailwater_level <= section.bed[-1]:
        raise InputError(f"flow.tailwater_level: is not above the bed at the outlet, {section.bed[-1]:g} m")
    return float(options.tailwater_level - section.bed[-1])


def _still_water(section: LongSection, tailwater: float) -> tuple[np.ndarray, np.ndarray]:
    """Without discharge, each pool stands at the level of the highest bed or water below it."""
    sills = np.maximum.accumulate(np.append(section.bed[:-1], section.bed[-1] + tailwater)[::-1])[::-1]
    fall = -np.diff(section.bed)
    dry = np.clip((section.bed[:-1] - sills[1:]) / np.where(fall > 0, fall, np.inf), 0, 1)
    shores = section.station[:-1] + dry * np.diff(section.station)
    station = np.sort(np.append(section.station, shores))
    level = sills[np.minimum(np.searchsorted(section.station, station), len(sills) - 1)]
    return station, np.maximum(level - np.interp(station, section.station, section.bed), 0)


def water_surface(section: LongSection, discharge: float, gravity: float, tailwater: float) -> Surface:
    """A jump is a station given twice."""
    if discharge == 0:
        return Surface(section, 0.0, *_still_water(section, tailwater))
    stream = _stream(section, discharge, gravity)
    slow = stream.subcritical(section, tailwater)
    # Where the bed starts steep, the water arrives at its normal depth.
    slope = (section.bed[0] - section.bed[1]) / (section.station[1] - section.station[0])
    profile = stream.mixed(slow, stream.normal(slow[0][0], slope) if slope > 0 else math.inf)
    doubts = [
        f"no level balances the energy at the section {name}, whose conveyance jumps as the water tops an "
        "ineffective area or a levee. The level of that top is taken."
        for name in sorted(getattr(stream, "unbalanced", ()))
    ]
    station, depth = np.array([(at.station, depth) for at, depth in profile]).T
    return Surface(section, discharge, station, depth, doubts)


def periodic_depth(repeat: LongSection, discharge: float, gravity: float) -> float:
    """The subcritical depth that one repeat of a falling bed has at both of its ends."""
    if discharge == 0:
        return float(_still_water(repeat, 0.0)[1][0])
    from scipy.optimize import brentq

    stream = _stream(repeat, discharge, gravity)

    def rise(depth: float) -> float:
        return stream.subcritical(repeat, depth)[0][1] - depth

    low = stream.critical(sections_of(repeat)[0])
    high = 2 * low
    while rise(high) > 0:
        low, high = high, 2 * high
    return float(brentq(rise, low, high, xtol=1e-9 * high))
