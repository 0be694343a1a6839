"""HEC-RAS geometry files (`.g01`). Numbers fill fields of 8 characters, ten to a line, and may run together."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from riverdrift.readers.origin import Origin
from riverdrift.readers.surveys.sections.channel import Block, Channel, CrossSection
from riverdrift.readers.surveys.sections.hecras import STRUCTURES, channel_of, length_unit, levees
from riverdrift.scenario.text import read_text


def recognises(origin: Origin) -> bool:
    return origin.head(40).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").startswith(b"Geom Title=")


@dataclass
class _Entry:
    """A line of `key=value`, and the lines without a key that follow it."""

    line: int
    key: str
    values: list[str]
    rows: list[str] = field(default_factory=list)

    def fields(self, size: int = 8) -> list[str]:
        padded = (row.rstrip().ljust(80 // size * size if size == 8 else 64) for row in self.rows)
        return [row[start : start + size] for row in padded for start in range(0, len(row), size)]

    def table(self, columns: int, size: int = 8) -> np.ndarray:
        """A row of the file holds whole entries only."""
        per_row = 80 // size if size == 8 else 4
        cells = np.array(self.fields(size)).reshape(-1, per_row)[:, : per_row // columns * columns].ravel()
        count = int(self.values[0]) * columns
        return np.array([_number(cell) for cell in cells[:count]]).reshape(int(self.values[0]), columns)


def _number(text: str) -> float:
    return float(text) if text.strip() else math.nan


def _entries(text: str) -> Iterator[_Entry]:
    entry, is_prose = _Entry(0, "", []), False
    for number, line in enumerate(text.splitlines(), 1):
        if is_prose or line.startswith("BEGIN "):
            is_prose = not line.startswith("END ")
        elif "=" in line:
            yield entry
            key, _, value = line.partition("=")
            entry = _Entry(number, key.strip(), [part.strip() for part in value.split(",")])
        else:
            entry.rows.append(line)
    yield entry


def _blocks(entry: _Entry) -> list[Block | None]:
    """With the flag 0 there are two, which reach from each end of the section to one offset."""
    rows = entry.table(3)
    if entry.values[1] == "0" and len(rows) == 2:
        rows[0, 0], rows[1, 1] = -np.inf, np.inf
    rows[:, 2] = np.nan_to_num(rows[:, 2], nan=np.inf)
    return [None if np.isnan(row).any() else Block(*row) for row in rows.tolist()]


def _section(entries: list[_Entry]) -> CrossSection:
    head, by_key = entries[0], {entry.key: entry for entry in reversed(entries)}
    offset, elevation = by_key["#Sta/Elev"].table(2).T
    found: dict[str, Any] = {"roughness": by_key["#Mann"].table(3)[:, :2]}
    found["lengths"] = tuple(np.nan_to_num(list(map(_number, head.values[2:5]))))
    if entry := by_key.get("Bank Sta"):
        found["banks"] = tuple(map(float, entry.values[:2]))
    if entry := by_key.get("Exp/Cntr"):
        found["expansion"], found["contraction"] = np.nan_to_num(list(map(_number, entry.values[:2])))
    if entry := by_key.get("#Block Obstruct"):
        found["obstructions"] = tuple(filter(None, _blocks(entry)))
    if entry := by_key.get("#XS Ineff"):
        flags = by_key["Permanent Ineff"].fields() if "Permanent Ineff" in by_key else []
        blocks = [(block, "T" in "".join(flags[index : index + 1])) for index, block in enumerate(_blocks(entry))]
        found["ineffective"] = tuple(block for block, lasts in blocks if block and not lasts)
        found["dead"] = tuple(block for block, lasts in blocks if block and lasts)
    if entry := by_key.get("Levee"):
        found["leveed"] = levees(offset, elevation, [_number(entry.values[index]) for index in (1, 2, 4, 5)])
    return CrossSection(head.values[1], offset, elevation, **found)


def _split(entries: list[_Entry], *keys: str) -> list[list[_Entry]]:
    starts = [index for index, entry in enumerate(entries) if entry.key in keys]
    return [entries[start:end] for start, end in zip(starts, [*starts[1:], len(entries)], strict=True)]


def _channel(origin: Origin, entries: list[_Entry], unit: float) -> Channel:
    sections, structures = [], []
    for node in _split(entries, "Type RM Length L Ch R"):
        head = node[0]
        try:
            if head.values[0] == "1":
                sections.append(_section(node).scaled(unit))
            else:
                structures.append(f"{STRUCTURES.get(head.values[0], 'structure')} {head.values[1]}")
            structures += [f"lid {head.values[1]}" for entry in node if entry.key == "#XS Lid"]
        except (KeyError, IndexError, ValueError) as error:
            fault = f"has no {error}" if isinstance(error, KeyError) else "has a table that is cut short or damaged"
            raise origin.error(f"the section {''.join(head.values[1:2])} {fault}", head.line) from None
    line = next((unit * entry.table(2, 16) for entry in entries if entry.key == "Reach XY"), None)
    return replace(channel_of(origin, " ".join(entries[0].values), sections, structures), line=line)


def read(origin: Origin) -> list[Channel]:
    entries = list(_entries(read_text(origin.source.file, origin.source.encoding)[0]))
    unit, parts = length_unit(origin), _split(entries, "River Reach", "Junct Name", "Storage Area", "Connection")
    try:
        channels = {
            " ".join(part[0].values): _channel(origin, part, unit) for part in parts if part[0].key == "River Reach"
        }
        for junction in (part for part in parts if part[0].key == "Junct Name"):
            name = junction[0].values[0]
            lengths = [unit * np.nan_to_num(_number(entry.values[0])) for entry in junction if entry.key == "Junc L&A"]
            above, below = (
                [" ".join(each.values) for each in junction if each.key == f"{way} River,Reach"] for way in ("Up", "Dn")
            )
            for reach, length in zip(above, lengths + [0.0] * len(above), strict=False):
                channels[reach] = replace(
                    channels[reach], junctions=(channels[reach].junctions[0], name), to_junction=length
                )
            for reach in below:
                channels[reach] = replace(channels[reach], junctions=(name, channels[reach].junctions[1]))
    except KeyError as error:
        raise origin.error(f"has a junction with the reach {error}, which it lacks") from None
    return list(channels.values())
