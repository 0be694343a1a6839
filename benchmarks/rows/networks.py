"""Commands on synthetic river networks of up to 100,000 lines, as HydroRIVERS would give them."""

from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import scenarios
from benchmarks.table import SCALING, Line, Target, figure
from benchmarks.timing import OUTPUT, call, command, in_turn, median, values

_LINE = 1000.0  # Metres.


def _network(count: int) -> Path:
    """A tree that is grown upstream, by forking a random headwater each time."""
    import pyogrio
    import shapely

    random, below, heads = np.random.default_rng(count), [-1], [0]
    while len(below) < count:
        forked = heads.pop(-1 - int(random.integers(min(len(heads), 400))))
        heads += [len(below), len(below) + 1]
        below += [forked, forked]
    steps = _LINE * np.exp(1j * random.uniform(0, 2 * np.pi, len(below)))
    tops, discharge = steps.copy(), np.full(len(below), 0.02)
    for line in range(1, len(below)):
        tops[line] += tops[below[line]]
    for line in range(len(below) - 1, 0, -1):
        discharge[below[line]] += discharge[line]
    ends = np.column_stack([tops, tops - steps]) + 500_000 + 4_500_000j
    lines = shapely.to_wkb(shapely.linestrings(np.stack([ends.real, ends.imag], axis=-1)))
    columns = {"HYRIV_ID": np.arange(len(below)) + 1, "NEXT_DOWN": np.array(below) + 1, "DIS_AV_CMS": discharge}
    (path := OUTPUT / f"network_{count}.gpkg").unlink(missing_ok=True)
    pyogrio.raw.write(path, lines, list(columns.values()), list(columns), crs="EPSG:32630", geometry_type="LineString")
    return path


def _fish(count: int, **tables: object) -> Path:
    fish = {
        "growth_rate": "0.02 /day",
        "capacity": 1,
        "diffusion": "0.05 km2/day",
        "drift_factor": 0.001,
        "initial": 0.1,
    }
    river = {"shape": "network", "file": str(_network(count))}
    return scenarios.saved(f"network_{count}_{len(tables)}", {"river": river, "species": {"fish": fish}, **tables})


def persistence(file: str) -> dict[str, object]:
    import riverdrift as rd

    return rd.persistence(rd.load(file)).to_dict()


def measure(repeats: int) -> list[Line]:
    record = {key: scenarios.mayfly(10 * scenarios.YEAR_DAYS)[key] for key in ("flow", "run")}
    timed = (
        ("`persistence`, 746 lines", partial(command, "persistence", _fish(746)), 10),
        ("`persistence`, 4,985 lines", partial(command, "persistence", _fish(4985)), 60),
        ("`run`, ten years of daily flows, 746 lines", partial(command, "run", _fish(746, **record)), 60),
    )
    within, linear = Target("the cost", 1), Target("the cost", 1.3)
    lines = [
        Line(SCALING, work, "the limit", values(runs), [limit], "s", within, "a synthetic network")
        for (work, _, limit), runs in zip(timed, in_turn(repeats, *(each[1] for each in timed)), strict=True)
    ]
    large, small = in_turn(
        repeats, *(partial(call, "rows.networks.persistence", file=str(_fish(count))) for count in (100_000, 10_000))
    )
    for quantity, key, unit, shown, factor in (
        ("time", "seconds", "ms", "s", 1),
        ("memory", "peak_bytes", "kB", "GB", 1e9),
    ):
        each_line = [[run[key] / count for run in runs] for runs, count in ((large, 100_000), (small, 10_000))]
        wholes = " against ".join(f"{figure(median(runs, key) / factor)} {shown}" for runs in (large, small))
        work = f"`persistence`: {quantity} per line, 100,000 lines"
        lines.append(Line(SCALING, work, "10,000 lines", each_line[0], each_line[1], unit, linear, wholes))
    return lines
