"""`fit` of four parameters to a synthetic tracer curve, below a measured inlet."""

from functools import partial

import numpy as np

from benchmarks import scenarios
from benchmarks.table import SCALING, Line, Target
from benchmarks.timing import OUTPUT, command, in_turn, values

_DURATION, _LIMIT = 112_500, 10


def _curve(name: str, times: np.ndarray, densities: np.ndarray) -> str:
    np.savetxt(
        path := OUTPUT / name,
        np.column_stack([times, densities]),
        delimiter=",",
        header="time (s),salt (kg/m3)",
        comments="",
    )
    return str(path)


def _creek(top: str, diffusion: float, area: float, store: float, exchange: float) -> scenarios.Tables:
    salt = {"diffusion": diffusion, "storage": {"area": store, "exchange_rate": exchange}, "initial": "steady"}
    return {
        "river": {"shape": "reach", "length": 780, "patches": [{"length": 780, "area": area}]},
        "flow": {"discharge": 0.0125, "lateral_inflow": 3e-6},
        "species": {"salt": salt | {"boundary": {"upstream": {"density": {"record": top, "interpolate": "linear"}}}}},
        "run": {"duration": _DURATION, "output_every": 1500, "probes": [580]},
    }


def measure(repeats: int) -> list[Line]:
    import riverdrift as rd

    random, times = np.random.default_rng(0), _DURATION * np.linspace(0, 1, 107) ** 2
    top = _curve("top.csv", times, 4 + 7.5 * (abs(times - 7800) < 5100) + random.normal(0, 0.05, len(times)))
    truth = rd.simulate(rd.Scenario(**_creek(top, 0.24, 0.42, 0.25, 2.6e-5))).series
    observed = _curve("foot.csv", truth["time"], truth["salt.probe_0"] + random.normal(0, 0.1, len(truth["time"])))
    keys = [
        "river.patches.0.area",
        *(f"species.salt.{key}" for key in ("diffusion", "storage.area", "storage.exchange_rate")),
    ]
    tables = {"observations": [{"species": "salt", "station": 580, "record": observed}], "fit": {"vary": keys}}
    (runs,) = in_turn(
        repeats, partial(command, "fit", scenarios.saved("fit", _creek(top, 0.5, 0.35, 0.5, 5e-5) | tables))
    )
    work = "`fit`: four parameters of a tracer test, with profile intervals"
    return [Line(SCALING, work, "the limit", values(runs), [_LIMIT], "s", Target("the cost", 1), "a synthetic curve")]
