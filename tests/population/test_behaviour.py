"""Swimming, a drift factor that varies, and a species' own dispersion."""

import numpy as np
import pytest
from support import animal, bend, growth

import riverdrift as rd

CHANNEL = {"river": rd.Reach(length=200, width=5, slope=0.001, roughness=0.03), "flow": rd.Discharge(1)}


def test_swimming_is_a_slower_drift():
    keys = {"diffusion": 1, "growth_rate": 1, "capacity": 1, "initial": 0.1}
    swimmer, drifter = animal(10, 2, 3, drift_factor=0.8, swimming=0.6, **keys), animal(10, 1, 3, **keys)
    assert growth(swimmer).growth_rate == pytest.approx(growth(drifter).growth_rate, rel=1e-8)
    assert rd.simulate(swimmer).species["fish"].total == pytest.approx(rd.simulate(drifter).species["fish"].total)
    speeds = rd.spreading_speeds(swimmer.with_values({"species.fish.swimming": 2.1})).species["fish"].alone
    assert (speeds.upstream, speeds.downstream) == pytest.approx((2.5, 1.5), rel=1e-3)


@pytest.mark.parametrize("velocity", [0, 1])
def test_a_strong_swimmer_neither_leaves_nor_is_let_in_and_piles_up_at_the_inlet(velocity):
    result = rd.simulate(animal(10, velocity, 100, diffusion=1, swimming=velocity + 0.5, initial=1))
    assert result.species["fish"].total == pytest.approx(10, rel=1e-12)
    exact = 5 * np.exp(-0.5 * result.fields["station"]) / (1 - np.exp(-5))
    assert result.fields["fish"] == pytest.approx(exact, rel=1e-3)


def test_in_two_dimensions_it_swims_against_the_water():
    keys = {"growth_rate": None, "capacity": None, "benthic_ratio": None, "drift_factor": 0, "diffusion": 0.1}
    scenario = bend(duration=200, swimming=0.1, initial=rd.Formula("exp(-(station - 50)**2 / 10)"), **keys)
    result = rd.simulate(scenario)
    along = result.profiles.density["algae"][-1]
    assert along @ result.profiles.station / along.sum() == pytest.approx(30, abs=0.5)
    assert result.budget["algae"]["outflow"] == 0
    assert result.budget_error < 1e-12


def test_where_it_drifts_more_slowly_it_gathers():
    drift = rd.Formula("1 - 0.5 * exp(-(station - 50)**2 / 200)")
    scenario = animal(100, 1, diffusion=0.02, drift_factor=drift, boundary={"upstream": {"inflow": 3}})
    found = rd.steady_state(scenario).species["fish"]
    assert (found.min, found.max) == pytest.approx((3, 6), rel=1e-3)


def test_its_own_dispersion_replaces_the_flows():
    scenario = animal(tables=CHANNEL, diffusion=0.1, growth_rate=0.05)
    own = growth(scenario.with_values({"species.fish.dispersion": 200, "flow.dispersion": 7}))
    assert own == growth(scenario.with_values({"flow.dispersion": 200}))
    with pytest.raises(rd.InputError, match=r"river\.roughness: is required by species\.fish\.dispersion"):
        animal(diffusion=1, dispersion=5)


def test_formulas_see_the_discharge_the_width_and_the_shear_stress():
    depth = (0.03 * 0.2 / np.sqrt(0.001)) ** 0.6
    for name, exact in {"discharge": 1, "width": 5, "shear_stress": 9810 * depth * 0.001}.items():
        result = rd.simulate(animal(duration=1, tables=CHANNEL, on_bed=True, initial=rd.Formula(name)))
        assert result.fields["fish"] == pytest.approx(exact, rel=1e-4)
    in_2d = bend(duration=1).with_values({"species": {"fish": {"on_bed": True, "initial": rd.Formula("width")}}})
    assert rd.simulate(in_2d).fields["fish"] == pytest.approx(10, rel=0.01)
