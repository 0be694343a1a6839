"""Cross-sections, against closed forms and direct integration. The HEC-RAS files here are synthetic."""

import math

import h5py
import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq
from support import answer, numbers, saved, seasons

import riverdrift as rd
from riverdrift.hydraulics.sections.shape import Wetted, shape_of
from riverdrift.readers.origin import Origin
from riverdrift.readers.surveys.sections.formats import read_channel

TRAPEZOID = {"shape": "trapezoid", "width": 4, "side_slope": 3}
COMPOUND = [(0, 4), (0, 2), (20, 2), (20, 0), (30, 0), (30, 2), (60, 2), (60, 4)]


def area(depth):
    return depth * (4 + 3 * depth)


def conveyance(depth):
    return area(depth) ** (5 / 3) / (4 + 2 * depth * math.sqrt(10)) ** (2 / 3) / 0.035


def normal(discharge, slope=0.001):
    return brentq(lambda depth: conveyance(depth) * math.sqrt(slope) - discharge, 1e-6, 50)


def channel(flow=3, probes=(500,), river=None, **parts):
    river = rd.Reach(**{"length": 1000, "slope": 0.001, "roughness": 0.035, "cross_section": TRAPEZOID} | (river or {}))
    flow = rd.Discharge(flow) if isinstance(flow, int | float) else flow
    return rd.Scenario(river=river, flow=flow, run={"probes": probes}, **parts)


def fixed(*values):
    cells = [f"{value:8g}" if value is not None else " " * 8 for value in values]
    return "".join("".join(cells[start : start + 10]) + "\n" for start in range(0, len(cells), 10))


def reach_text(name, beds, extra=""):
    text = f"River Reach=Brook           ,{name:16}\n"
    for number, bed in enumerate(beds):
        text += (
            f"Type RM Length L Ch R = 1 ,{len(beds) - number},500,500,500\nBEGIN DESCRIPTION:\nn=3\nEND DESCRIPTION:\n"
        )
        text += "#Sta/Elev= 8 \n" + fixed(*(part for x, z in COMPOUND for part in (x, z + bed)))
        text += (
            "#Mann= 3 , 0 , 0 \n"
            + fixed(0, 0.08, 0, 20, 0.03, 0, 30, 0.06, 0)
            + f"{extra}Bank Sta=20,30\nExp/Cntr=0.3,0.1\n\n"
        )
    return text


def model(folder, *reaches):
    (folder / "brook.prj").write_text("Proj Title=Brook\nSI Units\n")
    (folder / "brook.g01").write_text("Geom Title=Brook\n" + "".join(reaches), newline="\r\n")
    return folder / "brook.g01"


def carried(width, depth, walls, n):
    return (width * depth) ** (5 / 3) / (width + walls) ** (2 / 3) / n


LEFT, CHANNEL, RIGHT = carried(20, 1, 1, 0.08), carried(10, 3, 4, 0.03), carried(30, 1, 1, 0.06)


@pytest.mark.parametrize(
    ("extra", "held", "expected"),
    [
        ("", 80, LEFT + CHANNEL + RIGHT),
        ("#XS Ineff= 2 , 0 \n" + fixed(None, None, None, 30, 0, 3.5), 80, LEFT + CHANNEL),
        ("#XS Ineff= 2 , 0 \n" + fixed(None, None, None, 30, 0, 2.5), 80, LEFT + CHANNEL + RIGHT),
        (
            "#XS Ineff= 1 ,-1 \n" + fixed(30, 60, 2.5) + "Permanent Ineff=\n       T\n",
            80,
            LEFT + CHANNEL + carried(30, 0.5, 1, 0.06),
        ),
        (
            "#Block Obstruct= 2 , 0 \n" + fixed(0, 10, 5, None, None, None),
            70,
            carried(10, 1, 1, 0.08) + CHANNEL + RIGHT,
        ),
        ("Levee=-1,20,3.5,0,,,,\n", 60, carried(10, 3, 5, 0.03) + RIGHT),
        ("Levee=-1,20,2.5,0,,,,\n", 80, LEFT + CHANNEL + RIGHT),
    ],
)
def test_each_part_of_a_section_holds_and_carries_what_it_should(tmp_path, extra, held, expected):
    section = read_channel(Origin(rd.DataFile(model(tmp_path, reach_text("Main", [0, 0], extra))), "")).sections[0]
    wetted = Wetted(*shape_of(section).at(3.0))
    assert (wetted.area, wetted.conveyance) == pytest.approx((held, expected), rel=2e-4)


