"""Synthetic records in each agency's layout."""

import numpy as np
import pytest

from riverdrift.errors import InputError, RiverdriftWarning
from riverdrift.readers.inspect import inspect_file
from riverdrift.readers.records.record import read_record
from riverdrift.scenario import units

CFS = 0.3048**3
RDB = "# Synthetic\nagency_cd\tsite_no\tdatetime\t{}\n5s\t15s\t20d\t14n\t10s\n"
GRDC = "# Data Set Content: MEAN DAILY DISCHARGE (Q)\n# Unit of measure: m³/s\n# DATA\nYYYY-MM-DD;hh:mm; "
LAYOUTS = [
    (
        "USGS RDB",
        CFS,
        RDB.format("7_00065_00003\t8_00060_00001\t9_00060_00003\t9_00060_00003_cd")
        + "USGS\t01\t2020-01-01\t7\t8\t1.5\tA\n"
        "USGS\t01\t2020-01-02\t7\t8\tIce\tP\nUSGS\t01\t2020-01-03\t7\t8\t3\tP",
    ),
    (
        "USGS Water Data",
        CFS,
        "x,y,id,parameter_code,time,value,unit_of_measure,last_modified\n"
        "-77.1,38.9,a,00060,2020-01-03,3,ft^3/s,2025-03-10 21:00:00+00:00\n"
        "-77.1,38.9,b,00065,2020-01-01,9,ft,2025-03-10 21:00:00+00:00\n"
        "-77.1,38.9,c,00060,2020-01-01,1.5,ft^3/s,2025-03-10 21:00:00+00:00\n",
    ),
    (
        "Water Survey of Canada",
        1,
        "Daily Discharge (m3/s) (PARAM = 1) and Daily Water Level (m) (PARAM = 2)\n ID,PARAM,Date,Value,SYM\n"
        "00XX000,1,2020/01/01,1.5,B\n00XX000,1,2020/01/02,,\n00XX000,1,2020/01/03,3,\n00XX000,2,2020/01/01,9,",
    ),
    (
        "Water Survey of Canada",
        1,
        " ID,Date,Water Level / Niveau d'eau (m),Grade,Discharge / Débit (cms),QA/QC\n"
        "00XX000,2020-01-01T00:00:00-05:00,9,,1.5,1\n00XX000,2020-01-03T00:00:00-05:00,9,,3,1",
    ),
    (
        "Water Survey of Canada",
        1,
        " ID,Date,Parameter/Paramètre,Value/Valeur\n00XX000,2020-01-01,discharge/débit,1.5\n"
        "00XX000,2020-01-01,water level/niveau,9\n00XX000,2020-01-03,discharge/débit,3",
    ),
    (
        "UK NRFA",
        1,
        "file,timestamp,2024-01-01T00:00\nstation,id,0\nstation,descriptionGeneral,Bypassed above 20 cumecs\n"
        "dataType,units,m3/s\ndata,first,2020-01-01\ndata,last,2020-01-03\n"
        "2020-01-01,1.5\n2020-01-02,,M\n2020-01-03,3",
    ),
    ("GRDC", 1, GRDC + "Value\n2020-01-01;--:--; 1.500\n2020-01-02;--:--; -999.000\n2020-01-03;--:--; 3.000"),
    (
        "GRDC",
        1,
        GRDC + "Original; Calculated; Flag\n2020-01-01;--:--; 1.500; -999.000; -999\n2020-01-03;--:--; 2.000; 3.000; 1",
    ),
    (
        "GKD Bayern",
        1,
        'Quelle:;"www.gkd.bayern.de"\n\n"Tageswerte Abfluss [m³/s]"\n'
        'Datum;Mittelwert;Maximum;Minimum;"Abfluss [m³/s]";Prüfstatus\n'
        "2020-01-01;1,50;9,00;1,00;Geprueft\n2020-01-03;3,00;9,00;1,00;Rohdaten",
    ),
    (
        "eHYD",
        1,
        "HZB-Nummer: ;0\nPegelnullpunkt:\n 01.01.1950 ;100,00\nEinheit: ;m³/s\nWerte:\n"
        "01.01.2020 00:00:00 ; 1,5\n02.01.2020 00:00:00 ;Lücke\n03.01.2020 00:00:00 ; 3",
    ),
]


