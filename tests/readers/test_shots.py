"""Raw surveys are not long profiles."""

import numpy as np
import pytest

from riverdrift.errors import InputError, RiverdriftWarning
from riverdrift.readers.surveys.profiles import read_profile

THALWEG = [(10.0 * n, 0.0, 50 - 0.1 * n) for n in range(8)]


def survey(points, codes=None):
    rows = [",".join(map(str, point)) for point in points]
    described = [f"{row},{code}" for row, code in zip(rows, codes, strict=True)] if codes else rows
    return "\n".join(["x (m),y (m),z (m)" + ",Desc" * bool(codes), *described])


@pytest.mark.parametrize("code", ["benchmark", "BM1", "TBM on oak", "Top of left bank", "LTOB", "edge of water", "WS"])
def test_other_shots_are_refused_until_the_thalweg_is_selected(saved, code):
    text = survey([*THALWEG[:3], (25, 1, 50), *THALWEG[3:]], ["TW1", "tw pool", "TW", code, *["TW"] * 5])
    with pytest.raises(InputError, match=rf'synthetic.csv.*line 5: .*{code}.*`river.profile.select` = "tw"'):
        read_profile(saved(text), "river.profile")
    profile = read_profile(saved(text, select="tw"), "river.profile")
    assert np.column_stack([profile.station, profile.elevation]) == pytest.approx(np.array(THALWEG)[:, ::2])


def test_several_codes_may_be_selected(saved):
    text = survey(THALWEG[:4], ["riffle", "bank", "pool", "poolside"])
    assert read_profile(saved(text, select=["Pool", "riffle"]), "").station == pytest.approx([0, 20])
    with pytest.raises(InputError, match=r"matches no row.*'riffle', 'bank'"):
        read_profile(saved(text, select="thalweg"), "")


SECTIONS = [(x, y, 50 - x / 100 + y**2 / 20) for x in (0, 50, 100, 150) for y in range(-6, 7)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (survey([*THALWEG[:2], (15, 0, 0), *THALWEG[2:]]), "line 4: far above or below"),
        (survey([(-5, 0, 0), *THALWEG]), "line 2: far above or below"),
        ("station (m),z (m)\n0,5\n10,4.9\n15,100\n20,4.8\n30,4.7", "line 4: far above or below"),
        (survey([*THALWEG[:2], (900, 900, 49.85), *THALWEG[2:]]), "line 4: far away"),
        (survey([(900, 900, 50.2), *THALWEG]), "line 2: far away"),
        (survey([*THALWEG[:3], (20, 6, 51.5), *THALWEG[3:]]), "line 5: up a bank"),
        (survey(SECTIONS), "lines 14, 15, .*up a bank"),
    ],
)
def test_points_that_plainly_are_no_profile_are_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_profile(saved(text), "")


def test_a_waterfall_a_hairpin_and_a_remark_are_a_profile(saved):
    points = [(0, 0, 90), (10, 0, 89.9), (20, 0, 89.8), (21, 0, 60), (40, 0, 60.2), (25, 9, 59.8), (10, 9, 59.7)]
    remarks = ["near BM2", "", "lip", "", "eroding bank", "road", ""]
    assert read_profile(saved(survey(points, remarks)), "").elevation == pytest.approx(np.array(points)[:, 2])


def test_a_weir_is_read_with_a_warning(saved):
    with pytest.warns(RiverdriftWarning, match="line 4: well above"):
        profile = read_profile(saved(survey([*THALWEG[:2], (15, 0, 52), *THALWEG[2:]])), "")
    assert profile.elevation.max() == 52
