"""What outlasts a dry bed, and the pools that hold their water."""

import numpy as np
import pytest
from support import animal, bend, covers, growth, seasons

import riverdrift as rd
from riverdrift.scenario.units import DAY

FLAT = rd.Reach(length=100, width=2, slope=0.001, roughness=0.03)
POOLS = rd.Reach(
    length=200,
    roughness=0.03,
    pool_riffle={"riffle_length": 30, "riffle_slope": 0.01, "pool_length": 20, "pool_slope": -0.005},
)


def snail(*spells, river=FLAT, **keys):
    keys = {"on_bed": True, "growth_rate": "0.1 /day", "dry_mortality": "0.05 /day", "initial": 1} | keys
    tables = {"river": river, "flow": seasons(*((discharge, f"{days} day") for discharge, days in spells))}
    return animal(duration="20 day", tables=tables, **{key: value for key, value in keys.items() if value is not None})


@pytest.mark.parametrize("spells", [[(1, 12), (0, 8)], [(0, 8), (1, 12)], [(1, 5), (0, 8), (0.2, 7)]])
def test_survivors_wait_and_go_on_wherever_the_dry_spell_falls(spells):
    scenario, exponent = snail(*spells), 0.1 * 12 - 0.05 * 8
    result, found = rd.simulate(scenario), growth(scenario)
    assert result.species["fish"].total == pytest.approx(200 * np.exp(exponent), rel=1e-3)
    assert result.budget["fish"]["stranded"] > 0 == result.budget["fish"]["deaths"]
    assert result.budget_error < 1e-12
    assert covers(found.growth_rate, found.growth_rate_error, exponent / 20 / DAY, within=0.01)
    assert covers(found.r0, found.r0_error, 1.2 / 0.4, within=0.01)


def test_those_that_wait_neither_compete_nor_are_eaten():
    scenario = snail((1, 1e-6), (0, 30), dry_mortality=0, competition={"fish": "1 /day"})
    assert rd.simulate(scenario).species["fish"].total == pytest.approx(200, rel=1e-5)


def test_a_run_that_strands_many_says_so_and_names_the_key():
    scenario = snail((1, 12), (0, 8), dry_mortality=None)
    with pytest.warns(rd.VerdictWarning, match=r"stranded.*species\.fish\.dry_mortality"):
        assert rd.simulate(scenario).species["fish"].total == 0
    with pytest.warns(rd.VerdictWarning, match=r"stranded.*species\.fish\.dry_mortality"):
        assert growth(scenario).persists is False


@pytest.mark.filterwarnings("ignore:.*stranded")
def test_pools_hold_their_water_and_their_animals():
    scenario = snail((0.05, 1e-6), (0, 30), river=POOLS, growth_rate=0, dry_mortality=None)
    assert rd.simulate(scenario).species["fish"].total == pytest.approx(4 * (10 + 20), rel=0.02)


@pytest.mark.filterwarnings("ignore:.*stranded")
def test_pools_in_a_meander_stand_level_and_keep_swimmers():
    keys = {"growth_rate": None, "capacity": None, "benthic_ratio": None, "drift_factor": 0, "initial": 1}
    result = rd.simulate(bend(duration=100, tables={"flow": seasons((0.2, 1), (0, 200))}, **keys))
    wet = result.fields["depth"] > 0.01
    levels = np.unique((result.fields["bed"] + result.fields["depth"])[wet].round(6))
    assert 0.05 < wet.mean() < 0.6
    assert len(levels) <= 3
    assert result.species["algae"].total > 0.3 * result.series["algae.total"][0]
    assert result.budget_error < 1e-12


@pytest.mark.parametrize("on_change", ["conserve", "keep-density"])
def test_margins_that_dry_and_wet_under_a_record_lose_none(saved, on_change):
    flows = [1, 0.3, 0.04, 0, 0.02, 0.11, 0.5, 1]
    record = saved(
        "date,discharge (m3/s)\n" + "".join(f"2020-01-0{day + 1},{flow}\n" for day, flow in enumerate(flows))
    )
    scenario = bend(duration="8 day", tables={"flow": rd.Record(record, on_change=on_change)})
    result = rd.simulate(
        scenario.with_values({"species": {"fish": {"on_bed": True, "initial": 1, "dry_mortality": 0}}})
    )
    assert result.budget_error < 1e-12
    assert result.series["fish.total"] == pytest.approx(800, rel=0.01 if on_change == "conserve" else 0.5)


@pytest.mark.slow
def test_growth_with_pools_and_dry_riffles_is_that_of_a_long_run():
    keys = {"on_bed": None, "diffusion": 0.05, "benthic": {"entry_rate": "0.5 /day", "settling_rate": 0.05}}
    scenario = snail((0.05, 6), (0, 4), river=POOLS, **keys)
    totals = rd.simulate(scenario.with_values({"run.duration": "3000 day", "run.output_every": "100 day"})).series
    seen = np.log(totals["fish.total"][-1] / totals["fish.total"][-2]) / 100 / DAY
    found = growth(scenario)
    assert found.growth_rate == pytest.approx(seen, rel=0.02)
    assert found.growth_rate_error < 0.03 * abs(seen)
