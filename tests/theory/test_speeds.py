"""Speeds against dispersion relations, simulated fronts and the papers."""

import math

import numpy as np
import pytest
from pytest import approx

from riverdrift import theory
from riverdrift.errors import RiverdriftWarning

DAY = 86400


def simulated_speeds(per_capita, behind, ahead, duration, reach, dx=0.2):
    """The speed of each species' front in the second half of an explicit run, with D = 1 in still water."""
    x, dt = np.arange(0, reach, dx), dx**2 / 6
    density = np.where(x < 20, np.array(behind, float)[:, None], np.array(ahead, float)[:, None])
    positions = []
    for _ in range(2):
        for _ in range(round(duration / 2 / dt)):
            density[:, 1:-1] += dt / dx**2 * np.diff(density, 2)
            density += dt * density * per_capita(*density)
        positions.append([np.sum(np.clip(row / 0.01, 0, 1)) * dx for row in density])
    return np.diff(positions, axis=0)[0] / (duration / 2)


@pytest.mark.parametrize("seed", range(10))
def test_benthic_speeds_minimise_the_dispersion_relation(seed):
    r, d, v, mu, sigma = 10 ** np.random.default_rng(seed).uniform(-1, 1, 5)
    m = min(r * sigma / mu, 1) / 2
    speeds = theory.benthic_speeds(
        growth_rate=r, diffusion=d, velocity=v, entry_rate=mu, settling_rate=sigma, drift_mortality=m
    )
    for speed, tailwind in zip(speeds, (-v, v), strict=True):
        s = np.geomspace(1e-3, 1e3, 500)
        for _ in range(3):
            matrices = np.array([[r - mu, sigma], [mu, -sigma - m]]) + np.multiply.outer(
                d * s**2 + tailwind * s, [[0, 0], [0, 1]]
            )
            ratio = np.linalg.eigvals(matrices).real.max(axis=1) / s
            s = np.geomspace(s[ratio.argmin() - 1], s[ratio.argmin() + 1], 100)
        assert speed == approx(ratio.min(), rel=1e-6)


def test_benthic_speeds_of_pachepsky():
    scaled = {"growth_rate": 1, "diffusion": 1, "settling_rate": 0.8}
    assert theory.benthic_speeds(velocity=0, entry_rate=0.8, **scaled) == approx((1, 1))
    assert theory.benthic_speeds(velocity=100, entry_rate=0.8, **scaled).upstream > 0
    assert theory.benthic_critical_velocity(entry_rate=1.8, **scaled) == approx(2)
    assert theory.benthic_speeds(velocity=2, entry_rate=1.8, **scaled).upstream == approx(0, abs=1e-13)
    assert theory.benthic_speeds(velocity=0, entry_rate=1.8, drift_mortality=1.1, **scaled) is None


def test_fast_exchange_tends_to_the_second_fisher_limit():
    drift = {"growth_rate": 1.92 / DAY, "diffusion": 0.24, "velocity": 0.3}
    limit = theory.fisher_speeds(**theory.fast_exchange_limit(**drift, benthic_ratio=3599))
    assert theory.benthic_speeds(**drift, entry_rate=1e6, settling_rate=3599e6) == approx(limit, rel=1e-8)


def test_seasonal_speeds_minimise_the_growth_over_a_cycle():
    duration, r, d, v = np.array([[3, 1], [2, -1], [0.5, 4], [1, 6]])
    s = np.linspace(0.1, 5, 5000)[:, None]
    expected = [np.min((r + d * s**2 + sign * v * s) / s @ duration / 4) for sign in (-1, 1)]
    speeds = theory.seasonal_speeds(duration=duration, growth_rate=r, diffusion=d, velocity=v)
    assert speeds == approx(expected, abs=1e-6)
    assert theory.seasonal_speeds(duration=[1, 3], growth_rate=r, diffusion=1, velocity=0) is None


@pytest.mark.parametrize(("threshold", "tolerance"), [(0.7, 0.01), (0.2, 0.01), (-0.2, 0.01), (-1, 0.04)])
def test_allee_speeds_match_a_simulated_front(threshold, tolerance):
    (simulated,) = simulated_speeds(lambda n: (1 - n) * (n - threshold), [1], [0], duration=50, reach=140)
    speeds = theory.allee_speeds(growth_rate=1, capacity=40, allee_threshold=40 * threshold, diffusion=1, velocity=3)
    assert (speeds.upstream + 3, speeds.downstream - 3) == approx((simulated, simulated), rel=tolerance)


