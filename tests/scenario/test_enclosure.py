"""The bounds of a formula over a box hold all its values there."""

import numpy as np

import riverdrift as rd
from riverdrift.scenario.enclosure import departure, enclose
from riverdrift.scenario.formula import evaluate
from riverdrift.scenario.intervals import Interval


def random_formula(random, depth):
    if depth == 0:
        return random.choice(["station", "station", "time", f"{random.uniform(-3, 3):.2f}"])
    a, b, c = (random_formula(random, depth - 1) for _ in range(3))
    forms = [f"({a} {sign} {b})" for sign in ("+", "-", "*", "/", "%", "<", ">=", "and", "or", "==")]
    forms += [f"{name}({a})" for name in ("exp", "log", "sqrt", "sin", "cos", "tanh", "abs", "-")]
    forms += [f"({a})**2", f"({a})**-3", f"abs({a})**{b}", f"min({a}, {b})", f"max({a}, {b})", f"where({a}, {b}, {c})"]
    return random.choice(forms)


def test_enclosures_hold_every_value_of_random_formulas():
    random = np.random.default_rng(1)
    for _ in range(300):
        formula = rd.Formula(str(random_formula(random, random.integers(1, 4))))
        low = random.uniform(-4, 4, 20)
        high = low + 10 ** random.uniform(-3, 0.5, 20)
        box = {"station": Interval(low, high), "time": Interval.of(0.7)}
        stations = np.linspace(low, high, 33)
        values = np.broadcast_to(evaluate(formula, {"station": stations, "time": 0.7}), stations.shape)
        if not np.isfinite(values).all() or any(word in formula.formula for word in ("log", "sqrt", "/")):
            continue  # Where a part is undefined, nothing is promised.
        bounds, rounding = enclose(formula, box).value, 1e-9 * (1 + np.abs(values))
        assert (values >= bounds.low - rounding).all(), formula
        assert (values <= bounds.high + rounding).all(), formula
        chord = np.linspace(values[0], values[-1], 33)
        assert (np.abs(values - chord) <= departure(formula, box) + rounding).all(), formula
