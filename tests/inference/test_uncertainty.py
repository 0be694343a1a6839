"""Probabilities, intervals and shares, where the growth rate has a closed form."""

import json
import math

import numpy as np
import pytest
from scipy.stats import norm
from support import animal, answer, saved

import riverdrift as rd
from riverdrift.inference import uncertainty as module

GROWTH, DEATH = "species.fish.growth_rate", "species.fish.mortality"
pytestmark = pytest.mark.filterwarnings("ignore::riverdrift.VerdictWarning")


def pond(*uncertain):
    """Its growth rate is `growth_rate − mortality`."""
    tables = {"uncertain": uncertain, "numerics": {"element_size": 0.25}}
    return animal(1, 0, None, tables, diffusion=1, growth_rate=1, mortality=0.8, capacity=1)


@pytest.mark.parametrize(
    ("law", "exact"),
    [
        ("uniform", 0.8),
        ("log-uniform", math.log(2.5) / math.log(4)),
        ("normal", norm.sf(0.8, 1.25, 0.75 / 1.96)),
        ("lognormal", norm.sf(math.log(0.8), 0, math.log(2) / 1.96)),
    ],
)
def test_each_law_gives_its_probability(law, exact):
    found = rd.uncertainty(pond({"key": GROWTH, "between": [0.5, 2], "law": law}), samples=64, speeds=False).species[
        "fish"
    ]
    assert abs(found.probability_of_persistence - exact) < 3 * found.probability_error < 0.1


def test_bands_shares_and_critical_values():
    scenario = pond({"key": GROWTH, "between": [1, 3]}, {"key": DEATH, "between": [0, 1]})
    found = rd.uncertainty(scenario, samples=128, speeds=False).species["fish"]
    assert found.variance_shares == pytest.approx({GROWTH: 0.8, DEATH: 0.2}, abs=0.02)
    assert list(vars(found.growth_rate).values()) == pytest.approx([math.sqrt(0.2), 1.5, 3 - math.sqrt(0.2)], abs=0.15)
    found = rd.uncertainty(pond({"key": GROWTH, "between": [1, 3]}), samples=16, vary=DEATH, between=(0, 4)).species[
        "fish"
    ]
    assert found.persists_below.median == pytest.approx(found.growth_rate.median + 0.8, rel=1e-5)
    assert found.upstream_speed.median == pytest.approx(2 * math.sqrt(found.growth_rate.median), rel=0.01)
    assert found.persists_above is None


def test_a_fits_correlation_is_kept(tmp_path):
    parameters = [
        {"key": key, "value": value, "standard_error": 0.2, "is_log": False}
        for key, value in ((GROWTH, 2.1), (DEATH, 2))
    ]
    (tmp_path / "result.json").write_text(
        json.dumps({"result": {"parameters": parameters, "correlations": [[1, 0.9], [0.9, 1]]}})
    )
    found = rd.uncertainty(pond({"fit": tmp_path / "result.json"}), samples=128, speeds=False).species["fish"]
    assert found.probability_of_persistence == pytest.approx(norm.cdf(0.1 / (0.2 * math.sqrt(0.2))), abs=0.05)


def test_a_sample_that_fails_is_counted_and_listed(tmp_path):
    found = rd.uncertainty(
        pond({"key": DEATH, "between": [0, 0.5], "law": "normal"}), samples=128, speeds=False, output=tmp_path
    )
    assert 1 <= found.failed == (tmp_path / "samples.csv").read_text().count("must be non-negative")
    assert found.species["fish"].probability_range == pytest.approx((1 - found.failed / 128, 1))
    assert any(f"{found.failed} of 128 samples failed" in note for note in found.warnings)


def test_a_stopped_job_goes_on_where_it_was(tmp_path, monkeypatch):
    scenario, calls, answers = pond({"key": GROWTH, "between": [0.5, 2]}), [], module._answers

    def counted(*arguments, **options):
        calls.append(None)
        if len(calls) == 11:
            raise KeyboardInterrupt
        return answers(*arguments, **options)

    monkeypatch.setattr(module, "_answers", counted)
    monkeypatch.setattr("riverdrift.inference.samples._PAUSE", 0)
    with pytest.raises(KeyboardInterrupt):
        rd.uncertainty(scenario, samples=16, output=tmp_path)
    with pytest.raises(rd.InputError, match="cannot resume, as the seed"):
        rd.uncertainty(scenario, samples=16, seed=1, output=tmp_path, resume=True)
    resumed = rd.uncertainty(scenario, samples=16, output=tmp_path, resume=True)
    assert len(calls) == 11 + 8
    assert resumed.species == rd.uncertainty(scenario, samples=16).species


@pytest.mark.slow
def test_a_seed_gives_one_answer_on_any_ranks(tmp_path):
    path = saved(pond({"key": GROWTH, "between": [0.5, 2]}), tmp_path)
    assert answer("uncertainty", path, "--samples", 24) == answer("uncertainty", path, "--samples", 24, ranks=3)


@pytest.mark.slow
def test_an_assessment_finds_where_persistence_is_90_percent_likely(tmp_path):
    plan = {"sweeps": [{"vary": DEATH, "between": [0.5, 2.5], "points": 3}], "samples": 32}
    found = rd.assess(pond({"key": GROWTH, "between": [1, 3]}).with_values({"assessment": plan}), output=tmp_path)
    odds = found.uncertainty.species["fish"]
    (likely,) = odds.likely
    assert abs(likely.value - 1.2) < likely.error < 0.4
    assert odds.probability_of_persistence == pytest.approx(np.array([1, 0.75, 0.25]), abs=0.04)
    assert "How sure is this?" in (tmp_path / "report.html").read_text("utf-8")
