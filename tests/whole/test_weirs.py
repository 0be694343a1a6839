"""2D flows over weirs, rubble and chutes, and the refinement of their meshes. All the files are synthetic."""

from dataclasses import replace

import numpy as np
import pytest
from support import ALGAE, answer, saved
from synthetic import rectangle, write_selafin, write_table

import riverdrift as rd
from riverdrift.hydraulics.river_cache import RiverCache
from riverdrift.hydraulics.shallow_water import ShallowWater

pytestmark = pytest.mark.slow

UNREFINED = {"numerics.flow_correction": 1}


def steps(station, crest=6):
    """Pools 30 m long, each 1 m below the last, behind sills 1 m high with ramps of 3 m and a level `crest`."""
    return np.interp(station % 30, [0, 24 - crest, 27 - crest, 27, 30], [0, 0, 1, 1, -1]) - station // 30


def stepped_pools(folder, discharge, *, split=1, crest=6, rubble=0.0):
    points, cells = rectangle(120, 20, 40 * split, 8 * split, triangles=True)
    x, y = points.T
    bed = steps(x, crest) + rubble * (0.08 * y**2 + np.random.default_rng(0).normal(size=len(x)))
    write_selafin(folder / "pools.slf", points, cells, bed, np.full(len(x), 0.5), np.array([0.5, 0]))
    return rd.Scenario(
        river=rd.Imported(folder / "pools.slf", roughness=0.03),
        flow=rd.Discharge(discharge, tailwater_level=-2.3),
        species=ALGAE,
        run={"probes": [{"x": x, "y": 0} for x in (9, 39, 69)]},
    )


def test_the_level_above_a_weir_is_that_of_1d(tmp_path):
    station = np.arange(0, 120.5, 0.5)
    bed = write_table(tmp_path / "bed.csv", "station (m),elevation (m)", station, steps(station))
    river = rd.Reach(profile=bed, width=20, roughness=0.03)
    line = rd.solve_flow(stepped_pools(tmp_path, 3).with_values({"river": river, "run.probes": [9]}))
    coarse, fine = (
        abs(rd.solve_flow(stepped_pools(tmp_path, 3, split=split)).probes[0].level - line.probes[0].level)
        for split in (1, 4)
    )
    assert max(coarse, fine) < 0.006


@pytest.mark.parametrize("discharge", [0.03, 0.3])
def test_a_trickle_over_rough_sills_keeps_its_pools_on_any_ranks(tmp_path, discharge):
    plan = stepped_pools(tmp_path, discharge, rubble=0.05)
    flow = rd.solve_flow(plan)
    levels = [probe.level for probe in flow.probes]
    assert all(0 < head < 0.25 for head in np.subtract(levels, [1, 0, -1]))
    assert flow.speed.mean > 0
    is_a_film = discharge < 0.1
    assert any("too thin to resolve" in note for note in flow.warnings) == is_a_film
    assert any("by over 5%" in note for note in flow.warnings) == (flow.correction > 0.05) == is_a_film
    parallel = answer("flow", saved(plan, tmp_path), ranks=2)
    assert [probe["level"] for probe in parallel["probes"]] == pytest.approx(levels, abs=1e-5)


@pytest.mark.parametrize("discharge", [0.1, 1, 5, 20])
def test_a_crest_one_node_wide_holds_its_pool_at_the_critical_head(tmp_path, discharge):
    head = 1.5 * ((discharge / 20) ** 2 / 9.81) ** (1 / 3)
    flow = rd.solve_flow(stepped_pools(tmp_path, discharge, crest=0))
    levels = [probe.level for probe in flow.probes]
    assert flow.correction < 0.05
    assert np.subtract(levels, [1, 0, -1]) == pytest.approx([head] * 3, abs=0.015)


def test_the_water_below_a_straight_weir_has_no_eddy(tmp_path):
    plan = stepped_pools(tmp_path, 5, crest=0).with_values({"run.probes": [{"x": 45, "y": y} for y in (-7.5, 0, 7.5)]})
    assert [probe.depth * probe.speed for probe in rd.solve_flow(plan).probes] == pytest.approx([0.25] * 3, rel=0.15)