def test_invasion_limits_of_lutscher():
    assert theory.invasion_limit(station=[0, 100], growth_rate=[1, 2], diffusion=1, velocity=2.2) == approx(21)
    field = {"station": [0, 1e5], "growth_rate": [0.1 / DAY, 0.3 / DAY], "diffusion": 0.1}
    assert theory.invasion_limit(**field, velocity=1e-3) == approx(58e3)
    assert theory.invasion_limit(**field, velocity=0) == 0
    assert theory.invasion_limit(**field, velocity=1) is None


def test_competition_speed_matches_a_simulated_front():
    def per_capita(n1, n2):
        return np.array([1 - n1 - 0.5 * n2, 1.4 - 1.5 * n1 - n2])

    simulated, _ = simulated_speeds(per_capita, [1, 0], [0, 1.4], duration=120, reach=180, dx=0.4)
    pair = {"growth_rate": [1, 1.4], "competition": [[1, 0.5], [1.5, 1]], "diffusion": 1}
    assert theory.linear_determinacy_holds(**pair)
    assert theory.competition_speeds(**pair, velocity=0.8).upstream + 0.8 == approx(simulated, rel=0.04)


def test_an_unproven_competition_speed_comes_with_a_warning():
    def holds(a21, resident_diffusion):
        return theory.linear_determinacy_holds(
            growth_rate=[2, 1], competition=[[1, 1], [a21, 1]], diffusion=[1, resident_diffusion]
        )

    assert [holds(1.49, 1.5), holds(1.51, 1.5), holds(0.1, 2), holds(0.1, 2.1)] == [True, False, True, False]
    with pytest.warns(RiverdriftWarning, match="faster"):
        theory.competition_speeds(growth_rate=1, competition=[[1, 0.9], [5, 1]], diffusion=1, velocity=0)
    assert theory.competition_speeds(growth_rate=1, competition=[[1, 2], [0.5, 1]], diffusion=1, velocity=0) is None


def hilker(alpha, velocity, **others):
    scaled = {"attack_rate": 1, "prey_capacity": 1, "prey_diffusion": 1, "predator_diffusion": 1}
    return theory.predator_prey_speeds(prey_growth_rate=alpha, velocity=velocity, **scaled | others)


def test_specialists_of_hilker_figures_2_to_5():
    assert hilker(4, 0.632456, predator_mortality=0.9) == approx(("run-away", 3.367544, 0, 3.367544, 0), abs=1e-6)
    prey, predator = 2 * math.sqrt(0.2), math.sqrt(2)
    assert hilker(0.2, 0, predator_mortality=0.5) == approx(("catch-up", prey, predator, prey, prey))
    drifter = {"predator_mortality": 0.5, "predator_drift_factor": 3}
    assert [hilker(0.2, v, **drifter).regime for v in (0.25, 0.27)] == ["catch-up", "run-away"]
    assert hilker(0.2, 0.27, **drifter, direction="downstream").regime == "catch-up"
    swept_past_its_prey = hilker(0.2, 1.2, **drifter)
    assert (swept_past_its_prey.regime, swept_past_its_prey.predator_after) == (None, None)


def test_generalists_of_hilker_figure_6():
    generalist = {"predator_growth_rate": 0.5, "predator_capacity": 0.1}
    assert hilker(0.12, 0, **generalist) == approx(("take-over", 0.69, 2.45, 0.28, 1.41), abs=0.005)
    assert hilker(0.09, 0, **generalist).prey_after is None
    assert hilker(1, 0, **generalist).regime == "catch-up"
    with pytest.warns(RiverdriftWarning):
        hilker(0.12, 2, **generalist, predator_drift_factor=0)


def test_drift_feeders_of_hilker_figure_7():
    def regime(v):
        return hilker(4, v, attack_rate=2 * v, predator_mortality=0.9, predator_drift_factor=0).regime

    assert [regime(v) for v in (0.44, 0.46, 1.3, 1.4)] == [None, "run-away", "run-away", "catch-up"]


def test_prey_close_behind_a_take_over_outruns_equation_12():
    def per_capita(n, p):
        return np.array([1 - n - p, 1.1 * (1 - p / 0.75) + 0.2 * n])

    simulated = simulated_speeds(per_capita, [0.2, 0.75], [0, 0], duration=200, reach=470, dx=0.4)
    speeds = hilker(1, 0, efficiency=0.2, predator_growth_rate=1.1, predator_capacity=0.75)
    assert (speeds.prey_after, speeds.predator_after) == approx(simulated, rel=0.05)
    assert simulated[0] > 1.4 * 2 * math.sqrt(1 - 0.75)
