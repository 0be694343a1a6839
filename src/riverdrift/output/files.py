"""Writing a result's JSON, tables and arrays."""

import csv
import io
import json
import math
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from riverdrift.output.archive import LongArray
from riverdrift.output.ledger import store, storing


def jsonable(value: Any) -> Any:
    """Plain data for JSON. What is not finite does not exist.

    Fields that are kept from `repr` are left out, and so are empty ones that are marked `optional`.
    """
    if is_dataclass(value):
        shown = [
            each
            for each in fields(value)
            if each.repr and (not each.metadata.get("optional") or getattr(value, each.name))
        ]
        return {field.name: jsonable(getattr(value, field.name)) for field in shown}
    if isinstance(value, dict):
        return {key: jsonable(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return jsonable(value.tolist())
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


def encoded(text: str) -> bytes:
    """As UTF-8. Bytes of a file's name that the locale could not decode are taken to be UTF-8 too."""
    return text.encode("utf-8", "surrogateescape").decode("utf-8", "replace").encode()


def write_json(path: Path, value: Any) -> None:
    store(path.parent, path.name, encoded(json.dumps(jsonable(value), indent=1, ensure_ascii=False)), b"\n")


def _cell(value: Any) -> Any:
    value = jsonable(value)
    # A spreadsheet would run text that starts like a formula.
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(tuple("=+-@")) else value


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in (header, *rows))
    store(path.parent, path.name, encoded(text.getvalue()))


def write_arrays(path: Path, **arrays: Any) -> None:
    """The file that `numpy.savez` would write."""
    with storing(path.parent, path.name, durable=True) as file, zipfile.ZipFile(file, "w") as archive:
        for name, values in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                if isinstance(values, LongArray):
                    values.write(member)
                else:
                    np.lib.format.write_array(member, np.asarray(values))
