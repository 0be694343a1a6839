"""Layers of lines as networks: what is mended, estimated and refused."""

import numpy as np
import pytest
from catchments import DISCHARGES, LINES, layer
from support import saved

import riverdrift as rd
from riverdrift.readers.surveys.network.flowlines import read_network

pytestmark = pytest.mark.filterwarnings("ignore::riverdrift.InputWarning")
TREE = {name: LINES[name] for name in (1, 2, 3, 5, 6)}


def repairs(found):
    return {each["what"].partition(",")[0].partition(" as ")[0]: each["lines"] for each in found["repairs"]}


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_lines_that_are_backwards_or_nearly_meet_are_mended_and_listed(tmp_path, suffix):
    lines = TREE | {2: TREE[2][::-1], 5: [(1002, 1), (1600, 0)], 7: [(700, 500), (700, 2)]}
    found = rd.inspect_file(layer(tmp_path / f"lines.{suffix}", lines))
    made = repairs(found)
    assert (found["reaches"], found["outlets"], found["headwaters"]) == (7, 1, 3)
    assert (list(map(str, made["turned round"])), made["cut where another line joins it"]) == (["2"], [3])
    assert len(made["width estimated"]) == len(made["discharge estimated"]) == 7


def test_hydrorivers_and_nhdplus_have_their_own_units(tmp_path):
    ids, below, cumecs = list(TREE), [3, 3, 5, 6, 0], np.array([1, 2, 3, 3, 4.0])
    hydro = layer(tmp_path / "h.shp", TREE, HYRIV_ID=ids, NEXT_DOWN=below, DIS_AV_CMS=cumecs, LENGTH_KM=[1.0] * 5)
    nodes = {"FromNode": [1, 2, 3, 4, 5], "ToNode": [3, 3, 4, 5, 6]}
    high = layer(tmp_path / "n.gpkg", TREE, NHDPlusID=ids, QEMA=cumecs / 0.3048**3, VEMA=[1, -9998, 1, 1, 1.0], **nodes)
    first, second = map(rd.inspect_file, (hydro, high))
    assert (first["length"], first["outlet_discharge"], second["outlet_discharge"]) == pytest.approx((5000, 4, 4))
    assert repairs(second)["depth estimated"] == [2]
    assert second["range"]["velocity"][0] == pytest.approx(0.3048)


@pytest.mark.parametrize("seed", range(5))
def test_water_is_conserved_whatever_the_file_says(tmp_path, seed):
    discharges = np.random.default_rng(seed).choice([-9998, 0, 1, 2, 7.0], 6)
    nodes = {"from_node": [1, 2, 3, 4, 4, 5], "to_node": [3, 3, 4, 5, 5, 6]}
    found = read_network(rd.Network(layer(tmp_path / "w.gpkg", DIS_AV_CMS=discharges, **nodes)))
    graph, (top, foot) = found.graph, found.mean
    inner = np.intersect1d(graph.top, graph.foot)
    assert np.bincount(graph.foot, foot)[inner] == pytest.approx(np.bincount(graph.top, top)[inner])
    assert foot[discharges > 0] == pytest.approx(discharges[discharges > 0])
    assert min(top.min(), foot.min()) > 0


@pytest.mark.parametrize(
    ("keys", "kept"), [({"outlet": 3}, 3), ({"outlet": {"x": 500_700, "y": 4_500_010}}, 3), ({"least_order": 2}, 4)]
)
def test_a_basin_or_the_larger_streams_are_selected(tmp_path, keys, kept):
    river = rd.Network({"file": layer(tmp_path / "b.gpkg", discharge=DISCHARGES), "unit": "m3/s"}, **keys)
    assert rd.inspect_file(saved(rd.Scenario(river=river), tmp_path))["reaches"] == kept


def test_a_cycle_a_doubtful_direction_and_too_many_lines_are_refused(tmp_path, monkeypatch):
    with pytest.raises(rd.InputError, match=r"cycle, through 3, 5"):
        rd.inspect_file(layer(tmp_path / "c.gpkg", TREE, into=[3, 3, 5, 3, 0]))
    with pytest.raises(rd.InputError, match=r"cannot be told.* 1.* 2"):
        rd.inspect_file(layer(tmp_path / "d.gpkg", {name: LINES[name] for name in (1, 2)}))
    monkeypatch.setattr("riverdrift.scenario.limits.NETWORK_LINES", 4)
    with pytest.raises(rd.InputError, match=r"over the limit of 4.*river.least_order"):
        rd.inspect_file(layer(tmp_path / "e.gpkg"))
