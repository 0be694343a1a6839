"""Recognising the files of a result that has no ledger, as those of release 0.1 have not, by their contents."""

import re
import tomllib
import zipfile
from pathlib import Path

import tomli_w

from riverdrift.errors import InputError
from riverdrift.output import frames
from riverdrift.output.atomic import is_plain_file
from riverdrift.output.manifest import parse_manifest
from riverdrift.output.names import (
    CHECKPOINT,
    FRAMES,
    INDEX,
    MANIFEST,
    PROFILES,
    SCENARIO,
    SERIES,
    WRITTEN_BY,
    frame_files,
)

_ARRAYS = {
    CHECKPOINT: {"header", "state", "budget", "rows", "profile_rows", "profiles"},
    PROFILES: {"time", "station", "names", "density"},
}
_ROWS = r"\n(?s:.*)"
_PATTERNS = {
    SERIES: r"time,discharge,(.+)\.total,\1\.min,\1\.max,\1\.upstream_extent,.*\.rescaled\n(?:[-+.,e\d]+\n)+",
    INDEX: (
        r'<\?xml version="1\.0"\?>\n<VTKFile type="Collection" version="1\.0">\n<Collection>\n'
        r'(?:<DataSet timestep="[-+.e\d]+" file="fields/\d{6}\.p?vtu"/>\n)+</Collection>\n</VTKFile>\n'
    ),
    "report.html": (
        r'<!DOCTYPE html>\n<html lang="en">\n<head>\n.*\n.*\n'
        r"""<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:;"""
        r"(?s:.*riverdrift.*)</html>"
    ),
    "sweep.csv": r".*,outcome,species,alone\.growth_rate,.*,usable_area,wet_area,failure" + _ROWS,
    "thresholds.csv": r"species,value,error,persists,invading,at" + _ROWS,
    "sensitivity.csv": r"species,parameter,of,elasticity" + _ROWS,
    "regimes.csv": r"regime,mean_discharge,species,alone\.growth_rate,.*,years_of_loss,final_total" + _ROWS,
    "fronts.csv": r"regime,species,time,upstream_extent" + _ROWS,
}


def _is_stored_scenario(text: str, command: str) -> bool:
    """Whether it is laid out to the letter as riverdrift does it, and for a run, states what the run chose."""
    body = re.sub(r"\A(?:# .* also has a reaction written in Python, .*\n)*", "", text)
    tables = tomllib.loads(body)
    resolved = command != "run" or ("\nelement_size = " in body and "\noutput_every = " in body)
    return resolved and body.startswith("format = 1\n") and tomli_w.dumps(tables) == body


def _looks_ours(path: Path, command: str) -> bool:
    if not is_plain_file(path):
        return False
    try:
        if path.name in _ARRAYS:
            with zipfile.ZipFile(path) as archive:
                return {name.removesuffix(".npy") for name in archive.namelist()} == _ARRAYS[path.name]
        text = path.read_bytes().decode()
        if path.name == SCENARIO:
            return _is_stored_scenario(text, command)
    except (ValueError, RecursionError, zipfile.BadZipFile):
        return False
    return path.name in _PATTERNS and re.fullmatch(_PATTERNS[path.name], text) is not None


def _frames(folder: Path, command: str) -> list[str]:
    """Those that the index lists, and for a run those that follow on from them, as a kill leaves them."""
    try:
        count = len(frames.read_times(folder))
    except InputError:
        count = 1
    found = []
    for number in sorted(set(frame_files(folder).values())):
        follows = command == "run" and number == count
        if (number < count or follows) and (names := frames.whole_files(folder, number)):
            found += names
            count += follows
    return found


def recognised(folder: Path) -> list[str]:
    """The names of the files that the command in the manifest writes, where they hold what it writes."""
    manifest = parse_manifest(folder)
    if not manifest or manifest["command"] not in WRITTEN_BY or not is_plain_file(folder / MANIFEST):
        return []
    command = manifest["command"]
    names = set(WRITTEN_BY[command])
    found = [name for name in names - {MANIFEST, FRAMES} if _looks_ours(folder / name, command)]
    return [MANIFEST, *found, *(_frames(folder, command) if FRAMES in names else ())]
