"""Peak memory of a run under daily discharges, against a run a tenth as long."""

from functools import partial

from benchmarks import scenarios
from benchmarks.table import SCALING, Line, Target
from benchmarks.timing import call, in_turn, values

_DAYS = 100
_MESH = {"element_size": 1.25}
_NO_GROWTH = Target("the cost", 1.05)  # With some room for the allocator.


def measure(repeats: int) -> list[Line]:
    call("ours.simulate", tables=scenarios.record(1, **_MESH))  # Compiling takes memory too.
    records = (scenarios.record(days, **_MESH) for days in (10 * _DAYS, _DAYS))
    long, short = in_turn(repeats, *(partial(call, "ours.simulate", tables=tables) for tables in records))
    return [
        Line(
            SCALING,
            f"peak memory over {10 * _DAYS:,} daily discharges",
            f"the first {_DAYS}",
            values(long, "peak_bytes"),
            values(short, "peak_bytes"),
            "MB",
            _NO_GROWTH,
            f"{long[0]['nodes']:,} nodes; {long[0]['steps']:,} steps against {short[0]['steps']:,}",
        )
    ]
