"""Units as hydrologists type them, in scenarios and in the headers of files."""

import pytest

from riverdrift.errors import InputError
from riverdrift.readers.records.record import read_record
from riverdrift.scenario import units
from riverdrift.scenario.datafile import DataFile
from riverdrift.scenario.units import DAY, YEAR

ACRE_FOOT, GALLON = 1233.482, 3.785412e-3
DISCHARGES = {
    1.0: ["m3.s-1", "m³·s⁻¹", "m3 s-1", "m3s-1", "CMS", "cumecs", "cubic metres per second", "m3/sec."],
    1e-3: ["l/s", "L.s-1", "lps", "ls-1"],
    0.3048**3: ["cfs", "CFS", "cu. ft/s", "cubic feet per second"],
    1 / DAY: ["m3/d", "m3.d-1", "m3/Day"],
    1e3 / DAY: ["ML/d", "Ml/d", "Ml/day", "MLD", "megalitres per day", "dam3/d", "thousand m3/day"],
    1e6 / DAY: ["Mm3/day", "Mm³/d", "Mm^3/d", "Mm3.d-1", "hm3/d", "Hm3/day", "MCM/day", "mcm/d", "million m3/day"],
    1e6 / YEAR: ["Mm3/yr", "hm3/a", "GL/y", "Mio. m3/a", "million cubic metres per year"],
    1e9 / YEAR: ["km3/yr", "BCM/year", "Gm3/yr"],
    1e6 * GALLON / DAY: ["mgd", "MGD", "Mgal/d"],
    GALLON / 60: ["gpm"],
    ACRE_FOOT / DAY: ["acre-feet/day", "acre-ft/d", "ac-ft/day", "AF/day", "acre feet per day"],
    1e3 * ACRE_FOOT / YEAR: ["TAF/yr"],
}
SPELT = [(unit, factor) for factor, spellings in DISCHARGES.items() for unit in spellings]


def first_value(folder, header, kind=units.DISCHARGE, **options):
    (path := folder / "gauge.csv").write_text(f"date,{header}\n2020-01-01,1\n2020-01-02,2", "utf-8")
    return read_record(DataFile(path, **options), "flow.record", kind).values[0]


@pytest.mark.parametrize(("unit", "factor"), SPELT)
def test_a_discharge_means_the_same_in_a_scenario_and_a_header(tmp_path, unit, factor):
    assert units.quantity(f"1 {unit}", units.DISCHARGE) == pytest.approx(factor, rel=1e-5)
    assert first_value(tmp_path, f"Flow ({unit})") == pytest.approx(factor, rel=1e-5)
    assert first_value(tmp_path, "Flow", unit=unit) == pytest.approx(factor, rel=1e-5)


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("flow_Mm3_day", 1e6 / DAY),
        ("FLOW (MM3/DAY)", 1e6 / DAY),
        ("flow in million m3/day", 1e6 / DAY),
        ("flow (ml/d)", 1e3 / DAY),
        ("Q m3/h", 1 / 3600),
        ("Q (ml/min)", 1e-6 / 60),
        ("flow_mgd", 1e6 * GALLON / DAY),
        ("flow thousand cfs", 1e3 * 0.3048**3),
    ],
)
def test_headers_without_brackets_or_letter_case(tmp_path, header, factor):
    assert first_value(tmp_path, header) == pytest.approx(factor, rel=1e-6)


@pytest.mark.parametrize("header", ["flow_hm3", "Flow (ML)", "Flow x1000 cfs", "Q 10^6 m3/d"])
def test_a_volume_or_a_multiple_in_a_header_is_not_passed_over(tmp_path, header):
    with pytest.raises(InputError, match="not the unit of a discharge"):
        first_value(tmp_path, header)


@pytest.mark.parametrize(
    ("unit", "kind", "factor"),
    [
        ("m.s-1", units.SPEED, 1),
        ("ms-1", units.SPEED, 1),
        ("m2.s-1", units.DIFFUSIVITY, 1),
        ("yrs", units.TIME, YEAR),
        ("Years", units.TIME, YEAR),
        ("wks", units.TIME, 7 * DAY),
        ("fortnight", units.TIME, 14 * DAY),
        ("y-1", units.RATE, 1 / YEAR),
        ("ppm", units.DENSITY, 1e-3),
        ("ppb", units.DENSITY, 1e-6),
        ("μg.L-1", units.DENSITY, 1e-6),
        ("cells/ml", units.DENSITY, 1e6),
        ("ind./m2", units.DENSITY, 1),
        ("Mg/ha", units.DENSITY, 0.1),
        ("/ppm/day", units.ENCOUNTER, 1e3 / DAY),
        ("1/s/(1/m^3)^2", units.ENCOUNTER, 1),
        ("ppm", units.NUMBER, 1e-6),
        ("‰", units.NUMBER, 1e-3),
        ("mL/s", units.DISCHARGE, 1e-6),
        ("s/m^(1/3)", units.ROUGHNESS, 1),
    ],
)
def test_other_quantities(unit, kind, factor):
    assert units.quantity(f"1 {unit}", kind) == pytest.approx(factor, rel=1e-12)


@pytest.mark.parametrize(("header", "factor"), [("dye (ppb)", 1e-6), ("conc_ppm", 1e-3)])
def test_parts_per_million_are_in_the_water(tmp_path, header, factor):
    assert first_value(tmp_path, header, units.DENSITY) == pytest.approx(factor)
    assert units.length_power("ppm") == -3


@pytest.mark.parametrize(
    ("kind", "spellings"),
    [
        (units.DISCHARGE, "ml/d ml/Day ml/h mL/day ml.d-1 mm3/day Mcfs mcfs mgal/d Mft3/d kft3/s"),
        (units.DENSITY, "ppt Mg/L gr/m2 tons/ha mt/ha gm/m2"),
        (units.LENGTH, "Mm nm mcm cfm am pc"),
        (units.TIME, "pa ds hd Ms dd"),
        (units.ANGLE, "grad mil"),
        (units.RATE, "ms-1 /decade"),
    ],
)
def test_what_pint_would_take_for_something_else_is_refused(kind, spellings):
    for unit in spellings.split():
        with pytest.raises(InputError, match=unit):
            units.quantity(f"1 {unit}", kind)


@pytest.mark.parametrize(
    "unit", ["(" * 12 + "km" + "^9)" * 12, "(" * 12 + "day" + ")**9" * 12, "square cubic km^9", "km cubed^9", "m^9^9^9"]
)
def test_nested_powers_are_refused(unit):
    with pytest.raises(InputError, match=r"too high a power|is not a unit"):
        units.quantity(f"1 {unit}", units.LENGTH)