@pytest.mark.parametrize(("slope", "discharge"), [(0.001, 0.02), (0.001, 30), (0.05, 3)])
def test_a_trapezoid_has_its_normal_depth(slope, discharge):
    depth, found = normal(discharge, slope), rd.solve_flow(channel(discharge, river={"slope": slope}))
    assert found.probes[0].level + 500 * slope == pytest.approx(depth, rel=5e-4)
    assert found.probes[0].speed == pytest.approx(discharge / area(depth), rel=5e-4)
    assert found.wet_area == pytest.approx(1000 * (4 + 6 * depth), rel=5e-4)


def test_a_backwater_curve_is_that_of_direct_integration():
    def rise(_, depth):
        return (0.001 - (3 / conveyance(depth)) ** 2) / (1 - 9 * (4 + 6 * depth) / (9.81 * area(depth) ** 3))

    exact = solve_ivp(rise, (1000, 0), [1.5], t_eval=[800, 400, 0], rtol=1e-9).y[0]
    found = rd.solve_flow(channel(rd.Discharge(3, tailwater_depth=1.5), (800, 400, 0)))
    assert [probe.level for probe in found.probes] == pytest.approx(exact - [0.8, 0.4, 0], abs=5e-4)


def test_a_drop_is_a_control_and_a_jump_follows(tmp_path):
    (tmp_path / "bed.csv").write_text("station (m),elevation (m)\n0,3\n200,2.8\n240,0.8\n1000,0\n")
    river = {"length": None, "slope": None, "profile": tmp_path / "bed.csv"}
    crest, chute, below = rd.solve_flow(channel(3, (200, 220, 600), river)).probes
    critical = brentq(lambda depth: 9 * (4 + 6 * depth) - 9.81 * area(depth) ** 3, 0.01, 5)
    assert crest.level - 2.8 == pytest.approx(critical, rel=2e-3)
    assert chute.level - 1.8 == pytest.approx(normal(3, 0.05), rel=5e-3)
    assert below.speed < 1


def test_tables_by_offset_and_by_coordinates_agree(tmp_path):
    points = [
        (name, 500 * name, x, z - 0.5 * name) for name in range(3) for x, z in ((-11, 3), (-2, 0), (2, 0), (11, 3))
    ]
    (tmp_path / "a.csv").write_text(
        "section,station (m),offset (m),elevation (m)\n" + "".join(f"{a},{b},{c},{d}\n" for a, b, c, d in points)
    )
    turned = [(a, 0.6 * b - 0.8 * c + 5000, 0.8 * b + 0.6 * c + 9000, d) for a, b, c, d in points]
    (tmp_path / "b.csv").write_text(
        "xs,easting (m),northing (m),z (m)\n" + "".join(f"{a},{b},{c},{d}\n" for a, b, c, d in turned)
    )
    for name in "ab":
        river = {"length": None, "slope": None, "cross_section": None, "sections": tmp_path / f"{name}.csv"}
        assert rd.solve_flow(channel(3, (750,), river)).probes[0].level == pytest.approx(normal(3) - 0.75, abs=3e-4)


