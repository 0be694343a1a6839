"""Synthetic records in the layouts of web services and data collections."""

import json

import pytest

from riverdrift.errors import InputError
from riverdrift.readers.inspect import inspect_file
from riverdrift.readers.records.record import read_variable

FOOT3 = 0.3048**3


def days(template, values=(4, 6, 8), header=""):
    return header + "".join(template.format(day=day, value=value) + "\n" for day, value in enumerate(values, 1))


def berlin(quantity, values):
    header = f'Datum;Einzelwert;"Stationsnummer: 7";"Stationsname: Ort";"{quantity}";"Fehlwerte: -777"\n'
    return days('"0{day}.03.2021 00:00";{value}', values, header)


def hubeau(series, **about):
    items = [
        {"code_station": station, "date_prod": "2024-05-06T07:08:09Z", "grandeur_hydro_elab": quantity}
        | {"date_obs_elab": f"2021-03-0{day}", "resultat_obs_elab": value}
        for station, quantity, values in series
        for day, value in enumerate(values, 1)
    ]
    return json.dumps({"next": None, **about, "data": items[::-1]})


def england(*series, quality="Good"):
    items = [
        {"measure": {"@id": f"id/measures/{name}"}, "date": f"2021-03-0{day}", "dateTime": f"2021-03-0{day}T09:00:00"}
        | ({"quality": "Missing"} if value is None else {"value": value, "quality": quality})
        for name, values in series
        for day, value in enumerate(values, 1)
    ]
    return json.dumps({"meta": {"limit": 1000}, "items": items}, indent=1)


def zrxp(station, parameter, unit, values):
    header = f"## A remark\n#ZRXPVERSION3014.03|*|TZUTC+1|*|\n#SANR{station}|*|CNAME{parameter}|*|CUNIT{unit}|*|\n"
    header += "#RINVAL-555;*;LAYOUT(timestamp,status,value,remark);*;\n"
    return days('2021030{day}000000 200 {value} "two words"', values, header)


RECORDS = {
    "camels-us": (days("01000001 2021 03 0{day} {value}", ("4.00 A", "-999.00 M", "8.00 A:e")), 6 * FOOT3),
    "camels-gb": (days("2021-03-0{day},1.5,0.2,{value}", header="date,pet,discharge_spec,discharge_vol\n"), 6),
    "camels-fr": (days("2021030{day};{value}000;0.3", header="tsd_date;tsd_q_l;tsd_q_mm\n"), 6),
    "lamah": (days("2021;3;{day};{value};1", header="YYYY;MM;DD;qobs;ckhs\n"), 6),
    "hungarian": (days("2021;3;{day};{value}", header="Év;Hónap;Nap;Q (m3/s)\n"), 6),
    "french": (days("{day};3;2021;{value}", header="JJ;MM;AAAA;Débit (m3/s)\n"), 6),
    "bare with a gauge": (days("77 2021 3 {day} {value}"), 6),
    "bare with hours": (days("2021 3 1 {day} {value}"), 6),
    "compact hours": (days("202103010{day} {value}"), 6),
    "ehyd": (days("0{day}.03.2021 00:00:00   {value},5", header="HZB-Nummer:  2\nEinheit:  [l/s]\nWerte:\n"), 0.0065),
    "berlin": (berlin("Durchfluss im m³/s", ("4,125", "-777", "-777", "8,125")), 6.125),
    "hydroportail": (
        days("2021-03-0{day}T00:00:00.000Z;{value}.25;16;20", header="Date (TU);Valeur (en m³/s);Statut;Méthode\n"),
        6.25,
    ),
    "spaced": (days("2021-03-0{day}T00:00:00Z, {value}", header="date, Q (m3/s)\n"), 6),
    "hubeau": (hubeau([("A1", "QmnJ", (4000, None, 8000)), ("A1", "HIXnJ", (1, 2, 3))]), 6),
    "england": (england(("a-flow-max-86400-m3s-qualified", (9, 9)), ("a-flow-m-86400-m3s-qualified", (4, None, 8))), 6),
    "england live": (england(("12TH-flow--i-15_min-Ml_d", (86.4, 86.4))), 1),
    "zrxp": (zrxp(5, "W", "cm", (1, 2)) + zrxp(5, "Q", "l/s", (4000, "-555.0", -555, 8000)), 6),
}


