"""Progress on standard error: one live line on a terminal, and a line now and then under `mpirun` or in a log.

Work says what it is doing with `stage` and `counted`, which do nothing outside `showing`.
A thread draws the line, so that it also shows while one long call is meshing or factorising.
"""

import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from shutil import get_terminal_size

_DELAY = {"terminal": 1.0, "log": 4.0}  # Seconds before the first line.
_TICK = 0.2
_BAR = 30


@dataclass(eq=False)
class Stage:
    label: str
    share: float | None = None
    """How much of it is done, if that is known."""

    def report(self, share: float) -> None:
        self.share = share


_STAGES: ContextVar[list[Stage] | None] = ContextVar("stages", default=None)


@contextmanager
def stage(label: str) -> Iterator[Stage]:
    """Name the work within. Stages nest."""
    current, stages = Stage(label), _STAGES.get() or []
    stages.append(current)
    try:
        yield current
    finally:
        stages.remove(current)


def counted[T](label: str, items: Sequence[T]) -> Iterator[T]:
    """The items, as a stage of which each is an equal share."""
    with stage(label) as current:
        for done, item in enumerate(items):
            current.share = done / len(items)
            yield item


@contextmanager
def showing(label: str, *, shown: bool) -> Iterator[None]:
    """Show the stages within, once they have taken a few seconds. Within another `showing` it adds nothing."""
    if not shown or _STAGES.get():
        yield
        return
    stages, done = [Stage(label)], threading.Event()
    token = _STAGES.set(stages)
    drawer = threading.Thread(target=_draw if sys.stderr.isatty() else _log, args=(stages, done), daemon=True)
    drawer.start()
    try:
        yield
    finally:
        done.set()
        drawer.join()
        _STAGES.reset(token)


def describe(stages: Sequence[Stage], seconds: float) -> str:
    """The labels, with a bar for the outermost stage that knows its share."""
    labels = list(dict.fromkeys(each.label for each in stages))
    shares = [each.share for each in stages if each.share is not None]
    bar = f" [{'#' * round(_BAR * shares[0]):-<{_BAR}}] {shares[0]:4.0%}" if shares else ""
    return f"{', '.join(labels)}{bar} after {seconds:.0f} s"


def _draw(stages: list[Stage], done: threading.Event) -> None:
    """The cursor goes back to the start of the line, so that a warning or the answer overwrites it."""
    start, erase = time.monotonic(), "\x1b[K"
    if done.wait(_DELAY["terminal"]):
        return
    while not done.is_set():
        line = describe(stages[:], time.monotonic() - start)[1 - get_terminal_size().columns :]
        print(f"{line}{erase}", end="\r", file=sys.stderr, flush=True)
        done.wait(_TICK)
    print(erase, end="", file=sys.stderr, flush=True)


def _log(stages: list[Stage], done: threading.Event) -> None:
    start = time.monotonic()
    while not done.wait(max(_DELAY["log"], (time.monotonic() - start) / 10)):
        print(describe(stages[:], time.monotonic() - start) + "\n", end="", file=sys.stderr, flush=True)
