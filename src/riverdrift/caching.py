"""Keeping what was costly to make: on disk, or the last few things in memory."""

import atexit
import os
import shutil
import sys
import tempfile
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import cache
from pathlib import Path
from typing import Any

from riverdrift.launcher import is_first_process


@cache
def cache_folder() -> Path:
    """Where compiled forms are kept: `RIVERDRIFT_CACHE`, or the user's cache, or else a temporary folder."""
    home = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    folder = Path(os.environ.get("RIVERDRIFT_CACHE") or f"{home}/riverdrift").expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        if is_first_process():
            print(
                f"note: cannot keep compiled forms in {folder} ({error.strerror}), so each run compiles "
                "them again. Set RIVERDRIFT_CACHE to a folder that you can write to.",
                file=sys.stderr,
            )
        folder = Path(tempfile.mkdtemp(prefix="riverdrift-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


class RecentCache:
    """The `size` most recently used values, by key."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._kept: OrderedDict[Hashable, Any] = OrderedDict()

    def recall[T](self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self._kept:
            self._kept[key] = make()
            if len(self._kept) > self._size:
                self._kept.popitem(last=False)
        self._kept.move_to_end(key)
        return self._kept[key]
