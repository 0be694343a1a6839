"""`cubic_mortality`, against exact results."""

from math import log, sqrt

import pytest
from pytest import approx
from support import stream

import riverdrift as rd


def crowded(length=10, velocity=0, **keys):
    return stream(length, velocity, **{"capacity": None, "cubic_mortality": 4} | keys)


def test_a_uniform_population_decays_as_a_root_of_time():
    result = rd.simulate(crowded(growth_rate=0, initial=2), duration=3)
    assert result.species["algae"].max == approx(2 / sqrt(1 + 2 * 4 * 2**2 * 3), rel=1e-3)
    assert result.budget_error < 1e-11


@pytest.mark.parametrize("initial", [None, 1e-9])
@pytest.mark.parametrize(("competition", "density"), [({}, 0.5), ({"algae": 3}, 0.25)])
def test_it_alone_limits_a_steady_state(initial, competition, density):
    state = rd.steady_state(crowded(initial=initial, competition=competition))
    assert state.species["algae"].max == approx(density, rel=1e-6)


def test_the_rare_do_not_feel_it():
    speeds = rd.spreading_speeds(crowded(velocity=0.5)).species["algae"].alone
    assert (speeds.upstream, speeds.downstream) == approx((1.5, 2.5), rel=1e-3)


def test_wash_out_starts_from_the_density_that_it_allows():
    """With `u = N⁻²`, a uniform population has `du/dt = 2 (μ − r) u + 2 c`. It starts at `u = c/r`."""
    found = rd.persistence(crowded(mortality=2, initial=100)).species["algae"].alone
    assert found.washout_time == approx(log(101 / 2) / 2, rel=0.05)


def test_its_unit_is_a_rate_per_density_squared():
    stated = crowded(cubic_mortality="8.64 L^2/mg^2/day").species["algae"].cubic_mortality
    assert stated == approx(100)
    for wrong in ("1 m^3/day", "1 m^4/day", -1):
        with pytest.raises(rd.InputError, match="cubic_mortality"):
            crowded(cubic_mortality=wrong)
