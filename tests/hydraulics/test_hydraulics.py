"""Depths and velocities against exact solutions, and the flows that records and seasons make of them."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest
from support import BIN, bend, last_frame, seasons
from synthetic import write_table

import riverdrift as rd
from riverdrift.forms.transport import boundary_flux
from riverdrift.hydraulics.river_cache import RiverCache
from riverdrift.hydraulics.shallow_water import ShallowWater
from riverdrift.mesh.resolution import Resolution

POOL_RIFFLE = {"riffle_length": 100, "riffle_slope": 0.005, "pool_length": 200, "pool_slope": -0.001}


def depths(river, flow, stations):
    found = rd.solve_flow(rd.Scenario(river=river, flow=flow, run={"probes": list(stations)}))
    return np.array([probe.depth for probe in found.probes])


@pytest.mark.parametrize("slope", [0.001, 0.05], ids=["mild", "steep"])
def test_normal_depth(slope):
    river = rd.Reach(length=500, width=10, slope=slope, roughness=0.03)
    assert depths(river, rd.Discharge(8), [0, 250, 500]) == pytest.approx((0.03 * 0.8 / slope**0.5) ** 0.6, rel=1e-6)


@pytest.mark.parametrize(("discharge", "expected"), [(50, [0.7652, 1.2071]), (2, [0.0867, 0.3654])])
def test_the_periodic_pool_riffle_depths_of_jin(discharge, expected):
    river = rd.Reach(length=900, width=50, roughness=0.03, pool_riffle=POOL_RIFFLE)
    assert depths(river, rd.Discharge(discharge, gravity=9.8), [300, 400]) == pytest.approx(expected, abs=6e-5)


def test_a_flat_backwater_follows_its_closed_form():
    def integral(depth):  # Of (1 − Fr²) h^(10/3), which is n² q² times the distance upstream.
        return 3 / 13 * depth ** (13 / 3) - 3 / 4 * depth ** (4 / 3) / 9.81

    found = depths(rd.Reach(length=400, roughness=0.03), rd.Discharge(1, tailwater_depth=0.6), [0, 300])
    assert (integral(found) - integral(0.6)) / 0.03**2 == pytest.approx([400, 100], rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "roughness"),
    [("1 2", 0.033), ("1 4", 0.04), ("1 6", 0.0218), ("1 8", 0.0218), ("2 2", 0.0328), ("3 2", 0.03)],
    ids=["subcritical", "supercritical", "control", "jump", "control-and-jump", "undulating"],
)
def test_macdonald(tmp_path, case, roughness):
    printed = subprocess.run([BIN / "swashes", "1", "2", *case.split(), "4000"], capture_output=True, text=True).stdout
    station, depth, _, bed, discharge = np.loadtxt([line for line in printed.splitlines() if line[:1] != "#"]).T[:5]
    river = rd.Reach(
        profile=write_table(tmp_path / "bed.csv", "station (m),elevation (m)", station, bed), roughness=roughness
    )
    found = depths(river, rd.Discharge(discharge[0], tailwater_depth=depth[-1]), station[100::150])
    assert found == pytest.approx(depth[100::150], rel=0.006)


def test_width_and_roughness_come_from_the_profile(tmp_path):
    station = np.linspace(0, 4000, 5)
    header = "station (m),elevation (m),width (m),roughness"
    path = write_table(tmp_path / "bed.csv", header, station, 8 - station / 500, [5, 5, 5, 20, 20], [0.04] * 5)
    normal = (0.04 * 2 / np.array([5, 20]) / 0.002**0.5) ** 0.6
    assert depths(rd.Reach(profile=path), rd.Discharge(2), [300, 3500]) == pytest.approx(normal, rel=1e-3)


def test_without_discharge_the_pools_stand_at_their_sills():
    river = rd.Reach(length=900, roughness=0.03, pool_riffle=POOL_RIFFLE)
    assert depths(river, rd.Discharge(0), [330, 400, 500]) == pytest.approx([0, 0.2, 0.1], abs=1e-9)


def test_a_reach_has_a_node_on_every_break(tmp_path):
    river = rd.Reach(length=10, patches=[{"length": 2.3, "area": 2}, {"length": 0.71, "area": 1}])
    rd.solve_flow(rd.Scenario(river=river, flow=rd.Discharge(1), numerics={"element_size": 1}), output=tmp_path)
    breaks = np.array([0, 2.3, 3.01, 5.31, 6.02, 8.32, 9.03, 10])
    assert np.abs(last_frame(tmp_path)["station"] - breaks[:, None]).min(axis=1).max() < 1e-12


@pytest.mark.parametrize("slope", [0.001, 0.05], ids=["mild", "steep"])
def test_a_straight_channel_in_2d_has_normal_depth(slope):
    found = rd.solve_flow(bend(4).with_values({"river.max_angle": 0, "river.max_cross_slope": 0, "river.slope": slope}))
    assert [found.depth.min, found.depth.max] == pytest.approx([(0.03 * 0.4 / slope**0.5) ** 0.6] * 2, rel=1e-4)


def test_a_backwater_in_2d_is_that_of_1d():
    flow = rd.Discharge(4, tailwater_depth=0.3)
    straight = bend(tables={"flow": flow}).with_values({"river.max_angle": 0, "river.max_cross_slope": 0})
    plan = rd.solve_flow(straight.with_values({"run.probes": [10, 50]}))
    line = depths(rd.Reach(length=80, width=10, slope=0.001, roughness=0.03), flow, [10, 50])
    assert [probe.depth for probe in plan.probes] == pytest.approx(line, abs=0.004)


def test_the_meander_has_its_stated_shape_and_tilts_its_surface(tmp_path):
    found = rd.solve_flow(
        bend(6).with_values({"run.probes": [{"station": 40, "offset": n} for n in (-4, 4)]}), output=tmp_path
    )
    frame = last_frame(tmp_path)
    centre = frame.points[frame["offset"] == 0]
    steps, station = np.diff(centre, axis=0), frame["station"][frame["offset"] == 0]
    assert np.arctan2(steps[:, 1], steps[:, 0]) == pytest.approx(
        0.6 * np.sin(np.pi * (station[1:] + station[:-1]) / 80), abs=1e-3
    )
    # The bend turns right at station 40, so the water stands higher on the left, by about u² κ Δn / g.
    rise = found.speed.mean**2 * (0.6 * 2 * np.pi / 80) * 8 / 9.81
    assert found.probes[1].level - found.probes[0].level == pytest.approx(rise, rel=0.15)


@pytest.mark.parametrize(
    "values", [{"river.width": 45}, {"river.max_angle": "125 degree", "river.length": 240, "river.width": 4}]
)
def test_a_meander_that_overlaps_itself_is_refused(values):
    with pytest.raises(rd.InputError, match="overlap"):
        rd.solve_flow(bend().with_values(values))


def test_banks_dry_at_low_flow_and_no_water_is_lost():
    meshed = RiverCache().river(bend().river, bend().flow).meshed(Resolution(1.25, 1.25))
    low, high = meshed.flow(0.08), meshed.flow(3)
    assert low.wet.mean() < 0.9 < high.wet.mean()
    for flow in (low, replace(meshed, interpolates=True).flow(0.1), high):
        arrays, space = flow.riverbed.mesh.arrays, flow.riverbed.space
        leaving = space.vector(boundary_flux, flow.flux)
        assert np.abs(leaving[(arrays.inlet == 0) & (arrays.outlet == 0)]).max() < 1e-12 * flow.discharge
        assert leaving[arrays.outlet > 0].sum() == pytest.approx(flow.discharge, rel=1e-10)


def test_an_interpolated_flow_is_close_to_a_solved_one():
    meshed = RiverCache().river(bend().river, bend().flow).meshed(Resolution(1.25, 1.25))
    mixed, solved = replace(meshed, interpolates=True).flow(1.2), meshed.flow(1.2)
    assert np.abs(mixed.depth - solved.depth).max() < 0.002
    assert np.abs(mixed.speed - solved.speed).mean() < 0.002


def write_record(path, values, skip=()):
    days = np.datetime64("2020-01-01") + np.arange(len(values))
    rows = (
        f"{day},{value}\n" for index, (day, value) in enumerate(zip(days, values, strict=True)) if index not in skip
    )
    path.write_text("date,discharge (m3/s)\n" + "".join(rows))
    return path


def test_a_record_costs_a_few_solves_and_not_one_a_day(tmp_path, monkeypatch):
    solved, solve = set(), ShallowWater._solve
    monkeypatch.setattr(ShallowWater, "_solve", lambda self, discharge: solved.add(discharge) or solve(self, discharge))
    values = np.random.default_rng(1).uniform(1, 2, 30)
    result = rd.simulate(bend(duration="30 day", tables={"flow": rd.Record(write_record(tmp_path / "q.csv", values))}))
    assert len(solved) <= 6
    assert result.mean_discharge == pytest.approx(values.mean(), rel=1e-12)
    assert result.budget_error < 1e-10


def gauged(path, duration, **options):
    species = {"dye": {"diffusion": 1, "initial": 1}}
    river = rd.Reach(length=10, patches=[{"length": 10, "area": 1000}])
    return rd.Scenario(river=river, flow=rd.Record(path, **options), species=species, run={"duration": duration})


@pytest.mark.slow
def test_gaps_are_bridged_or_refused_with_their_dates(tmp_path):
    path = write_record(tmp_path / "q.csv", np.arange(1, 41), skip=range(10, 20))
    assert rd.simulate(gauged(path, "10 day")).mean_discharge == 5.5
    with pytest.raises(rd.InputError, match="from 2020-01-11 until 2020-01-21"):
        rd.simulate(gauged(path, "11 day"))
    with pytest.warns(rd.RiverdriftWarning, match="bridges 1 gap"):
        assert rd.simulate(gauged(path, "2 day", start="2020-01-20", max_gap="10 day")).mean_discharge == 15.5
    with pytest.raises(rd.InputError, match="covers 2020-01-01 to 2020-02-10"):
        rd.simulate(gauged(path, "11 day", start="2020-01-31"))


@pytest.mark.parametrize(
    ("regime", "left"),
    [
        ({"abstraction": 2}, [0, 1, 8]),
        ({"abstraction": 2, "hands_off_flow": 1.5}, [1, 1.5, 8]),
        ({"abstraction_share": "50 %", "minimum_flow": 1}, [1, 1.5, 5]),
        ({"maximum_flow": 4}, [1, 3, 4]),
    ],
)
def test_regimes(tmp_path, regime, left):
    scenario = gauged(write_record(tmp_path / "q.csv", [0.5, 1.5, 5]), "3 day", scale=2, regime=regime)
    assert rd.simulate(scenario.with_values({"run.output_every": "1 day"})).series["discharge"][1:].tolist() == left


def test_organisms_on_a_drying_bed_are_stranded_and_counted():
    flow = seasons((3, 10), (0.08, 10))
    still = {"growth_rate": 0, "capacity": None, "diffusion": 0, "drift_factor": 0, "initial": 1}
    result = rd.simulate(bend(duration=20, tables={"flow": flow}, **still))
    start = result.series["algae.total"][0]
    assert 0.05 * start < result.budget["algae"]["stranded"] < 0.4 * start
    assert result.species["algae"].total == pytest.approx(start - result.budget["algae"]["stranded"], rel=1e-12)


def test_a_profile_surveyed_upstream_is_refused_until_it_is_reversed(tmp_path):
    station = np.linspace(0, 400, 9)
    path = write_table(tmp_path / "bed.csv", "station (m),elevation (m)", station, station / 500)
    with pytest.raises(rd.InputError, match=r"river\.profile\.reverse"):
        depths(rd.Reach(profile=path, roughness=0.04), rd.Discharge(0.4), [100])
    river = rd.Reach(profile=rd.DataFile(path, reverse=True), roughness=0.04)
    assert depths(river, rd.Discharge(0.4), [100]) == pytest.approx((0.04 * 0.4 / 0.002**0.5) ** 0.6)
