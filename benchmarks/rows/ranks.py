"""Stepping on two ranks, against one."""

from functools import partial

from benchmarks.table import SCALING, Line, Target
from benchmarks.timing import call, in_turn, values


def measure(repeats: int) -> list[Line]:
    steps = partial(call, "ours.steps", element_size=0.3125, batch=10)
    two, one = in_turn(repeats, partial(steps, ranks=2), steps)
    work = f"one time step on two ranks, {one[0]['nodes']:,} nodes"
    return [Line(SCALING, work, "one rank", values(two, "step"), values(one, "step"), "ms", Target("faster", 1.6), "")]
