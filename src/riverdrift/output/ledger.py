"""The proof of which files in a folder riverdrift wrote: a list of their names and checksums.

A line is added before its file takes its name, so the list covers every file whenever a run is killed.
"""

import hashlib
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from riverdrift.errors import InputError
from riverdrift.output.atomic import is_plain_file, replacing

LEDGER = ".riverdrift-files"
_HEADING = b"# The files that riverdrift wrote here, by SHA-256. It replaces and removes no others."
# A name is in the folder or in its `fields`, so that no line can lead elsewhere.
_ENTRY = re.compile(r"^([0-9a-f]{64})  ((?:fields/)?\w[\w.-]*)$", re.MULTILINE)


def not_ours(path: Path) -> InputError:
    """The refusal to replace a file."""
    if path.is_symlink():
        fault = "is a symbolic link, which riverdrift neither follows nor replaces"
    else:
        fault = "is not part of a result, or has changed since riverdrift wrote it"
    return InputError(f"{path}: {fault}. Move it away, or choose another folder.")


def _read(folder: Path) -> bytes:
    path = folder / LEDGER
    if not os.path.lexists(path):
        return b""
    if not is_plain_file(path):
        raise not_ours(path)
    text = path.read_bytes()
    if not _HEADING.startswith(text[: len(_HEADING)]):
        raise not_ours(path)
    return text


def _digest(file: Any) -> str:
    return hashlib.file_digest(file, "sha256").hexdigest()


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return _digest(file)


def entries(folder: Path) -> dict[str, set[str]]:
    """The checksums of all that was written under each name."""
    found: dict[str, set[str]] = {}
    for digest, name in _ENTRY.findall(_read(folder).decode("ascii", "replace")):
        found.setdefault(name, set()).add(digest)
    return found


def record(folder: Path, written: Iterable[tuple[str, str]], *, durable: bool = False) -> None:
    """Add pairs of a name and a checksum. Each starts a new line, in case a kill cut the last one short."""
    lines = "".join(f"\n{digest}  {name}" for name, digest in written).encode()
    handle = os.open(folder / LEDGER, os.O_WRONLY | os.O_CREAT | os.O_APPEND | os.O_NOFOLLOW, 0o666)
    with os.fdopen(handle, "ab") as file:
        file.write(_HEADING[file.tell() :] + lines)
        if durable:
            file.flush()
            os.fsync(handle)


def may_write(folder: Path, name: str) -> bool:
    """Whether the name is free, or holds just what riverdrift wrote there."""
    path = folder / name
    if not os.path.lexists(path):
        return True
    return is_plain_file(path) and f"\n{checksum(path)}  {name}".encode() in _read(folder)


def check(folder: Path) -> None:
    """Refuse a folder in which the ledger's own name is taken."""
    _read(folder)


def make_way(folder: Path, name: str) -> None:
    """Make the file's own folder. Refuse if the name is that of a file of the user's, or leads through a link."""
    path = folder / name
    if path.parent != folder and path.parent.is_symlink():
        raise not_ours(path.parent)
    if not may_write(folder, name):
        raise not_ours(path)
    path.parent.mkdir(exist_ok=True)


@contextmanager
def storing(folder: Path, name: str, *, durable: bool = False) -> Iterator[BinaryIO]:
    """Write a file of a result atomically, and never over a file of the user's."""
    make_way(folder, name)
    with replacing(folder / name, durable=durable) as file:
        yield file
        file.seek(0)
        record(folder, [(name, _digest(file))], durable=durable)


def store(folder: Path, name: str, *parts: bytes) -> None:
    with storing(folder, name) as file:
        file.writelines(parts)
