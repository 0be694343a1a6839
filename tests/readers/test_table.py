"""However a synthetic record is saved, it is read as the same numbers, or refused with the key to set."""

import sys
from datetime import date, datetime, time, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from riverdrift.errors import InputError, RiverdriftWarning
from riverdrift.readers.inspect import inspect_file
from riverdrift.readers.records.record import read_record
from riverdrift.scenario.datafile import DataFile

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=150,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
DATES = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%d.%m.%Y",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d %b %Y",
    "%d-%B-%Y",
    "%b %d, %Y",
    "%Y%m%d",
]


@seeded
@given(
    thousandths=st.lists(st.integers(0, 10**10), min_size=2, max_size=14),
    start=st.dates(date(1900, 1, 1), date(2050, 1, 1)),
    spelling=st.sampled_from(DATES),
    separator=st.sampled_from([",", ";", "\t", "|", " "]),
    marks=st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), ("\xa0", ","), ("'", ".")]),
    digits=st.integers(0, 4),
    title=st.sampled_from(["", "Synthetic creek, 2020\n\n", "# A note\n", "Gauge: 17\nExported: 2024-01-01\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    order=st.permutations(range(3)),
)
def test_a_record_is_never_misread(
    saved, thousandths, start, spelling, separator, marks, digits, title, encoding, line_end, order
):
    assume(digits or marks[0] != "." or separator == ";")  # Elsewhere, a lone 1.234 has a decimal point.
    assume(separator != " " or "," not in marks)  # Beside words, such commas are taken to divide fields.
    values = [round(value / 1000, digits) for value in thousandths]
    days = [start + timedelta(days=n) for n in range(len(values))]
    local = str.maketrans({",": marks[0], ".": marks[1]})
    rows = [("DATE", "Discharge (m³/s)", "Note")]
    rows += [(f"{d:{spelling}}", f"{v:,.{digits}f}".translate(local), "ok") for d, v in zip(days, values, strict=True)]
    quoted = [[f'"{row[n]}"' if {separator, "\xa0"} & set(row[n]) else row[n] for n in order] for row in rows]
    text = title + line_end.join(separator.join(row) for row in quoted)
    try:
        record = read_record(saved(text, saved_as=encoding), "flow.record")
    except InputError as error:
        assert "`flow.record.date_order`" in str(error) or "`flow.record.decimal`" in str(error)
        options = {"decimal": marks[1], "date_order": "month-first" if spelling[1] == "m" else "day-first"}
        record = read_record(saved(text, saved_as=encoding, **options), "flow.record")
    assert record.values == pytest.approx(values)
    assert (record.times == np.array(days, dtype="datetime64[s]")).all()


@seeded
@given(
    st.sampled_from(["", "date,flow\n", "station;z\n", "x y z\n", "time (s),q\n", "depth,suitability\n"]),
    st.lists(st.sampled_from([*'1,;\t "#.-', "\n", "\n", "25", "2020-01-13", "13/1/20", "Ice", "12:00", "1e9"])),
)
def test_any_text_is_read_or_refused(saved, header, pieces):
    try:
        inspect_file(saved(header + "".join(pieces)))
    except InputError as error:
        assert "synthetic.csv" in str(error)


@pytest.mark.parametrize(
    "text",
    [
        "Date,Flow\n,l/s\n2020-01-01,1500\n2020-01-02,2500\n",
        "Date,Flow (m3/s)\n-,(m3/s)\n2020-01-01,1.5\n2020-01-02,2.5\n",
        "date,Flow (daily mean) [m3/s]\n2020-01-01,1.5\n2020-01-02,2.5\n",
        "# date q_cms\n2020-01-01 1.5\n2020-01-02 2.5\n",
        "# Synthetic creek\n# Unit: m3/s\n\n2020-01-01 1,5\n2020-01-02 2,5\n",
        "sep=;\nyear;month;day;stage (m);Q [m3/s];\n2020;1;1;9;1,5;\n;;;;;\n2020;1;2;9;2,5;\n",
        'date,flow_m3s,note\n2020-01-01,1.5,"two\nlines"\n2020-01-02,2.5,\n',
    ],
)
def test_layouts_of_the_header(saved, text):
    assert read_record(saved(text), "").values == pytest.approx([1.5, 2.5])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("01/02/2024,1\n02/02/2024,2", "line 2: .*`flow.record.date_order`"),
        ("13/02/2024,1\n02/14/2024,2", "line 3: '02/14/2024' is not a date"),
        ('2024-01-01,"1,234"\n2024-01-02,987', "1234 or 1.234; set `flow.record.decimal`"),
        ('2024-01-01,1.5\n2024-01-02,"2,5"', "line 3: .* decimal mark"),
        ("2024-01-01,1,5\n2024-01-02,2,5", "line 2: has more fields"),
        ("2024-01-01,about 1\n2024-01-02,2\n2024-01-03,2", "line 2: 'about 1'"),
        ("2024-01-01,1\nsmudge,2\n2024-01-03,2", "line 3: 'smudge'"),
        ("2024-13-45,1\n2024-01-02,2\n2024-01-03,2", "line 2: '2024-13-45'"),
        ("smudge,1\n2024-01-02,2\n2024-01-03,2", "line 2: 'smudge'"),
        ('2024-01-01,"1\n2024-01-02,2\n2024-01-03,2', "line 2: a quotation mark"),
        ("2024-01-01,inf\n2024-01-02,2\n2024-01-03,2", "line 2: .*finite"),
        ("", "no table"),
    ],
)
def test_doubts_are_refused_by_line(saved, rows, message):
    with pytest.raises(InputError, match=message):
        read_record(saved("date,flow (m3/s)\n" + rows), "flow.record")


