"""Scenario files, units and formulas."""

import math
import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import EXAMPLES, bend, stream

import riverdrift as rd
from riverdrift.scenario import formula, units

seeded = settings(derandomize=True, deadline=None, max_examples=150, database=None)


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("1.92 /day", units.RATE, 1.92 / 86400),
        ("1.92 1/day", units.RATE, 1.92 / 86400),
        ("2 per hour", units.RATE, 2 / 3600),
        ("35 cfs", units.DISCHARGE, 35 * 0.3048**3),
        ("3 m³ s⁻¹", units.DISCHARGE, 3),
        ("0.24 m2/s", units.DIFFUSIVITY, 0.24),
        ("0,24 m^2/s", units.DIFFUSIVITY, 0.24),
        ("45 degree", units.ANGLE, math.pi / 4),
        ("2 years", units.TIME, 730 * 86400),
        ("1 500 m", units.LENGTH, 1500),
        ("5 mg/L", units.DENSITY, 0.005),
        ("0.1 %", units.NUMBER, 0.001),
    ],
)
def test_quantities(text, kind, value):
    assert units.quantity(text, kind) == pytest.approx(value, rel=1e-12)


@seeded
@given(st.floats(1e-30, 1e30), st.sampled_from([("km", 1e3), ("ft", 0.3048), ("mm", 1e-3)]), st.integers(1, 3))
def test_a_power_of_a_unit_scales_as_that_power(number, unit, power):
    kind = units.Kind("", (f"m**{power}/s",))
    found = units.quantity(f"{number!r} {unit[0]}{power}/hour", kind)
    assert found == pytest.approx(number * unit[1] ** power / 3600, rel=1e-12)


@seeded
@given(st.text("0123456789.,e-+ */^()mskgday%²", max_size=14))
def test_any_text_is_a_finite_quantity_or_a_clear_error(text):
    try:
        assert math.isfinite(units.quantity(text, units.LENGTH))
    except rd.InputError as error:
        assert str(error)


def expressions():
    leaves = st.sampled_from([("station", 3.0), ("time", 0.5), ("pi", math.pi), ("2", 2.0), ("0.25", 0.25)])

    def grow(children):
        pairs = st.tuples(children, children)
        return st.one_of(
            pairs.map(lambda p: (f"({p[0][0]} - {p[1][0]})", p[0][1] - p[1][1])),
            pairs.map(lambda p: (f"({p[0][0]} * {p[1][0]})", p[0][1] * p[1][1])),
            pairs.map(lambda p: (f"max({p[0][0]}, {p[1][0]})", max(p[0][1], p[1][1]))),
            pairs.map(lambda p: (f"(({p[0][0]} < 1) + ({p[1][0]} < 1))", (p[0][1] < 1) + (p[1][1] < 1.0) + 0.0)),
            children.map(lambda c: (f"where(0 < {c[0]} <= 2, 7, -1)", 7.0 if 0 < c[1] <= 2 else -1.0)),
            children.map(lambda c: (f"sqrt(abs({c[0]}))", math.sqrt(abs(c[1])))),
        )

    return st.recursive(leaves, grow, max_leaves=12)


@seeded
@given(expressions())
def test_formulas_mean_what_they_say(case):
    text, value = case
    assert formula.evaluate(rd.Formula(text), {"station": 3.0, "time": 0.5}) == pytest.approx(value, rel=1e-12)


@seeded
@given(st.text("xy timeexp()[]{}.,:'\"*+-<=_019@\\\n", max_size=25))
def test_any_text_is_a_formula_or_a_clear_error(text):
    try:
        parsed = rd.Formula(text)
    except rd.InputError as error:
        assert "formula" in str(error)
    else:
        assert formula.evaluate(parsed, dict.fromkeys(formula.variables(parsed), np.ones(2))).dtype == float


