"""Steady states, growth rates, speeds and thresholds, against theory and against long runs."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import minimize_scalar
from support import EXAMPLES, alone, bend, last_frame, seasons, stream

import riverdrift as rd
from riverdrift import theory
from riverdrift.analysis.crossings import close_in
from riverdrift.analysis.estimate import Estimate
from riverdrift.population import operators
from riverdrift.population.tails import STANDING

BED = {"entry_rate": 1.8, "settling_rate": 0.8}


def covers(value, error, exact, *, within):
    """The estimated error holds the true one, and is itself small."""
    return abs(value - exact) <= error <= within


@pytest.mark.slow
@pytest.mark.parametrize(("length", "velocity"), [(2, 0.3), (10, 1.53), (100, 1), (1000, 2.05), (10_000, 1)])
@pytest.mark.parametrize(("upstream", "downstream"), [("closed", "outflow"), ("hostile", "hostile")])
def test_growth_rate_and_r0(length, velocity, upstream, downstream):
    ends = {"upstream": upstream, "downstream": downstream}
    found = alone(stream(length, velocity, tables={"boundary": ends}, mortality=0.1))
    loss = 0.1 - theory.transport_eigenvalue(length=length, diffusion=1, velocity=velocity, **ends)
    assert covers(found.growth_rate, found.growth_rate_error, 1 - loss, within=1e-3)
    assert covers(found.r0, found.r0_error, 1 / loss, within=3e-3)
    assert found.persists is (loss < 1)


@pytest.mark.parametrize("size", [0.25, 1, 2.5])
def test_the_error_still_covers_on_a_coarse_mesh(size):
    found = alone(stream(40, 1.5, tables={"numerics": {"element_size": size}}))
    exact = 1 + theory.transport_eigenvalue(length=40, diffusion=1, velocity=1.5)
    assert covers(found.growth_rate, found.growth_rate_error, exact, within=size)


def test_a_verdict_inside_the_error_is_undecided():
    critical = theory.critical_velocity(growth_rate=1, diffusion=1, length=10)
    assert alone(stream(10, critical)).persists is None
    assert rd.spreading_speeds(stream(10, 2)).species["algae"].alone.spreads_upstream is None


def test_r0_is_the_spectral_radius_of_the_next_generation():
    x = (np.arange(600) + 0.5) / 60
    second = (np.diag(np.ones(599), 1) + np.diag(np.ones(599), -1) - np.diag([1, *[2] * 598, 1])) * 3600
    generation = np.linalg.solve(np.diag(0.3 + np.maximum(4 - x, 0) / 4) - second, np.diag(np.maximum(x - 4, 0) / 4))
    found = alone(stream(10, 0, growth_rate=rd.Formula("(x - 4) / 4"), mortality=0.3, capacity=None))
    assert found.r0 == pytest.approx(np.abs(np.linalg.eigvals(generation)).max(), rel=1e-4)


@pytest.mark.slow
def test_without_upstream_diffusion_only_the_bed_can_hold():
    found = alone(stream(10, 1, diffusion=0, benthic={"entry_rate": 0.4, "settling_rate": 0.8}))
    assert found.growth_rate == pytest.approx(0.6, abs=2e-3)


@pytest.mark.parametrize("duration", [0.3, 4, 3000])
def test_floquet_exponent(duration):
    """Against the matrix exponentials of a finer, separate discretisation."""
    found = alone(stream(6, tables={"flow": seasons((0.5, duration), (2.5, duration), key="velocity")}))
    size, period = 6 / 300, np.eye(300)
    rates = [theory.transport_eigenvalue(length=6, diffusion=1, velocity=velocity) for velocity in (0.5, 2.5)]
    for velocity in (0.5, 2.5):
        matrix = np.diag([1 / size**2 + velocity / 2 / size] * 299, -1) + np.diag(
            [1 / size**2 - velocity / 2 / size] * 299, 1
        )
        matrix -= np.diag(matrix.sum(axis=0) + np.eye(300)[-1] * velocity / size)
        # Measuring from its own eigenvalue takes the reference's error in space out.
        period = expm(duration * (matrix - np.linalg.eigvals(matrix).real.max() * np.eye(300))) @ period
    exact = 1 + np.mean(rates) + np.log(np.abs(np.linalg.eigvals(period)).max()) / (2 * duration)
    assert abs(found.growth_rate - exact) <= found.growth_rate_error + 2e-5 < 3e-3


def test_growth_under_a_record_is_that_of_the_same_seasons_and_of_a_long_run(tmp_path):
    (path := tmp_path / "q.csv").write_text("time (s),discharge (m3/s)\n0,0.1\n20,0.8\n40,0.3\n")
    river = rd.Reach(length=10, slope=0.002, roughness=0.03)
    rare = {"growth_rate": 0.3, "capacity": None}
    seasonal = stream(tables={"river": river, "flow": seasons((0.1, 20), (0.8, 20), (0.3, 20))}, duration=180, **rare)
    expected, recorded = alone(seasonal), alone(stream(tables={"river": river, "flow": rd.Record(path)}, **rare))
    totals = rd.simulate(seasonal.with_values({"run.output_every": 60})).series["algae.total"]
    assert expected.growth_rate == pytest.approx(np.log(totals[-1] / totals[-2]) / 60, abs=3e-4)
    assert recorded.growth_rate == pytest.approx(expected.growth_rate, abs=recorded.growth_rate_error)


def test_a_seasonal_growth_rate_counts_by_its_mean():
    found = alone(stream(duration=5, growth_rate=rd.Formula("1 + 3 * sin(2 * pi * time / 5)")))
    exact = 1 + theory.transport_eigenvalue(length=10, diffusion=1, velocity=1)
    assert covers(found.growth_rate, found.growth_rate_error, exact, within=1e-3)


def test_growth_in_a_bend_with_drying_banks_is_that_of_a_long_run():
    scenario = bend(duration="48 day", tables={"flow": seasons((0.15, "4 day"), (3, "4 day"))}, capacity=None)
    found, totals = (
        alone(scenario),
        rd.simulate(scenario.with_values({"run.output_every": "8 day"})).series["algae.total"],
    )
    assert found.growth_rate == pytest.approx(
        np.log(totals[-1] / totals[-2]) / (8 * 86400), abs=3 * found.growth_rate_error
    )
    assert found.growth_rate_error < 0.1 / 86400


def rivals(strength, velocity=0.2, length=10, initial=(0.5, 0.5), flow=None):
    species = {
        "a": rd.Species(growth_rate=1, competition={"a": 1, "b": strength[0]}, diffusion=1, initial=initial[0]),
        "b": rd.Species(growth_rate=1, competition={"b": 1, "a": strength[1]}, diffusion=1, initial=initial[1]),
    }
    return rd.Scenario(river=rd.Reach(length=length), flow=flow or rd.Velocity(velocity), species=species)


@pytest.mark.slow
@pytest.mark.parametrize("flow", [None, seasons((0.2, 3), (1.2, 2), key="velocity")], ids=["constant", "seasons"])
def test_an_invader_grows_in_a_run_at_its_invasion_rate(flow):
    scenario = rivals((0.5, 0.7), initial=(1, 1e-30), flow=flow)
    totals = rd.simulate(scenario.with_values({"run": {"duration": 80, "output_every": 20}})).series["b.total"]
    found = rd.persistence(scenario).species["b"].invading
    assert found.growth_rate == pytest.approx(np.log(totals[-1] / totals[-2]) / 20, abs=3e-4)


def test_invasion_limits():
    species = rd.persistence(rd.load(EXAMPLES / "competitors.toml", {"flow.velocity": 1.3})).species
    assert species["dominant"].alone.invasion_limit is None
    assert species["dominant"].invading.invasion_limit == pytest.approx(100 * (1.3**2 / 4 / 0.3 - 1), abs=0.01)


def test_sources_lie_upstream_and_sinks_downstream(tmp_path):
    rd.persistence(stream(10, 1, diffusion=0.5), output=tmp_path)
    frame = last_frame(tmp_path)
    # With one birth per second, offspring are the mean time to leave: T' + T''/2 = −1, T'(0) = 0, T'(10)/2 + T(10) = 0.
    x = frame["station"]
    assert frame["algae_source"] == pytest.approx(10.5 - x - np.exp(-2 * x) / 2, abs=1e-3)


def test_a_steady_state_is_the_end_of_a_long_run():
    scenario = rd.load(
        EXAMPLES / "predators.toml",
        {"river.length": 30, "run.duration": 600, "species.prey.initial": 1, "species.predator.initial": 0.2},
    )
    steady, run = rd.steady_state(scenario), rd.simulate(scenario)
    assert (steady.outcome, steady.depends_on_start) == ("steady", False)
    for name, population in run.species.items():
        assert steady.species[name].total == pytest.approx(population.total, rel=1e-6)


def test_a_steady_state_in_a_bend_is_the_end_of_a_long_run(monkeypatch):
    steady = rd.steady_state(bend())
    total = rd.simulate(bend(duration="60 day")).species["algae"].total
    assert steady.species["algae"].total == pytest.approx(total, abs=steady.errors["algae"].total)
    # A run fits its diffusion to fronts. With the analyses' fit, it solves the very same equations.
    monkeypatch.setattr(operators, "front_tails", lambda community, *_: dict.fromkeys(community.motions, STANDING))
    total = rd.simulate(bend(duration="60 day")).species["algae"].total
    assert steady.species["algae"].total == pytest.approx(total, rel=1e-6)


def test_extinction_and_unbounded_growth_are_named():
    assert rd.steady_state(stream(1000, 2.2)).outcome == "extinction"
    assert rd.steady_state(stream(capacity=None)).outcome == "unbounded"


@pytest.mark.parametrize(("initial", "winner"), [((0.6, 0.5), "a"), ((0.5, 0.6), "b")])
def test_founder_control_depends_on_the_start(initial, winner):
    found = rd.steady_state(rivals((2, 2), initial=initial))
    assert found.depends_on_start
    assert [name for name, population in found.species.items() if population.total] == [winner]


@pytest.mark.parametrize(("initial", "outcome"), [(0.1, "extinction"), (0.6, "steady")])
def test_an_allee_effect_depends_on_the_start(initial, outcome):
    found = rd.steady_state(stream(30, 0.05, allee_threshold=0.2, initial=initial))
    assert (found.outcome, found.depends_on_start) == (outcome, True)


def test_a_limit_cycle_and_a_heteroclinic_cycle_have_no_steady_state():
    enriched = {"river.length": 10, "flow.velocity": 0.05, "species.prey.capacity": 8, "predation.0.handling_time": 1}
    assert rd.steady_state(rd.load(EXAMPLES / "predators.toml", enriched)).outcome == "cycles"
    names = "abcab"
    ring = {
        name: rd.Species(growth_rate=1, diffusion=1, competition={name: 1, names[i + 1]: 1.8, names[i + 2]: 0.6})
        for i, name in enumerate("abc")
    }
    found = rd.steady_state(stream(velocity=0.1, tables={"species": ring}))
    assert (found.outcome, found.species["a"]) == ("cycles", None)


def test_a_steady_state_needs_a_constant_flow():
    with pytest.raises(rd.InputError, match="constant flow"):
        rd.steady_state(stream(tables={"flow": seasons((1, 1), (2, 1), key="velocity")}))


def speeds_cover(found, exact, within):
    up = covers(found.upstream, found.upstream_error, exact[0], within=within)
    return up and covers(found.downstream, found.downstream_error, exact[1], within=within)


@pytest.mark.parametrize("velocity", [0, 1, 5])
def test_uniform_and_benthic_speeds(velocity):
    common = {"growth_rate": 1, "diffusion": 1, "velocity": velocity}
    for bed, exact in ((None, theory.fisher_speeds(**common)), (BED, theory.benthic_speeds(**common, **BED))):
        assert speeds_cover(rd.spreading_speeds(stream(10, velocity, benthic=bed)).species["algae"].alone, exact, 1e-3)


def test_seasonal_speeds():
    found = rd.spreading_speeds(stream(tables={"flow": seasons((0.5, 3000), (3, 1000), key="velocity")}))
    assert speeds_cover(found.species["algae"].alone, (2 - 1.125, 2 + 1.125), 1e-3)


def patchy(flow):
    return stream(
        tables={
            "river": rd.Reach(length=400, patches=[{"length": 3, "area": 2}, {"length": 1, "area": 0.5}]),
            "flow": flow,
        }
    )


def test_the_speed_over_patches_solves_the_transfer_matrix_relation():
    def speed(rate):  # (N, A N') goes through a repeat; its growing multiplier is exp(4 λ).
        through = expm(np.array([[0, 2], [0.5 * (rate - 1), 2]])) @ expm(
            3 * np.array([[0, 0.5], [2 * (rate - 1), 0.5]])
        )
        return 4 * rate / np.log(np.abs(np.linalg.eigvals(through)).max())

    exact = minimize_scalar(speed, bounds=(0.9, 3), method="bounded", options={"xatol": 1e-8}).fun
    found = rd.spreading_speeds(patchy(rd.Discharge(1))).species["algae"].alone
    assert covers(found.upstream, found.upstream_error, exact, within=1e-3)


@pytest.mark.slow
def test_the_speed_over_patches_and_seasons_is_that_of_a_simulated_front():
    scenario = patchy(seasons((0.3, 3), (2.5, 2)))
    found = rd.spreading_speeds(scenario).species["algae"].alone
    start = {"species.algae.initial": rd.Formula("where(x > 380, 1, 0)"), "run": {"duration": 300, "output_every": 5}}
    series = rd.simulate(scenario.with_values(start)).series
    time, front = series["time"][20:], series["algae.upstream_extent"][20:]
    # A pulled front lags by (3/2λ) ln t, and λ is about 1.
    assert -np.polyfit(time, front - 1.5 * np.log(time), 1)[0] == pytest.approx(found.upstream, abs=0.005)


def test_a_straight_channel_in_2d_spreads_as_in_1d():
    straight = bend(4).with_values({"river.max_angle": 0, "river.max_cross_slope": 0, "river.wavelength": 20})
    velocity = theory.uniform_flow(discharge=4, slope=0.001, roughness=0.03, width=10).velocity
    exact = theory.fisher_speeds(
        **theory.fast_exchange_limit(growth_rate=2 / 86400, diffusion=1, velocity=velocity, benthic_ratio=3599)
    )
    assert speeds_cover(rd.spreading_speeds(straight).species["algae"].alone, exact, 0.05 * exact.downstream)


@pytest.mark.slow
@pytest.mark.parametrize("threshold", [0.2, 0.6])
def test_an_allee_front_is_measured_by_simulation(threshold):
    with pytest.warns(rd.RiverdriftWarning, match="measured by simulation"):
        found = rd.spreading_speeds(stream(10, 0.1, allee_threshold=threshold)).species["algae"].alone
    exact = theory.allee_speeds(growth_rate=1, capacity=1, allee_threshold=threshold, diffusion=1, velocity=0.1)
    assert found.method == "simulation"
    assert speeds_cover(found, exact, 0.01)


def test_a_river_that_does_not_repeat_is_measured_by_simulation():
    found = rd.spreading_speeds(stream(400, 0.5, growth_rate=rd.Formula("1 + 1e-9 * station"))).species["algae"].alone
    assert found.method == "simulation"
    assert speeds_cover(found, (1.5, 2.5), 0.1)


@pytest.mark.slow
def test_a_competitor_s_speed_is_linear_only_where_it_is_so():
    linear = rd.spreading_speeds(rivals((0.5, 1.5))).species["a"].invading
    pushed = rd.spreading_speeds(rivals((0.9, 8))).species["a"].invading
    assert (linear.method, linear.upstream) == ("linear", pytest.approx(2 * 0.5**0.5 - 0.2, abs=1e-5))
    assert pushed.method == "simulation"
    assert pushed.upstream > 1.3 * (2 * 0.1**0.5 - 0.2)


@pytest.mark.parametrize(
    ("prey_growth", "predator", "regime"),
    [
        (4, {"mortality": 0.9}, "run-away"),
        (0.2, {"mortality": 0.5}, "catch-up"),
        (0.12, {"growth_rate": 0.5, "capacity": 0.1}, "take-over"),
        (0.4, {"growth_rate": 0.5, "capacity": 0.35}, "take-over"),
    ],
)
def test_predator_and_prey_regimes(prey_growth, predator, regime):
    species = {
        "prey": rd.Species(growth_rate=prey_growth, capacity=1, diffusion=1),
        "fish": rd.Species(diffusion=1, **predator),
    }
    scenario = stream(
        velocity=0.1, tables={"species": species, "predation": [{"predator": "fish", "prey": "prey", "attack_rate": 1}]}
    )
    found = rd.spreading_speeds(scenario).predation[0].upstream
    exact = theory.predator_prey_speeds(
        velocity=0.1,
        attack_rate=1,
        prey_growth_rate=prey_growth,
        prey_capacity=1,
        prey_diffusion=1,
        predator_diffusion=1,
        **{f"predator_{key}": value for key, value in predator.items()},
    )
    assert found.regime == exact.regime == regime
    assert (found.prey, found.predator) == pytest.approx((exact.prey_after, exact.predator_after), abs=1e-3)


def test_critical_length_velocity_and_speed():
    ends = {"boundary": {"downstream": "hostile"}}
    length = rd.threshold(
        stream(benthic=BED, tables=ends), vary="river.length", between=(0.5, "0.05 km"), species="algae"
    )
    exact = theory.benthic_critical_length(growth_rate=1, diffusion=1, velocity=1, downstream="hostile", **BED)
    assert covers(length.value, length.error, exact, within=1e-3)
    velocity = rd.threshold(stream(), vary="flow.velocity", between=(0, 3), species="algae")
    assert covers(
        velocity.value, velocity.error, theory.critical_velocity(growth_rate=1, diffusion=1, length=10), within=1e-3
    )
    stall = rd.threshold(stream(), vary="flow.velocity", between=(0.1, 3), species="algae", of="speed")
    assert covers(stall.value, stall.error, 2, within=1e-3)
    assert [found.crossings[0].persists for found in (length, velocity, stall)] == ["above", "below", "below"]


def test_a_critical_season_length():
    scenario = stream(tables={"flow": seasons((1, 10), (4, 1), key="velocity")})
    found = rd.threshold(scenario, vary="flow.seasons.1.duration", between=(1, 7), species="algae", of="speed")
    assert covers(found.value, found.error, 5, within=5e-3)


def test_every_crossing_is_reported_or_that_there_is_none():
    scenario = stream(
        10, 0.5, growth_rate=rd.Formula("0.09 * speed * (3.3 - speed)**2 - 0.3"), capacity=None, drift_factor=0
    )
    found = rd.threshold(scenario, vary="flow.velocity", between=(0, 5), species="algae")
    assert [at.value for at in found.crossings] == pytest.approx(
        sorted(np.roots([1, -6.6, 3.3**2, -0.3 / 0.09])), abs=1e-5
    )
    nothing = rd.threshold(stream(), vary="flow.velocity", between=(0, 1), species="algae")
    assert (nothing.value, nothing.crossings, nothing.persists) == (None, (), True)


def test_a_crossing_is_no_more_doubtful_than_its_decided_bracket():
    found = close_in(lambda x: Estimate(1 - x, 0 if x in (0, 2) else 5), 0, 2)
    assert (found.value, found.error) == (1, 1)


def test_two_crossings_between_the_points_of_the_scan():
    scenario = stream(10, 0.5, growth_rate=rd.Formula("0.0025 - (speed - 1.1)**2"), capacity=None, drift_factor=0)
    found = rd.threshold(scenario, vary="flow.velocity", between=(0, 4), species="algae")
    assert [at.value for at in found.crossings] == pytest.approx([1.05, 1.15], abs=1e-5)


def test_the_error_covers_even_the_slow_convergence_without_diffusion():
    with pytest.warns(rd.RiverdriftWarning, match="without diffusion"):
        found = rd.spreading_speeds(stream(diffusion=0)).species["algae"].alone
    assert speeds_cover(found, (-1, 1), 0.1)
