"""Networks, barriers and lateral inflow, against exact solutions."""

import csv
import math

import numpy as np
import pyogrio
import pytest
from catchments import FORK, braided, layer, typed
from scipy.optimize import brentq
from support import EXAMPLES, animal, answer, covers, growth, numbers, saved, seasons

import riverdrift as rd

pytestmark = pytest.mark.filterwarnings("ignore::riverdrift.InputWarning")
TRACER = {"diffusion": 5, "initial": 1, "lateral_density": 1, "boundary": {"upstream": {"inflow": 1}}}


def test_equal_branches_grow_as_one_reach_of_their_joint_area():
    half = {"length": 6, "area": 1, "share": 0.5, "into": "main"}
    fork = typed({"main": {"length": 4, "area": 2, "share": 1}, "a": half, "b": half}, growth_rate=1, diffusion=1)
    found, single = growth(fork), growth(animal(10, 0.5, growth_rate=1, diffusion=1))
    assert found.growth_rate == pytest.approx(single.growth_rate, rel=1e-6)
    assert found.invasion_limit is None


def test_a_still_star_with_hostile_tips_has_the_exact_eigenvalue():
    fish = {
        "growth_rate": 1,
        "diffusion": 1,
        "drift_factor": 0,
        "boundary": {"upstream": "hostile", "downstream": "hostile"},
    }
    k = brentq(
        lambda k: sum(each["area"] / math.tan(k * each["length"]) for each in FORK.values()), 0.01, math.pi / 10.001
    )
    found = growth(typed(**fish))
    assert covers(found.growth_rate, found.growth_rate_error, 1 - k**2, 1e-5)


@pytest.mark.parametrize("flow", [None, rd.Discharge(9), seasons((1, 500), (6, 500), on_change="keep-density")])
def test_water_of_one_density_stays_so_round_a_braid_that_gains_and_loses(tmp_path, flow):
    result = rd.simulate(braided(tmp_path, 3000, {"flow": flow}, **TRACER))
    assert (result.species["fish"].min, result.species["fish"].max) == pytest.approx((1, 1), abs=1e-9)
    assert result.budget_error < 1e-11


def test_a_steep_mode_on_a_braid_is_that_of_its_slackest_line(tmp_path):
    """`v L / D` is about 100,000, so each line loses `v²/4D` by itself."""
    file = layer(tmp_path / "slow.gpkg", discharge=[1, 2, 3, 1, 2, 3], velocity=[0.5, 0.5, 0.5, 0.2, 0.5, 0.5])
    river = rd.Network({"file": file, "unit": "m3/s"})
    found = growth(rd.Scenario(river=river, species={"fish": {"growth_rate": 6, "diffusion": 0.002}}))
    assert found.growth_rate == pytest.approx(6 - 0.2**2 / 4 / 0.002, rel=1e-4)


@pytest.mark.parametrize("up", [0.02, 0.5])
def test_the_density_jumps_at_a_barrier_by_its_passages(up):
    weir = {"station": 4, "upstream_passage": {"fish": up}, "downstream_passage": 0.1}
    tables = {"river": rd.Reach(length=10, barriers=[weir])}
    result = rd.simulate(animal(10, 0, 5000, tables, diffusion=1, initial=1))
    below = 10 / (4 * up / 0.1 + 6)
    assert sorted([below, below * up / 0.1]) == pytest.approx(
        [result.species["fish"].min, result.species["fish"].max], rel=1e-6
    )
    assert result.species["fish"].total == pytest.approx(10, rel=1e-11)


def test_passage_follows_the_discharge_and_the_stage():
    passage = {"fish": {"adult": {"formula": "where(discharge > 1, 1, 0)"}}}
    stage = {"diffusion": 1, "drift_factor": 0, "growth_rate": 0, "initial": {"formula": "where(station > 9, 1, 0)"}}
    barrier = rd.Barrier(reach="left", distance=8, upstream_passage=passage)
    for discharge, passes in ((2, False), (3, True)):  # The left branch has 0.4 of it.
        scenario = typed(None, discharge, 20, barriers=[barrier], stages={"young": stage, "adult": stage})
        found = rd.simulate(scenario.with_values({"run.probes": [{"reach": "left", "distance": 8}]})).species["fish"]
        assert found.stages["young"].probes == (0,)
        assert (found.stages["adult"].probes[0] > 0.1) == passes


def test_a_reach_above_a_closed_barrier_keeps_its_own_growth_rate_at_field_rates():
    tables = {"river": rd.Reach(length=20_000, barriers=[{"station": 8000}])}
    rate = {"formula": "where(station < 8000, 0.03, 0.02)"}
    found = growth(animal(1, 0.3, None, tables, growth_rate=rate, diffusion=1))
    assert found.growth_rate == pytest.approx(0.03 - 0.3**2 / 4 - (math.pi / 8000) ** 2, rel=1e-5)


