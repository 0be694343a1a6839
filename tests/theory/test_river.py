"""Uniform flow and the ratchet, against Jin et al. (2014)."""

import math

from pytest import approx

from riverdrift import theory


def test_normal_depth_of_figure_10():
    flow = theory.uniform_flow(discharge=50, width=50, slope=0.005, roughness=0.03)
    assert flow.depth == approx(0.5978, abs=5e-5)
    assert flow.velocity == approx(flow.depth ** (2 / 3) * math.sqrt(0.005) / 0.03)


def test_dispersion_matches_the_closed_form_in_section_5():
    flow = theory.uniform_flow(discharge=0.02, slope=4e-6, roughness=0.1, gravity=9.8)
    assert flow.depth * flow.shear_velocity == approx(9.8**0.5 * (0.1 * 0.02) ** 0.9 * 4e-6**0.05)


def test_ratchet_of_figure_1():
    def conditions(**changes):
        river = {"pool_area": 4, "riffle_area": 1, "riffle_length": 50}
        seasons = {"high_discharge": 5, "low_discharge": 1, "low_duration": 140}
        return theory.ratchet_conditions(growth_rate=0.5, diffusion=1, **river | seasons | changes)

    assert conditions().met
    assert conditions().crossing_time == approx(120.71, abs=0.01)
    assert conditions(pool_area=3)[:3] == (False, True, True)
    assert conditions(high_discharge=1.4)[:3] == (True, False, True)
    assert conditions(low_duration=100)[:3] == (True, True, False)
    assert conditions(low_discharge=2).crossing_time == math.inf
    assert not conditions(low_discharge=2).met
