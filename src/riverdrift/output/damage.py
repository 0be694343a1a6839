"""Checking what is read back from a result, so that damage is an error that names the file."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import MISSING, fields, is_dataclass
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

from riverdrift.errors import InputError


@contextmanager
def reading(path: Path, advice: str = "") -> Iterator[None]:
    """Report any failure to make sense of this file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: is missing, so the result is damaged{advice}") from None
    except Exception as error:  # A damaged archive raises errors of many kinds.
        fault = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: is damaged ({fault}){advice}") from None


def require(condition: bool, fault: str) -> None:
    """Check a file's contents, within `reading`."""
    if not condition:
        raise ValueError(fault)


def check_stored(value: Any, kind: Any, key: str) -> None:
    """Check that `value` is what `jsonable` makes of the type `kind`."""
    origin, arguments = get_origin(kind), get_args(kind)
    fault = f"{key} cannot be {value!r:.40}"
    if origin is UnionType:  # All are `X | None`.
        if value is not None:
            check_stored(value, arguments[0], key)
    elif is_dataclass(kind):
        require(isinstance(value, dict), fault)
        _check_fields(value, kind, key)
    elif origin in (dict, tuple, list):
        require(isinstance(value, dict if origin is dict else list), fault)
        inner = arguments[1] if origin is dict else arguments[0]
        for name, item in value.items() if origin is dict else enumerate(value):
            # A number that is not finite, as at a dry probe, is stored as null.
            check_stored(item, float | None if inner is float else inner, f"{key}.{name}")
    elif kind is not Any:
        require(type(value) in ((int, float) if kind is float else (kind,)), fault)


def _check_fields(value: dict[str, Any], kind: Any, key: str) -> None:
    stored = {field.name: field for field in fields(kind) if field.repr}
    hints = get_type_hints(kind)
    for name, field in stored.items():
        has_default = field.default is not MISSING or field.default_factory is not MISSING
        require(name in value or has_default, f"it lacks {key}.{name}")
    for name, item in value.items():
        require(name in stored, f"{key}.{name} is not a known field")
        check_stored(item, hints[name], f"{key}.{name}")
