"""Compiling forms into a cache that survives killed compiles, several processes and read-only homes."""

import fcntl
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from riverdrift.caching import cache_folder
from riverdrift.errors import SolveError

_MODULE = re.compile(r"libffcx_(?:forms|expressions)_[0-9a-f]{40}(?=\.)")


def _clear_unfinished(folder: Path) -> None:
    """FFCx waits for, or fails on, a module that lacks its source, its library or its marker. Let it start again."""
    endings: dict[str, set[str]] = {}
    for path in folder.iterdir():
        if module := _MODULE.match(path.name):
            endings.setdefault(module[0], set()).add(path.suffix)
    for name, found in endings.items():
        if not found >= {".c", ".so", ".cached"}:
            for ending in (".c", ".c.cached"):
                (folder / f"{name}{ending}").unlink(missing_ok=True)


@contextmanager
def compiling() -> Iterator[dict[str, Any]]:
    """The JIT options for compiling on this rank alone, while no other process can."""
    from cffi import VerificationError

    folder = cache_folder()
    with ExitStack() as held:
        # The system drops this lock when its holder dies. So whatever is unfinished is a killed compile.
        with suppress(OSError):  # Some cluster file systems have no locks; FFCx's own waiting remains.
            lock = os.open(folder / "lock", os.O_WRONLY | os.O_CREAT | os.O_NOFOLLOW, 0o666)
            held.callback(os.close, lock)
            fcntl.flock(lock, fcntl.LOCK_EX)
            _clear_unfinished(folder)
        try:
            yield {"cache_dir": folder, "timeout": 120}
        except (VerificationError, OSError) as error:
            raise SolveError(f"cannot compile a form ({error}). `riverdrift doctor` names the fix.") from None
