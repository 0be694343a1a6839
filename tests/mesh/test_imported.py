"""Synthetic results of other models: 1 m of water at 0.5 m/s in a channel 100 m by 10 m."""

import json

import numpy as np
import pytest
import synthetic

from riverdrift.errors import InputError, RiverdriftWarning
from riverdrift.mesh import stations, triangles
from riverdrift.mesh.imported import imported_result
from riverdrift.readers.inspect import inspect_file
from riverdrift.scenario.datafile import DataFile

pytestmark = pytest.mark.usefixtures("no_unexpected_warnings")

CORNER = np.array([400_000, 5_000_000])
ENDS = {"In": lambda at: at[:, 0] == at[:, 0].min(), "Out": lambda at: at[:, 0] == at[:, 0].max()}


def channel(path, write, *, on_nodes=False, scale=1.0, depths=(1.0,), velocity=(0.5, 0), **options):
    points, faces = synthetic.rectangle(100, 10, 20, 4, triangles=on_nodes)
    count = len(points if on_nodes else faces)
    fields = np.full(count, 7.0), np.outer(depths, np.ones(count)), np.array(velocity)
    times = 100.0 * np.arange(len(depths))
    return write(path, (points + CORNER) / scale, faces, *(each / scale for each in fields), times=times, **options)


WRITERS = {
    "selafin": {"write": synthetic.write_selafin, "on_nodes": True, "origin": CORNER},
    "selafin double": {"write": synthetic.write_selafin, "on_nodes": True, "order": "<", "precision": 8},
    "selafin french": {"write": synthetic.write_selafin, "on_nodes": True, "french": True},
    "ugrid faces": {"write": synthetic.write_ugrid},
    "ugrid nodes": {"write": synthetic.write_ugrid, "on_nodes": True, "location": "node", "start_index": 0},
    "hec-ras": {"write": synthetic.write_hecras, "lines": ENDS},
    "hec-ras feet": {"write": synthetic.write_hecras, "scale": 0.3048, "system": "US Customary"},
}


@pytest.mark.parametrize("writer", WRITERS)
def test_every_format_gives_the_same_river(tmp_path, writer):
    source = DataFile(channel(tmp_path / "synthetic", **WRITERS[writer]))
    river = imported_result(source)
    x, y = (river.arrays.points - CORNER).T
    assert (river.discharge, river.outlet_level, river.unsteadiness) == pytest.approx((5, 8, 0), abs=1e-5)
    np.testing.assert_allclose(river.depth, 1, atol=1e-6)
    np.testing.assert_allclose(river.unit_discharge - (0.5, 0), 0, atol=1e-6)
    assert river.arrays.inlet == pytest.approx(1.0 * (x < 1)) and river.arrays.outlet == pytest.approx(1.0 * (x > 99))
    assert river.arrays.station == pytest.approx(x, abs=0.3)
    assert river.arrays.offset == pytest.approx(y, abs=0.3)
    assert triangles.areas(river.arrays.points, river.arrays.cells) == pytest.approx(6.25)
    assert json.loads(json.dumps(inspect_file(source)))["steps"] == 1


@pytest.mark.parametrize("writer", ["selafin", "ugrid faces", "hec-ras"])
def test_steps(tmp_path, writer):
    path = channel(tmp_path / "synthetic", **WRITERS[writer], depths=(0, 0.9, 1))
    last = imported_result(DataFile(path))
    assert (last.time, last.unsteadiness) == pytest.approx((200, 0.1 * 1000 / 100 / 5), rel=1e-4)
    assert imported_result(DataFile(path, step=-2)).discharge == pytest.approx(4.5)
    for step in (0, 3):
        with pytest.raises(InputError, match=r"`river\.file\.step`"):
            imported_result(DataFile(path, step=step))


@pytest.mark.parametrize("writer", ["selafin", "ugrid faces", "hec-ras"])
def test_a_damaged_file_is_refused(tmp_path, writer):
    path = channel(tmp_path / "synthetic", **WRITERS[writer])
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(InputError, match="damaged"):
        imported_result(DataFile(path))


def test_discharges_across_edges_are_preferred(tmp_path):
    def across(at):
        return 1.5 * np.isin(at[:, 0] - CORNER[0], (0, 100))

    path = channel(tmp_path / "synthetic", synthetic.write_ugrid, edge_flow=across)
    assert imported_result(DataFile(path)).discharge == pytest.approx(6)


def test_a_westward_river_has_its_left_bank_in_the_south(tmp_path):
    grid = imported_result(DataFile(channel(tmp_path / "synthetic", synthetic.write_ugrid, velocity=(-1, 0)))).arrays
    np.testing.assert_allclose(np.column_stack([100 - grid.station, -grid.offset]), grid.points - CORNER, atol=0.3)


