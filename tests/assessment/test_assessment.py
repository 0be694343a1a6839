"""Sweeps, regimes, habitat, sensitivity and the report."""

import csv
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from matplotlib.image import imread
from support import answer, bend, saved, stream

import riverdrift as rd
from riverdrift import theory

HOSTILE = "=cmd|' /C calc'!A0 <script>document.title='run'</script> $\\frac$"


@pytest.fixture(scope="module")
def assessed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("assessed")
    flows = np.tile([0.2, 0.3, 0.5, 0.4, 0.2], 3) * np.repeat([1, 12, 1], 5)
    days = np.datetime64("2021-01-01") + 73 * np.arange(15)
    (folder / "q.csv").write_text(
        "date,discharge (m3/s)\n" + "".join(f"{day},{flow}\n" for day, flow in zip(days, flows, strict=True))
    )
    curves = rd.Suitability(depth=[[0, 0], [1, 1]], velocity=[[0, 1], [2, 1]])
    insect = rd.Species(
        growth_rate="0.05 /day", capacity=100, diffusion=1, benthic_ratio=1e5, initial=50, suitability=curves
    )
    scenario = rd.Scenario(
        title=HOSTILE,
        river=rd.Reach(length=100, width=5, slope=0.0004, roughness=0.04),
        flow=rd.Record(folder / "q.csv"),
        species={
            "insect": insect,
            "fish": rd.Species(mortality="0.02 /day", diffusion=1, benthic_ratio=1e5, initial=1),
        },
        predation=[rd.Predation(predator="fish", prey="insect", attack_rate="0.005 /day", efficiency=0.1)],
        assessment={
            "sweeps": [{"vary": "flow.discharge", "between": [0.1, 5], "points": 5}],
            "regimes": {HOSTILE: {"maximum_flow": 0.6}},
        },
        numerics={"element_size": 0.5},
    )
    found = answer("assess", saved(scenario, folder), "--output", folder / "out", ranks=2)
    return scenario.with_values({"flow": rd.Discharge(1), "assessment": None}), found, folder / "out"


def critical(found, name):
    return next(at for at in found["thresholds"] if at["species"] == name)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "invading"), [("insect", False), ("fish", True)])
def test_critical_flows_agree_with_threshold_and_with_long_runs(assessed, name, invading):
    scenario, found, _ = assessed
    at = critical(found, name)
    expected = rd.threshold(scenario, vary="flow.discharge", between=(0.1, 5), species=name, invading=invading)
    assert at["invading"] is invading
    assert abs(at["value"] - expected.value) <= at["error"] + expected.error < 0.01 * expected.value
    below, above = (
        rd.simulate(scenario.with_values({"flow.discharge": factor * at["value"]}), duration="30 year")
        .species[name]
        .max
        for factor in (0.85, 1.15)
    )
    assert below > 0.1
    assert above < 1e-4


def test_each_interval_has_its_outcome(assessed):
    found = assessed[1]
    assert [each["outcome"] for each in found["intervals"]] == ["coexistence", "insect only (prey only)", "wash-out"]
    assert [each["high"] for each in found["intervals"]] == [
        critical(found, "fish")["value"],
        critical(found, "insect")["value"],
        5,
    ]


def test_usable_area_is_the_bed_weighted_by_suitability(assessed):
    case = assessed[1]["cases"][1]
    depth = theory.uniform_flow(discharge=case["values"][0], slope=0.0004, roughness=0.04, width=5).depth
    assert case["wet_area"] == pytest.approx(500)
    assert case["species"]["insect"]["usable_area"] == pytest.approx(500 * depth, rel=1e-6)


def test_capping_the_floods_prevents_the_year_of_loss(assessed):
    natural, capped = (regime["species"]["insect"] for regime in assessed[1]["regimes"])
    assert (natural["years_of_loss"], capped["years_of_loss"]) == ([2022], [])
    assert np.mean(natural["yearly_growth"]) == pytest.approx(natural["growth"]["invading"]["growth_rate"], rel=0.01)
    assert natural["growth"]["alone"]["growth_rate"] < capped["growth"]["alone"]["growth_rate"]


