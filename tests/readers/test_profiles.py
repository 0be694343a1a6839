"""Synthetic long profiles and suitability curves."""

import numpy as np
import pytest

from riverdrift.errors import InputError, RiverdriftWarning
from riverdrift.readers.inspect import inspect_file
from riverdrift.readers.surveys.profiles import read_profile
from riverdrift.readers.surveys.suitability import read_suitability


def test_stations_keep_their_numbers(saved):
    text = "Station (ft),Bed elevation (ft NAVD88),Width (ft),n\n10+00,100,30,0.03\n11+50,99,40,0.04"
    profile = read_profile(saved(text), "")
    assert profile.station == pytest.approx([304.8, 350.52])
    assert profile.elevation == pytest.approx([30.48, 30.1752])
    assert profile.width == pytest.approx([9.144, 12.192])
    assert profile.roughness == pytest.approx([0.03, 0.04])


def test_elevations_that_agree_need_no_choice(saved):
    text = "Station,Northing,Easting,Elevation,elev_m,elev_ft\nP1,5000000,300000,1000,304.8,1000\n"
    profile = read_profile(saved(text + "P2,5000003,300004,990,301.752,990", coordinate_unit="m"), "")
    assert profile.station == pytest.approx([0, 5])
    assert profile.elevation == pytest.approx([304.8, 301.752])
    assert profile.width is None


def test_degrees_are_projected(saved):
    profile = read_profile(saved("lat,lon,z (m)\n48.00,15,10\n48.01,15,9"), "")
    assert profile.station[-1] == pytest.approx(1111.9, rel=1e-3)


def test_river_kilometres_that_count_upstream(saved):
    with pytest.warns(RiverdriftWarning, match="count upstream"):
        profile = read_profile(saved("River km,z (m)\n12.5,10\n12.25,9.5\n12,9"), "")
    assert profile.station == pytest.approx([0, 250, 500])
    assert profile.elevation == pytest.approx([10, 9.5, 9])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("station (m),z (m)\n0,1\n10,2\n20,3", "rises by 2 m"),
        ("station (m),z (m),elevation (m)\n0,2,3\n10,1,2", "`river.profile.column`"),
        ("station (ft),z\n0,2\n10,1", "`river.profile.unit`"),
        ("station (km),z (m),width\n0,2,5\n10,1,5", "needs its unit"),
        ("station (m),z (m)\n0,3\n10,2\n10,1", "line 4: .*line 3"),
        ("station (m),z (m),width\n0,2,5\n10,1,0", "not positive"),
        ("station (m),z (m),roughness\n0,2,30\n10,1,35", "Manning"),
        ("station (m),depth (m)\n0,2\n10,1", "`river.profile.column`"),
        ("x,y,z (m)\n15.001,48.001,2\n15.002,48.002,1", "`river.profile.crs`"),
    ],
)
def test_doubtful_profiles_are_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_profile(saved(text), "river.profile")


STAGE = """<Stage Type="{}">
<SuitabilityHeightOfWater><HeightOfWaterValues Unit="Centimeter" UnitSymbol="cm">0 {}</HeightOfWaterValues>
<SuitabilityIndex>0 1</SuitabilityIndex></SuitabilityHeightOfWater>
<SuitabilityVelocity><VelocityValues Unit="CentimeterPerSecond">0 40 80</VelocityValues>
<SuitabilityIndex>1 0.5 0</SuitabilityIndex></SuitabilityVelocity></Stage>"""
HABBY = f"<BiologicalModel>{STAGE.format('fry', 10)}{STAGE.format('adult', 50)}</BiologicalModel>"


@pytest.mark.parametrize(
    ("text", "stage"),
    [
        (HABBY, "Adult"),
        ("depth (cm),suitability,velocity (m/s),suitability\n0,0,0,1\n50,1,0.4,0.5\n,,0.8,0", None),
        ("depth_m,velocity (m/s),velocity SI,depth SI\n0,0,1,0\n0.5,0.4,0.5,1\n,0.8,0,", None),
        (
            "stage,variable,value,unit,HSI\nfry,depth,0,m,1\nadult,depth,0,m,0\nadult,depth,0.5,m,1\n"
            "adult,velocity,0,cm/s,1\nadult,velocity,40,cm/s,0.5\nadult,velocity,80,cm/s,0",
            "adult",
        ),
    ],
)
def test_suitability_layouts(saved, text, stage):
    curves = read_suitability(saved(text), "habitat.curves", stage)
    np.testing.assert_allclose(curves.depth, [[0, 0], [0.5, 1]])
    np.testing.assert_allclose(curves.velocity, [[0, 1], [0.4, 0.5], [0.8, 0]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HABBY, "`habitat.stage` to one of: fry, adult"),
        ("depth (m),suitability\n0,0\n1,100", "not within 0 to 1"),
        ("depth (m),velocity (m/s),suitability\n0,0,0\n1,1,1", "just after 'depth"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "cannot be read as XML"),
    ],
)
def test_doubtful_curves_are_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_suitability(saved(text), "habitat.curves", None)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (HABBY, "suitability curves"),
        ("station,z\n0,2\n10,1", "profile"),
        ("0 0 1\n10 0 1\n0 10 2", "survey points"),
        ("0 2.5\n3600 2.7\n7200 3.4", "unlabelled columns"),
        ("1 0.8\n2 0.7\n3 41\n4 12", "unlabelled columns"),
        ("500000 5300000\n500030 5300040\n500090 5300050", "lines"),
        ("0 0\n30 40\n10 80", "lines"),
        ("x,y\n0,0\n30,40", "lines"),
        ('{"type": "LineString", "coordinates": [[15, 48], [15.01, 48]]}', "lines"),
    ],
)
def test_inspect_tells_files_apart(saved, text, kind):
    assert inspect_file(saved(text))["kind"] == kind
