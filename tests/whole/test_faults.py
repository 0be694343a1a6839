"""Inputs on which a plausible wrong answer is easy to give, and seeded searches for more of them."""

import math

import numpy as np
import pytest
from exact import floquet_exponent, two_zone_growth
from support import bend, command, saved, seasons, stream
from synthetic import write_selafin

import riverdrift as rd
from riverdrift.analysis import invasion
from riverdrift.scenario.enclosure import departure, enclose
from riverdrift.scenario.formula import evaluate
from riverdrift.scenario.intervals import Interval

DAY = 86400


def log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def still(length, duration=None, **species):
    species = {"growth_rate": None, "capacity": None, "initial": None} | species
    return stream(length, 0, duration, **species)


def alone(scenario):
    return rd.persistence(scenario).species["algae"].alone


def random_formula(random, depth):
    if depth == 0:
        return random.choice(["station", "station", "time", f"{random.uniform(-3, 3):.2f}"])
    a, b, c = (random_formula(random, depth - 1) for _ in range(3))
    forms = [f"({a} {sign} {b})" for sign in ("+", "-", "*", "/", "%", "<", ">=", "and", "or", "==")]
    forms += [f"{name}({a})" for name in ("exp", "log", "sqrt", "sin", "cos", "tanh", "abs", "-")]
    forms += [f"({a})**2", f"({a})**-3", f"abs({a})**{b}", f"min({a}, {b})", f"max({a}, {b})", f"where({a}, {b}, {c})"]
    return random.choice(forms)


def test_enclosures_hold_every_value_of_random_formulas():
    random = np.random.default_rng(1)
    for _ in range(300):
        formula = rd.Formula(str(random_formula(random, random.integers(1, 4))))
        low = random.uniform(-4, 4, 20)
        high = low + 10 ** random.uniform(-3, 0.5, 20)
        box = {"station": Interval(low, high), "time": Interval.of(0.7)}
        stations = np.linspace(low, high, 33)
        values = np.broadcast_to(evaluate(formula, {"station": stations, "time": 0.7}), stations.shape)
        if not np.isfinite(values).all() or any(word in formula.formula for word in ("log", "sqrt", "/")):
            continue  # Where a part is undefined, nothing is promised.
        bounds, rounding = enclose(formula, box).value, 1e-9 * (1 + np.abs(values))
        assert (values >= bounds.low - rounding).all(), formula
        assert (values <= bounds.high + rounding).all(), formula
        chord = np.linspace(values[0], values[-1], 33)
        assert (np.abs(values - chord) <= departure(formula, box) + rounding).all(), formula


@pytest.mark.parametrize("middle", [50132.5, 71.3, 99000])
def test_a_refuge_of_a_few_metres_is_found(middle):
    """The exact rate in a square well solves k tan(k a) = κ."""
    from scipy.optimize import brentq

    rate, loss, diffusion, half = 2 / DAY, 0.05 / DAY, 1e-3, 1.5
    gain = brentq(
        lambda g: math.sqrt(rate - g) * math.tan(half * math.sqrt((rate - g) / diffusion)) - math.sqrt(g), 0, rate
    )
    growth = rd.Formula(f"where(abs(station - {middle}) < {half}, 2, 0)", unit="1/day")
    found = alone(still(1e5, diffusion=diffusion, growth_rate=growth, mortality=loss))
    assert found.persists
    assert found.growth_rate == pytest.approx(gain - loss, rel=0.2 if middle < 100 else 0.01)
    assert middle < 100 or abs(found.growth_rate - (gain - loss)) < found.growth_rate_error


@pytest.mark.parametrize("size", [None, 500])
@pytest.mark.parametrize(
    ("formula", "mass"),
    [
        ("exp(-(station - 5007)**2 / (2 * 2**2))", 2 * math.sqrt(2 * math.pi)),
        ("exp(-(x - 5000)**2 / (2 * 0.001**2))", 0.001 * math.sqrt(2 * math.pi)),
        ("where(5003.1 < station < 5003.4, 10, 0)", 3),
        ("max(0, 1 - abs(station - 12345.6))", 1),
    ],
)
def test_a_narrow_spill_has_its_whole_mass(formula, mass, size):
    scenario = still(2e5, 10, diffusion=30, initial=rd.Formula(formula)).with_values({"numerics.element_size": size})
    assert rd.simulate(scenario).series["algae.total"][0] == pytest.approx(mass, rel=1e-4)