@pytest.mark.parametrize(("layout", "unit", "text"), LAYOUTS, ids=[layout for layout, _, _ in LAYOUTS])
def test_agency_layouts(saved, layout, unit, text):
    facts = inspect_file(saved(text, saved_as="cp1252"))
    assert (facts["layout"], facts["values"], facts["notes"]) == (layout, 2, [])
    assert (facts["first"], facts["last"]) == ("2020-01-01T00:00:00", "2020-01-03T00:00:00")
    assert facts["mean_discharge"] == pytest.approx(2.25 * unit)


def test_the_clock_does_not_go_back(saved):
    times = ["01:00\tEDT", "01:30\tEDT", "01:00\tEST", "01:30\tEST"]
    rows = "".join(f"USGS\t01\t2020-11-01 {time}\t{flow}\n" for flow, time in enumerate(times))
    record = read_record(saved(RDB.format("tz_cd\t1_00060") + rows), "")
    assert [str(time)[11:16] for time in record.times] == ["00:00", "00:30", "01:00", "01:30"]
    assert (record.interval, record.gaps()) == (1800, [])


def test_twelve_hour_clock_in_its_own_column(saved):
    record = read_record(saved("Date,Time,Q (cfs)\n1/13/2020,12:30 AM,1\n1/13/2020,12:30 PM,2"), "")
    assert [str(time) for time in record.times] == ["2020-01-13T00:30:00", "2020-01-13T12:30:00"]


def test_gaps_join_blank_and_absent_rows(saved):
    flows = {1: "", 2: 1, 3: 1, 4: "Eqp", 7: -999, 8: 1, 9: 1, 12: 1, 13: ""}
    text = "date,Q (m3/s)\n" + "".join(f"2020-01-{day:02},{flow}\n" for day, flow in flows.items())
    days = [(start.item().day, end.item().day) for start, end in read_record(saved(text), "").gaps()]
    assert days == [(1, 2), (4, 8), (10, 12), (13, 14)]


def test_months_and_a_change_of_interval_are_not_gaps(saved):
    months = np.arange("2020-01", "2021-06", dtype="datetime64[M]")
    minutes = np.datetime64("2020-01-01T00:00") + np.append(np.arange(0, 600, 60), np.arange(600, 900, 15))
    for times in (months, minutes):
        assert read_record(saved("date,Q (m3/s)\n" + "".join(f"{time},1\n" for time in times)), "").gaps() == []


def test_tracer_in_elapsed_time(saved):
    source = saved("t [h],concentration (mg/L)\n0,0\n0.5,2\n0.6,4\n5,1")
    record = read_record(source, "", units.DENSITY)
    assert record.elapsed and record.gaps() == []
    assert record.times.astype(int).tolist() == [0, 1_800_000, 2_160_000, 18_000_000]
    assert record.values == pytest.approx([0, 0.002, 0.004, 0.001])
    assert inspect_file(source)["kind"] == "concentration record"


