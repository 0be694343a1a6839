"""Refusing what a file declares, before memory is taken for it. A small file can declare any size."""

from riverdrift.readers.origin import Origin
from riverdrift.scenario import limits

_HARMLESS = 5_000_000
_VALUES_PER_BYTE = 200
"""Only blank or constant arrays are packed more tightly."""


def check_nodes(origin: Origin, count: int) -> None:
    if count > limits.NODES:
        raise origin.error(f"has {count:,} nodes, over the limit of {limits.NODES:,}")


def check_array(origin: Origin, name: str, count: int) -> None:
    """Refuse an array that is to be read whole, if its `count` values are too many."""
    if count > limits.ARRAY_VALUES:
        raise origin.error(f"{name} has {count:,} values, over the limit of {limits.ARRAY_VALUES:,}")
    check_backed(origin, name, count)


def check_backed(origin: Origin, name: str, count: int, harmless: int = _HARMLESS) -> None:
    """Refuse more values than the file is large enough to hold."""
    size = origin.source.file.stat().st_size
    if count > max(harmless, _VALUES_PER_BYTE * size):
        raise origin.error(f"{name} declares {count:,} values, over the limit for a file of {size:,} bytes")
