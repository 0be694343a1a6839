"""Values that are absurd, and refused; and values that are legal but suspect, and warned of."""

import re

import pytest
from support import EXAMPLES, bend, command, saved, seasons, stream

import riverdrift as rd
from riverdrift.scenario.keys import leaves
from riverdrift.scenario.slips import slips

POOLS = {"riffle_length": 30, "riffle_slope": 0.006, "pool_length": 60, "pool_slope": -0.001}
SHIPPED = sorted(EXAMPLES.glob("*.toml"))


def field(values):
    river = rd.Reach(length="2 km", width="10 m", slope=0.001, roughness=0.03)
    tables = {"river": river, "flow": rd.Discharge("1 m3/s")}
    return stream(duration="100 day", tables=tables, growth_rate="0.5 /day").with_values(values)


@pytest.mark.parametrize(
    ("key", "value", "others"),
    [
        ("species.algae.mortality", 0.002, {}),
        ("species.algae.mortality", 0.002, {"species.algae.growth_rate": "17 /day"}),
        ("species.algae.mortality", 0.3, {"species.algae.growth_rate": {"formula": "1 + x", "unit": "/year"}}),
        ("species.algae.growth_rate", 0.5, {}),
        ("species.algae.growth_rate", -0.5, {"species.algae.mortality": "0.1 /day"}),
        ("species.algae.benthic.entry_rate", 0.2, {"species.algae.benthic.settling_rate": 0.1}),
        ("species.algae.benthic.settling_rate", 20, {"species.algae.benthic.entry_rate": "1 /day"}),
        ("species.algae.competition.algae", 0.5, {}),
        ("species.algae.initial", 2, {"species.algae.capacity": "50 mg/L"}),
        ("run.duration", 365, {}),
        ("run.output_every", 10, {}),
        ("flow.seasons.0.duration", 150, {"flow": seasons((1, "9 day"), (6, "15 day"))}),
        ("flow.seasons.0.discharge", 900, {"flow": seasons((1, "9 day"), ("200 L/s", "15 day"))}),
        ("river.length", 2, {}),
        ("river.slope", 2, {}),
        ("river.slope", 0.5, {}),
        ("river.pool_riffle.pool_slope", -1, {"river.slope": None, "river.pool_riffle": POOLS}),
        ("river.roughness", 30, {}),
        ("run.detection", 1, {}),
        ("run.detection", 9, {"species.algae.capacity": None, "species.algae.competition.algae": "0.1 m3/day"}),
    ],
)
def test_a_slip_is_named(key, value, others):
    (warning,) = slips(field(others | {key: value}))
    assert warning.startswith(f"{key} ")


def test_the_default_detection_can_be_above_a_capacity():
    (warning,) = slips(field({"species.algae.capacity": "5 mg/L", "species.algae.initial": "1 mg/L"}))
    assert "the default" in warning


@pytest.mark.parametrize(
    "values",
    [
        {"species.algae.mortality": 4.63e-5},
        {"species.algae.mortality": "0.002 /s"},
        {"species.algae.benthic": {"entry_rate": 1e-13, "settling_rate": 0.138, "drift_mortality": 0.000786}},
        {"run.duration": 86400},
        {"run.output_every": 3600, "numerics.time_step": 60},
        {"river.slope": "2 %"},
        {"river.slope": 0.08},
    ],
)
def test_sound_values_in_si_pass(values):
    assert slips(field(values)) == []


def test_the_examples_and_dimensionless_scenarios_pass():
    scenarios = [*map(rd.load, SHIPPED), stream(duration=5, mortality=0.002), stream(duration=1e-3), bend()]
    assert [warning for scenario in scenarios for warning in slips(scenario)] == []


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_a_huge_value_of_any_key_is_refused_by_name(path):
    scenario = rd.load(path)
    keys = [key for key, value in leaves(scenario, defaults=False) if isinstance(value, float)]
    keys = [key for key in keys if not key.endswith("maximum_flow")]  # A huge cap rightly caps nothing.
    assert keys
    for key in keys:
        for value in (1e300, -1e300):
            with pytest.raises(rd.InputError, match=re.escape(key)):
                scenario.with_values({key: value})


@pytest.mark.parametrize(
    "key", ["flow.discharge", "river.length", "river.slope", "river.roughness", "species.algae.capacity"]
)
def test_a_vanishing_value_is_refused_by_name(key):
    with pytest.raises(rd.InputError, match=f"{key}: 1e-300 is too small"):
        field({key: 1e-300})


def test_tiny_rates_and_densities_give_the_right_answer():
    scenario = stream(velocity=0, duration=1, initial=1e-200, mortality=1e-300)
    result = rd.simulate(scenario.with_values({"run.detection": 1e-300}))
    assert result.species["algae"].total / 1e-199 == pytest.approx(2.718282, rel=1e-3)


@pytest.mark.slow
def test_the_command_refuses_an_absurd_discharge(tmp_path):
    done = command("flow", saved(field({}), tmp_path), "--set", "flow.discharge=1e300")
    assert done.returncode == 2
    assert "flow.discharge: 1e+300 is too large" in done.stderr