def test_elasticities_are_those_of_the_critical_velocity(assessed):
    """Nearly, `v = 2√(rDζ)` at the critical flow, and `v` goes as `Q^0.4 S^0.3 / n^0.6`."""
    found = {
        each["parameter"]: each["elasticity"] for each in assessed[1]["sensitivity"] if each["species"] == "insect"
    }
    assert [found["river.roughness"], found["river.slope"], found["river.width"]] == pytest.approx(
        [1.5, -0.75, 1], abs=2e-3
    )
    assert found["species.insect.growth_rate"] == pytest.approx(1.25, abs=0.03)


def test_the_users_text_stays_text_in_the_tables(assessed):
    with (assessed[2] / "regimes.csv").open() as file:
        assert [row["regime"] for row in csv.DictReader(file)][-1] == "'" + HOSTILE
    assert json.loads((assessed[2] / "result.json").read_text())["result"] == assessed[1]


@pytest.mark.slow
def test_the_report_in_a_browser(assessed, tmp_path):
    page = (assessed[2] / "report.html").read_text()
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)"', page))
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += [
        "--disable-component-update",
        "--disable-sync",
        f"--user-data-dir={tmp_path}",
        *["--no-sandbox"] * (os.geteuid() == 0),
    ]
    flags += ["--window-size=1100,2500", f"--screenshot={tmp_path / 'page.png'}", "--dump-dom"]
    shown = subprocess.run(
        [browser, *flags, (assessed[2] / "report.html").as_uri()], capture_output=True, text=True, timeout=120
    ).stdout
    assert "<script" not in shown
    assert "&lt;script&gt;" in shown
    assert shown.index("at a steady discharge from") < shown.index("<img")
    assert shown.index("<img") < shown.index("insect persists when the discharge is below") < shown.index("Assumptions")
    assert shown.count("<img") == 9  # The depth and the speed are the same all along, and are not drawn.
    assert imread(tmp_path / "page.png")[800:].std() > 0.05


@pytest.mark.slow
def test_two_keys_give_a_map_and_a_failed_case_costs_only_itself(tmp_path):
    scenario = stream(mortality=rd.Formula("where(speed > 3.5, -1, 0)"))
    sweeps = [
        {"vary": "flow.velocity", "between": [0, 4], "points": 5},
        {"vary": "species.algae.growth_rate", "between": [0.5, 1.5], "points": 3},
    ]
    found = rd.assess(scenario.with_values({"assessment.sweeps": sweeps}), output=tmp_path)
    assert [case.values[0] for case in found.cases if case.failure] == [4, 4, 4]
    assert any("mortality" in warning for warning in found.warnings)
    assert [at.at for at in found.thresholds] == [0.5, 1, 1.5]
    for at in found.thresholds:
        assert abs(at.value - theory.critical_velocity(growth_rate=at.at, diffusion=1, length=10)) <= at.error
    assert "failed" in (tmp_path / "sweep.csv").read_text()


@pytest.mark.parametrize(("scales", "total"), [("capacity", 2.5), ("growth_rate", 5)])
def test_suitability_scales_capacity_or_growth(scales, total):
    curves = rd.Suitability(depth=[[0, 0], [4, 1]], scales=scales)
    assert rd.steady_state(stream(velocity=0, mortality=0.125 * (scales != "capacity"), suitability=curves)).species[
        "algae"
    ].total == pytest.approx(total)


@pytest.mark.slow
def test_a_meander_is_assessed_with_maps(tmp_path):
    scenario = bend().with_values(
        {
            "assessment.sweeps": [{"vary": "flow.discharge", "between": [1, 30], "points": 3}],
            "numerics.element_size": 2.5,
        }
    )
    found = rd.assess(scenario, output=tmp_path)
    assert [each.outcome for each in found.intervals] == ["persistence", "wash-out"]
    assert "Sources and sinks of algae" in (tmp_path / "report.html").read_text()
