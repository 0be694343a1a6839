"""Storage, transformations, a fixed inlet and named dispersion, against exact solutions."""

import math

import numpy as np
import pytest
from catchments import typed
from scipy.special import erfc
from support import animal, bend, growth, seasons

import riverdrift as rd

pytestmark = pytest.mark.filterwarnings("ignore::riverdrift.InputWarning")
STORE = {"area": 0.5, "exchange_rate": 0.2}


def test_a_fixed_inlet_gives_the_solution_of_ogata_and_banks():
    tables = {"run": {"duration": 20, "probes": [0, 5, 10, 15]}}
    result = rd.simulate(animal(60, 0.5, None, tables, diffusion=1, initial=0, boundary={"upstream": {"density": 2}}))
    x = np.array([0, 5, 10, 15])
    exact = erfc((x - 10) / math.sqrt(80)) + np.exp(0.5 * x) * erfc((x + 10) / math.sqrt(80))
    assert result.species["fish"].probes == pytest.approx(exact, abs=1e-3)
    assert result.budget["fish"]["inflow"] == pytest.approx(result.species["fish"].total, rel=1e-8)


@pytest.mark.parametrize("kind", ["inflow", "density"])
def test_a_linear_record_is_the_formula_that_it_traces(tmp_path, kind):
    (tmp_path / "in.csv").write_text("time (s),salt (kg/m3)\n0,0\n4,2\n8,2\n10,0\n30,0\n")
    record, formula = {"record": tmp_path / "in.csv", "interpolate": "linear"}, "max(min(time / 2, 2, 10 - time), 0)"
    variables = {"variables": {"c": record}, "run": {"duration": 18, "probes": [3, 6]}}
    found = [
        rd.simulate(animal(30, 0.5, None, variables, diffusion=1, initial=0, boundary={"upstream": {kind: each}}))
        for each in (record, {"formula": formula}, {"formula": "c"})
    ]
    assert [each.species["fish"].probes for each in found[1:]] == [
        pytest.approx(found[0].species["fish"].probes, rel=2e-3)
    ] * 2
    assert found[0].budget_error < 1e-9
    assert kind == "density" or found[0].budget["fish"]["inflow"] == pytest.approx(0.5 * 14)


def test_a_store_delays_and_spreads_a_slug_by_its_exact_moments():
    tables = {"run": {"duration": 400, "output_every": 1, "probes": [30, 70]}}
    result = rd.simulate(
        animal(120, 1, None, tables, diffusion=0.5, storage=STORE, releases=[{"station": 10, "number": 3}])
    )
    time, moments = result.series["time"], []
    for curve in (result.series[f"fish.probe_{index}"] for index in (0, 1)):
        mean = np.average(time, weights=curve)
        moments.append([curve.sum(), mean, np.average((time - mean) ** 2, weights=curve)])
    assert np.diff(moments, axis=0)[0, 1:] == pytest.approx(
        [40 * 1.5, 2 * 40 * (0.5 * 1.5**2 + 0.5**2 / 0.2)], rel=3e-3
    )
    assert [moments[1][0], result.series["fish_storage.probe_1"].sum()] == pytest.approx([3, 3], rel=1e-3)


def test_a_steady_start_decays_along_the_channel_and_in_the_store():
    keys = {"diffusion": 1, "mortality": 0.02, "storage": STORE | {"mortality": 0.1}, "initial": "steady"}
    result = rd.simulate(
        animal(200, 1, None, {"run": {"duration": 5, "probes": [20]}}, **keys, boundary={"upstream": {"density": 1}})
    )
    loss = 0.02 + 0.2 * 0.1 / (0.1 + 0.2 / 0.5)
    assert result.series["fish.probe_0"] == pytest.approx(math.exp(10 * (1 - math.sqrt(1 + 4 * loss))), rel=1e-3)


def test_one_species_becomes_another():
    species = {
        "a": {"diffusion": 1, "initial": 1, "becomes": {"b": 0.3}},
        "b": {"diffusion": 1, "initial": 0, "mortality": 0.1},
    }
    scenario = animal(1, 0, 4, {"species": species})
    result = rd.simulate(scenario)
    exact = math.exp(-1.2), 1.5 * (math.exp(-0.4) - math.exp(-1.2))
    assert [each.total for each in result.species.values()] == pytest.approx(exact, rel=1e-3)
    assert result.budget["a"]["left"] == pytest.approx(result.budget["b"]["entered"], rel=1e-12)
    fed = scenario.with_values(
        {"flow.velocity": 1, "species.a.boundary.upstream": {"inflow": 1}, "species.b.mortality": 0}
    )
    steady = rd.steady_state(fed.with_values({"run.probes": [1]})).species
    assert steady["a"].probes[0] + steady["b"].probes[0] == pytest.approx(1)
    with pytest.warns(rd.VerdictWarning, match="b also arrives"):
        assert rd.persistence(scenario).species["a"].alone.growth_rate == pytest.approx(-0.3)


def test_a_store_slows_growth_as_its_matrix_says():
    exact = np.linalg.eigvals([[1 - 0.2, 0.2], [0.4, -0.4]]).max()
    assert growth(animal(diffusion=1, growth_rate=1, storage=STORE)).growth_rate == pytest.approx(exact)


@pytest.mark.parametrize("river", ["network", "meander"])
def test_a_store_and_a_fixed_inlet_work_on_other_rivers_and_flows(river):
    keys = {"diffusion": 1, "initial": "steady", "storage": STORE, "boundary": {"upstream": {"density": 1}}}
    base = typed(lateral_density=1, **keys) if river == "network" else bend().with_values({"species": {"fish": keys}})
    result = rd.simulate(base.with_values({"flow": seasons((1, 30), (2, 30))}), duration=50)
    assert result.series["fish.min"][0] == pytest.approx(1, rel=1e-6)
    assert result.budget_error < 1e-8


@pytest.mark.parametrize("name", ["fischer", "seo-cheong", "deng"])
def test_named_dispersion_is_the_published_formula(name):
    depth = (0.03 * 0.5 / math.sqrt(0.001)) ** 0.6
    aspect, shear = 20 / depth, math.sqrt(9.81 * depth * 0.001)
    ratio = 0.5 / depth / shear
    factor = {
        "fischer": 0.011 * aspect**2 * ratio**2,
        "seo-cheong": 5.915 * aspect**0.62 * ratio**1.428,
        "deng": 0.15 / 8 / (0.145 + ratio * aspect**1.38 / 3520) * aspect ** (5 / 3) * ratio**2,
    }[name]
    tables = {
        "river": rd.Reach(length=1000, width=20, slope=0.001, roughness=0.03),
        "flow": rd.Discharge(10, dispersion=name),
    }
    found = rd.spreading_speeds(animal(tables=tables, diffusion=0, growth_rate=0.01)).species["fish"].alone
    assert found.downstream - 0.5 / depth == pytest.approx(2 * math.sqrt(0.01 * factor * depth * shear), rel=1e-3)
    with pytest.raises(rd.InputError, match=r"flow.dispersion: .* a 2D flow has already"):
        bend().with_values({"flow.dispersion": name})


def test_a_solute_has_a_mass_and_a_concentration(tmp_path):
    scenario = animal(
        "10 m", 0, 1, {"run": {"duration": 1, "probes": [5]}}, diffusion=1, releases=[{"station": 5, "number": "20 g"}]
    )
    text = str(rd.simulate(scenario, output=tmp_path))
    assert ("solute" in text, "20 g" in text, "mg/L" in text) == (True, True, True)
    assert rd.view(tmp_path, "probes", output=tmp_path / "curve.png").exists()