@pytest.mark.parametrize("dry_mortality", [None, 0])
def test_margins_strand_what_lives_on_them_and_not_what_swims(dry_mortality):
    species = {"snail": {"on_bed": True, "initial": 1, "dry_mortality": dry_mortality}}
    species["fish"] = {"diffusion": 1, "drift_factor": 0, "initial": 1}
    result = rd.simulate(channel(seasons((6, 10), (2, 10)), species=species), duration=25)
    wide, narrow = (1000 * (4 + 6 * normal(discharge)) for discharge in (6, 2))
    assert result.species["snail"].total == pytest.approx(narrow if dry_mortality is None else wide, rel=5e-4)
    assert result.species["snail"].min == pytest.approx(narrow / wide if dry_mortality is None else 1, rel=5e-4)
    assert result.species["fish"].total == pytest.approx(1000 * area(normal(6)), rel=5e-4)
    assert result.budget_error < 1e-12


def test_habitat_and_shear_are_those_across_the_section():
    depth, curves = normal(3), {"depth": [(0, 0), (1, 1)], "velocity": [(0, 1), (1, 0)], "scales": "growth_rate"}

    def across(function):
        return 4 * function(depth) + 6 * quad(function, 0, depth)[0]

    scale = 3 / across(lambda local: local ** (5 / 3))
    index = across(lambda local: local * (1 - scale * local ** (2 / 3))) / (4 + 6 * depth)
    shear = 9810 * area(depth) / (4 + 2 * depth * math.sqrt(10)) * 0.001
    snail = {"on_bed": True, "growth_rate": 1, "suitability": curves, "mortality": {"formula": "shear_stress / 100"}}
    found = rd.persistence(channel(species={"snail": snail})).species["snail"].alone
    assert found.growth_rate == pytest.approx(index - shear / 100, rel=2e-3)


def test_a_model_with_a_junction_is_a_network(tmp_path):
    junction = "Junct Name=Fork\n" + "".join(f"Up River,Reach=Brook ,{name}\n" for name in ("Left", "Right"))
    junction += "Dn River,Reach=Brook ,Main\nJunc L&A=100,0\nJunc L&A=50,0\n\n"
    file = model(
        tmp_path,
        junction,
        reach_text("Left", [2, 1.1]),
        reach_text("Right", [1.5, 1.3, 1.1]),
        reach_text("Main", [1, 0.5, 0]),
    )
    river = rd.Network(file, shares={"Brook Left": 0.25, "Brook Right": 0.75, "Brook Main": 1})
    probes = [{"reach": "Brook Main", "distance": 0}, {"reach": "Brook Left", "distance": 500}]
    tracer = {"diffusion": 5, "initial": 1, "boundary": {"upstream": {"inflow": 1}}}
    scenario = rd.Scenario(river=river, flow=rd.Discharge(8), run={"probes": probes}, species={"salt": tracer})
    depth = brentq(lambda depth: carried(10, depth, 2 * depth, 0.03) * math.sqrt(0.001) - 8, 0.1, 2)
    assert [probe.level for probe in rd.solve_flow(scenario).probes] == pytest.approx([1 + depth] * 2, abs=1e-3)
    assert rd.simulate(scenario, duration=3000).species["salt"].min == pytest.approx(1, abs=1e-9)
    with pytest.raises(rd.InputError, match=r"'Brook Left'.*shape = \"network\""):
        rd.solve_flow(rd.Scenario(river=rd.Reach(sections=file), flow=rd.Discharge(8)))


