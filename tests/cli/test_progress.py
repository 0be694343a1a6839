"""Progress on standard error."""

import threading

from support import stream

import riverdrift as rd
from riverdrift import progress
from riverdrift.progress import counted, showing, stage


def test_a_line_names_the_stages_and_the_share_of_the_outermost(monkeypatch, capsys):
    drawn, describe = threading.Event(), progress.describe

    def noticed(stages, seconds):
        if len(stages) == 3 and stages[1].share == 0.5:
            drawn.set()
        return describe(stages, seconds)

    monkeypatch.setattr(progress, "describe", noticed)
    monkeypatch.setitem(progress._DELAY, "log", 0.001)
    with showing("assess", shown=True):
        for case in counted("cases", ["first", "second"]):
            with stage("mesh 1 of 3"):
                assert case == "first" or drawn.wait(60)
    printed = capsys.readouterr()
    assert f"assess, cases, mesh 1 of 3 [{'#' * 15}{'-' * 15}]  50% after " in printed.err
    assert not printed.out


def test_python_is_quiet_by_default(monkeypatch, capsys):
    monkeypatch.setitem(progress._DELAY, "log", 0.001)
    rd.persistence(stream())
    rd.simulate(stream(duration=1))
    assert capsys.readouterr() == ("", "")
