"""The cross-sections of a HEC-RAS geometry or plan in HDF5, with any steady profiles that were computed."""

from dataclasses import replace
from typing import Any

import numpy as np

from riverdrift.errors import InputError
from riverdrift.readers.origin import Origin
from riverdrift.readers.sizes import check_array
from riverdrift.readers.surveys.sections.channel import Block, Channel, CrossSection, Profiles
from riverdrift.readers.surveys.sections.hecras import channel_of, length_unit, levees

_SECTIONS, _LINES = "Geometry/Cross Sections", "Geometry/River Centerlines"
_STEADY = "Results/Steady/Output/Output Blocks/Base Output/Steady Profiles/Cross Sections"
_LEVEES = ("Left Levee Sta", "Left Levee Elev", "Right Levee Sta", "Right Levee Elev")


def recognises(origin: Origin) -> bool:
    """Whether it has cross-sections. One with 2D results too is also a model's result."""
    if origin.head(4) != b"\x89HDF":
        return False
    try:
        with origin.library("h5py").File(origin.source.file) as file:
            return _SECTIONS in file
    except OSError:
        return False


def _text(value: bytes | str) -> str:
    return (value.decode("cp1252", "replace") if isinstance(value, bytes) else value).strip()


def _whole(origin: Origin, file: Any, path: str) -> np.ndarray:
    check_array(origin, path, file[path].size)
    return file[path][:]


def _by_feature(origin: Origin, file: Any, info: str, values: str, count: int) -> list[np.ndarray]:
    if values not in file:
        return [np.empty(0)] * count
    whole = _whole(origin, file, values)
    return [whole[start : start + size] for start, size, *_ in _whole(origin, file, info)]


def _blocks(rows: np.ndarray) -> tuple[Block, ...]:
    found = (Block(*map(float, (row[0], row[1], np.nan_to_num(row[2], nan=np.inf)))) for row in rows)
    return tuple(block for block in found if block.left < block.right)


def _sections(origin: Origin, file: Any, rows: np.ndarray) -> list[CrossSection]:
    tables = (
        ("Station Elevation", "Values"),
        ("Manning's n", "Values"),
        ("Ineffective", "Blocks"),
        ("Obstruction", "Blocks"),
    )
    parts = [
        _by_feature(origin, file, f"{_SECTIONS}/{name} Info", f"{_SECTIONS}/{name} {kind}", len(rows))
        for name, kind in tables
    ]
    sections = []
    for row, points, roughness, ineffective, obstructions in zip(rows, *parts, strict=True):
        offset, elevation = points.astype(float).T
        lasts = np.array([block[3] in (1, b"T") for block in ineffective], dtype=bool)
        stated = [float(row[name]) if name in row.dtype.names else np.nan for name in _LEVEES]
        sections.append(
            CrossSection(
                _text(row["RS"]),
                offset,
                elevation,
                roughness.astype(float),
                banks=(float(row["Left Bank"]), float(row["Right Bank"])),
                lengths=(float(row["Len Left"]), float(row["Len Channel"]), float(row["Len Right"])),
                contraction=float(np.nan_to_num(row["Contr"])),
                expansion=float(np.nan_to_num(row["Expan"])),
                ineffective=_blocks(ineffective[~lasts]),
                dead=_blocks(ineffective[lasts]),
                obstructions=_blocks(obstructions),
                leveed=levees(offset, elevation, stated),
            )
        )
    return sections


def _reach_names(rows: np.ndarray, river: str = "River", reach: str = "Reach") -> np.ndarray:
    return np.array([f"{_text(row[river])} {_text(row[reach])}" for row in rows])


def _on_centrelines(origin: Origin, file: Any, channels: dict[str, Channel], unit: float) -> None:
    rows = _whole(origin, file, f"{_LINES}/Attributes")
    lines = _by_feature(origin, file, f"{_LINES}/Polyline Info", f"{_LINES}/Polyline Points", len(rows))
    for name, row, line in zip(_reach_names(rows, "River Name", "Reach Name"), rows, lines, strict=True):
        top, foot = (_text(row[f"{end} Name"]) * (_text(row[f"{end} Type"]) == "Junction") for end in ("US", "DS"))
        gap = unit * float(np.nan_to_num(row["DS XS to Junction"])) if foot else 0.0
        if name in channels:
            channels[name] = replace(channels[name], junctions=(top, foot), to_junction=gap, line=unit * line)


def _channels(origin: Origin, file: Any) -> list[Channel]:
    system = _text(file.attrs.get("Units System", ""))
    unit = length_unit(origin, system and ("m" if system.startswith("SI") else "ft"))
    rows = _whole(origin, file, f"{_SECTIONS}/Attributes")
    sections, reach = [each.scaled(unit) for each in _sections(origin, file, rows)], _reach_names(rows)
    path = "Geometry/Structures/Attributes"
    built = _whole(origin, file, path) if path in file else np.empty(0)
    channels = {}
    for name in dict.fromkeys(reach.tolist()):
        structures = [f"{_text(row['Type']).lower()} {_text(row['RS'])}" for row in built[_reach_names(built) == name]]
        own = np.flatnonzero(reach == name)
        channels[name] = channel_of(origin, name, [sections[index] for index in own], structures)
        if _STEADY in file:
            flow, level = (
                _whole(origin, file, f"{_STEADY}/{part}").astype(float)[:, own] for part in ("Flow", "Water Surface")
            )
            channels[name] = replace(channels[name], profiles=Profiles(unit**3 * flow, unit * level))
    if f"{_LINES}/Attributes" in file:
        _on_centrelines(origin, file, channels, unit)
    return list(channels.values())


def read(origin: Origin) -> list[Channel]:
    try:
        with origin.library("h5py").File(origin.source.file) as file:
            return _channels(origin, file)
    except InputError:
        raise
    except (OSError, KeyError, IndexError, TypeError, ValueError) as error:
        raise origin.error(
            f"lacks part of a HEC-RAS geometry ({error}); give its text file, such as river.g01"
        ) from None
