"""Pulses and releases, against Leslie matrices, integro-difference equations and the heat kernel."""

import numpy as np
import pytest
from support import animal, bend, covers, growth, saved, seasons

import riverdrift as rd

pytestmark = pytest.mark.usefixtures("no_unexpected_warnings")


def fliers(length, upstream, spread, duration=None, offspring=3, **keys):
    """They stay put but for one flight a generation."""
    pulse = rd.Pulse(
        at=0.5, every=1, offspring=offspring, survival=0, flight=rd.Flight(upstream=upstream, spread=spread)
    )
    return animal(length, 0, duration, on_bed=True, pulses=[pulse], **keys)


def test_pulses_at_one_instant_make_a_leslie_matrix():
    pulses = [
        rd.Pulse(at=1, every=2, offspring=0.3, survival=0, from_="young", to="adult"),
        {"at": 1, "every": 2, "offspring": 6, "survival": 0.5, "from": "adult", "to": "young"},
    ]
    scenario = animal(
        duration=10, diffusion=1, mortality=0.1, initial=1, stages={"young": {}, "adult": {}}, pulses=pulses
    )
    leslie = np.exp(-0.2) * np.array([[0, 6], [0.3, 0.5]])
    result, found = rd.simulate(scenario), growth(scenario)
    totals = [stage.total for stage in result.species["fish"].stages.values()]
    assert totals == pytest.approx(np.linalg.matrix_power(leslie, 5) @ [10, 10], rel=1e-3)
    assert result.budget_error < 1e-12
    assert covers(found.growth_rate, found.growth_rate_error, np.log(np.linalg.eigvals(leslie).max()) / 2, within=0.01)


def test_r0_of_a_pulsed_life_cycle_is_per_generation():
    """Adults that live on have `b s / (1 − p s)` young, for survivals of `s` between pulses and `p` at one."""
    pulse = {"at": 0, "every": 1, "offspring": 2, "survival": 0.8}
    found, lives = growth(animal(diffusion=1, mortality=0.3, pulses=[pulse])), np.exp(-0.3)
    assert covers(found.growth_rate, found.growth_rate_error, np.log(2.8 * lives), within=0.01)
    assert covers(found.r0, found.r0_error, 2 * lives / (1 - 0.8 * lives), within=0.01)


@pytest.mark.slow
def test_two_year_classes_that_take_turns_grow_as_one():
    pulses = [
        {"at": 0.5, "every": 1, "offspring": 0.5, "survival": 0, "from": "first", "to": "second"},
        {"at": 0.5, "every": 1, "offspring": 18, "survival": 0, "from": "second", "to": "first"},
    ]
    scenario = animal(20, 1, diffusion=1, stages={"first": {}, "second": {}}, pulses=pulses)
    found, steady = growth(scenario), growth(animal(20, 1, diffusion=1, growth_rate=np.log(3)))
    assert covers(found.growth_rate, found.growth_rate_error, steady.growth_rate, within=0.01)


@pytest.mark.parametrize(("length", "upstream"), [(6, 0.5), (60, -1)])
def test_growth_by_flight_is_the_eigenvalue_of_its_kernel(length, upstream):
    """A shift of the kernel only multiplies the eigenvalue by `exp(−m²/2σ²)`."""
    points, weights = np.polynomial.legendre.leggauss(400)
    kernel = np.exp(-(((points[:, None] - points) * length / 2) ** 2) / 2) / np.sqrt(2 * np.pi) * weights * length / 2
    factor = 3 * np.exp(-(upstream**2) / 2) * np.linalg.eigvals(kernel).real.max()
    found = growth(fliers(length, upstream, 1))
    assert covers(found.growth_rate, found.growth_rate_error, np.log(factor), within=0.01)
    assert covers(found.r0, found.r0_error, factor, within=0.01)


def test_speeds_by_flight_are_those_of_the_integro_difference_equation():
    scenario = fliers(400, 0.7, 2, 30, initial=rd.Formula("where(abs(station - 200) < 5, 1, 0)"))
    scenario = scenario.with_values({"species.fish.pulses.0.capacity": 1, "run.output_every": 1})
    found, still = rd.spreading_speeds(scenario).species["fish"].alone, 2 * np.sqrt(2 * np.log(3))
    assert covers(found.upstream, found.upstream_error, still + 0.7, within=0.005)
    assert covers(found.downstream, found.downstream_error, still - 0.7, within=0.005)
    lag = 3 / (2 * still / 4 * 22.5)  # Bramson's, in the middle of the later half.
    assert rd.simulate(scenario).front_speeds["fish"] == pytest.approx(
        (still + 0.7 - lag, still - 0.7 - lag), abs=lag / 3
    )