def test_a_spill_between_the_nodes_of_a_2d_mesh_keeps_its_mass_and_is_reported():
    spot = rd.Formula("exp(-((station - 40.3)**2 + (offset - 0.6)**2) / (2 * 0.05**2))")
    scenario = bend(duration=1, growth_rate=None, capacity=None, initial=spot, benthic_ratio=None)
    scenario = scenario.with_values({"river.max_angle": 0, "river.max_cross_slope": 0})
    result = rd.simulate(scenario)
    depth = rd.solve_flow(scenario).depth.mean
    assert result.series["algae.total"][0] == pytest.approx(2 * math.pi * 0.05**2 * depth, rel=0.01)
    assert any("narrow feature of species.algae.initial" in note for note in result.warnings)


def test_a_refuge_narrower_than_a_2d_mesh_is_not_denied():
    growth = rd.Formula("where((station - 40.3)**2 + (offset - 0.6)**2 < 0.3**2, 1, 0)")
    scenario = bend(growth_rate=growth, mortality=0.3, diffusion=1e-4, drift_factor=0, benthic_ratio=None)
    assert alone(scenario).persists is not False


@pytest.mark.parametrize(
    ("deaths", "dose"),
    [
        ("where(time % 31536000 > 200*86400 and time % 31536000 < 203*86400, 8, 0)", 24),
        ("where(abs(time - 17000000) < 8.64, 1e4, 0)", 2),
        ("100 * exp(-((time - 17000000) / 864)**2)", math.sqrt(math.pi)),
    ],
)
@pytest.mark.parametrize(
    "repeats", [{"flow": seasons((0, "180 day"), (0, "185 day"), key="velocity")}, {"run.period": "1 year"}]
)
def test_a_few_deadly_days_count_wherever_they_fall(deaths, dose, repeats):
    scenario = still(100, "30 day", growth_rate="0.05 /day", mortality=rd.Formula(deaths, unit="1/day"), initial=1)
    found = alone(scenario.with_values(repeats))
    assert abs(found.growth_rate - (0.05 - dose / 365) / DAY) < max(found.growth_rate_error, 1e-15) < 1e-3 * 0.05 / DAY


def test_a_short_pulse_acts_in_a_long_run():
    pulse = rd.Formula("100 * exp(-((time - 2e8) / 864)**2)", unit="1/day")
    result = rd.simulate(still(1000, "10 year", mortality=pulse, initial=1))
    assert result.species["algae"].total == pytest.approx(1000 * math.exp(-math.sqrt(math.pi)), rel=2e-3)
    assert result.steps < 2000


def test_a_formula_that_does_not_repeat_with_the_run_is_named():
    scenario = still(100, 30, growth_rate=1, mortality=rd.Formula("where(time % 365 > 200, 8, 0)"))
    assert any("species.algae.mortality" in note and "run.period" in note for note in rd.persistence(scenario).warnings)


def test_formulas_and_seasons_repeat_together_or_are_refused():
    scenario = still(10, growth_rate=rd.Formula("where(time < 1, 3, 0)"))
    scenario = scenario.with_values({"flow": seasons((0, 1), (1e-9, 1), key="velocity"), "run.period": 3})
    assert alone(scenario).growth_rate == pytest.approx(1, rel=1e-3)
    with pytest.raises(rd.InputError, match=r"run\.period"):
        alone(scenario.with_values({"run.period": math.pi}))


@pytest.mark.parametrize("seed", range(12))
def test_errors_cover_under_random_seasons(seed):
    random = np.random.default_rng(seed)
    length, diffusion = log_uniform(random, 10, 300), log_uniform(random, 0.1, 3)
    mixing_time = length**2 / diffusion
    pairs = [
        (log_uniform(random, 0.1, 20) * diffusion / length, log_uniform(random, 0.002, 2) * mixing_time)
        for _ in range(random.integers(2, 4))
    ]
    rate = log_uniform(random, 1, 30) / mixing_time
    if seed == 0:
        length, diffusion, rate, pairs = 47.8, 2.01, 0.00315406, [(0.127, 54.5), (0.0122, 169)]
    tables = {"flow": seasons(*pairs, key="velocity"), "boundary": {"upstream": "hostile"}}
    found = alone(stream(length, tables=tables, growth_rate=rate, diffusion=diffusion))
    assert abs(found.growth_rate - rate - floquet_exponent(length, diffusion, pairs)) < found.growth_rate_error


