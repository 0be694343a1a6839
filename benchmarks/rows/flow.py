"""The meander's steady flow, against ANUGA run on an even mesh of the same spacing until it has settled.

Both times leave out imports and include building the mesh's structures. ANUGA has settled when its outflow
is within 1% of its inflow. Neither flow is the truth, so the row gives how far apart they are.
"""

from functools import cache, partial

from benchmarks.scenarios import FLOOD, LOW_FLOW
from benchmarks.table import PEERS, Line, Target
from benchmarks.timing import OUTPUT, Run, call, in_turn, values
from benchmarks.tuning import cheapest, grid

SIZE, ACROSS = 2.5, 8
MESH = {"element_size": SIZE}
TUNED = {"algorithm": "DE0", "low_froude": 0, "mode": "unified"}
AGREEMENT = 0.05
"""ANUGA's settings must give depths and speeds this close to ours, as a root mean square over their mean."""


@cache
def _river(discharge: float) -> tuple[str, int]:
    flows, file = (str(OUTPUT / f"{name}_{discharge:g}.npz") for name in ("flow", "anuga"))
    call("ours.export", file=flows, discharges=[discharge], numerics=MESH)
    return file, call("peers.river.write", flows=flows, file=file, size=SIZE, across=ACROSS)["nodes"]


def _anuga(discharge: float, **settings: object) -> Run:
    return call("peers.anuga_meander.solve", file=_river(discharge)[0], **settings)


def _disagreement(run: Run) -> float:
    return max(apart / mean for apart, mean in zip(run["rms_difference"], run["mean"], strict=True))


def _notes(run: Run) -> str:
    (depth, speed), (depth_rms, speed_rms) = run["mean"], run["rms_difference"]
    depth_most, speed_most = run["largest_difference"]
    return (
        f"depths differ by {1000 * depth_rms:.1f} mm rms (at most {1000 * depth_most:.0f}) "
        f"of {1000 * depth:.0f} mm, speeds by {speed_rms:.3f} m/s rms (at most {speed_most:.3f}) "
        f"of {speed:.2f} m/s; ANUGA settled after {run['flow_seconds']:,.0f} s of flow"
    )


def measure(repeats: int) -> list[Line]:
    lines = []
    for discharge in (LOW_FLOW, FLOOD):
        solve = partial(call, "ours.flow", discharge=discharge, numerics=MESH)
        ours, theirs = in_turn(repeats, solve, partial(_anuga, discharge, **TUNED))
        lines.append(
            Line(
                PEERS,
                f"steady meander flow at {discharge:g} m³/s, {_river(discharge)[1]:,} nodes",
                "ANUGA until settled",
                values(ours, "solve_seconds"),
                values(theirs, "solve_seconds"),
                "s",
                Target("faster", 100),
                _notes(theirs[0]),
            )
        )
    return lines


def tune_peers() -> None:
    candidates = grid(algorithm=("DE0", "DE1"), low_froude=(0, 1), mode=("legacy", "unified"))
    for discharge in (LOW_FLOW, FLOOD):
        cheapest(f"ANUGA at {discharge:g} m³/s", partial(_anuga, discharge), candidates, _disagreement, [AGREEMENT])
