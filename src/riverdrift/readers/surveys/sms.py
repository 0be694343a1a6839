"""SMS's .2dm meshes, which BASEMENT, SRH-2D, TUFLOW FV and HYDRO_AS-2D also use: a bed with no water."""

import re
from dataclasses import dataclass

import numpy as np

from riverdrift.errors import InputError
from riverdrift.readers.origin import Origin
from riverdrift.readers.sizes import check_nodes
from riverdrift.readers.surveys.columns import counts_upwards
from riverdrift.readers.surveys.places import Places, locate, vertical_axis
from riverdrift.readers.tables.headers import is_foot, unit_or_si
from riverdrift.scenario import units
from riverdrift.scenario.text import read_text

_ELEMENTS = {"E3T": (3, 1), "E4Q": (4, 1), "E6T": (3, 2), "E8Q": (4, 2), "E9Q": (4, 2)}
"""How many corners each has, and the step between them in its list of nodes. Quadratic ones have a node between."""


@dataclass(frozen=True)
class BedMesh:
    places: Places
    elevation: np.ndarray
    faces: np.ndarray
    """Padded with −1."""
    strings: list[tuple[str, np.ndarray]]
    """The name, if any, and the nodes of each nodestring."""


def is_2dm(origin: Origin) -> bool:
    return bool(
        re.match(rb"\s*(#.*\n\s*+)*MESH2D\b", origin.head(500).lstrip(b"\xef\xbb\xbf\xff\xfe").replace(b"\0", b""))
    )


def read_2dm(origin: Origin) -> BedMesh:
    """Only the nodes that are the corners of elements are kept."""
    nodes, elements, strings = _cards(origin)
    check_nodes(origin, len(nodes))
    if not elements:
        raise origin.error("is an SMS mesh with no triangles or quadrilaterals")
    row_of: dict[int, int] = {}
    faces = np.full((len(elements), 4), -1)
    for face, (line, corners) in zip(faces, elements, strict=True):
        if absent := [corner for corner in corners if corner not in nodes]:
            raise origin.error(f"this element has the node {absent[0]}, which no ND line gives", line)
        face[: len(corners)] = [row_of.setdefault(corner, len(row_of)) for corner in corners]
    table = np.array([nodes[name] for name in row_of])
    if not table[:, 2].any():
        raise origin.error("has the elevation 0 at every node; interpolate the bed to its nodes, and export it again")
    beside = origin.source.file.with_suffix(".prj")
    stated = read_text(beside)[0] if beside.is_file() and not origin.source.crs else ""
    crs = stated if re.match(r"\s*(PROJC|GEOGC|COMP)\w+\[", stated) else None
    places, axis = locate(origin, table[:, :2], crs), vertical_axis(origin, crs)
    if not (axis or origin.source.unit or places.in_degrees) and is_foot(places.metres()):
        raise origin.error(f"distances are in feet, and elevations may be too; set {origin.option('unit')}")
    metres = unit_or_si(origin, "the elevations", [axis.unit_name] if axis else [], units.LENGTH)
    elevation = table[:, 2] * (metres if counts_upwards(origin, axis) else -metres)
    rows = [(name, np.array([row_of[each] for each in string if each in row_of], int)) for name, string in strings]
    return BedMesh(places, elevation, faces, rows)


def _cards(origin: Origin) -> tuple[dict[int, list[float]], list[tuple[int, list[int]]], list[tuple[str, list[int]]]]:
    """The nodes by number, each element's line and corners, and the nodestrings, whose last node is negative."""
    nodes: dict[int, list[float]] = {}
    elements, strings = [], []
    string: list[int] = []
    for line, text in enumerate(read_text(origin.source.file, origin.source.encoding)[0].split("\n"), 1):
        card, *fields = text.partition("#")[0].split() or [""]
        try:
            if card == "ND":
                x, y, z = map(float, fields[1:4])
                if not abs(x) + abs(y) + abs(z) < 1e30 or z <= -9999 or int(fields[0]) in nodes:
                    raise origin.error("this node has no elevation or place, or has the number of another", line)
                nodes[int(fields[0])] = [x, y, z]
            elif card in _ELEMENTS:
                count, step = _ELEMENTS[card]
                elements.append((line, [int(fields[1 + step * corner]) for corner in range(count)]))
            elif card == "NS":
                for place, field in enumerate(fields, 1):
                    string.append(abs(int(field)))
                    if field.startswith("-"):
                        strings.append((" ".join(fields[place:]).strip('"'), string))
                        string = []
                        break
        except InputError:
            raise
        except (ValueError, IndexError):
            raise origin.error(f"{text.strip()[:60]!r} is not a complete {card} line", line) from None
    return nodes, elements, strings
