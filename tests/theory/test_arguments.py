"""A bad argument is refused by name, and the documentation stays in step with the code."""

import doctest
import math
from pathlib import Path

import pytest

from riverdrift import theory
from riverdrift.errors import InputError

DRIFT = {"growth_rate": 1, "diffusion": 1, "velocity": 1}
BENTHIC = DRIFT | {"entry_rate": 0.5, "settling_rate": 1}
PAIR = {"growth_rate": [1, 2], "competition": [[1, 0.5], [0.5, 1]]}
PREDATION = {"velocity": 1, "attack_rate": 1, "prey_growth_rate": 1, "prey_capacity": 1}
PREDATION |= {"prey_diffusion": 1, "predator_diffusion": 1, "predator_growth_rate": 1, "predator_capacity": 1}
MODEL = theory.ImplicitCompetition(**PAIR)
PAGE = Path(__file__).parents[2] / "docs" / "theory.md"


@pytest.mark.parametrize(
    ("function", "good", "name", "bad"),
    [
        (theory.fisher_speeds, DRIFT, "growth_rate", "1.92 /day"),
        (theory.fisher_speeds, DRIFT, "growth_rate", math.nan),
        (theory.fisher_speeds, DRIFT, "diffusion", 0),
        (theory.fisher_speeds, DRIFT, "velocity", -1),
        (theory.critical_length, DRIFT, "downstream", "closed"),
        (theory.critical_velocity, {"growth_rate": 1, "diffusion": 1}, "length", 0),
        (theory.benthic_critical_length, BENTHIC, "upstream", "open"),
        (theory.benthic_speeds, BENTHIC, "settling_rate", 0),
        (theory.allee_speeds, DRIFT | {"capacity": 1}, "allee_threshold", 1),
        (theory.seasonal_speeds, DRIFT | {"duration": [1, 1]}, "velocity", [1, 2, 3]),
        (theory.seasonal_speeds, DRIFT, "duration", []),
        (theory.invasion_limit, DRIFT, "station", [1, 0]),
        (theory.competition_speeds, DRIFT, "competition", [[0, 1], [1, 1]]),
        (theory.competition_speeds, DRIFT, "competition", [[1, 1], [1]]),
        (theory.predator_prey_speeds, PREDATION, "predator_capacity", None),
        (theory.predator_prey_speeds, PREDATION, "direction", "up"),
        (theory.uniform_flow, {"discharge": 1, "roughness": 0.03}, "slope", -0.001),
        (theory.ImplicitCompetition, PAIR, "growth_rate", [1, 1, 1, 1]),
        (MODEL.stable_states, {}, "eigenvalue", 0.5),
        (MODEL.eigenvalue_ranges, {}, "criterion", "permanent"),
        (MODEL.log_densities, {"eigenvalue": 0, "time": [1]}, "initial", [1, 0]),
        (MODEL.log_densities, {"eigenvalue": 0, "initial": 1}, "time", [2, 1]),
    ],
)
def test_a_bad_argument_is_named(function, good, name, bad):
    with pytest.raises(InputError, match=name):
        function(**good | {name: bad})


def test_the_page_lists_every_name_and_its_example_runs():
    page = PAGE.read_text(encoding="utf-8")
    assert [name for name in theory.__all__ if f"`{name}`" not in page] == []
    example = page.split("```pycon")[1].split("```")[0]
    result = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(example, {"theory": theory}, "", "", 0))
    assert result.attempted > 0 and result.failed == 0
