"""A year of two seasons on the meander, against a plain DOLFINx script, FiPy and the baseline commit.

The year ends washed out, so it is judged at the end of the low season and after 20 days of flood. The
error is the worst of four: at both times, the front's error as a share of the distance that it moved in
that season, and the relative error of the total.

Times are of whole processes. Ours includes meshing and hydraulics, which the peers are given for free.
"""

from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from benchmarks import baseline, scenarios
from benchmarks.scenarios import DAY, FLOOD, FLOOD_DAYS, LOW_DAYS, LOW_FLOW, PATCH
from benchmarks.table import BASELINE, PEERS, Line, Target
from benchmarks.timing import OUTPUT, Run, call, in_turn, values
from benchmarks.tuning import Settings, cheapest, grid

REFERENCE = {"fronts": [514.2, 810.4], "totals": [1.44387e6, 3.1646e6]}
FACTORS = {0.1: 30, 0.03: 50}
"""For each tolerance, how many times faster than a peer we aim to be."""
_ACROSS = {"element_width": 5.2, "element_taper": 10}
OURS: dict[float, Settings] = {
    0.1: _ACROSS | {"element_size": 1.0, "time_step": 0.25 * DAY},
    0.03: _ACROSS | {"element_size": 0.56, "time_step": 0.25 * DAY},
}

_FLOW_MESH = {"element_size": 1.25, "element_width": 0.625}  # Of the flows that the peers are given.
_STRETCH = 20  # Steps of each season that a peer is timed over.


@dataclass(frozen=True)
class Peer:
    name: str
    function: str
    options: Settings
    tuned: dict[float, tuple[Settings, Run]]
    """For each tolerance, the cheapest settings and what a full run found with them, as `--tune peers` prints."""
    candidates: list[Settings]


def _settings(size: float, across: int, low_step: float, flood_step: float) -> Settings:
    """Metres along the river, cells across it, and days."""
    return {"size": size, "across": across, "low_step": low_step, "flood_step": flood_step}


RIVALS = (
    Peer(
        "DOLFINx, with SUPG and Newton",
        "peers.dolfinx_meander.solve",
        {"grading": 0.6, "newton_rtol": 0.1, "ordering": "natural"},
        tuned={
            0.1: (_settings(0.7, 12, 0.4, 0.1), {"fronts": [510.85, 803.72], "totals": [1446973, 3400461]}),
            0.03: (_settings(0.75, 12, 0.3, 0.125), {"fronts": [513.57, 813.89], "totals": [1446098, 3225594]}),
        },
        candidates=grid(size=(0.8, 0.75, 0.7), across=(11, 12), low_step=(0.4, 0.3), flood_step=(0.125, 0.1)),
    ),
    Peer(
        "FiPy",
        "peers.fipy_meander.solve",
        {"grading": 0.6, "suite": "scipy"},
        tuned={
            0.1: (_settings(0.4, 10, 0.5, 0.08), {"fronts": [514.63, 823.75], "totals": [1442640, 2864995]}),
            0.03: (_settings(0.4, 13, 0.5, 0.08), {"fronts": [514.54, 814.46], "totals": [1442990, 3094830]}),
        },
        candidates=grid(size=(0.45, 0.4), across=(10, 12, 13), low_step=(0.5,), flood_step=(0.08,)),
    ),
)


def error(run: Run) -> float:
    upstream, downstream = REFERENCE["fronts"]
    scales = (PATCH[0] - upstream, downstream - upstream, *REFERENCE["totals"])
    found, right = (each["fronts"] + each["totals"] for each in (run, REFERENCE))
    return max(abs(value - true) / scale for value, true, scale in zip(found, right, scales, strict=True))


def _ours(source: Path | None = None, **numerics: float) -> Run:
    days = (LOW_DAYS, LOW_DAYS + FLOOD_DAYS)
    return call("ours.simulate", source=source, tables=scenarios.seasons(**numerics), days=days)


@cache
def _flows() -> str:
    file = str(OUTPUT / "meander_flows.npz")
    call("ours.export", file=file, discharges=(LOW_FLOW, FLOOD), numerics=_FLOW_MESH)
    return file