def test_a_flight_keeps_the_normal_law_far_into_its_tail_and_counts_those_that_leave():
    scenario = fliers(
        100, 10, 4, 1, releases=[{"station": 14, "number": 1000}], tables={"numerics": {"element_size": 0.1}}
    )
    result = rd.simulate(scenario)
    station, density = result.fields["station"][1:700], result.fields["fish"][1:700]
    assert np.log(density) == pytest.approx(np.log(3000 / 4 / np.sqrt(2 * np.pi)) - (station - 4) ** 2 / 32, abs=0.03)
    assert result.budget["fish"]["flown"] == pytest.approx(3000 * 0.158655, rel=1e-3)
    assert result.budget_error < 1e-13


def test_in_two_dimensions_the_young_land_evenly_across_the_water():
    keys = {"on_bed": True, "initial": rd.Formula("where(offset > 2 and abs(station - 50) < 4, 1, 0)")}
    pulse = {"at": 1, "offspring": 1, "survival": 0, "flight": {"upstream": 10, "spread": 6}}
    result = rd.simulate(bend(duration=2).with_values({"species": {"fish": keys | {"pulses": [pulse]}}}))
    middle = np.abs(result.fields["station"] - 40) < 0.1
    assert np.ptp(result.fields["fish"][middle]) < 1e-3 * result.fields["fish"].max()
    assert result.species["fish"].total == pytest.approx(result.series["fish.total"][0], rel=1e-6)
    assert result.fields["station"][result.fields["fish"].argmax()] == pytest.approx(40, abs=1.3)


def test_a_pulse_is_capped_by_its_capacity_on_the_young_alone():
    pulse = {"at": 1, "offspring": 6, "survival": 0.5, "capacity": 4}
    found = rd.simulate(animal(duration=2, diffusion=1, initial=2, pulses=[pulse]))
    assert found.species["fish"].max == pytest.approx(1 + 12 / (1 + 12 / 4))
    assert found.budget["fish"]["deaths"] == pytest.approx(10 * (1 + 9))


@pytest.mark.parametrize("size", [0.037, 0.9])
def test_releases_are_exact_on_any_mesh(size):
    releases = [
        rd.Release(at=0.3, station=3.3, number=7),
        rd.Release(at=1, station=10, number="2 kg", every=2),
        rd.Release(at=0.5, station=0, number=10, duration=2, every=4),
    ]
    result = rd.simulate(
        animal(duration=5, diffusion=1, releases=releases, tables={"numerics": {"element_size": size}})
    )
    assert result.species["fish"].total == pytest.approx(7 + 2 * 2 + 12.5, rel=1e-12)
    assert result.budget["fish"]["released"] == pytest.approx(23.5, rel=1e-12)


def test_a_release_in_still_water_spreads_as_the_heat_kernel_at_defaults():
    scenario = animal("10 km", 0, 1100, diffusion=0.5, releases=[{"at": 1000, "station": 5003, "number": 1}])
    assert rd.simulate(scenario).species["fish"].max == pytest.approx(1 / np.sqrt(2 * np.pi * 100), rel=0.005)


def test_a_release_outside_the_river_is_refused_by_its_key():
    with pytest.raises(rd.InputError, match=r"species\.fish\.releases\.0: lies outside"):
        rd.simulate(animal(duration=1, diffusion=1, releases=[{"at": 5, "station": 11, "number": 1}]))


def test_the_analyses_say_what_they_cannot_take_in():
    released = animal(diffusion=1, growth_rate=1, capacity=1, releases=[{"station": 1, "number": 1}])
    with pytest.warns(rd.VerdictWarning, match=r"releases\.0 acts only in a run"):
        rd.steady_state(released)
    with pytest.raises(rd.InputError, match=r"pulses\.0: a pulsed life cycle has no steady state"):
        rd.steady_state(fliers(10, 0, 1))


def test_a_run_resumes_at_the_very_instant_of_a_pulse_and_a_release(tmp_path):
    pulse = {"at": 1, "every": 1, "offspring": 2, "capacity": 5, "flight": {"spread": 1}}
    stages = {"young": {"becomes": {"adult": 1}}, "adult": {"releases": [{"at": 2, "station": 3, "number": 9}]}}
    tables = {"flow": seasons((1, 0.5), (0.2, 0.5), key="velocity")}
    scenario = animal(
        10, 1, 4, tables, diffusion=1, initial=1, stages=stages, pulses=[pulse | {"from": "adult", "to": "young"}]
    )
    scenario = rd.load(saved(scenario, tmp_path), {"run.output_every": 0.5})
    rd.simulate(scenario, duration=2, output=tmp_path / "out")
    resumed, whole = rd.simulate(scenario, output=tmp_path / "out", resume=True), rd.simulate(scenario)
    assert resumed.budget["fish"] == pytest.approx(whole.budget["fish"], rel=1e-9)
    stored = rd.open_result(tmp_path / "out")
    assert stored == resumed
    assert stored.fields["fish.adult"] == pytest.approx(whole.fields["fish.adult"], rel=1e-9)


def test_a_pulsed_species_washes_out_by_its_loss_per_generation():
    found = growth(animal(diffusion=1, mortality=1, pulses=[{"at": 0.2, "every": 1, "offspring": 1}]))
    assert found.washout_time == pytest.approx(np.log(10) / (1 - np.log(2)), rel=0.05)
