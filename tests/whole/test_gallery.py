"""The gallery's scripts, against the papers, closed forms and values computed by other means."""

import json
import subprocess
import sys
from itertools import pairwise
from math import sqrt
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

from riverdrift import theory

pytestmark = pytest.mark.slow

SCRIPTS = Path(__file__).parents[2] / "examples" / "papers"


def run(name: str, folder: Path, figures: int) -> Any:
    done = subprocess.run([sys.executable, SCRIPTS / f"{name}.py", folder], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "RiverdriftWarning" not in done.stderr
    assert len(list(folder.glob(f"{name}*.png"))) == figures
    return json.loads((folder / f"{name}.json").read_text())


def check(found: list[float], reference: float, rounding: float = 0) -> None:
    """A value meets the reference within its own stated error, which is under 1%."""
    value, error = found
    assert value == approx(reference, abs=error + rounding)
    assert error < 0.01 * abs(reference)


def rises(values: Any) -> bool:
    return all(a < b for a, b in pairwise(values))


def test_pachepsky(tmp_path: Path) -> None:
    waves, thresholds, limits = run("pachepsky", tmp_path, figures=3).values()

    def exact(entry_rate: float, velocity: float, settling_rate: float = 0.8) -> Any:
        bed = {"entry_rate": entry_rate, "settling_rate": settling_rate}
        return theory.benthic_speeds(growth_rate=1, diffusion=1, velocity=velocity, **bed)

    check(thresholds["stall"], 2)
    for velocity, length in {"0.5": 1.8833, "1": 2.4184, "1.5": 3.6570}.items():
        check(thresholds["length"][velocity], length, rounding=5e-5)
    assert thresholds["mu=0.8"]["0"][:2] == approx([1, 1], abs=1e-5)
    for entry_rate in (0.8, 1.8):
        for velocity in range(6):
            assert thresholds[f"mu={entry_rate}"][str(velocity)][:2] == approx(exact(entry_rate, velocity), abs=1e-4)
        for velocity in (0, 1, 3):
            assert waves[f"mu={entry_rate} v={velocity}"] == approx(exact(entry_rate, velocity), abs=0.015)

    for limit, speeds in {"first": [-3, 7], "second": [-1.5, 3.5]}.items():
        check(limits[limit]["length"], 1.8833, rounding=5e-5)
        assert limits[limit]["speeds"][:2] == approx(speeds, abs=1e-4)
    assert rises([*(length for length, _ in limits["length"].values()), 1.8833])
    for rate, speeds in limits["speeds"].items():
        assert speeds[:2] == approx(exact(float(rate), 5, float(rate)), abs=1e-4)


def test_lutscher(tmp_path: Path) -> None:
    wave, coexistence, reversal, field = run("lutscher", tmp_path, figures=4).values()

    assert wave["limit"] == approx(21, abs=0.01)
    check(wave["extent"], 27.695)
    assert wave["half_capacity"] == approx(34.0, abs=0.15)

    totals = {"V=0.8": (96.81, 3.53), "V=1.2": (86.77, 17.74), "gradient": (65.80, 42.99)}
    for case, (strong, fast) in totals.items():
        check(coexistence[case]["strong"], strong, rounding=0.005)
        check(coexistence[case]["fast"], fast, rounding=0.005)
    assert coexistence["limits"] == approx([12.5 / 1.4, 12.5, 12.5 / 0.3], abs=0.01)

    assert rises([2e-4, reversal["fast"][0], reversal["strong"][0], 7e-4])
    assert field.pop("limit") == approx(58e3, abs=50)
    width = {case: end - start for case, (start, end) in field.items()}
    assert 5 < width["uniform, V = 0.6 mm/s"] < 10
    assert width["alone, D = 0.1"] < width["alone, D = 0.2"] < 6
    assert rises(width[f"gradient, D = {diffusion}"] for diffusion in (0.1, 0.3, 0.5))


def test_hilker(tmp_path: Path) -> None:
    diagrams, stalls, narrow, regimes, complications, bistable = run("hilker", tmp_path, figures=3).values()

    slow, quick = 2 * sqrt(0.2), sqrt(2)
    exact = {  # The prey's and the predator's speeds before they meet, and then afterwards.
        "Fig. 2: run-away": lambda v: [4 - v, sqrt(0.4) - v],
        "Fig. 2: downstream": lambda v: [4 + v, sqrt(0.4) + v],
        "Fig. 4: catch-up": lambda v: [slow - v, quick - v, slow - v, slow - v],
        "Fig. 5: δ = 3": lambda v: [slow - v, quick - 3 * v, slow - v, slow - v],
        "Fig. 6: take-over": lambda v: [sqrt(0.48) - v, sqrt(6) - v, sqrt(0.08) - v, quick - v],
        "Fig. 7: drift feeder": lambda v: [4 - v, 2 * sqrt(2 * v - 0.9), 4 - v, 4 - v],
    }
    for figure, speeds in exact.items():
        for velocity, found in diagrams[figure].items():
            # 1% of the fastest front in still water, or 0.02 where all are slow.
            tolerance = 0.04 if figure.startswith(("Fig. 2", "Fig. 7")) else 0.02
            assert list(found.values()) == approx(speeds(float(velocity))[: len(found)], abs=tolerance)
    for found, squared in zip(stalls.values(), (0.4, 0.48, 0.08, 6, 2), strict=True):
        check(found, sqrt(squared))

    steepness = sqrt(0.5) - sqrt(0.3)
    assert narrow["computed"] == approx(steepness + 0.1 / steepness, abs=1e-3)
    assert narrow["simulated"] == approx(narrow["computed"], rel=0.01)

    prey, predator = np.array(list(regimes.values())).T  # They started at 80 and 95.
    assert list(prey < 80) == [True, True, True, False]
    assert predator[0] < 90 and predator[1] == approx(95, abs=2) and min(predator[2:]) > 110

    chaos, weak, *strong = complications.values()
    assert [chaos["alone"], chaos["hunted"]] == approx([2, 2], rel=0.005)
    assert weak["alone"] == approx(sqrt(2) / 2, rel=0.005)
    assert 0 < weak["hunted"] < 0.8 * weak["alone"]
    for speeds in strong:
        assert speeds["alone"] == approx(sqrt(2) * 0.05, rel=0.005)
        assert speeds["hunted"] < 0
    assert bistable["totals"]["prey"] > 8
    assert bistable["others"] == [approx({"prey": 0, "predator": 15})]


def hunted_speed(threshold: float, eaten: Any, predator_rate: Any, diffusion: float, start: Any) -> float:
    """The upstream speed of Allee prey from t = 150 to 200, by finite volumes. `start(x)` gives both densities."""
    size = 0.1
    x = np.arange(size / 2, 120, size)

    def change(_: float, flat: np.ndarray) -> np.ndarray:
        both = flat.reshape(-1, 2)
        n, p = both.T
        spread = np.diff(np.pad(both, ((1, 1), (0, 0)), "edge"), 2, axis=0) * [1, diffusion] / size**2
        rates = n * (1 - n) * (n - threshold) - eaten(n) * p, (eaten(n) + predator_rate(p)) * p
        return (spread + np.column_stack(rates)).ravel()

    first = np.column_stack(start(x)).ravel()
    prey = solve_ivp(change, (0, 200), first, "LSODA", [150, 200], rtol=1e-8, atol=1e-11, lband=2, uband=2).y[::2]
    before, after = (np.interp(0.01, np.maximum.accumulate(each), x) for each in prey.T)
    return (before - after) / 50


def test_hilker_table(tmp_path: Path) -> None:
    bistable, reversals, standstill, patchy = run("hilker_table", tmp_path, figures=2).values()

    low, _, high = sorted(np.roots([100, -80, 17, -1]))  # (1 − N)(1 + 10 N)² = 36 N
    for found, prey in zip(bistable.values(), (high, low), strict=True):
        exact = [prey, (1 - prey) * (1 + 10 * prey) / 20]
        assert found == {"run": approx(exact, rel=1e-6), "steady": approx(exact, rel=1e-6)}

    for speeds, threshold in zip(reversals.values(), (0.22, 0.45, 0.25), strict=True):
        assert speeds["alone"] == approx((1 - 2 * threshold) / sqrt(2), rel=0.005)
        assert speeds["hunted"] < 0
    cubic, specialist, generalist = reversals.values()
    low, high = sorted(np.roots([1, -0.97, 0.22]))
    assert cubic["hunted"] == approx((high - 2 * low) / sqrt(2), rel=0.005)
    assert cubic["behind"] == approx([high, high / 4], rel=1e-4)
    speed = hunted_speed(0.45, lambda n: n / (1 + n / 2), lambda p: -0.55, 10, lambda x: (x > 50, 0.1 * (x > 70)))
    assert specialist["hunted"] == approx(speed, rel=0.005)
    speed = hunted_speed(0.25, lambda n: 0.2 * n / (1 + n), lambda p: 1 - p, 1, lambda x: (x > 30, np.ones_like(x)))
    assert generalist["hunted"] == approx(speed, rel=0.005)

    def net_growth(attack: float) -> float:
        def per_head(n: float) -> float:
            return (1 - n) * (n - 0.25) - attack / (1 + 5 * attack * n)

        return quad(lambda n: n * per_head(n), 0, brentq(per_head, 0.65, 1))[0]

    assert standstill["attack_rate"] == approx(brentq(net_growth, 0.1, 0.2), rel=1e-3)

    # The pattern is chaotic, so only its kind is asserted: one front, and then several patches on a mostly empty bed.
    front, _, *late = patchy["stages"].values()
    assert front["patches"] == 1
    assert max(stage["patches"] for stage in late) >= 4
    assert all(0.1 < stage["cover"] < 0.4 for stage in late)
    assert patchy["extent"] > 70
    assert patchy["left in 1D"] < 1e-20


def test_vasilyeva(tmp_path: Path) -> None:
    eigenvalues, table_1, table_2, ranges, steady, cycles, implicit = run("vasilyeva", tmp_path, figures=4).values()

    printed = [-0.3515, -0.4295, -0.4486, -0.5366, -0.6327, -0.6482, -0.6639, -0.7204]  # The last is corrected.
    for (exact, *computed), value in zip(eigenvalues.values(), printed, strict=True):
        assert exact == approx(value, abs=1.5e-4)
        check(computed, exact)

    for case, boundary in {"Ia": -0.8437, "Ib": -0.8511, "II": -0.6893}.items():
        assert table_1[case]["persistence"] == [approx([boundary, 0], abs=5e-5)]
    assert table_1["Ia"]["extinction"][0] == approx(-0.8738, abs=5e-5)
    assert table_1["Ib"]["extinction"][2] == approx(-0.9233, abs=5e-5)
    for case, velocity, rounding in (("Ia", 1.499, 5e-4), ("Ib", 1.62, 5e-3), ("II", 1.359, 5e-4)):
        check(table_1[case]["velocity"], velocity, rounding)

    intervals = {  # Persistence, a heteroclinic cycle, and its attraction.
        "a": [[(-0.7895, -0.5)], [], []],
        "b": [[(-0.7526, -0.5996)], [(-0.7101, -0.6471)], []],
        "c": [[(-0.7533, -0.618)], [(-0.75, -0.6231)], [(-0.7401, -0.6349)]],
    }
    read_off_simulations = {"a": (1.09, 1.55), "b": (1.22, 1.53), "c": (1.25, 1.51)}
    for case, expected in intervals.items():
        *found, velocities = table_2[case].values()
        assert found == [[approx(interval, abs=5e-5) for interval in each] for each in expected]
        assert [velocity for velocity, _ in velocities] == approx(read_off_simulations[case], abs=0.025)
    check(table_2["a"]["velocity"][0], 1.071, rounding=5e-4)
    assert ranges["limit-cycle"] == [approx([-0.6658, -0.6299], abs=5e-5)]

    assert steady["Ia, q = 1.3"] == approx([1.15432, 4.4544, 2.56324], rel=5e-4)
    assert steady["Ia, q = 1.6"][2] == 0
    assert 0 < steady["Ib, q = 1.62"][0] < 0.05 * steady["Ib, q = 1.62"][1]

    heteroclinic, outside, inside, last, as_printed = cycles.values()
    assert {case["outcome"] for case in (heteroclinic, outside, inside, last)} == {"cycles"}
    for case in (heteroclinic, last):
        assert case["attraction"] > 1
        assert rises(case["troughs"][::-1]) and 0 < case["troughs"][-1] < 1e-6
    # The limit cycle lies between an orbit that shrinks and one that grows.
    assert rises(outside["troughs"])
    assert outside["troughs"][-1] < inside["troughs"][-1] < inside["troughs"][1]
    assert as_printed == ["steady", "steady"]

    assert rises(implicit["-0.55"][::-1]) and implicit["-0.55"][-1] < -50
    assert -5 < min(implicit["-0.65"]) < max(implicit["-0.65"]) < -3
    assert rises(implicit["-0.7"])


def test_jin(tmp_path: Path) -> None:
    patches, depths, uniform, steady, seasonal, bends, meander = run("jin", tmp_path, figures=8).values()

    assert patches["crossing_time"] == approx(120.7, abs=0.05)
    assert patches["60"] == approx([1418.6, 1418.6], abs=5)  # The riffle runs from 1300 to 1350.
    assert patches["100"][1] < 1300
    assert patches["140"][1] == approx(1191.5, abs=5)

    assert depths["Q=50"] + depths["Q=2"] == approx([0.7652, 1.2071, 0.0867, 0.3654], abs=5e-5)
    assert depths["Fig. 10"] == approx([0.5978] * 3, abs=5e-5)
    assert depths["Fig. 11"] == approx([0.7652] * 3, abs=0.02)

    check(uniform.pop("floquet"), uniform.pop("eq. 16"))
    assert uniform == {"diffusion": 1, "growth_rate": 1, "slope": -1, "roughness": 1, "period": 0, "share": -1}

    by_discharge, *helpful = (list(sweep.values()) for sweep in steady.values())
    for found, speed, rounding in zip(by_discharge, (0.66, -55, -271), (0.005, 0.5, 0.5), strict=True):
        check(found, speed, rounding)
    assert all(rises(speed for speed, _ in sweep) for sweep in helpful)

    check(seasonal["speed"], 0.997, rounding=5e-4)
    assert seasonal["growth"][0] < seasonal["speed"][0]
    assert max(seasonal["advances"]["extent"]) < 50
    low, high, low_again = seasonal["retreats and returns"]["extent"]
    assert high > low + 500 and low_again == approx(low, abs=10)
    assert seasonal["washed out"]["extent"] == [None] * 3
    assert seasonal["washed out"]["speed"][0] < 0 < seasonal["retreats and returns"]["speed"][0]

    assert bends == approx({"Q=1": 0.153, "Q=20": 0.972}, abs=0.003)
    year = meander["year"]
    assert year["5"]["extent"][2] > 850 and year["5"]["max"] < 1e-30
    for size in ("1.25", "0.625"):
        assert year[size]["extent"][1] == approx(728, abs=15)
        assert year[size]["last_seen"] - 270 == approx(37, abs=5)
        assert year[size]["max"] < 1e-100
        assert -np.diff(meander["ratchet"][size][1:]) == approx([100, 100], abs=15)
    assert meander["ratchet"]["1.25"] == approx(meander["ratchet"]["0.625"], abs=30)


def test_convergence(tmp_path: Path) -> None:
    orders = run("convergence", tmp_path, figures=1)["orders"]
    meander = orders.pop("meander")
    assert [order["slope"] for order in orders.values()] == approx([2] * 4, abs=0.1)
    assert all(order["errors"][-1] < 1e-4 for order in orders.values())
    assert meander["slope"] > 1.7 and meander["errors"][-1] < 0.002