@pytest.mark.parametrize(
    "inflow", [0.01, -0.004, {"formula": "where(abs(station - 60) < 0.05, 10, 0)"}, {"formula": "k * discharge"}]
)
def test_lateral_inflow_dilutes_and_loss_does_not(inflow):
    river = rd.Reach(length=100, patches=[{"length": 100, "area": 2}])
    tables = {
        "river": river,
        "flow": rd.Discharge(1, lateral_inflow=inflow),
        "variables": {"k": {"value": math.log(2) / 100}},
    }
    tables["run"] = {"probes": [100]}
    scenario = animal(tables=tables, diffusion=0.05, boundary={"upstream": {"inflow": 1}})
    assert rd.steady_state(scenario).species["fish"].probes[0] == pytest.approx(
        1 if inflow == -0.004 else 0.5, rel=1e-3
    )


def test_the_depth_follows_the_local_discharge():
    river = rd.Reach(length=20_000, width=10, slope=0.002, roughness=0.04)
    scenario = rd.Scenario(river=river, flow=rd.Discharge(1, lateral_inflow=1e-4), run={"probes": [5000, 15_000]})
    normal = [(0.04 * discharge / 10 / math.sqrt(0.002)) ** 0.6 for discharge in (1.5, 2.5)]
    assert [probe.depth for probe in rd.solve_flow(scenario).probes] == pytest.approx(normal, rel=3e-3)
    with pytest.raises(rd.InputError, match=r"flow.lateral_inflow: takes out more water"):
        rd.solve_flow(scenario.with_values({"flow.lateral_inflow": -1e-4}))


def test_young_that_fly_divide_as_the_discharge_does(tmp_path):
    pulse = {"at": 0.5, "offspring": 1, "survival": 0, "flight": {"upstream": 4, "spread": 0.3}}
    release = {"reach": "main", "distance": 2, "number": 90}
    rd.simulate(typed(duration=1, on_bed=True, pulses=[pulse], releases=[release]), output=tmp_path)
    rows = {row["reach"]: row for row in csv.DictReader((tmp_path / "reaches.csv").read_text().splitlines())}
    landed = [float(rows[name]["fish"]) * FORK[name]["length"] for name in ("left", "right")]
    assert landed == pytest.approx([40, 50], rel=1e-5)


def test_a_front_arrives_at_fishers_speed():
    chain = {f"r{i}": {"length": 20, "area": 1, "share": 1, "into": f"r{i - 1}" if i else None} for i in range(8)}
    found = rd.spreading_speeds(typed(chain, growth_rate=1, capacity=1, diffusion=1, drift_factor=0)).arrivals["fish"]
    lag = 0.75 * math.log(found.times["r7"] / found.times["r5"])  # Bramson's.
    assert found.times["r7"] - found.times["r5"] == pytest.approx(40 / 2 + lag, rel=0.01)
    assert (found.times["r0"], found.reached_length) == (0, 160)


def test_each_reachs_share_is_its_effect_on_the_growth_rate(tmp_path):
    variables = {"shade": {"attribute": "shade"}, "gain": {"value": 0}}
    rate = {"formula": "1e-3 + gain * shade"}
    scenario = braided(tmp_path, None, {"variables": variables}, growth_rate=rate, diffusion=100)
    rd.persistence(scenario, output=tmp_path / "out")
    meta, _, geometry, columns = pyogrio.raw.read(tmp_path / "out" / "reaches.gpkg")
    stored = dict(zip(meta["fields"], columns, strict=True))
    assert (stored["id"].tolist(), meta["crs"], len(geometry)) == ([1, 2, 3, 4, 5, 6], "EPSG:32630", 6)
    assert stored["fish_share"].sum() == pytest.approx(1)
    more, less = (growth(scenario.with_values({"variables.gain.value": gain})).growth_rate for gain in (1e-6, -1e-6))
    assert stored["fish_share"][[1, 3]].sum() == pytest.approx((more - less) / 2e-6, rel=0.01)
    assert rd.view(tmp_path / "out", output=tmp_path / "map.png").exists()


def test_a_ranking_is_the_difference_that_each_barrier_makes(tmp_path):
    barriers = [{"name": name, "reach": name, "distance": 4, "upstream_passage": 0.05} for name in ("left", "right")]
    scenario = typed(barriers=barriers, growth_rate=0.4, capacity=1, diffusion=1)
    ranking = rd.rank_barriers(scenario, output=tmp_path)
    before = rd.steady_state(scenario).species["fish"].total
    for effect in ranking.effects:
        changed = scenario.with_values({f"river.{effect.action}": [effect.barrier]})
        assert effect.change.abundance == pytest.approx(
            rd.steady_state(changed).species["fish"].total - before, abs=2e-3
        )
        expected = growth(changed).growth_rate - growth(scenario).growth_rate
        assert effect.change.growth_rate == pytest.approx(expected, abs=1e-4)
    assert abs(ranking.effects[0].change.abundance) >= abs(ranking.effects[1].change.abundance)
    assert len((tmp_path / "barriers.csv").read_text().splitlines()) == 5


