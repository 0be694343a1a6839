"""Named variables from records, profiles, rasters and formulas, and the day of the year."""

import datetime

import numpy as np
import pytest
from support import animal, bend, covers, growth
from synthetic import write_geotiff

import riverdrift as rd
from riverdrift.scenario.curves import Curve
from riverdrift.scenario.intervals import Interval
from riverdrift.scenario.units import DAY, YEAR

RATE = rd.Formula("0.01 * temperature", unit="1/day")


def daily(values, first="2019-12-28", row="{0:%Y-%m-%d},{1}\n", header="date,value\n"):
    start = datetime.date.fromisoformat(first)
    return header + "".join(row.format(start + datetime.timedelta(day), each) for day, each in enumerate(values))


def warmed(record, duration=None, tables=None, **keys):
    variables = {"variables": {"temperature": rd.Variable(record=record)}}
    return animal(
        duration=duration,
        tables=variables | (tables or {}),
        **{"on_bed": True, "growth_rate": RATE, "initial": 1} | keys,
    )


@pytest.mark.filterwarnings("ignore:.*bridges 1 gap")
@pytest.mark.parametrize(
    "layout",
    [{}, {"row": " {0.year}\t{0.month}\t{0.day}\t{1}\n", "header": ""}, {"row": "{0:%d;%m;%Y};{1}\n", "header": ""}],
)
def test_growth_follows_a_record_with_frost_and_a_gap(saved, layout):
    scenario = warmed(saved(daily([4, -2, -999, 10, 20, 15], **layout)))
    exponent = 0.01 * (4 - 2 - 2 + 10 + 20 + 15)
    assert rd.simulate(scenario, duration="6 day").species["fish"].max == pytest.approx(np.exp(exponent), rel=1e-3)
    found = growth(scenario)
    assert covers(found.growth_rate, found.growth_rate_error, exponent / 6 / DAY, within=0.01)


def test_a_record_lines_up_with_the_flows_by_date_and_must_cover_it(saved):
    flow = rd.Record(saved(daily([1, 2, 1], "2019-12-30", header="date,discharge (m3/s)\n"), "flow.csv"))
    tables = {"river": rd.Reach(length=10, slope=0.001, roughness=0.03), "flow": flow}
    result = rd.simulate(warmed(saved(daily([90, 90, 1, 2, 3, 90])), "3 day", tables))
    assert result.species["fish"].max == pytest.approx(np.exp(0.06), rel=1e-5)
    with pytest.raises(rd.InputError, match=r"variables\.temperature\.record: .* covers 2019-12-28 to 2020-01-01"):
        rd.simulate(warmed(saved(daily([1, 2, 3, 4])), "3 day", tables))


@pytest.mark.parametrize(
    ("first", "days", "expected"), [("2019-12-30", 62, 61), ("2020-12-30", 1, 366), ("2020-12-30", 62, 61)]
)
def test_the_day_of_the_year_follows_a_records_calendar(saved, first, days, expected):
    pulse = {"at": f"{days} day", "offspring": rd.Formula("day_of_year + 0 * temperature"), "survival": 0}
    scenario = warmed(saved(daily([0] * 70, first)), "65 day", pulses=[pulse])
    assert rd.simulate(scenario).species["fish"].max == pytest.approx(expected)


@pytest.mark.usefixtures("no_unexpected_warnings")
def test_a_formula_in_the_day_of_the_year_repeats_yearly():
    rate = rd.Formula("where(day_of_year < 101, 0.03, -0.005)", unit="1/day")
    scenario = animal(duration="30 day", on_bed=True, growth_rate=rate, initial=1)
    found = growth(scenario)
    assert covers(found.growth_rate, found.growth_rate_error, (3 - 0.005 * 265) / YEAR, within=0.01)
    later = rd.simulate(scenario.with_values({"run.start": "2023-04-01"}))
    assert later.species["fish"].max == pytest.approx(np.exp(0.03 * 10 - 0.005 * 20), rel=1e-3)


