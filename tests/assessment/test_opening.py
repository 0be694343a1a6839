"""What a report opens with, and the errors behind it."""

import math
import re

import pytest
from support import animal

import riverdrift as rd
from riverdrift.assessment.plain import figure, key_in_words

pytestmark = pytest.mark.filterwarnings("ignore::riverdrift.RiverdriftWarning")


def window(**fish):
    """In still water of depth 1, it grows at `0.5 − (discharge − 2)²/2` per day: between 1 and 3 m³/s."""
    rate = {"formula": "0.5 - (discharge - 2)**2 / 2", "unit": "/day"}
    tables = {"river": rd.Reach(length=10, patches=[{"length": 10, "area": 1}]), "flow": rd.Discharge("2.8 m3/s")}
    tables["assessment"] = {"sweeps": [{"vary": "flow.discharge", "between": [0.8, 3.8], "points": 4}]}
    return animal(tables=tables, **{"on_bed": True, "growth_rate": rate, "competition": {"fish": "1 m2/day"}} | fish)


def test_it_gives_the_range_what_ends_it_and_how_close_that_is():
    found = rd.assess(window())
    assert found.answer[0].startswith("Fish lasts at a steady discharge from 1 to 3 m³/s.")
    assert [sentence.partition(".")[0] for sentence in found.answer[1:]] == [
        "Below 1 m³/s, fish dies out",
        "Above 3 m³/s, fish dies out",
    ]
    assert f"about {math.log(10) / 1.12:.2g} days" in found.answer[2]
    assert "2.8 m³/s, is close to the limit for fish" in found.cautions[0]
    assert not re.search(r"\de[-+]\d|species\.|±|abstraction", str(found))


def test_a_short_record_has_no_years_and_a_fixed_rate_cannot_judge_abstraction(tmp_path):
    (tmp_path / "q.csv").write_text(
        "date,discharge (m3/s)\n" + "".join(f"2020-03-{day:02},{1 + 8 * (day == 9)}\n" for day in range(1, 21))
    )
    scenario = window(growth_rate="0.1 /day", initial=0.1).with_values({"flow": rd.Record(tmp_path / "q.csv")})
    found = rd.assess(scenario, output=tmp_path / "report")
    assert found.regime_table()[:2] == [["regime", "fish"], ["natural", "lasts"]]
    assert found.regimes[0].years == 0
    assert " years" not in str(found)
    page = (tmp_path / "report" / "report.html").read_text("utf-8")
    assert page.index("cannot judge abstraction. The river") < page.index("<img")
    assert "<p>None.</p>" not in page

    rd.simulate(scenario.with_values({"run.output_every": "10 day"}), duration="20 day", output=tmp_path / "run")
    (above, *_), peak = rd.open_result(tmp_path / "run").plot().axes, 9
    assert above.get_xlabel() == "date"
    assert above.figure.axes[1].get_ylim()[1] >= peak


@pytest.mark.parametrize(("name", "can_judge"), [("width", False), ("depth", True)])
def test_a_rate_that_follows_a_fixed_width_cannot_judge_abstraction(name, can_judge):
    found = rd.assess(window(growth_rate={"formula": f"where({name} > 0, 1e-5, 0)"}))
    assert any("cannot judge abstraction" in each for each in found.cautions) != can_judge


def test_figures_and_keys_are_plain():
    assert [figure(value) for value in (6.6e-5, 0.085316, 1234567)] == ["0.000066", "0.0853", "1,230,000"]
    assert key_in_words("species.carp.stages.egg.benthic.entry_rate") == "entry rate of carp egg"


@pytest.mark.slow
def test_a_threshold_at_a_kink_is_as_sharp_as_any():
    """A predator that needs almost no prey lasts until they wash out, where its growth rate stops changing."""
    species = {
        "prey": {"growth_rate": 1, "capacity": 1, "diffusion": 1},
        "fish": {"mortality": 1e-3, "diffusion": 1, "drift_factor": 0},
    }
    tables = {
        "species": species,
        "predation": [{"predator": "fish", "prey": "prey", "attack_rate": 1}],
        "numerics": {"element_size": 0.25},
    }
    search = {"vary": "flow.velocity", "between": (1, 3)}
    limit = rd.threshold(animal(tables=tables), **search, species="fish", invading=True)
    assert abs(limit.value - rd.threshold(animal(tables=tables), **search, species="prey").value) < 0.01
    assert limit.error < 0.03 * limit.value
