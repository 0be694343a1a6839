"""What can go wrong, by whose move it is next."""

import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import islice


class RiverdriftError(Exception):
    """A failure with a message that is meant for the user."""


class InputError(RiverdriftError, ValueError):
    """The scenario, a data file or an argument is wrong. The message names the key, file or line."""


class SolveError(RiverdriftError, RuntimeError):
    """The input was legal, but the computation or its output failed."""


class RiverdriftWarning(UserWarning):
    """The result stands, but may mislead: it is under-resolved, or rests on an assumption."""


class ResolutionWarning(RiverdriftWarning):
    """The mesh or the time step is too coarse for the populations."""


class FlowWarning(RiverdriftWarning):
    """The flow of the water is rough, or rests on an assumption."""


class InputWarning(RiverdriftWarning):
    """A file was read on an assumption, or a value looks like a slip."""


class VerdictWarning(RiverdriftWarning):
    """An answer is missing, is undecided, or leaves something out."""


@contextmanager
def noting(notes: list[str]) -> Iterator[None]:
    """Add each new `RiverdriftWarning` to `notes`, and then issue it once."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RiverdriftWarning)
            yield
    finally:
        for item in caught:
            if not issubclass(item.category, RiverdriftWarning):
                warnings.warn_explicit(item.message, item.category, item.filename, item.lineno)
            elif str(item.message) not in notes:
                notes.append(str(item.message))
                warnings.warn(item.message, stacklevel=4)


def abridged(names: Collection[object], most: int = 8) -> str:
    """The first few, for a message, and how many more there are."""
    return ", ".join(map(str, islice(names, most))) + f" and {len(names) - most} more" * (len(names) > most)
