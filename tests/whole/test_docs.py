"""The manual's snippets run, its links lead somewhere, and its reference matches the schema."""

import re
import runpy
import subprocess
import tomllib
from pathlib import Path

import pytest
from support import ENVIRONMENT, python, stream

import riverdrift as rd

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TASKS = ("persistence", "invasion", "networks", "flows", "fitting", "cluster")
RUNNABLE = ["README.md", *(f"docs/{name}.md" for name in (*TASKS, "species", "commands", "output", "parallel"))]


def snippets(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.slow
@pytest.mark.parametrize("page", RUNNABLE)
def test_the_snippets_run_in_order(page, tmp_path):
    """A block that starts with a file's name is saved under it. Blocks marked `console` are not run."""
    ran = 0
    for language, text in snippets(ROOT / page):
        if name := re.match(r"# (\S+\.(?:toml|csv))\n", text):
            (tmp_path / name[1]).write_text(text, "utf-8")
        elif language in ("python", "sh"):
            arguments = ["python", "-c", text] if language == "python" else ["bash", "-ec", text]
            done = subprocess.run(
                arguments,
                cwd=tmp_path,
                env=ENVIRONMENT,
                capture_output=True,
                text=True,
                stdin=subprocess.DEVNULL,
                timeout=300,
            )
            assert done.returncode == 0, f"{text}\n{done.stderr}"
            ran += 1
    assert ran


def test_the_assessment_table_is_valid():
    (text,) = [text for language, text in snippets(ROOT / "docs" / "assessment.md") if language == "toml"]
    river = rd.Reach(length=10, slope=0.001, roughness=0.03)
    scenario = stream(tables={"river": river, "flow": rd.Record("gauge.csv")} | tomllib.loads(text))
    assert len(scenario.assessment.regimes) == 3


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_scenario_reference_is_that_of_the_schema():
    script = runpy.run_path(str(ROOT / "scripts" / "scenario_reference.py"))
    page = script["PAGE"].read_text("utf-8")
    assert page == script["reference"](), "run scripts/scenario_reference.py"
    keys = {key for _, table in script["TABLES"] for key in table.model_fields} - set(rd.Scenario.model_fields)
    assert {key for key in keys if f"| `{key.rstrip('_')}` |" not in page} == set()


@pytest.mark.slow
def test_the_meander_script_runs_under_mpirun(tmp_path):
    done = python(ROOT / "examples" / "meander.py", tmp_path, ranks=2)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("After 190 day") == 1
    assert rd.open_result(tmp_path).species["algae"].upstream_extent < 200
    assert (tmp_path / "overview.png").exists()