@pytest.mark.parametrize("seed", range(12))
def test_errors_cover_where_a_growth_rate_jumps(seed):
    random = np.random.default_rng(seed)
    length, diffusion = log_uniform(random, 10, 300), log_uniform(random, 0.1, 3)
    velocity, jump = log_uniform(random, 0.1, 15) * diffusion / length, random.uniform(0.03, 0.97) * length
    above, below = (log_uniform(random, 0.1, 300) * diffusion / length**2 for _ in range(2))
    growth = rd.Formula(f"where(station < {jump}, {above}, {below})")
    tables = {"boundary": {"upstream": "hostile"}}
    found = alone(stream(length, velocity, tables=tables, growth_rate=growth, diffusion=diffusion))
    exact = two_zone_growth(length, diffusion, velocity, jump, above, below)
    assert abs(found.growth_rate - exact) < found.growth_rate_error < 1e-3 * max(above, below, abs(exact))


@pytest.mark.parametrize("seed", range(8))
def test_nothing_outgrows_its_best_rate_on_a_partly_dry_mesh(tmp_path, seed):
    random = np.random.default_rng(seed)
    x, y = (part.ravel() for part in np.meshgrid(np.linspace(0, 600, 25), np.linspace(0, 200, 9), indexing="ij"))
    corner = np.arange(25 * 9).reshape(25, 9)[:-1, :-1].ravel()
    cells = np.vstack(
        [np.column_stack([corner, corner + 9, corner + 10]), np.column_stack([corner, corner + 10, corner + 1])]
    )
    riverbed = y < 60
    depth = np.where(riverbed, 1.0, np.maximum(random.normal(0, 1, len(x)), 0) * 10 ** random.uniform(-3, 0, len(x)))
    velocity = riverbed[:, None] * [random.uniform(0.3, 2), 0] + ~riverbed[:, None] * random.normal(
        0, 0.02, (len(x), 2)
    )
    write_selafin(tmp_path / "flood.slf", np.column_stack([x, y]), cells, -depth, depth, velocity)
    species = {"growth_rate": "0.5 /day", "diffusion": log_uniform(random, 0.01, 2)}
    species |= {"benthic_ratio": 1000} if seed % 2 else {"benthic": {"entry_rate": "1 /day", "settling_rate": 0.01}}
    found = alone(rd.Scenario(river=rd.Imported(tmp_path / "flood.slf"), species={"algae": species}))
    assert -1 / DAY < found.growth_rate <= 0.5 / DAY
    assert found.growth_rate_error < 0.5 / DAY


def test_an_impossible_growth_rate_is_an_error(monkeypatch):
    solve = invasion.principal_mode
    monkeypatch.setattr(invasion, "principal_mode", lambda *given: solve(*given)._replace(rate=1.5))
    with pytest.raises(rd.SolveError, match="above the best"):
        rd.persistence(stream())


@pytest.mark.parametrize(("factor", "message"), [(1.001, "budget"), (-1, "density of algae"), (3, "capacity")])
def test_an_impossible_run_is_an_error(monkeypatch, factor, message):
    from riverdrift.simulation.trajectory import Trajectory

    step = Trajectory.step

    def faulty(self, until):
        step(self, until)
        if self.time == 1:
            self.stepper.state = self.stepper.state * factor

    monkeypatch.setattr(Trajectory, "step", faulty)
    with pytest.raises(rd.SolveError, match=message):
        rd.simulate(stream(duration=1))


def allee_pair(prey, hunters):
    species = {
        "prey": {"diffusion": 1, "growth_rate": 1, "capacity": 1, "allee_threshold": 0.2, "initial": prey},
        "hunter": {"diffusion": 1, "mortality": 0.59, "initial": hunters},
    }
    links = [{"predator": "hunter", "prey": "prey", "attack_rate": 1}]
    return stream(1, 0, tables={"species": species, "predation": links, "numerics": {"element_size": 0.05}})


def test_a_start_that_cycles_is_not_called_extinct():
    found = rd.steady_state(allee_pair(0.6, 0.14))
    assert (found.outcome, found.alternatives) == ("cycles", ({"prey": 0, "hunter": 0},))
    assert rd.steady_state(allee_pair(0.1, 0.14)).outcome == "extinction"


