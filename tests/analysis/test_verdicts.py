"""Analyses in which a plausible wrong answer is easy to give, and seeded searches for more of them."""

from pathlib import Path

import numpy as np
import pytest
from exact import floquet_exponent, two_zone_growth
from support import alone, log_uniform, seasons, stream
from synthetic import write_selafin

import riverdrift as rd
from riverdrift.analysis import invasion
from riverdrift.scenario.units import DAY


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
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


def allee_pair(prey, hunters):
    species = {
        "prey": {"diffusion": 1, "growth_rate": 1, "capacity": 1, "allee_threshold": 0.2, "initial": prey},
        "hunter": {"diffusion": 1, "mortality": 0.59, "initial": hunters},
    }
    links = [{"predator": "hunter", "prey": "prey", "attack_rate": 1}]
    return stream(1, 0, tables={"species": species, "predation": links, "numerics": {"element_size": 0.05}})


@pytest.mark.slow
def test_a_start_that_cycles_is_not_called_extinct():
    found = rd.steady_state(allee_pair(0.6, 0.14))
    assert (found.outcome, found.alternatives) == ("cycles", ({"prey": 0, "hunter": 0},))
    assert rd.steady_state(allee_pair(0.1, 0.14)).outcome == "extinction"


def test_a_threshold_says_that_it_judged_a_rare_population():
    found = rd.threshold(stream(allee_threshold=0.2), vary="flow.velocity", between=(0.1, 1), species="algae")
    assert found.only_when_rare
    assert "persists nowhere" not in str(found)
    assert "established" in str(found)


@pytest.mark.slow
def test_no_speed_is_given_after_a_catch_up_with_allee_prey():
    scenario = rd.load(Path(__file__).parents[2] / "examples" / "papers" / "hilker_table" / "allee_specialist.toml")
    with pytest.warns(rd.VerdictWarning):
        found = rd.spreading_speeds(scenario)
    assert found.species["predator"].invading.upstream == pytest.approx(2 * (10 * (1 / 1.5 - 0.55)) ** 0.5, rel=0.03)
    assert vars(found.predation[0].upstream) == {"regime": "catch-up", "prey": None, "predator": None}
    assert any("turn it back" in note for note in found.warnings)
