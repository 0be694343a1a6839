"""Writing a file so that a kill or a full disk never leaves half of one."""

import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

_DRAFT = re.compile(r"\.riverdrift-[0-9a-f]{16}\.partial")


@contextmanager
def replacing(path: Path, *, durable: bool = False) -> Iterator[BinaryIO]:
    """A draft that replaces the file whole, or not at all. If `durable`, it is on the disk before it takes the name."""
    draft = path.with_name(f".riverdrift-{secrets.token_hex(8)}.partial")
    try:
        with draft.open("xb+") as file:
            yield file
            if durable:
                file.flush()
                os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def is_plain_file(path: Path) -> bool:
    return path.is_file() and not path.is_symlink()


def remove_drafts(folder: Path) -> None:
    """Remove what killed writes left in a folder."""
    for path in folder.glob(".*.partial"):
        if _DRAFT.fullmatch(path.name) and is_plain_file(path):
            path.unlink()
