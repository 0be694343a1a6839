"""Which files in a folder are riverdrift's, and which of the user's are in the way."""

import os
import zipfile
from collections.abc import Collection, Mapping
from pathlib import Path

from riverdrift.output import frames, ledger
from riverdrift.output.atomic import is_plain_file
from riverdrift.output.names import CHECKPOINT, FRAMES, MANIFEST, frame_files
from riverdrift.output.recognition import recognised
from riverdrift.scenario import limits

_ARCHIVE_OPENING = b"PK\x03\x04"


def _is_remnant(path: Path) -> bool:
    """Whether a file is empty, or is a frame or an archive that was cut short. Nobody's work is in those."""
    with path.open("rb") as file:
        start = file.read(len(frames.OPENING))
    if path.suffix == ".vtu":
        return frames.OPENING.startswith(start) and not frames.is_whole(path)
    if path.suffix == ".pvtu":
        return frames.LIST_OPENING.startswith(start[: len(frames.LIST_OPENING)]) and not frames.is_whole(path)
    if path.suffix == ".npz":
        return _ARCHIVE_OPENING.startswith(start[: len(_ARCHIVE_OPENING)]) and not zipfile.is_zipfile(path)
    return not start


def _is_inside(folder: Path, name: str) -> bool:
    """Whether the name is that of a file, with no link on the way to it."""
    through_link = name.startswith(f"{FRAMES}/") and (folder / FRAMES).is_symlink()
    return not through_link and is_plain_file(folder / name)


def is_ours(folder: Path, name: str, written: Mapping[str, set[str]]) -> bool:
    """Whether a file is among those `written`, by the ledger, and nobody has put work into it since."""
    if name not in written or not _is_inside(folder, name):
        return False
    return ledger.checksum(folder / name) in written[name] or _is_remnant(folder / name)


def own_files(folder: Path) -> list[str]:
    """The names of the files that riverdrift wrote, in an order in which they can be removed.

    The checkpoint is first and the manifest last, so that a kill in between leaves nothing to resume from,
    in a folder that is still known to be a result.
    """
    written = ledger.entries(folder)
    ours = {name for name in written if is_ours(folder, name, written)}
    if MANIFEST not in written:
        ours.update(name for name in recognised(folder) if _is_inside(folder, name))
    latest_first = sorted(ours, reverse=True)
    return sorted(latest_first, key=lambda name: (name != CHECKPOINT, name == MANIFEST, "/" not in name))


def in_the_way(folder: Path, needed: Collection[str], ours: Collection[str]) -> Path | None:
    """A file of the user's under one of the names that are `needed`, if there is one."""
    names = set(needed) - {FRAMES}
    if FRAMES in needed and os.path.lexists(folder / FRAMES):
        if (folder / FRAMES).is_symlink() or not (folder / FRAMES).is_dir():
            return folder / FRAMES
        names.update(name for name, number in frame_files(folder).items() if number <= limits.OUTPUT_FRAMES)
    taken = [name for name in sorted(names - set(ours)) if os.path.lexists(folder / name)]
    if not taken:
        return None
    return folder / (MANIFEST if MANIFEST in taken else taken[0])