def test_a_total_is_left_out(saved):
    with pytest.warns(RiverdriftWarning, match="line 4: 'total 3'"):
        assert len(read_record(saved("date,flow (m3/s)\n2024-01-01,1\n2024-01-02,2\nTotal,3"), "").times) == 2


@pytest.mark.slow
def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on this synthetic record"])
    for name, flow in (("upper", 1.234), ("lower", 5.678)):
        sheet = book.create_sheet(name)
        for row in (["Date", "Flow (m3/s)"], [datetime(2020, 1, 1), flow], [], [datetime(2020, 1, 2), 987]):
            sheet.append(row)
    book.save(path := tmp_path / "synthetic.xlsx")
    with pytest.raises(InputError, match="upper, lower; set `sheet`"):
        read_record(DataFile(path), "")
    assert read_record(DataFile(path, sheet="lower"), "").values == pytest.approx([5.678, 987])


def test_a_missing_library_names_the_extra(tmp_path, monkeypatch):
    openpyxl.Workbook().save(path := tmp_path / "synthetic.xlsx")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r'pip install ".\[field\]"'):
        read_record(DataFile(path), "")


@pytest.mark.parametrize(
    "times",
    [
        [time(8), time(15, 59, 59, 999_000), time(0)],
        [timedelta(hours=8), timedelta(hours=16), timedelta(hours=24)],
        ["08:00", "4:00 PM", "24:00"],
        [1 / 3, 2 / 3, 1],
    ],
)
def test_a_workbook_with_date_and_time_in_two_columns(tmp_path, times):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["Date", "Time", "Q (m3/s)"])
    for flow, clock in enumerate(times):
        book.active.append([date(2024, 7, 2 if clock == time(0) else 1), clock, flow])
    book.save(path := tmp_path / "synthetic.xlsx")
    record = read_record(DataFile(path), "")
    assert [str(moment)[8:] for moment in record.times] == ["01T08:00:00", "01T16:00:00", "02T00:00:00"]
    assert record.values.tolist() == [0, 1, 2]


def test_day_numbers_with_a_column_of_times(saved):
    with pytest.warns(RiverdriftWarning, match="day numbers"):
        record = read_record(saved("date,time,Q (m3/s)\n43831,06:00,1\n43831,18:00,2"), "")
    assert [str(moment) for moment in record.times] == ["2020-01-01T06:00:00", "2020-01-01T18:00:00"]