@cache
def _river(size: float, across: int, grading: float) -> str:
    file = str(OUTPUT / f"meander_{size}_{across}_{grading}.npz")
    call("peers.river.write", flows=_flows(), file=file, size=size, across=across, grading=grading)
    return file


def _theirs(peer: Peer, stretch: int | None, **settings: object) -> Run:
    options = peer.options | settings
    file = _river(options.pop("size"), options.pop("across"), options.pop("grading"))
    run = call(peer.function, file=file, stretch=stretch, **options)
    return run | {key: run[key] + run["skipped_seconds"] for key in ("seconds", "cpu_seconds")}


def _described(run: Run) -> str:
    return f"{error(run):.1%} ({run['nodes']:,} nodes, {run['steps']:,} steps)"


def _beside_peers(tolerance: float, repeats: int) -> list[Line]:
    contenders = [partial(_theirs, peer, _STRETCH, **peer.tuned[tolerance][0]) for peer in RIVALS]
    ours, *others = in_turn(repeats, partial(_ours, **OURS[tolerance]), *contenders)
    return [
        Line(
            PEERS,
            f"a year of two seasons on the meander, to {tolerance:.0%}",
            peer.name,
            values(ours),
            values(theirs),
            "s",
            Target("faster", FACTORS[tolerance]),
            f"ours {_described(ours[0])}; theirs {_described(theirs[0] | peer.tuned[tolerance][1])} in a recorded "
            f"run, and its time is **extrapolated** from {2 * _STRETCH} steps",
            accurate=error(ours[0]) <= tolerance,
        )
        for peer, theirs in zip(RIVALS, others, strict=True)
    ]


def _beside_baseline(repeats: int) -> Line:
    new, old = in_turn(repeats, _ours, partial(_ours, baseline.source()))
    return Line(
        BASELINE,
        f"a year of two seasons on the meander at defaults, within {min(FACTORS):.0%}",
        baseline.NAME,
        values(new),
        values(old),
        "s",
        Target("faster", 3),
        f"ours {_described(new[0])}; theirs {_described(old[0])}",
        accurate=error(new[0]) <= min(FACTORS),
    )


def _warm_caches() -> None:
    for numerics in (*OURS.values(), {}):
        call("ours.simulate", tables=scenarios.seasons(1, **numerics))
    call("ours.simulate", source=baseline.source(), tables=scenarios.seasons(1, element_size=5))
    for peer in RIVALS:
        _theirs(peer, 1, **peer.tuned[max(FACTORS)][0])


def measure(repeats: int) -> list[Line]:
    _warm_caches()
    return [*(line for tolerance in FACTORS for line in _beside_peers(tolerance, repeats)), _beside_baseline(repeats)]


def _our_work(settings: Settings) -> float:
    return 1 / (settings["element_size"] * settings["element_width"])


def tune_ours() -> None:
    """At this taper, the widths give 8 and 16 nodes across, which suit the banded solver."""
    meshes = grid(
        element_size=(1.25, 1.0, 0.8, 0.7, 0.625, 0.56, 0.5, 0.4), element_width=(5.2, 2.5), element_taper=(10,)
    )
    fixed = [mesh | {"time_step": days * DAY} for mesh in meshes for days in (0.25, 0.33)]
    _ours(**meshes[0])  # This warms the caches.
    cheapest("riverdrift", _ours, meshes + fixed, error, list(FACTORS), _our_work)


def tune_peers() -> None:
    for peer in RIVALS:
        cheapest(peer.name, partial(_theirs, peer, None), peer.candidates, error, list(FACTORS))


def reference() -> None:
    """Richardson's extrapolation, at second order, of the baseline's runs on 67,000 and 262,000 nodes."""
    coarse, fine = (
        _ours(baseline.source(), element_size=0.3125 / split, element_width=1 / split, time_step=0.1 * DAY / split)
        for split in (1, 2)
    )
    for key in REFERENCE:
        limit = [(4 * near - far) / 3 for near, far in zip(fine[key], coarse[key], strict=True)]
        print(f"{key}: {coarse[key]}, then {fine[key]}, tend to {limit}; stored {REFERENCE[key]}")
