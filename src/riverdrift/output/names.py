"""The names of the files in a result's folder, and which command writes which."""

from pathlib import Path

MANIFEST = "result.json"
SCENARIO = "scenario.toml"
SERIES = "series.csv"
PROFILES = "profiles.npz"
CHECKPOINT = "checkpoint.npz"
INDEX, FRAMES = "fields.pvd", "fields"
REPORT = ("report.html", "sweep.csv", "thresholds.csv", "regimes.csv", "fronts.csv", "sensitivity.csv")

_SNAPSHOT = (INDEX, FRAMES, SCENARIO, MANIFEST)
WRITTEN_BY = {
    "run": (CHECKPOINT, SERIES, PROFILES, *_SNAPSHOT),
    "flow": _SNAPSHOT,
    "steady": _SNAPSHOT,
    "persistence": _SNAPSHOT,
    "assess": (*REPORT, SCENARIO, MANIFEST),
}


def frame_name(index: int) -> str:
    return f"{FRAMES}/{index:06d}.vtu"


def frame_names(folder: Path) -> dict[int, str]:
    """The files in a result's folder that are named as frames are, by number."""
    numbers = sorted(int(path.stem) for path in (folder / FRAMES).glob(f"{'[0-9]' * 6}.vtu"))
    return {number: frame_name(number) for number in numbers}
