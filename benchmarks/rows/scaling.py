"""Time per node per step at a million nodes against 100,000, and peak memory.

Memory is the peak of the whole process, with its libraries, meshing and hydraulics.
"""

from functools import partial

from benchmarks.table import SCALING, Line, Target, figure
from benchmarks.timing import call, in_turn, median, values

_MOST_BYTES = 2.5e9


def measure(repeats: int) -> list[Line]:
    steps = partial(call, "ours.steps")
    large, small = in_turn(
        repeats, partial(steps, element_size=0.142, batch=4), partial(steps, element_size=0.45, batch=40)
    )
    many, few = (f"{runs[0]['nodes']:,} nodes" for runs in (large, small))
    times = " against ".join(f"{figure(1000 * median(runs, 'step'))} ms" for runs in (large, small))
    smaller_peak = f"{figure(median(small, 'peak_bytes') / 1e9)} GB on {few}"
    step = [[run["step"] / run["nodes"] for run in runs] for runs in (large, small)]
    target, limit = Target("the cost", 1.3), Target("the cost", 1)
    return [
        Line(SCALING, f"time per node per step, {many}", few, *step, "ns", target, f"a step takes {times}"),
        Line(
            SCALING,
            f"peak memory, {many}",
            "the limit",
            values(large, "peak_bytes"),
            [_MOST_BYTES],
            "GB",
            limit,
            smaller_peak,
        ),
    ]
