"""Scenarios as nested plain data, addressed by dotted keys."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

from riverdrift.errors import InputError
from riverdrift.scenario.datafile import DataFile
from riverdrift.scenario.formula import Formula
from riverdrift.scenario.table import Table, key_of, suggestion
from riverdrift.scenario.units import Measure
from riverdrift.scenario.values import fold

_PASSAGES = ("upstream_passage", "downstream_passage")


def plain(value: Any) -> Any:
    """A table as dictionaries and lists, with quantities as they were written."""
    match value:
        case Table():
            keys = [key for key in type(value).model_fields if value.given(key) or key in ("shape", "monthly")]
            items = ((key, getattr(value, key)) for key in keys)
            return {key_of(key): plain(item) for key, item in items if item is not None}
        case dict():
            return {key: plain(item) for key, item in value.items()}
        case list() | tuple():
            return [plain(item) for item in value]
        case Measure():
            return value.text
        case Path():
            return str(value)
    return value


def leaves(value: Any, prefix: str = "", *, defaults: bool = True) -> Iterator[tuple[str, Any]]:
    """Every dotted key of a table with its value, or without `defaults`, those that differ from their default."""
    if isinstance(value, Table):
        items = ((key, getattr(value, key), field.default) for key, field in type(value).model_fields.items())
        value = {key_of(key): item for key, item, default in items if defaults or item != default}
    if isinstance(value, dict | list | tuple):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, f"{prefix}{key}.", defaults=defaults)
    elif value is not None:
        yield prefix[:-1], value


def formulas(value: Any, prefix: str = "") -> Iterator[tuple[str, Formula]]:
    """Every formula in a table, with its dotted key."""
    if isinstance(value, Formula):
        yield prefix[:-1], value
    elif isinstance(value, Table | dict | tuple):
        items = enumerate(value) if isinstance(value, tuple) else dict(value).items()
        for key, item in items:
            yield from formulas(item, f"{prefix}{key}.")


def _slot(node: Any, part: str, key: str) -> Any:
    if isinstance(node, dict):
        return part if part in node else next((name for name in node if fold(name) == fold(part)), part)
    if not part.isdecimal() or int(part) > len(node):
        raise InputError(f"{key}: {part!r} is not an index of this list of {len(node)}, counted from 0")
    if int(part) == len(node):
        node.append(None)
    return int(part)


def _parts(key: str) -> list[str]:
    """The name of a stage may have a dot in it."""
    parts = [part.strip().strip('"') for part in key.split(".")]
    if not all(parts):
        raise InputError(f"{key!r} is not a dotted key")
    at = {"stages": 4}.get("".join(parts[2:3]), 3 if parts[1:2] == ["barriers"] else 2)
    if (
        "".join(parts[at : at + 1]) in ("competition", *_PASSAGES)
        and parts[at + 2 :]
        and parts[at + 2] not in Formula.model_fields
    ):
        parts[at + 1 : at + 3] = [".".join(parts[at + 1 : at + 3])]
    return parts


def assign(data: dict[str, Any], key: str, value: Any) -> None:
    """Set a dotted key in plain data. `None` removes it, and with a species, every mention of that."""
    parts = _parts(key)
    species = data.get("species")
    if parts[0] == "species" and len(parts) > 2 and isinstance(species, dict) and parts[2] != "diffusion":
        _require_species(species, parts[1], key)
    node: Any = data
    for part, following in pairwise(parts):
        slot = _slot(node, part, key)
        child = node.get(slot) if isinstance(node, dict) else node[slot]
        if isinstance(child, str) and following in DataFile.model_fields:
            child = {"file": child}
        elif not isinstance(child, dict | list):
            child = [] if following.isdecimal() else {}
        node[slot] = node = child
    slot = _slot(node, parts[-1], key)
    node[slot] = plain(value)
    if value is None:
        del node[slot]
        if node is species:
            _forget(data, slot)


def _forget(data: dict[str, Any], name: str) -> None:
    """Remove a species from the others' competition, and from every other table that names it."""

    def is_of_it(mention: Any) -> bool:
        return str(mention).partition(".")[0] == name

    tables = [table for table in data["species"].values() if isinstance(table, dict)]
    tables += [stage for table in tables for stage in _within(table, "stages", dict).values()]
    barriers = _within(_within(data, "river", dict), "barriers", list)
    by_name = [_within(table, "competition", dict) for table in tables]
    by_name += [_within(barrier, key, dict) for barrier in barriers for key in _PASSAGES]
    by_name += [_within(table, "becomes", dict) for table in data["species"].values()]
    for table in by_name:
        for mention in list(filter(is_of_it, table)):
            del table[mention]
    links, sweeps = _within(data, "predation", list), _within(_within(data, "assessment", dict), "sweeps", list)
    links[:] = [link for link in links if not any(is_of_it(_within(link, role, str)) for role in ("predator", "prey"))]
    observed, doubts = _within(data, "observations", list), _within(data, "uncertain", list)
    observed[:] = [each for each in observed if not is_of_it(_within(each, "species", str))]
    doubts[:] = [each for each in doubts if name not in _within(each, "key", str).split(".")[1:]]
    sweeps[:] = [sweep for sweep in sweeps if name not in _within(sweep, "vary", str).split(".")[1:]]


def _within[T](table: Any, key: str, kind: type[T]) -> T:
    """What a table has under a key, or else an empty one. What is malformed is left for the schema to refuse."""
    found = table.get(_slot(table, key, key)) if isinstance(table, dict) else None
    return found if isinstance(found, kind) else kind()


def _require_species(species: dict[str, Any], name: str, key: str) -> None:
    if fold(name) not in map(fold, species):
        hint = f"{suggestion(name, species)} (To add one, set its diffusion first.)"
        raise InputError(f"{key}: {name!r} is not a species; {hint}")