def test_a_halved_mesh_has_its_own_flow_on_any_ranks(tmp_path):
    plan = stepped_pools(tmp_path, 5, crest=0).with_values({"numerics.element_size": 1.4})
    levels = [probe.level for probe in rd.solve_flow(plan).probes]
    coarse = rd.solve_flow(stepped_pools(tmp_path, 5, crest=0))
    head = 1.5 * (0.25**2 / 9.81) ** (1 / 3)
    assert abs(levels[1] - head) < abs(coarse.probes[1].level - head) / 2
    parallel = answer("flow", saved(plan, tmp_path), ranks=2)
    assert [probe["level"] for probe in parallel["probes"]] == pytest.approx(levels, abs=1e-5)


def chute(folder, slope, flow):
    points, cells = rectangle(100, 10, 50, 5, triangles=True)
    write_selafin(
        folder / "chute.slf", points, cells, -slope * points[:, 0], np.full(len(points), 0.3), np.array([2, 0])
    )
    return rd.Scenario(river=rd.Imported(folder / "chute.slf", roughness=0.03), flow=flow)


@pytest.mark.parametrize(("slope", "discharge"), [(0.02, 8), (0.05, 8), (0.1, 20)])
def test_a_steep_bed_has_normal_depth_from_end_to_end(tmp_path, slope, discharge):
    found = rd.solve_flow(chute(tmp_path, slope, rd.Discharge(discharge))).depth
    assert [found.min, found.max] == pytest.approx([(0.003 * discharge / slope**0.5) ** 0.6] * 2, rel=1e-3)


def test_a_steep_bed_jumps_into_a_deep_tailwater_as_in_1d(tmp_path):
    probes = [{"x": x, "y": 0} for x in (10, 70, 92)]
    plan = chute(tmp_path, 0.05, rd.Discharge(8, tailwater_depth=1.5)).with_values({"run.probes": probes})
    river = rd.Reach(length=100, width=10, slope=0.05, roughness=0.03)
    line = plan.with_values({"river": river, "run.probes": [10, 70, 92]})
    found, expected = ([probe.depth for probe in rd.solve_flow(each).probes] for each in (plan, line))
    assert found == pytest.approx(expected, rel=0.02)


def thread(x, y):
    """A rough bed with a winding groove, which is narrower than the elements of its mesh."""
    return -0.01 * x + 0.6 * (1 - np.exp(-(((y - 4 * np.sin(x / 8)) / 3) ** 2))) + 0.04 * np.sin(1.7 * x) * np.cos(y)


def riffle(folder, flow):
    points, cells = rectangle(90, 24, 30, 8, triangles=True)
    write_selafin(
        folder / "riffle.slf", points, cells, thread(*points.T), np.full(len(points), 0.5), np.array([0.5, 0])
    )
    return rd.Scenario(river=rd.Imported(folder / "riffle.slf", roughness=0.04), flow=flow, species=ALGAE)


def flow_of(plan, tolerance, split=1):
    river = RiverCache().river(plan.river, plan.flow)
    return river.meshed(replace(river.coarsest, split=split, flow_correction=tolerance)).flow(plan.flow.discharge)


def distance(flow, exact):
    squares = [flow.riverbed.mesh.sizes @ (each**2).sum(axis=1) for each in (flow.flux - exact.flux, exact.flux)]
    return np.sqrt(squares[0] / squares[1])


def test_a_refined_flow_loses_no_water_on_the_unrefined_mesh_and_nears_its_limit(tmp_path):
    plan = riffle(tmp_path, rd.Discharge(0.3))
    rough, usual, exact = (flow_of(plan, tolerance) for tolerance in (1, 0.05, 0.025))
    assert rough.correction > 0.05
    assert usual.correction < 0.05
    assert exact.correction < 0.025
    assert distance(usual, exact) < distance(rough, exact) / 2
    mesh = usual.riverbed.mesh
    assert mesh.node_count == 31 * 9
    along = (mesh.sizes * (usual.flux * usual.riverbed.gradient(mesh.arrays.points[:, 0])).sum(axis=1)).sum()
    assert along / 90 == pytest.approx(0.3, rel=1e-9)  # The mean discharge over all sections.
    assert not usual.flux[usual.wet_share == 0].any()


