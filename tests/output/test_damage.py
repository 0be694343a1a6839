"""A damaged result is refused with the name of the file."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import last_frame

import riverdrift as rd
from riverdrift.output.frames import read_frame
from riverdrift.output.ledger import LEDGER

RELEASED = Path(__file__).parents[1] / "stored" / "format-1"
SCENARIO = rd.load(RELEASED / "scenario.toml")
HARMS = {
    "missing": Path.unlink,
    "empty": lambda path: path.write_bytes(b""),
    "halved": lambda path: path.write_bytes(path.read_bytes()[: path.stat().st_size // 2]),
    "noise": lambda path: path.write_bytes(bytes(range(256))),
}


@pytest.fixture
def result(tmp_path):
    return Path(shutil.copytree(RELEASED, tmp_path / "result"))


def test_a_frame_is_read_as_vtk_reads_it():
    ours, theirs = read_frame(RELEASED), last_frame(RELEASED)
    assert np.array_equal(ours.points, theirs.points)
    assert np.array_equal(ours.cells.ravel(), theirs.cell_connectivity)
    assert np.array_equal(ours.fields["algae"], theirs["algae"])


@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize("name", ["result.json", "series.csv", "profiles.npz", "fields.pvd", "fields/000002.vtu"])
def test_view_names_the_damaged_file(result, name, harm):
    HARMS[harm](result / name)
    with pytest.raises(rd.InputError, match=name):
        rd.view(result, output=result / "picture.png")


def test_a_table_that_lacks_its_last_rows_is_noticed(result):
    lines = (result / "series.csv").read_text().splitlines(keepends=True)
    (result / "series.csv").write_text("".join(lines[:-1]))
    with pytest.raises(rd.InputError, match="ends before"):
        rd.open_result(result)


def spoilt(table):
    """Copies of a JSON object, each with one value of the wrong type."""
    for key, value in table.items():
        yield table | {key: 7 if isinstance(value, str) else "text"}
        if isinstance(value, dict) and key not in ("versions", "scenario"):
            yield from (table | {key: inner} for inner in spoilt(value))


def test_a_wrong_type_anywhere_in_the_manifest_is_noticed(result):
    path = result / "result.json"
    for manifest in [[], *spoilt(json.loads(path.read_text()))]:
        path.write_text(json.dumps(manifest))
        with pytest.raises(rd.InputError, match=r"result\.json"):
            rd.open_result(result)


def test_a_checkpoint_with_any_part_wrong_is_not_resumed(result):
    with np.load(path := result / "checkpoint.npz") as file:
        arrays = dict(file)
    changes = [{"header": json.dumps(header)} for header in spoilt(json.loads(arrays["header"].item()))]
    changes += [{name: values[..., :-1]} for name, values in arrays.items() if name != "header"]
    for change in changes:
        (result / LEDGER).unlink(missing_ok=True)  # It would notice any change, and results need not have one.
        np.savez(path, **arrays | change)
        with pytest.raises(rd.InputError, match=r"checkpoint\.npz: is damaged"):
            rd.simulate(SCENARIO, duration=3, output=result, resume=True)


@pytest.mark.parametrize("harm", ["empty", "halved"])
def test_a_result_that_was_cut_short_can_be_overwritten(tmp_path, harm):
    expected = rd.simulate(SCENARIO, output=tmp_path)
    for name in ("checkpoint.npz", "profiles.npz", "fields/000001.vtu"):
        HARMS[harm](tmp_path / name)
    with pytest.raises(rd.InputError, match="--overwrite"):
        rd.simulate(SCENARIO, output=tmp_path, resume=True)
    assert rd.simulate(SCENARIO, output=tmp_path, overwrite=True) == expected


def test_resuming_says_that_a_frame_is_lost(result):
    (result / "fields" / "000001.vtu").unlink()
    (warning,) = rd.simulate(SCENARIO, duration=3, output=result, resume=True).warnings
    assert "000001.vtu" in warning