def test_a_threshold_says_that_it_judged_a_rare_population():
    found = rd.threshold(stream(allee_threshold=0.2), vary="flow.velocity", between=(0.1, 1), species="algae")
    assert found.only_when_rare
    assert "persists nowhere" not in str(found)
    assert "established" in str(found)


@pytest.mark.parametrize(
    "values", [{}, {"run.output_every": 50}, {"run.output_every": 0.13}, {"numerics.time_step": 0.05}]
)
def test_a_front_with_a_cutoff_depends_on_neither_output_nor_step(values):
    start = rd.Formula("where(station < 20, 1, 0)")
    result = rd.simulate(stream(200, 0, 50, extinction_density=0.001, initial=start).with_values(values))
    assert result.species["algae"].downstream_extent == pytest.approx(112.695, abs=0.5)
    assert result.budget["algae"]["removed"] > 0
    assert result.budget_error < 1e-10


@pytest.mark.parametrize("seed", range(6))
def test_results_do_not_change_with_the_outputs(seed):
    random = np.random.default_rng(seed)
    species = {"initial": rd.Formula(f"where(station > {random.uniform(10, 35)}, 1, 0)")}
    species |= [{}, {"extinction_density": 0.01}, {"benthic": {"entry_rate": 1, "settling_rate": 2}}][seed % 3]
    species["mortality"] = rd.Formula(f"where(abs(time - {random.uniform(1, 9)}) < 0.02, 20, 0.1)")
    flow = seasons((random.uniform(0, 1), random.uniform(1, 3)), (random.uniform(1, 3), 0.7), key="velocity")
    scenario = stream(40, duration=10, tables={"flow": flow}, **species)
    one, other = (rd.simulate(scenario.with_values({"run.output_every": every})) for every in (10, 0.077))
    assert one.species["algae"].total == pytest.approx(other.species["algae"].total, rel=3e-3)


def test_a_small_change_of_discharge_strands_few(tmp_path):
    (path := tmp_path / "flow.csv").write_text("date,discharge (m3/s)\n2020-01-01,0.505\n2020-01-02,0.495\n")
    benthic = {"entry_rate": 1e-12, "settling_rate": 0.01}
    scenario = bend(duration="2 day", growth_rate=None, capacity=None, benthic_ratio=None, benthic=benthic, initial=1)
    scenario = scenario.with_values({"flow": rd.Record(path), "river.max_cross_slope": 0.08})
    result = rd.simulate(scenario)
    assert 0 < result.budget["algae"]["stranded"] < 0.01 * result.species["algae"].total


@pytest.mark.parametrize("values", [{}, {"growth_rate": "0.01 /day"}, {"growth_rate": "0.01 /day", "capacity": 10}])
def test_a_smeared_plume_is_reported_whether_or_not_it_grows(values):
    start = rd.Formula("exp(-(station - 200)**2 / (2 * 30**2))")
    scenario = stream(
        2000, 0.5, 1000, **{"diffusion": 0.15, "initial": start, "growth_rate": None, "capacity": None} | values
    )
    result = rd.simulate(scenario.with_values({"numerics.element_size": 1.25}))
    assert any("too coarse" in note for note in result.warnings)


def test_the_washout_time_is_that_of_the_retreating_front():
    """Fisher's front retreats at v − 2√(rD), and has nine tenths of the river to cross."""
    assert alone(stream(3000, 2.5)).washout_time == pytest.approx(0.9 * 3000 / 0.5, rel=0.1)
    assert alone(stream(30, 1)).washout_time is None


def test_the_washout_time_of_a_species_that_only_dies():
    assert alone(still(10, mortality="0.1 /day")).washout_time == pytest.approx(10 * DAY * math.log(10), rel=0.05)


def test_a_full_river_may_keep_what_fails_when_rare():
    found = rd.persistence(stream(30, 0.01, allee_threshold=0.2))
    assert found.species["algae"].alone.washout_time is None
    assert any("keeps them" in note for note in found.warnings)


def test_every_command_warns_of_a_slip(tmp_path):
    scenario = stream(growth_rate="1 /day", mortality=0.002, diffusion="1 m2/s", duration="1 hour")
    for name in ("run", "persistence"):
        assert "species.algae.mortality" in command(name, saved(scenario, tmp_path)).stderr