def test_a_uniform_density_stays_uniform_in_a_refined_flow(tmp_path):
    values = {"species": {"dye": {"diffusion": 0.01, "initial": 1}}, "boundary.upstream": {"inflow": 1}}
    found = rd.simulate(riffle(tmp_path, rd.Discharge(0.3)).with_values(values | {"run.duration": 600}))
    assert [found.species["dye"].min, found.species["dye"].max] == pytest.approx([1, 1], abs=1e-8)


def test_a_refined_flow_is_the_same_on_any_ranks(tmp_path):
    plan = riffle(tmp_path, rd.Discharge(0.3))
    alone = rd.solve_flow(plan)
    for ranks in (2, 3):
        found = answer("flow", saved(plan, tmp_path), ranks=ranks)
        expected = alone.correction, alone.wet_area, alone.speed.mean
        assert (found["correction"], found["wet_area"], found["speed"]["mean"]) == pytest.approx(expected, rel=1e-6)


def test_a_mesh_too_large_for_the_flow_takes_the_refined_one(tmp_path, monkeypatch):
    for module in ("plan_view", "kinds.imported"):
        monkeypatch.setattr(f"riverdrift.hydraulics.{module}.MOST_FLOW_CELLS", 500)
    plan = riffle(tmp_path, rd.Discharge(0.3))
    own, halved = (flow_of(plan, 0.03, split) for split in (1, 2))
    assert halved.riverbed.mesh.node_count == 61 * 17
    assert halved.correction < 0.05
    assert halved.volume.sum() == pytest.approx(own.volume.sum(), rel=0.1)
    assert any("leave out" in note for note in rd.persistence(plan).warnings)


def test_a_survey_finer_than_the_flows_mesh_has_the_flow_solved_on_it(tmp_path):
    x, y = (each.ravel() for each in np.meshgrid(np.arange(-1, 61, 0.25), np.arange(-31, 31, 0.25)))
    bed = write_table(tmp_path / "bed.csv", "x (m),y (m),z (m)", x, y, thread(x, y))
    line = write_table(tmp_path / "line.csv", "x (m),y (m)", np.array([0.0, 60]), np.zeros(2))
    river = rd.Surveyed(centreline=line, width=60, bathymetry=bed, roughness=0.04)
    plan = rd.Scenario(river=river, flow=rd.Discharge(0.5), numerics={"element_size": 1})
    assert rd.solve_flow(plan.with_values(UNREFINED)).correction > 0.05
    assert rd.solve_flow(plan).correction < 0.05


def test_a_flow_that_fails_on_a_finer_mesh_is_kept_and_said_to_be_rough(tmp_path, monkeypatch):
    plan = riffle(tmp_path, rd.Discharge(0.3))
    unrefined = rd.solve_flow(plan.with_values(UNREFINED))
    monkeypatch.setattr(ShallowWater, "continued", lambda *_: None)
    kept, halved = rd.solve_flow(plan), rd.solve_flow(plan.with_values({"numerics.element_size": 1.5}))
    assert kept.correction == unrefined.correction
    assert any("by over 5%" in note for note in kept.warnings)
    assert any("did not converge on a finer mesh" in note for note in halved.warnings)
    assert halved.wet_area == pytest.approx(kept.wet_area, rel=0.2)


def test_water_that_seeps_through_a_crest_is_warned_of(tmp_path, monkeypatch):
    plan = stepped_pools(tmp_path, 0.1, crest=0).with_values(UNREFINED)
    assert not any("seeps" in note for note in rd.solve_flow(plan).warnings)
    monkeypatch.setattr("riverdrift.hydraulics.shallow_water.aprons", lambda mesh, _: np.zeros(len(mesh.ids)))
    assert any("seeps through a sill near station" in note for note in rd.solve_flow(plan).warnings)


@pytest.mark.parametrize("river", [rd.Reach(length=10), rd.Imported("any.slf")], ids=["reach", "no flow"])
def test_the_correction_is_refused_where_no_flow_is_refined(river):
    flow = rd.Velocity(1) if isinstance(river, rd.Reach) else None
    with pytest.raises(rd.InputError, match=r"numerics\.flow_correction: applies only"):
        rd.Scenario(river=river, flow=flow, numerics={"flow_correction": 0.1})
