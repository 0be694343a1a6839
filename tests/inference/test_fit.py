"""Fits to synthetic data, whose truth is known."""

import numpy as np
import pytest
from catchments import typed
from scipy.optimize import brentq, curve_fit
from scipy.stats import t
from support import animal, answer, bend, saved, stream

import riverdrift as rd

pytestmark = pytest.mark.filterwarnings("ignore::riverdrift.RiverdriftWarning")
TIMES = np.arange(6, 61, 3.0)


def slug(time, diffusion=0.8, mortality=0.02):
    return (
        5
        * np.exp(-((20 - time) ** 2) / (4 * diffusion * time) - mortality * time)
        / np.sqrt(4 * np.pi * diffusion * time)
    )


def table(path, header, *columns):
    path.write_text(header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True)))
    return path


def tracer(folder, values, vary=("diffusion", "mortality"), times=TIMES, **options):
    record = table(folder / "curve.csv", "time (s),fish (kg/m3)", times, values)
    tables = {"observations": [{"species": "fish", "station": 30, "record": record, **options}]}
    tables |= {"fit": {"vary": [f"species.fish.{key}" for key in vary]}, "numerics": {"element_size": 0.25}}
    return animal(60, 1, 60, tables, diffusion=1.2, mortality=0.01, releases=[{"station": 10, "number": 5}])


def noisy(seed):
    return slug(TIMES) + np.random.default_rng(seed).normal(0, 0.004, len(TIMES))