def plan(path):
    names = ["Len Left", "Len Channel", "Len Right", "Left Bank", "Right Bank", "Contr", "Expan"]
    kinds = [("River", "S16"), ("Reach", "S16"), ("RS", "S8")]
    with h5py.File(path, "w") as file:
        file.attrs["Units System"] = "SI Units"
        file["Geometry/Structures/Attributes"] = np.array(
            [("Brook", "Main", "1.5", "Bridge")], [*kinds, ("Type", "S16")]
        )
        group = file.create_group("Geometry/Cross Sections")
        rows = [("Brook", "Main", name, 500, 500, 500, 20, 30, 0.1, 0.3) for name in "21"]
        group["Attributes"] = np.array(rows, kinds + [(name, "f4") for name in names])
        group["Station Elevation Info"], group["Manning's n Info"] = [(0, 8), (8, 8)], [(0, 1), (0, 1)]
        group["Station Elevation Values"] = [(x, z + bed) for bed in (0.5, 0) for x, z in COMPOUND]
        group["Manning's n Values"] = [(0, 0.03)]
        results = file.create_group("Results/Steady/Output/Output Blocks/Base Output/Steady Profiles/Cross Sections")
        results["Flow"], results["Water Surface"] = [(2.0, 2), (8, 8)], [(1.2, 0.4), (1.9, 0.9)]
    return path


def test_structures_are_named_and_the_models_own_profiles_offered(tmp_path):
    scenario = rd.Scenario(
        river=rd.Reach(sections=plan(tmp_path / "brook.p01.hdf")), flow=rd.Discharge(8), run={"probes": [0, 500]}
    )
    found = rd.inspect_file(scenario.river.sections)
    assert (found["kind"], found["structures"], found["profiles"]) == ("cross-sections", ["bridge 1.5"], 2)
    assert any("bridge 1.5" in note and "computed" in note for note in rd.solve_flow(scenario).warnings)
    computed = rd.solve_flow(scenario := scenario.with_values({"river.levels": "computed"}))
    assert ([probe.level for probe in computed.probes], computed.warnings) == (pytest.approx([1.9, 0.9]), ())
    with pytest.raises(rd.InputError, match=r"river.levels: the model has profiles from 2 to 8"):
        rd.solve_flow(scenario.with_values({"flow.discharge": 1}))


def test_a_level_at_a_jump_in_conveyance_is_warned_of(tmp_path):
    file = model(tmp_path, reach_text("Main", [0.1, 0], "#XS Ineff= 2 , 0 \n" + fixed(0, 20, 3, 30, 0, 3)))
    found = rd.solve_flow(
        rd.Scenario(river=rd.Reach(sections=file), flow=rd.Discharge(28, tailwater_level=2.85), run={"probes": [0]})
    )
    assert found.probes[0].level == pytest.approx(3, abs=1e-5)
    assert any("section 2" in note for note in found.warnings)


def test_a_geometry_without_a_unit_or_cut_short_is_refused(tmp_path):
    file = model(tmp_path, reach_text("Main", [1, 0]).replace("#Sta/Elev= 8", "#Sta/Elev= 80"))
    scenario = rd.Scenario(river=rd.Reach(sections=file), flow=rd.Discharge(1))
    with pytest.raises(rd.InputError, match=r"line 3: the section 2"):
        rd.solve_flow(scenario)
    (tmp_path / "brook.prj").unlink()
    with pytest.raises(rd.InputError, match=r"feet or metres; set `river.sections.unit`"):
        rd.solve_flow(scenario)


@pytest.mark.slow
def test_ranks_agree_on_pools_and_riffles_that_dry(tmp_path):
    bed = {"riffle_length": 50, "riffle_slope": 0.01, "pool_length": 50, "pool_slope": -0.004}
    snail = {
        "diffusion": 1,
        "benthic": {"entry_rate": 1e-4, "settling_rate": 0.01},
        "initial": 1,
        "dry_mortality": 1e-4,
    }
    scenario = channel(
        seasons((2, 2000), (0, 2000)), river={"slope": None, "pool_riffle": bed}, species={"snail": snail}
    )
    path = saved(scenario.with_values({"run.duration": 5000}), tmp_path)
    alone, shared = (dict(numbers(answer("run", path, ranks=ranks)["species"])) for ranks in (1, 3))
    assert shared == pytest.approx(alone, rel=1e-6)