@pytest.mark.parametrize("name", RECORDS)
def test_a_download_gives_its_discharge(saved, name):
    text, mean = RECORDS[name]
    facts = inspect_file(saved(text))
    assert facts["mean_discharge"] == pytest.approx(mean)
    assert facts["first"].startswith("2021-03-01")


SEVERAL = {
    "B2": hubeau([("A1", "QmnJ", (1000, 1000)), ("B2", "QmnJ", (5000, 7000))]),
    "b": england(("a-flow-m-86400-m3s-qualified", (1, 1)), ("b-flow-m-86400-m3s-qualified", (5, 7))),
    "5": zrxp(55, "Q", "m³/s", (1, 1)) + zrxp(5, "Q", "m³/s", (5, 7)),
}


@pytest.mark.parametrize("gauge", SEVERAL)
def test_one_of_several_gauges_must_be_selected(saved, gauge):
    with pytest.raises(InputError, match=r"holds several .*`select`"):
        inspect_file(saved(SEVERAL[gauge]))
    assert inspect_file(saved(SEVERAL[gauge], select=gauge))["mean_discharge"] == pytest.approx(6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (berlin("Wasserstand in cm", (4, 6)), "no discharge.*Wasserstand"),
        (hubeau([("A1", "HIXnJ", (4, 6))]), "no discharge.*HIXnJ"),
        (hubeau([("A1", "QmnJ", (4, "much"))]), "item 1: 'much'"),
        (england(("a-level-i-900-m-qualified", (4, 6))), "no discharge.*level"),
        (zrxp(5, "W", "cm", (4, 6)), "no discharge, only W in cm"),
        (days("2021-03-0{day},{value},1", header="Date (TU),Valeur (en mm),Statut\n"), "labelled 'mm'"),
        (days("2021-03-0{day},{value},1", header="date,streamflow,total_precipitation_sum\n"), "mm/day"),
        (days("2021-03-0{day};{value}.000;16", header="Date (TU);Valeur (en l/s);Statut\n"), "`decimal`"),
        ('{"count": 0, "data": []}', "no readings"),
        (days("200{day} {value}"), "record .* years"),
        (days("160000000{day} {value}"), "record .* seconds since 1970"),
    ],
)
def test_what_is_not_a_dated_discharge_is_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        inspect_file(saved(text))


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (hubeau([("A1", "QmnJ", (4, 6))], next="more"), "one page"),
        (hubeau([("A1", "QIXnJ", (4, 6))]), "maxima"),
        (england(("a-flow-min-86400-m3s-qualified", (4, 6))), "minima"),
        (england(("a-flow-m-86400-m3s-qualified", (4, 6)), quality="Suspect"), "doubtful (2)"),
    ],
)
def test_a_doubt_is_noted(saved, text, note):
    assert note in " ".join(inspect_file(saved(text))["notes"])


def test_a_variable_has_its_gaps_and_one_series(saved):
    file = saved(berlin("Wassertemperatur in °C", ("4,5", "-777", "8,5")), date_order="day-first")
    record = read_variable(file, "", "temperature")
    assert record.values[[0, 2]].tolist() == [4.5, 8.5]
    assert len(record.gaps()) == 1
    both = zrxp(5, "W", "cm", (1, 2)) + zrxp(5, "WT", "°C", (7, 9))
    with pytest.raises(InputError, match="several series"):
        read_variable(saved(both), "", "temperature")
    assert read_variable(saved(both, select="5 WT"), "", "temperature").values.tolist() == [7, 9]


def test_several_bare_columns_are_each_described(saved):
    text = days("2021 3 {day} -1.5 {value}")
    facts = inspect_file(saved(text))
    assert (facts["kind"], facts["means"]) == ("record", {"column 4": -1.5, "column 5": 6})
    assert inspect_file(saved(text, column=5))["mean_discharge"] == 6


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.laz", "LASF\0\0", "point cloud; export"),
        ("a.xml", '<?xml version="1.0"?>\n<kml></kml>', "is KML; export"),
        ("a.csv", "<!DOCTYPE html><html></html>", "web page"),
        ("a.dxf", "  0\nSECTION\n  2\nHEADER\n", "DXF"),
        ("a.zip", "PK\3\4", "unpack"),
        ("a.dbf", "\3\0", "give the .shp"),
        ("a.dfsu", "DHI_DFS_ ", "MIKE"),
    ],
)
def test_a_foreign_file_is_named(saved, name, content, message):
    with pytest.raises(InputError, match=message):
        inspect_file(saved(content, name))