def test_barriers_from_a_file_snap_to_the_nearest_line(tmp_path):
    points = layer(tmp_path / "dams.gpkg", {1: (700, 20), 2: (700, 900)}, kind="Point", name=["mill", "pond"])
    river = {"barriers": [{"file": points, "within": 50}]}
    scenario = braided(
        tmp_path, 1e5, None, river, diffusion=50, drift_factor=0, initial={"formula": "where(station > 1500, 1, 0)"}
    )
    result = rd.simulate(scenario)
    assert result.species["fish"].upstream_extent == pytest.approx(800)
    assert any("left out: pond" in note for note in result.warnings)


def test_monthly_means_are_each_lines_own(tmp_path):
    months = {f"QE_{month:02}": np.array([10, 20, 35, 10, 25, 35.0]) * month for month in range(1, 13)}
    file = layer(tmp_path / "nhd.gpkg", COMID=[1, 2, 3, 4, 5, 6], QE_MA=[65, 130, 227.5, 65, 162.5, 227.5], **months)
    flow = rd.Monthly(on_change="keep-density")
    result = rd.simulate(rd.Scenario(river=rd.Network(file), flow=flow, species={"fish": TRACER}), duration="59 day")
    assert result.mean_discharge == pytest.approx(35 * 0.3048**3 * (31 + 2 * 28) / 59)
    assert result.species["fish"].min == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"river.reaches.main.into": "left"}, "cycle, through .*left"),
        ({"river.reaches.left.into": "mian"}, "did you mean 'main'"),
        ({"flow": {"velocity": 1}}, "a velocity cannot apply"),
        ({"flow.lateral_inflow": 1}, "flow.lateral_inflow: applies only to a single reach"),
        ({"flow": {"monthly": True}}, "flow.monthly: applies only"),
        ({"river.barriers": [{"reach": "left", "distance": 9}]}, "river.barriers.0.distance"),
        ({"river.barriers": [{"station": 3, "upstream_passage": {"fsh": 1}}]}, "upstream_passage.fsh"),
        ({"river.removed": ["weir"]}, "river.removed: 'weir' is not a barrier"),
        ({"run.probes": [{"reach": "up", "distance": 1}]}, "run.probes.0.reach"),
    ],
)
def test_faults_are_named(values, message):
    with pytest.raises(rd.InputError, match=message):
        rd.simulate(typed(duration=1, diffusion=1, initial=1).with_values(values))


@pytest.mark.slow
def test_ranks_agree_and_a_run_resumes_on_others(tmp_path):
    river = {"barriers": [{"reach": 4, "distance": 500, "upstream_passage": 0.01}, {"reach": 1, "distance": 500}]}
    pulse = {"at": 900, "every": 2000, "offspring": 0.5, "flight": {"upstream": 200, "spread": 100}}
    fish = {"growth_rate": 1e-3, "capacity": 1, "diffusion": 30, "drift_factor": 0.3, "initial": 0.1}
    path = saved(braided(tmp_path, 4000, {"numerics": {"time_step": 20}}, river, pulses=[pulse], **fish), tmp_path)
    whole = answer("run", path)
    answer("run", path, "--set", "run.duration=2000", "--output", tmp_path / "run", ranks=3)
    resumed = answer("run", path, "--resume", "--output", tmp_path / "run", ranks=2)
    assert dict(numbers(resumed["species"])) == pytest.approx(dict(numbers(whole["species"])), rel=1e-5)
    steep = ("persistence", path, "--set", "species.fish.pulses=[]", "--set", "species.fish.diffusion=0.5")
    steep += ("--set", "species.fish.growth_rate=0.1")
    assert dict(numbers(answer(*steep, ranks=3))) == pytest.approx(dict(numbers(answer(*steep))), rel=1e-6)


@pytest.mark.slow
def test_the_report_ranks_the_barriers(tmp_path):
    sweep = {"vary": "flow.discharge", "between": [2, 6], "points": 3}
    scenario = rd.load(EXAMPLES / "catchment.toml", {"species.crayfish": None, "assessment.sweeps": [sweep]})
    found = rd.assess(scenario, output=tmp_path)
    assert len(found.barriers.effects) == 6
    assert "old dam" in (tmp_path / "report.html").read_text("utf-8").partition("<h2>Scenario")[0]