@pytest.mark.parametrize(
    "text",
    ["open('x')", "x.real", "[1][0]", "lambda: 1", "(y := 2)", "exp(x=1)", "1 if x else 2", "x^2", "-" * 500 + "1"],
)
def test_formulas_run_no_code(text):
    with pytest.raises(rd.InputError, match=r"species\.algae\.initial"):
        stream(initial={"formula": text})


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"species.algae.difusion": 1}, r"species\.algae\.difusion.*did you mean 'diffusion'"),
        ({"species.algea.capacity": 1}, "did you mean 'algae'"),
        ({"rivr": {}}, "did you mean 'river'"),
        ({"flow.velocity": "3 kg"}, r"flow\.velocity: needs a speed"),
        ({"flow.velocity": True}, r"flow\.velocity"),
        ({"flow.velocity": math.nan}, "finite"),
        ({"river.length": "1,000 m"}, "could be 1000 or 1.000"),
        ({"species.algae.diffusion": -1}, "diffusion: must be non-negative"),
        ({"species.algae.growth_rate": {"formula": "1", "unit": "m"}}, "growth_rate: needs a rate"),
        ({"species.algae.initial": {"formula": "1+" * 6000 + "1"}}, "longer than"),
        ({"species.algae.capacity": "5 /m2"}, "per volume of water"),
        ({"species.algae.competition.trout": 1}, "'trout' is not a species"),
        ({"flow.discharge": 1}, "exactly one of"),
        ({"river.slope": 0.1}, r"river\.slope: cannot apply"),
        ({"flow.tailwater_depth": 1}, "cannot apply"),
        ({"flow.dispersion": 0.5}, r"river\.roughness: is required"),
        ({"numerics.element_width": 1}, "only to a meander"),
        ({"boundary.upstream": "open"}, r"boundary\.upstream"),
        ({"run.probes.3": 1}, "not an index"),
        ({"format": 2}, "upgrade"),
        ({"species": {"../up": {"diffusion": 1}}}, "starts with a letter"),
        ({"species": {"depth": {"diffusion": 1}}}, "output field"),
    ],
)
def test_bad_input_names_its_key(values, message):
    with pytest.raises(rd.InputError, match=message):
        stream().with_values(values)


def test_degrees_typed_as_a_bare_number_are_caught():
    with pytest.raises(rd.InputError, match="radians"):
        bend().with_values({"river.max_angle": 45})


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_a_scenario_survives_its_own_file(path):
    scenario = rd.load(path)
    assert rd.Scenario(**tomllib.loads(scenario.to_toml())) == scenario


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_scenario_as_windows_saves_it(tmp_path, encoding):
    scenario = stream(tables={"title": "Köfering"})
    text = scenario.to_toml().replace("velocity", "Velocity").replace('"reach"', '"Reach"').replace("\n", "\r\n")
    (path := tmp_path / "saved.toml").write_bytes(text.encode(encoding))
    assert rd.load(path) == scenario


def test_a_syntax_error_names_its_line_and_cause(tmp_path):
    (path := tmp_path / "typed.toml").write_text('[river]\nshape = "reach"\nlength = 2,5\n')
    with pytest.raises(rd.InputError, match=r"(?s)typed.toml.*line 3.*with a point"):
        rd.load(path)


def test_paths_are_relative_to_the_scenario_and_take_options(tmp_path):
    (path := tmp_path / "s.toml").write_text(bend().to_toml())
    flow = rd.load(path, {"flow": {"record": "gauge.csv"}, "flow.record.unit": "cfs"}).flow
    assert (flow.record.file, flow.record.unit) == (tmp_path / "gauge.csv", "cfs")


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"numerics.element_size": 1e-9}, "nodes, over the limit"),
        ({"numerics.time_step": 1e-12}, "steps, over the limit"),
        ({"run.output_every": 1e-9}, "outputs"),
    ],
)
def test_limits_refuse_before_allocating(values, message):
    with pytest.raises(rd.InputError, match=message):
        rd.simulate(stream(duration=10).with_values(values))


def test_a_huge_scenario_file_is_refused(tmp_path):
    (path := tmp_path / "huge.toml").write_text("# " + "x" * 6_000_000)
    with pytest.raises(rd.InputError, match="over the limit"):
        rd.load(path)


def test_every_public_name_exists():
    assert all(getattr(rd, name) is not None for name in rd.__all__)


def test_a_species_is_dropped_with_every_mention_of_it():
    stages = {"young": {"becomes": {"adult": 1}}, "adult": {"offspring": {"young": 1}}}
    species = {
        "carp": {"diffusion": 1, "stages": stages},
        "pike": {"diffusion": 1, "competition": {"carp.adult": 1, "pike": 2}},
    }
    links = [{"predator": "pike", "prey": prey, "attack_rate": 1} for prey in ("carp.young", "pike")]
    scenario = rd.Scenario(river=rd.Reach(length=1), flow=rd.Velocity(1), species=species, predation=links)
    assert (
        scenario.with_values({"species.pike.competition.carp.adult": 5}).species["pike"].competition["carp.adult"] == 5
    )
    dropped = scenario.with_values({"species.carp": None})
    assert (dropped.species["pike"].competition, [link.prey for link in dropped.predation]) == ({"pike": 2}, ["pike"])
