"""Eigenvalues and thresholds in a reach, against finite volumes and the papers."""

import math
from itertools import product

import numpy as np
import pytest
from pytest import approx

from riverdrift import theory

ENDS = [{"upstream": up, "downstream": down} for up, down in product(["closed", "hostile"], ["outflow", "hostile"])]
PACHEPSKY = {"growth_rate": 1, "diffusion": 1, "entry_rate": 1.8, "settling_rate": 0.8}


def transport_matrix(length, diffusion, velocity, upstream, downstream, cells=100):
    """Central finite volumes. Row i of `flux` is the flux through face i."""
    dx = length / cells
    above, below = np.eye(cells + 1, cells, -1), np.eye(cells + 1, cells)
    flux = velocity * (above + below) / 2 - diffusion * (below - above) / dx
    flux[0, 0] = {"closed": 0, "hostile": -2 * diffusion / dx}[upstream]
    flux[-1, -1] = {"outflow": velocity, "hostile": 2 * diffusion / dx}[downstream]
    return -np.diff(flux, axis=0) / dx


def principal(matrix):
    return np.linalg.eigvals(matrix).real.max()


@pytest.mark.parametrize("ends", ENDS)
@pytest.mark.parametrize("velocity", [0, 0.01, 0.4])
def test_eigenvalue_matches_finite_volumes(ends, velocity):
    reach = {"length": 7, "diffusion": 0.6, "velocity": velocity, **ends}
    assert theory.transport_eigenvalue(**reach) == approx(principal(transport_matrix(**reach)), rel=1e-3, abs=1e-10)


@pytest.mark.parametrize(("ends", "soft_ends"), list(zip(ENDS, [2, 1, 1, 0], strict=True)))
def test_eigenvalue_at_a_peclet_number_of_ten_thousand(ends, soft_ends):
    """Each end that is not hostile lengthens the reach by 2D/v, to leading order."""
    eigenvalue = theory.transport_eigenvalue(length=1e4, diffusion=1, velocity=1, **ends)
    assert eigenvalue + 1 / 4 == approx(-((math.pi / (1e4 + 2 * soft_ends)) ** 2), rel=1e-7, abs=0)


@pytest.mark.parametrize("velocity", [1e-9, 1e-100])
def test_a_well_mixed_reach_loses_at_its_flushing_rate(velocity):
    eigenvalue = theory.transport_eigenvalue(length=3, diffusion=2, velocity=velocity)
    assert eigenvalue == approx(-velocity / 3, rel=1e-8, abs=0)


def test_eigenvalues_of_vasilyeva_tables_1_and_2():
    printed = {1.09: -0.3515, 1.22: -0.4295, 1.25: -0.4486, 1.38: -0.5366, 1.51: -0.6327, 1.53: -0.6482}
    for velocity, value in (printed | {1.55: -0.6639, 1.62: -0.7204}).items():  # The last is printed −0.7287.
        assert theory.transport_eigenvalue(length=10, diffusion=1, velocity=velocity) == approx(value, abs=1.5e-4)


@pytest.mark.parametrize("ends", ENDS)
def test_growth_balances_transport_at_the_thresholds(ends):
    species = {"growth_rate": 2e-5, "diffusion": 0.5, **ends}
    length = theory.critical_length(velocity=0.004, **species)
    assert principal(transport_matrix(length, 0.5, 0.004, **ends)) == approx(-2e-5, rel=1e-3)
    assert theory.critical_velocity(length=length, **species) == approx(0.004, rel=1e-11)


@pytest.mark.parametrize("ends", ENDS)
def test_bed_and_drift_are_neutral_at_the_critical_length(ends):
    r, mu, sigma, m = 0.7, 1.9, 1.3, 0.2
    length = theory.benthic_critical_length(
        growth_rate=r,
        entry_rate=mu,
        settling_rate=sigma,
        drift_mortality=m,
        diffusion=2,
        velocity=1.1,
        **ends,
    )
    one, transport = np.eye(60), transport_matrix(length, 2, 1.1, **ends, cells=60)
    system = np.block([[(r - mu) * one, sigma * one], [mu * one, transport - (sigma + m) * one]])
    assert principal(system) == approx(0, abs=2e-4)


def test_critical_lengths_of_pachepsky_figure_1():
    for velocity, length in {0.5: 1.8833, 1: 2.4184, 1.5: 3.6570, 2: math.inf}.items():
        found = theory.benthic_critical_length(velocity=velocity, downstream="hostile", **PACHEPSKY)
        assert found == approx(length, abs=1e-4)


def test_both_fisher_limits_of_pachepsky_figure_8():
    drift = {"growth_rate": 1, "diffusion": 1, "velocity": 0.5}
    for limit in (drift, theory.fast_exchange_limit(**drift, benthic_ratio=1)):
        assert theory.critical_length(**limit, downstream="hostile") == approx(1.8833, abs=1e-4)


def test_thresholds_that_do_not_exist():
    assert theory.critical_length(growth_rate=1, diffusion=1, velocity=0) == 0
    assert theory.critical_length(growth_rate=1, diffusion=1, velocity=2) == math.inf
    assert theory.critical_length(growth_rate=-1, diffusion=1, velocity=0) == math.inf
    assert theory.critical_velocity(growth_rate=0, diffusion=1) is None
    assert theory.critical_velocity(growth_rate=1, diffusion=1, length=1.5, downstream="hostile") is None
    assert theory.benthic_critical_velocity(**PACHEPSKY, drift_mortality=1.1) is None
    for entry_rate in (0.8, 1):
        anchored = PACHEPSKY | {"entry_rate": entry_rate}
        assert theory.benthic_critical_length(velocity=100, **anchored) == 0
        assert theory.benthic_critical_velocity(**anchored) == math.inf


@pytest.mark.parametrize("length", [1e12, math.inf])
def test_a_long_river_washes_out_at_fishers_speed(length):
    assert theory.critical_velocity(growth_rate=3, diffusion=12, length=length) == approx(12)