@pytest.mark.parametrize(
    ("text", "message", "values"),
    [
        ("date,flow\n2020-01-01,1\n2020-01-02,2", "`flow.record.unit`", [1, 2]),
        ("date,Q (m3/s)\n2020-01-01,-3\n2020-01-02,2", "line 2: negative", [np.nan, 2]),
        ("date,Q (m3/s)\n2020-01-01,1\n2020-01-02,\n2020-01-02,2", "repeat a time", [1, 2]),
        ("date,Q (m3/s)\n43831,1\n43832,2", "43831 is 2020-01-01", [1, 2]),
        ("date,Q (m3/s)\n1/13/20,1\n1/14/20,2", "two digits", [1, 2]),
        (LAYOUTS[7][2] + "\n2020-01-04;--:--; 2.000; 2.000; 99", "flag 99", [1.5, 3, np.nan]),
    ],
)
def test_assumptions_are_warned_of(saved, text, message, values):
    with pytest.warns(RiverdriftWarning, match=message):
        assert read_record(saved(text), "flow.record").values == pytest.approx(values, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("date,Q (cfs)\n2020-01-01,1\n2020-01-02,2", {"unit": "m3/s"}, "cfs and in m3/s"),
        ("Unit: cfs\ndate,Q (m3/s)\n2020-01-01,1\n2020-01-02,2", {}, "m3/s and in cfs"),
        ("date,Q (1000 cfs)\n2020-01-01,1\n2020-01-02,2", {}, "'1000 cfs'"),
        ("date,site_no\n2020-01-01,01234567\n2020-01-02,01234567", {}, "seems to hold"),
        ("date,water level\n2020-01-01,1\n2020-01-02,2", {}, "set `column`"),
        ("date,Q upper,Q lower\n2020-01-01,1,2\n2020-01-02,2,3", {}, "could each.*`column`"),
        ("date,Q (cfs)\n2020-01-01,1\n2020-01-01,2\n2020-01-02,2", {}, "line 3: .*line 2"),
        (RDB.format("1_00065") + "USGS\t01\t2020-01-01\t1\nUSGS\t01\t2020-01-02\t2", {}, "seems to hold"),
        (RDB.format("1_00060") + "USGS\t01\t2020-01-01\t1\nUSGS\t02\t2020-01-02\t2", {}, "several gauges"),
        (LAYOUTS[8][2].replace("Abfluss [m³/s]", "Wasserstand [cm]"), {}, "no unit of discharge"),
        (LAYOUTS[5][2].replace("m3/s", "mm"), {}, "'mm'"),
    ],
)
def test_conflicts_are_refused(saved, text, options, message):
    with pytest.raises(InputError, match=message):
        read_record(saved(text, **options), "")


def test_options_choose_the_column_and_its_unit(saved):
    text = "date,upper,lower\n2020-01-01,1,10\n2020-01-02,2,20"
    for column in ("Lower", 3):
        assert read_record(saved(text, column=column, unit="L/s"), "").values == pytest.approx([0.01, 0.02])


def daily(header, *rows, separator=","):
    """A table with one row for each day from 1 January 2020."""
    days = np.datetime64("2020-01-01") + np.arange(len(rows))
    return header + "".join(f"\n{day}{separator}{row}" for day, row in zip(days, rows, strict=True))


WATER_DATA = "time,parameter_code,statistic_id,value,unit_of_measure,qualifier"


@pytest.mark.parametrize(
    "text",
    [
        daily("datetime\t1_00060_00003", "Dry", "2", "ZFl", "Ice", separator="\t"),
        daily("date\t1_00060\t1_00060_cd", "\tP:Dry", "2\tP", "-999999\tP Zfl", "\tP Ice", separator="\t"),
        daily("date,X_00060_00003,X_00060_00003_cd,X_00065_cd", "NA,P Dry,", "2,A,", ',"P, ZFl",', ",Eqp,Dry"),
        daily(WATER_DATA, *(f"00060,00003,{end}" for end in (",cfs,['DRY']", "2,cfs,", ",cfs,ZEROFLOW", ",cfs,ICE"))),
        daily("date,Q (cfs),remarks", "dry,", "2,Dry", "no flow,", ",logger not dry"),
    ],
)
def test_dry_and_still_days_have_no_flow(saved, text):
    record = read_record(saved(text), "")
    assert record.values == pytest.approx([0, 2 * CFS, 0, np.nan], nan_ok=True)
    assert len(record.gaps()) == 1


