"""The names of the files in a result's folder, and which command writes which."""

import re
from pathlib import Path

MANIFEST = "result.json"
SCENARIO = "scenario.toml"
SERIES = "series.csv"
DISCHARGES = "hydrograph.csv"
PROFILES = "profiles.npz"
CHECKPOINT = "checkpoint.npz"
INDEX, FRAMES = "fields.pvd", "fields"
REACH_TABLE, REACH_LAYER = "reaches.csv", "reaches.gpkg"
BARRIERS = "barriers.csv"
FITTED, RESIDUALS, FIT_PICTURE = "fitted.toml", "residuals.csv", "fit.png"
SAMPLES = "samples.csv"
REPORT = ("report.html", "sweep.csv", "thresholds.csv", "regimes.csv", "fronts.csv", "sensitivity.csv")

_FRAME_FILE = re.compile(r"[0-9]{6}\.(vtu|pvtu|piece[0-9]+\.vtu)")
_SNAPSHOT = (INDEX, FRAMES, SCENARIO, MANIFEST)
WRITTEN_BY = {
    "run": (CHECKPOINT, SERIES, PROFILES, *_SNAPSHOT),
    "flow": _SNAPSHOT,
    "steady": _SNAPSHOT,
    "persistence": _SNAPSHOT,
    "speed": _SNAPSHOT,
    "barriers": (BARRIERS, SCENARIO, MANIFEST),
    "fit": (FITTED, RESIDUALS, FIT_PICTURE, SCENARIO, MANIFEST),
    "uncertainty": (CHECKPOINT, SAMPLES, SCENARIO, MANIFEST),
    "assess": (*REPORT, SCENARIO, MANIFEST),
}


def frame_name(index: int) -> str:
    return f"{FRAMES}/{index:06d}.vtu"


def piece_list_name(index: int) -> str:
    """What stands for a frame that is written in pieces."""
    return f"{FRAMES}/{index:06d}.pvtu"


def piece_name(index: int, rank: int) -> str:
    return f"{FRAMES}/{index:06d}.piece{rank}.vtu"


def stored_frame_name(folder: Path, index: int) -> str:
    """A resumed run may have frames of both kinds."""
    return piece_list_name(index) if (folder / piece_list_name(index)).exists() else frame_name(index)


def frame_files(folder: Path) -> dict[str, int]:
    """The files in a result's folder that are named as frames and their pieces are, each with its frame's number."""
    names = sorted(path.name for path in (folder / FRAMES).glob("*vtu"))
    return {f"{FRAMES}/{name}": int(name[:6]) for name in names if _FRAME_FILE.fullmatch(name)}
