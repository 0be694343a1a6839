"""Features of formulas that are narrower than an element or shorter than a step."""

import math

import pytest
from support import alone, bend, seasons, still

import riverdrift as rd
from riverdrift.scenario.units import DAY


@pytest.mark.slow
@pytest.mark.parametrize("middle", [50132.5, 71.3, 99000])
def test_a_refuge_of_a_few_metres_is_found(middle):
    """The exact rate in a square well solves k tan(k a) = κ."""
    from scipy.optimize import brentq

    rate, loss, diffusion, half = 2 / DAY, 0.05 / DAY, 1e-3, 1.5
    gain = brentq(
        lambda g: math.sqrt(rate - g) * math.tan(half * math.sqrt((rate - g) / diffusion)) - math.sqrt(g), 0, rate
    )
    growth = rd.Formula(f"where(abs(station - {middle}) < {half}, 2, 0)", unit="1/day")
    found = alone(still(1e5, diffusion=diffusion, growth_rate=growth, mortality=loss))
    assert found.persists
    assert found.growth_rate == pytest.approx(gain - loss, rel=0.2 if middle < 100 else 0.01)
    assert middle < 100 or abs(found.growth_rate - (gain - loss)) < found.growth_rate_error


@pytest.mark.parametrize("size", [None, 500])
@pytest.mark.parametrize(
    ("formula", "mass"),
    [
        ("exp(-(station - 5007)**2 / (2 * 2**2))", 2 * math.sqrt(2 * math.pi)),
        ("exp(-(x - 5000)**2 / (2 * 0.001**2))", 0.001 * math.sqrt(2 * math.pi)),
        ("where(5003.1 < station < 5003.4, 10, 0)", 3),
        ("max(0, 1 - abs(station - 12345.6))", 1),
    ],
)
def test_a_narrow_spill_has_its_whole_mass(formula, mass, size):
    scenario = still(2e5, 10, diffusion=30, initial=rd.Formula(formula)).with_values({"numerics.element_size": size})
    assert rd.simulate(scenario).series["algae.total"][0] == pytest.approx(mass, rel=1e-4)


def test_a_spill_between_the_nodes_of_a_2d_mesh_keeps_its_mass_and_is_reported():
    spot = rd.Formula("exp(-((station - 40.3)**2 + (offset - 0.6)**2) / (2 * 0.05**2))")
    scenario = bend(duration=1, growth_rate=None, capacity=None, initial=spot, benthic_ratio=None)
    scenario = scenario.with_values({"river.max_angle": 0, "river.max_cross_slope": 0})
    result = rd.simulate(scenario)
    depth = rd.solve_flow(scenario).depth.mean
    assert result.series["algae.total"][0] == pytest.approx(2 * math.pi * 0.05**2 * depth, rel=0.01)
    assert any("narrow feature of species.algae.initial" in note for note in result.warnings)


@pytest.mark.slow
def test_a_refuge_narrower_than_a_2d_mesh_is_not_denied():
    growth = rd.Formula("where((station - 40.3)**2 + (offset - 0.6)**2 < 0.3**2, 1, 0)")
    scenario = bend(growth_rate=growth, mortality=0.3, diffusion=1e-4, drift_factor=0, benthic_ratio=None)
    assert alone(scenario).persists is not False


@pytest.mark.slow
@pytest.mark.parametrize(
    ("deaths", "dose"),
    [
        ("where(time % 31536000 > 200*86400 and time % 31536000 < 203*86400, 8, 0)", 24),
        ("where(abs(time - 17000000) < 8.64, 1e4, 0)", 2),
        ("100 * exp(-((time - 17000000) / 864)**2)", math.sqrt(math.pi)),
    ],
)
@pytest.mark.parametrize(
    "repeats", [{"flow": seasons((0, "180 day"), (0, "185 day"), key="velocity")}, {"run.period": "1 year"}]
)
def test_a_few_deadly_days_count_wherever_they_fall(deaths, dose, repeats):
    scenario = still(100, "30 day", growth_rate="0.05 /day", mortality=rd.Formula(deaths, unit="1/day"), initial=1)
    found = alone(scenario.with_values(repeats))
    assert abs(found.growth_rate - (0.05 - dose / 365) / DAY) < max(found.growth_rate_error, 1e-15) < 1e-3 * 0.05 / DAY


def test_a_short_pulse_acts_in_a_long_run():
    pulse = rd.Formula("100 * exp(-((time - 2e8) / 864)**2)", unit="1/day")
    result = rd.simulate(still(1000, "10 year", mortality=pulse, initial=1))
    assert result.species["algae"].total == pytest.approx(1000 * math.exp(-math.sqrt(math.pi)), rel=2e-3)
    assert result.steps < 2000


def test_a_formula_that_does_not_repeat_with_the_run_is_named():
    scenario = still(100, 30, growth_rate=1, mortality=rd.Formula("where(time % 365 > 200, 8, 0)"))
    assert any("species.algae.mortality" in note and "run.period" in note for note in rd.persistence(scenario).warnings)


def test_formulas_and_seasons_repeat_together_or_are_refused():
    scenario = still(10, growth_rate=rd.Formula("where(time < 1, 3, 0)"))
    scenario = scenario.with_values({"flow": seasons((0, 1), (1e-9, 1), key="velocity"), "run.period": 3})
    assert alone(scenario).growth_rate == pytest.approx(1, rel=1e-3)
    with pytest.raises(rd.InputError, match=r"run\.period"):
        alone(scenario.with_values({"run.period": math.pi}))