def test_a_profile_acts_as_the_formula_that_it_samples_however_narrow(saved):
    profile = saved("station (km),shade,cover\n0,9,0\n3.999,9,0\n4,9,2\n4.001,9,0\n10,9,0\n")
    variables = {"cover": {"profile": profile}, "food": {"formula": "cover * boost"}, "boost": {"value": 0.5}}
    scenario = animal(
        "10 km", tables={"variables": variables}, diffusion=1, mortality=0.1, growth_rate=rd.Formula("food")
    )
    written = scenario.with_values({"species.fish.growth_rate.formula": "max(1 - abs(station - 4000), 0)"})
    assert growth(scenario).growth_rate == pytest.approx(growth(written).growth_rate, rel=1e-3)
    with pytest.raises(rd.InputError, match=r"variables\.cover\.profile: .* covers stations 0 to 10000 m"):
        growth(scenario.with_values({"river.length": "20 km"}))


def test_a_curves_enclosure_holds_its_values_and_slopes():
    random = np.random.default_rng(1)
    curve = Curve(np.sort(random.uniform(0, 10, 23)), random.normal(size=23))
    low, high = np.sort(random.uniform(-2, 12, (2, 300)), axis=0)
    values, slopes = curve.enclosure(Interval(low, high))
    samples = curve(np.linspace(low, high, 2000))
    assert (values.low, values.high) == (
        pytest.approx(samples.min(axis=0), abs=0.3),
        pytest.approx(samples.max(axis=0), abs=0.3),
    )
    assert ((values.low - 1e-12 <= samples) & (samples <= values.high + 1e-12)).all()
    rises = np.diff(samples, axis=0) / ((high - low) / 1999)
    assert ((slopes.low - 1e-6 <= rises) & (rises <= slopes.high + 1e-6)).all()


def test_a_raster_is_read_at_the_nodes_and_must_cover_the_water(tmp_path):
    east, north = np.meshgrid(np.arange(-20, 120) + 0.5, np.arange(50, -50, -1) - 0.5)
    write_geotiff(tmp_path / "food.tif", 200 + east + 2 * north, west=-20, north=50, pixel=1)
    values = {
        "species": {"fish": {"on_bed": True, "initial": rd.Formula("food")}},
        "variables.food.map": str(tmp_path / "food.tif"),
    }
    final = rd.simulate(bend(duration=1).with_values(values)).final
    assert final.fields["fish"] == pytest.approx(200 + final.points @ [1, 2, 0])
    write_geotiff(tmp_path / "food.tif", east, west=40, north=50, pixel=1)
    with pytest.raises(rd.InputError, match=r"variables\.food\.map: food\.tif has no value for \d+% of the wet bed"):
        rd.simulate(bend(duration=1).with_values(values))


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        (
            {"temperatur": {"value": 1}},
            r"species\.fish\.growth_rate\.formula: 'temperature' .* did you mean 'temperatur'",
        ),
        (
            {"temperature": {"formula": "air"}, "air": {"formula": "temperature"}},
            r"variables\.\w+\.formula: is defined by itself",
        ),
        ({"temperature": {"formula": "heat"}}, r"variables\.temperature\.formula: 'heat' is not a variable"),
        ({"temperature": {"formula": "1", "value": 1}}, r"variables\.temperature: needs exactly one of"),
        ({"temperature": {"map": "heat.tif"}}, r"variables\.temperature\.map: cannot apply to a reach"),
        (
            {"temperature": {"value": 1}, "depth": {"value": 1}},
            r"variables\.depth: is a word that formulas already have",
        ),
        (
            {"temperature": {"formula": "shear_stress"}},
            r"river\.roughness: is required by shear_stress in species\.fish",
        ),
    ],
)
def test_bad_variables_are_refused_by_their_key(variables, message):
    with pytest.raises(rd.InputError, match=message):
        animal(tables={"variables": variables}, diffusion=1, growth_rate=RATE)


def test_variables_that_double_at_each_level_are_refused_and_not_written_out():
    variables = {f"v{level}": {"formula": f"v{level + 1} * v{level + 1}"} for level in range(60)} | {
        "v60": {"value": 1}
    }
    with pytest.raises(rd.InputError, match="with its variables written out, it is longer"):
        growth(animal(tables={"variables": variables}, diffusion=1, growth_rate=rd.Formula("v0")))
