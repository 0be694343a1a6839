"""Saving a picture: where the user says, or else in the result's folder under a name that is free."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, count
from pathlib import Path
from typing import Any

from riverdrift.errors import InputError
from riverdrift.output import ledger

_DPI = 130


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be written ({error})") from None


def save_picture(figure: Any, path: Path) -> Path:
    """Save to a file that the user named, in the format of its ending. Returns the file."""
    with _writing(path):
        path = path if path.suffix else path.with_suffix(".png")
        figure.savefig(path, dpi=_DPI)
    return path


def save_beside(figure: Any, folder: Path, kind: str) -> Path:
    """Save as `KIND.png`, or if that is a file of the user's, as `KIND-2.png` and so on. Returns the file."""
    ledger.check(folder)
    names = chain([f"{kind}.png"], (f"{kind}-{number}.png" for number in count(2)))
    picture = io.BytesIO()
    with _writing(folder / f"{kind}.png"):
        name = next(name for name in names if ledger.may_write(folder, name))
        figure.savefig(picture, format="png", dpi=_DPI)
        ledger.store(folder, name, picture.getvalue())
    return folder / name
