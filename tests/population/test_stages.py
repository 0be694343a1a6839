"""Life stages, against matrix models and exact dispersion relations."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import brentq, minimize_scalar
from support import animal, bend, covers, growth, log_uniform, seasons

import riverdrift as rd
from riverdrift.scenario.units import DAY
from riverdrift.solvers.roots import rightmost


def root(matrix):
    return np.linalg.eigvals(matrix).real.max()


def three_stages(random):
    """Their tables, and the matrices of their transitions and of their births."""
    hatch, mature, eggs, *deaths = (log_uniform(random, 0.1, 3) for _ in range(6))
    stages = {
        "egg": {"mortality": deaths[0], "becomes": {"young": hatch}, "on_bed": True},
        "young": {"mortality": deaths[1], "becomes": {"adult": mature}},
        "adult": {"mortality": deaths[2], "offspring": {"egg": 5 * eggs}, "initial": 1},
    }
    passing = np.array([[-hatch, 0, 0], [hatch, -mature, 0], [0, mature, 0]]) - np.diag(deaths)
    return stages, passing, np.array([[0, 0, 5 * eggs], [0, 0, 0], [0, 0, 0]])


@pytest.mark.parametrize("seed", range(3))
def test_a_pond_follows_its_matrix_model(seed):
    stages, passing, births = three_stages(np.random.default_rng(seed))
    scenario = animal(duration=3, diffusion=1, stages=stages)
    found, result = growth(scenario), rd.simulate(scenario)
    assert found.growth_rate == pytest.approx(root(passing + births), rel=1e-7)
    assert covers(found.r0, found.r0_error, root(births @ np.linalg.inv(-passing)), within=1e-3)
    totals = [stage.total for stage in result.species["fish"].stages.values()]
    assert totals == pytest.approx(10 * expm(3 * (passing + births))[:, 2], rel=3e-3)
    assert result.species["fish"].total == pytest.approx(sum(totals))
    assert result.budget_error < 1e-12


def test_rightmost_eigenvalues_of_small_matrices():
    random = np.random.default_rng(0)
    for size in range(1, 6):
        matrices = random.lognormal(0, 3, (size, size, 50)) * (random.random((size, size, 50)) < 0.7)
        np.einsum("iim->im", matrices)[:] *= -1
        assert rightmost(matrices) == pytest.approx([root(each) for each in matrices.transpose(2, 0, 1)], abs=1e-9)


def test_a_breeding_season_gives_the_floquet_exponent_of_its_matrices():
    stages, passing, births = three_stages(np.random.default_rng(5))
    stages["egg"]["becomes"]["young"] += 300  # They hatch at once, and then there are none.
    passing[:2, 0] += -300, 300
    stages["adult"]["offspring"]["egg"] = rd.Formula(f"where(time % 4 < 1, {4 * births[0, 2]}, 0)")
    found = growth(animal(diffusion=1, stages=stages, tables={"run": {"period": 4}}))

    def exponent(factor):
        return np.log(root(expm(3 * passing) @ expm(passing + 4 * factor * births))) / 4

    assert covers(found.growth_rate, found.growth_rate_error, exponent(1), within=0.02)
    assert covers(found.r0, found.r0_error, 1 / brentq(exponent, 1e-3, 100), within=0.02)


def mussel(velocity, length):
    stages = {
        "larva": {"diffusion": 2, "mortality": "1 /day", "becomes": {"young": "20 /day"}},
        "young": {"on_bed": True, "mortality": "0.01 /day", "becomes": {"adult": "0.01 /day"}},
        "adult": {"on_bed": True, "mortality": "0.005 /day", "offspring": {"larva": "0.5 /day"}},
    }

    def rate(slope):
        moving = 2 * slope**2 - velocity * slope
        return root(np.array([[moving * DAY - 21, 0, 0.5], [20, -0.02, 0], [0, 0.01, -0.005]]) / DAY)

    return animal(length, velocity, stages=stages), rate


@pytest.mark.parametrize("velocity", [0.1, 0.6])
def test_a_long_fast_river_keeps_the_least_growth_of_any_exponential(velocity):
    scenario, rate = mussel(velocity, "200 km")
    found = growth(scenario)
    assert found.growth_rate == pytest.approx(rate(velocity / 4), rel=1e-4)
    assert found.persists == (rate(velocity / 4) > 0)


def test_speeds_of_stages_are_those_of_their_dispersion_relation():
    scenario, rate = mussel(0.1, "2 km")
    found = rd.spreading_speeds(scenario).species["fish"].alone
    for speed, error, sign in (
        (found.upstream, found.upstream_error, 1),
        (found.downstream, found.downstream_error, -1),
    ):
        exact = minimize_scalar(lambda log, sign=sign: DAY * rate(sign * np.exp(log)) / np.exp(log), bounds=(-9, -2))
        assert covers(speed * DAY, error * DAY, exact.fun, within=0.01)


def test_a_name_means_all_stages_and_a_dotted_one_means_one():
    prey = rd.Species(diffusion=1, initial=1, growth_rate=0, stages={"small": {}, "large": {"initial": 2}})
    hunter = rd.Species(diffusion=1, initial=1, competition={"fish": {"large": 0.25}})
    link = rd.Predation(predator="pike", prey="fish", attack_rate=1, efficiency=0, response="holling2", handling_time=1)
    scenario = animal(duration=1e-4, diffusion=1).with_values(
        {"species": {"fish": prey, "pike": hunter}, "predation": [link]}
    )
    for name, expected in (("fish", [10 / 4, 20 / 4]), ("fish.small", [10 / 2, 0])):
        found = rd.simulate(scenario.with_values({"predation.0.prey": name})).species
        left = np.array([stage.total for stage in found["fish"].stages.values()])
        assert ([10, 20] - left) / 1e-4 == pytest.approx(expected, rel=1e-3, abs=1e-6)
        assert (10 - found["pike"].total) / 1e-4 == pytest.approx(10 * 0.25 * 2, rel=1e-3)


def test_stages_on_the_bed_and_in_the_water_are_counted_alike_under_a_changing_flow():
    stages = {
        "larva": {"diffusion": 1, "becomes": {"adult": "30 /day"}, "initial": 5, "benthic_ratio": 100},
        "adult": {"on_bed": True, "offspring": {"larva": "1 /day"}, "competition": {"fish": "0.1 /day"}},
    }
    scenario = bend(duration="1 day", tables={"flow": seasons((0.5, "6 hour"), (2, "6 hour"))})
    result = rd.simulate(scenario.with_values({"species": {"fish": {"stages": stages}}}))
    assert result.budget_error < 1e-11
    fields = result.fields
    assert fields["fish"] == pytest.approx(fields["fish.adult"] + fields["fish.larva"] * fields["depth"], rel=0.05)


def test_the_steady_state_of_two_stages():
    stages = {
        "young": {"mortality": 1, "becomes": {"adult": 1}},
        "adult": {"mortality": 0.5, "offspring": {"young": 4}, "competition": {"fish.adult": 0.1}},
    }
    found = rd.steady_state(animal(diffusion=1, stages=stages)).species["fish"]
    assert [stage.max for stage in found.stages.values()] == pytest.approx([30, 15])


def test_a_remnant_has_no_offspring():
    stages = {"young": {"becomes": {"adult": 1}}, "adult": {"offspring": {"young": 2}, "initial": 0.1}}
    scenario = animal(duration=1, diffusion=1, stages=stages)
    remnant = rd.simulate(scenario.with_values({"species.fish.extinction_density": 0.2}))
    assert remnant.species["fish"].total == pytest.approx(1)
    assert remnant.budget["fish"]["removed"] == pytest.approx(2)
    thriving = rd.simulate(scenario.with_values({"species.fish.extinction_density": 0.05}))
    assert thriving.species["fish"].total == pytest.approx(rd.simulate(scenario).species["fish"].total, rel=2e-3)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"stages.young.becomes": None}, r"species\.fish\.stages\.adult: nothing leads to this stage"),
        ({"stages.young.becomes": {"adlt": 1}}, r"stages\.young\.becomes\.adlt: .*did you mean 'adult'"),
        ({"stages.young.becomes.young": 1}, "cannot become itself"),
        ({"competition.fish.old": 1}, r"species\.fish\.competition\.fish\.old: 'fish\.old' is not a stage"),
        ({"diffusion": None}, r"stages\.young\.diffusion: is required"),
        ({"stages.young": {"on_bed": True, "swimming": 1}}, r"stages\.young\.swimming: cannot apply"),
        ({"pulses": [{"at": 1, "offspring": 2, "to": "young"}]}, r"pulses\.0\.from: is required"),
        ({"releases": [{"station": 1, "number": 2, "stage": "old"}]}, r"releases\.0\.stage: 'old' is not a stage"),
        ({"stages": None, "offspring": {"fish": 1}}, r"fish\.offspring: applies only to a stage"),
    ],
)
def test_a_broken_life_cycle_is_refused_by_its_key(values, message):
    stages = {"young": {"becomes": {"adult": 1}}, "adult": {"offspring": {"young": 2}, "initial": 1}}
    with pytest.raises(rd.InputError, match=message):
        animal(diffusion=1, stages=stages).with_values({f"species.fish.{key}": value for key, value in values.items()})