def test_estimates_errors_and_profile_are_those_of_the_closed_form(tmp_path):
    values = noisy(0)
    found = rd.fit(tracer(tmp_path, values), output=tmp_path / "out")
    best, covariance = curve_fit(slug, TIMES, values, (1, 0.01))
    errors = np.sqrt(np.diag(covariance))
    assert ([each.value for each in found.parameters] - best) / errors == pytest.approx([0, 0], abs=0.15)
    assert [each.standard_error for each in found.parameters] == pytest.approx(errors, rel=0.03)
    assert found.correlations[0][1] == pytest.approx(covariance[0, 1] / errors.prod(), abs=0.01)

    def squares(diffusion):
        (mortality,), _ = curve_fit(lambda time, rate: slug(time, diffusion, rate), TIMES, values, 0.02)
        return ((slug(TIMES, diffusion, mortality) - values) ** 2).sum()

    limit = squares(best[0]) * (1 + t.ppf(0.975, 17) ** 2 / 17)
    assert found.parameters[0].high == pytest.approx(
        brentq(lambda value: squares(value) - limit, best[0], 2), abs=0.2 * errors[0]
    )
    assert found.warnings == ()
    again = rd.load(tmp_path / "out" / "fitted.toml")
    assert again.species["fish"].diffusion == found.parameters[0].value
    assert again.uncertain[0].fit.file == tmp_path / "out" / "result.json"
    assert (tmp_path / "out" / "fit.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_intervals_cover_the_truth_95_times_in_100(tmp_path):
    """Of 200 intervals, chance leaves between 183 and 197 covering, 98 times in 100."""
    truth = {"species.fish.diffusion": 0.8, "species.fish.mortality": 0.02}
    found = [
        each for seed in range(100) for each in rd.fit(tracer(tmp_path, noisy(seed)).with_values(truth)).parameters
    ]
    covered = sum(each.low < truth[each.key] < each.high for each in found)
    assert 183 <= covered <= 197


def test_a_wrong_model_and_parameters_that_cannot_be_told_apart_are_named(tmp_path):
    times = np.arange(6, 61.0)
    tailed = slug(times) + 0.03 * (times > 25)
    assert any("follow a pattern" in note for note in rd.fit(tracer(tmp_path, tailed, times=times)).warnings)
    scenario = tracer(tmp_path, noisy(1), ("releases.0.number",)).with_values(
        {"fit.vary.1": "river.width", "river.width": 1}
    )
    found = rd.fit(scenario)
    assert any("tell species.fish.releases.0.number and river.width apart" in note for note in found.warnings)


def test_a_log_error_bounds_and_several_starts(tmp_path):
    scenario = tracer(tmp_path, slug(TIMES[2:12]), times=TIMES[2:12], log=True)
    found = rd.fit(scenario.with_values({"fit.starts": 3}))
    assert [each.value for each in found.parameters] == pytest.approx([0.8, 0.02], rel=0.02)
    bounded = rd.fit(scenario.with_values({"fit.bounds": {"species.fish.diffusion": [1, 2]}}))
    assert bounded.parameters[0].value == pytest.approx(1, rel=1e-3)
    assert any("at the end of its range" in note for note in bounded.warnings)


def test_a_fronts_dates_give_its_growth_rate(tmp_path):
    truth = stream(100, 0.5, "30 s", initial={"formula": "where(station > 90, 1, 0)"})
    series = rd.simulate(truth.with_values({"run.output_every": 5})).series
    dates = [f"2020-05-01 00:00:{time:02.0f}" for time in series["time"][1:]]
    file = table(tmp_path / "front.csv", "date,station (km)", dates, series["algae.upstream_extent"][1:] / 1000)
    values = {"observations": [{"species": "algae", "front": file}], "fit.vary": ["species.algae.growth_rate"]}
    found = rd.fit(truth.with_values(values | {"species.algae.growth_rate": 0.6, "run.start": "2020-05-01"}))
    assert found.parameters[0].value == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize("river", ["network", pytest.param("meander", marks=pytest.mark.slow)])
def test_a_survey_of_the_steady_state_gives_the_growth_rate(tmp_path, river):
    fish = {"growth_rate": 0.4, "capacity": 1, "diffusion": 1}
    truth, header, places = typed(**fish), "reach,distance (m)", [["left", "left", "main"], [1, 6, 5]]
    if river == "meander":
        truth = bend(duration=None).with_values({"species": {"fish": fish}, "numerics.element_size": 2.5})
        header, places = "station (m),offset (m)", [[5, 10, 20], [0, 2, -2]]
    probes = [
        dict(zip(header.replace(" (m)", "").split(","), place, strict=True)) for place in zip(*places, strict=True)
    ]
    values = rd.steady_state(truth.with_values({"run.probes": probes})).species["fish"].probes
    survey = table(tmp_path / "survey.csv", f"{header},fish (/m3)", *places, values)
    stated = {"observations": [{"species": "fish", "survey": survey}], "fit.vary": ["species.fish.growth_rate"]}
    assert rd.fit(truth.with_values(stated | {"species.fish.growth_rate": 0.7})).parameters[0].value == pytest.approx(
        0.4, rel=2e-3
    )


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"observations.0.station": 61}, r"observations.0: lies outside the river"),
        ({"run.duration": 30}, r"curve.csv, line 11: 10 observations lie outside the run"),
        ({"fit.vary.0": "species.fish.difusion"}, r"fit.vary: .* did you mean 'species.fish.diffusion'"),
        ({"observations.0.species": "fsh"}, r"observations.0.species: 'fsh' is not a species"),
        ({"fit": None}, r"fit.vary: is required"),
    ],
)
def test_faults_are_named(tmp_path, values, message):
    scenario = tracer(tmp_path, noisy(0)).with_values(values)
    with pytest.raises(rd.InputError, match=message):
        rd.fit(scenario)
    assert rd.simulate(scenario).time == scenario.run.duration


def test_more_parameters_than_data_are_refused(tmp_path):
    with pytest.raises(rd.InputError, match="has 2 keys, and there are only 1 observations"):
        rd.fit(tracer(tmp_path, [0.2], times=[20]))


@pytest.mark.slow
def test_ranks_agree(tmp_path):
    path = saved(tracer(tmp_path, noisy(0)), tmp_path)
    alone, shared = ([each["value"] for each in answer("fit", path, ranks=ranks)["parameters"]] for ranks in (1, 2))
    assert shared == pytest.approx(alone, rel=1e-5)
