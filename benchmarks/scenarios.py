"""The problems, as the tables of riverdrift's scenario files. Numbers are SI."""

import math
import random
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import tomli_w

from benchmarks.timing import OUTPUT

type Tables = dict[str, Any]

DAY = 86400.0
LOW_FLOW, FLOOD = 1.0, 20.0
LOW_DAYS, YEAR_DAYS = 270, 365
FLOOD_DAYS = 20
"""How far into the flood the seasons are judged."""
FIXED_STEP = 0.1 * DAY
PATCH = (900.0, 950.0)
"""The stations between which the algae start."""
DETECTION = 10.0
"""The density that marks their front: 1% of capacity."""

# Jin et al. (2014), Fig. 8.
MEANDER = {
    "shape": "meander",
    "length": 1000.0,
    "width": 20.0,
    "wavelength": 200.0,
    "max_angle": math.radians(45),
    "max_cross_slope": math.radians(-0.9),
    "slope": 0.001,
    "roughness": 0.03,
}
ALGAE = {"growth_rate": 1.92 / DAY, "capacity": 1000.0, "diffusion": 0.24, "benthic_ratio": 3599.0}


def competitors(**numerics: float) -> Tables:
    """Two competitors on a growth gradient (Lutscher et al. 2007, Fig. 3)."""
    both = {"diffusion": 1, "initial": {"formula": "0.25 * (1 + tanh((station - 80)/2))"}}
    strong = {"growth_rate": {"formula": "station/50"}, "competition": {"strong": 1, "fast": 0.5}}
    fast = {"growth_rate": {"formula": "1.4 * station/50"}, "competition": {"strong": 1.5, "fast": 1}}
    return {
        "river": {"shape": "reach", "length": 100},
        "flow": {"velocity": 1},
        "species": {"strong": both | strong, "fast": both | fast},
        "run": {"duration": 500},
        "numerics": numerics,
    }


def _algae(flow: Tables, initial: str, days: float, numerics: dict[str, float]) -> Tables:
    return {
        "river": MEANDER,
        "flow": flow,
        "boundary": {"upstream": "hostile"},
        "species": {"algae": ALGAE | {"initial": {"formula": initial}}},
        "run": {"duration": days * DAY, "detection": DETECTION},
        "numerics": numerics,
    }


def seasons(days: float = YEAR_DAYS, **numerics: float) -> Tables:
    """A patch of algae spreads upstream at low flow, and is then washed out by a flood."""
    low = {"discharge": LOW_FLOW, "duration": LOW_DAYS * DAY}
    flood = {"discharge": FLOOD, "duration": (YEAR_DAYS - LOW_DAYS) * DAY}
    patch = f"where(abs(station - {sum(PATCH) / 2}) < {(PATCH[1] - PATCH[0]) / 2}, {ALGAE['capacity']}, 0)"
    tables = _algae({"seasons": [low, flood]}, patch, days, numerics)
    tables["run"]["output_every"] = 10 * DAY
    return tables


def front(element_size: float) -> Tables:
    """A front on its way upstream at low flow, with fixed steps and square elements."""
    numerics = {"element_size": element_size, "time_step": FIXED_STEP}
    return _algae({"discharge": LOW_FLOW}, "1000 / (1 + exp((700 - station)/2))", LOW_DAYS, numerics)


def _daily_record(days: int, median: float, spread: float, memory: float) -> str:
    """Write a synthetic record. Its logarithm is Gaussian, with this deviation and correlation from day to day."""
    generator, first = random.Random(1), date(2001, 1, 1)
    rows, anomaly = ["date,discharge (m3/s)"], 0.0
    for day in range(days + 1):
        rows.append(f"{first + timedelta(day)},{median * math.exp(anomaly):.4g}")
        anomaly = memory * anomaly + generator.gauss(0, spread * math.sqrt(1 - memory**2))
    file = OUTPUT / f"synthetic_{median:g}_{days}_days.csv"
    file.write_text("\n".join(rows) + "\n")
    return str(file)


def record(days: int = YEAR_DAYS, **numerics: float) -> Tables:
    """A meander full of algae, under a new discharge every day."""
    flow = {"record": _daily_record(days, median=0.75, spread=1.06, memory=0.85)}
    return _algae(flow, str(ALGAE["capacity"]), days, numerics)


def mayfly(days: int) -> Tables:
    """A benthic species in a reach, under a new discharge every day."""
    species = {"growth_rate": "0.01 /day", "capacity": "2000 /m2", "diffusion": 0.5, "initial": "500 /m2"}
    return {
        "river": {"shape": "reach", "length": 2000, "width": 5, "slope": 0.002, "roughness": 0.05},
        "flow": {"record": _daily_record(days, median=0.32, spread=0.78, memory=0.89)},
        "species": {"mayfly": species | {"benthic": {"entry_rate": "0.1 /day", "settling_rate": "2 /min"}}},
        "run": {"duration": days * DAY},
    }


def saved(name: str, tables: Tables) -> Path:
    file = OUTPUT / f"{name}.toml"
    file.write_text(tomli_w.dumps(tables))
    return file