def test_a_dry_day_has_no_concentration(saved):
    record = read_record(saved(daily("date,conc (g/L)", 1, "Dry", 2)), "", units.DENSITY)
    assert record.values == pytest.approx([1, np.nan, 2], nan_ok=True)


@pytest.mark.parametrize(
    ("header", "row", "discharge"),
    [
        ("datetime,00060_Mean,00060_Mean_cd", "2,A", 2 * CFS),
        ("Date,X_00060_00003,X_00065_00003", "2,7", 2 * CFS),
        ("Date,00060_Maximum,00060_Mean,00060_Min", "7,2,1", 2 * CFS),
        ("Date,site_no,9_72137_00003", "01,2", 2 * CFS),
        ("Date,00060,72137", "2,7", 2 * CFS),
        ("Date,30208", "2", 2),
        ("Date,00060 (m3/s)", "2", 2),
        ("time,parameter_cd,value", "72137,2", 2 * CFS),
    ],
)
def test_a_usgs_code_gives_the_unit(saved, header, row, discharge):
    assert read_record(saved(daily(header, row, row)), "").values == pytest.approx([discharge] * 2)


def test_a_renamed_usgs_column_is_not_taken_for_si(saved):
    with pytest.raises(InputError, match="no unit of discharge"):
        read_record(saved(daily("Date,agency_cd,Flow,Flow_cd", "USGS,1,A", "USGS,2,A")), "")


@pytest.mark.parametrize(
    ("header", "row", "extremes"),
    [
        ("datetime,site_no,1_00060_00001", "01,2", "maxima"),
        ("datetime,00060_Minimum", "2", "minima"),
        (WATER_DATA, "00060,00001,2,ft^3/s,", "maxima"),
        ("date,Max flow (cfs)", "2", "maxima"),
        ("Daily minimum discharge\ndate,Q (cfs)", "2", "minima"),
    ],
)
def test_daily_extremes_are_not_passed_off_as_means(saved, header, row, extremes):
    with pytest.warns(RiverdriftWarning, match=extremes):
        assert read_record(saved(daily(header, row, row)), "").values == pytest.approx([2 * CFS] * 2)


@pytest.mark.parametrize("header", ["15 min flow (L/s)", "flow (L/min)", "00001_00060_00003"])
def test_minutes_are_not_minima(saved, header):
    assert inspect_file(saved(daily(f"date,{header}", 1, 2)))["notes"] == []


def test_a_reversing_record_is_described_whole(saved):
    facts = inspect_file(saved(daily("date,Q (m3/s)", 3, -2, -9999, 3, -2, -8888)))
    assert (facts["range"], facts["mean_discharge"], facts["missing"]) == ({"discharge": [-2, 3]}, 0.5, 2)
    assert "reverses" in facts["notes"][0]


def test_a_files_own_code_for_no_value_is_a_gap(saved):
    with pytest.warns(RiverdriftWarning, match="count as missing"):
        record = read_record(saved(daily("date,Q (m3/s)", 1, 2, -1, -1, 3, 4)), "")
    assert record.values == pytest.approx([1, 2, np.nan, np.nan, 3, 4], nan_ok=True)


def test_only_a_period_without_reversals_is_run(saved):
    from mpi4py import MPI

    from riverdrift.hydraulics.hydrograph import recorded
    from riverdrift.scenario.flow import Record

    flow = Record(saved(daily("date,Q (m3/s)", 3, 4, -2, -1, 5)), regime={"minimum_flow": 1})
    with pytest.warns(RiverdriftWarning, match="reverses"):
        assert recorded(flow, "flow", 2 * units.DAY, MPI.COMM_SELF).values.tolist() == [3, 4]
        with pytest.raises(InputError, match=r"2 negative .* first at 2020-01-03"):
            recorded(flow, "flow", None, MPI.COMM_SELF)