def test_dry_banks_belong_to_the_inlet_and_a_tributary_has_its_share(tmp_path):
    points, cells = synthetic.rectangle(100, 20, 20, 8, triangles=True)
    x, y = points.T
    side = (np.abs(x - 50) <= 5) & (y > 5)
    depth = 1.0 * ((np.abs(y) <= 5) | side)
    velocity = np.where(side[:, None], (0, -0.1), (0.5, 0)) * depth[:, None]
    path = synthetic.write_selafin(tmp_path / "synthetic", points, cells, 2 - 2 * depth, depth, velocity)
    river = imported_result(DataFile(path))
    main, tributary = 0.5 * (10 + 5 / 3), 0.1 * (10 + 10 / 3)
    assert river.discharge == pytest.approx(main + tributary)
    assert river.arrays.inlet[x == 0] == pytest.approx(main / river.discharge)
    assert river.arrays.inlet[(x == 50) & (y == 10)] == pytest.approx(tributary / river.discharge)
    assert not river.arrays.inlet[(y == 10) & (x > 0) & (np.abs(x - 50) > 45)].any()
    assert (river.arrays.outlet == (x == 100)).all()


def test_mixed_polygons_and_a_second_piece(tmp_path):
    points, quads = synthetic.rectangle(100, 10, 10, 2)
    merged = [[0, 1, 12, 23, 22, 11], [*quads[1, :3], -1, -1, -1], [*quads[1, [3, 2, 0]], -1, -1, -1]]
    others = np.pad(np.delete(quads, [0, 1, 10], axis=0), ((0, 0), (0, 2)), constant_values=-1)
    faces = np.vstack([merged, others, [33, 34, 35, -1, -1, -1]])
    points = np.vstack([points, [[0, 20], [9, 20], [0, 29], [50, 50]]])
    path = synthetic.write_ugrid(tmp_path / "synthetic", points, faces, np.zeros(21), np.ones(21), (0.5, 0))
    with pytest.warns(RiverdriftWarning, match="2 pieces"):
        river = imported_result(DataFile(path))
    areas = triangles.areas(river.arrays.points, river.arrays.cells)
    assert (len(river.depth), areas.min(), areas.sum(), river.discharge) == pytest.approx((33, 25, 1000, 5))


@pytest.mark.parametrize(("crest", "kept"), [(0.0, False), (3.0, True)])
def test_edges_are_flipped_unless_they_are_crests(tmp_path, crest, kept):
    points, cells = synthetic.rectangle(100, 50, 10, 5, triangles=True)
    on_crest = np.isin(np.arange(len(points)), (26, 38))
    points[[27, 37]] += (-2, 2), (2, -2)
    fields = crest * on_crest, np.maximum(1 - crest * on_crest, 0), (0.5, 0)
    grid = imported_result(DataFile(synthetic.write_selafin(tmp_path / "synthetic", points, cells, *fields))).arrays
    assert ([26, 38] in np.sort(triangles.edges(grid.cells)).tolist()) == kept


def test_flips_reach_the_delaunay_triangulation():
    from scipy.spatial import Delaunay

    points = np.random.default_rng(1).random((200, 2))
    stretched, _ = triangles.split(points, Delaunay(points * (5, 1)).simplices)
    flipped = triangles.make_delaunay(points, stretched)
    assert sorted(np.sort(flipped).tolist()) == sorted(np.sort(Delaunay(points).simplices).tolist())


def test_station_is_continuous_across_the_neck_of_a_meander():
    points, cells = synthetic.rectangle(200, 200, 50, 50, triangles=True)
    angle = np.linspace(-np.pi / 2, np.pi / 2, 50)
    line = np.vstack([[0, -60], np.column_stack([100 + 60 * np.cos(angle), 60 * np.sin(angle)]), [0, 60]])
    station, offset = stations.chart(points, cells, line, 10)
    assert np.abs(np.diff(station[triangles.edges(cells)])).max() < 25  # The limbs differ by up to 390 m.
    first_limb = (points[:, 1] == -60) & (points[:, 0] < 100)
    assert station[first_limb] == pytest.approx(points[first_limb, 0])
    assert offset[(points == (40, 0)).all(axis=1)] == pytest.approx(60)


@pytest.mark.parametrize("writer", ["selafin", "ugrid faces", "hec-ras"])
def test_a_filling_river_is_warned_of_with_its_budget(tmp_path, writer):
    import riverdrift as rd

    river = rd.Imported(channel(tmp_path / "synthetic", **WRITERS[writer], depths=(0.8, 1)))
    with pytest.warns(RiverdriftWarning, match="inflow is 5 m3/s and its outflow 5 m3/s, .* rising by 2 m3/s"):
        rd.solve_flow(rd.Scenario(river=river))
