"""The report: one HTML file with its pictures inside, which opens offline."""

from importlib import resources
from pathlib import Path
from typing import NamedTuple

import jinja2
import matplotlib
import numpy as np

from riverdrift.analysis.persistence import VERDICTS, source_fields
from riverdrift.analysis.steady import steady_of
from riverdrift.analysis.study import MeshStudy
from riverdrift.assessment import charts
from riverdrift.assessment.findings import Assessment
from riverdrift.assessment.plain import figure as plain_figure
from riverdrift.assessment.plain import plain_name
from riverdrift.assessment.sweep import Sweep
from riverdrift.assessment.wording import reference_row
from riverdrift.output.display import Unit
from riverdrift.output.files import encoded
from riverdrift.output.frames import Frame
from riverdrift.output.ledger import store
from riverdrift.output.manifest import versions
from riverdrift.population.problem import Problem
from riverdrift.scenario.scenario import Scenario


class Portrait(NamedTuple):
    """The river at the scenario's own values."""

    frame: Frame
    nodes: int
    element_size: float


def portray(problem: Problem) -> Portrait:
    """The model must be on one rank."""
    study = MeshStudy(problem)
    finest = study.levels[-1]
    flow = problem.first_flow(finest)
    arrays, sources = flow.riverbed.mesh.arrays, source_fields(study)
    steady = {} if study.calendar.changes(residents=True) else steady_of(study)[1]
    fields = {"station": arrays.station, "depth": flow.depth, "velocity": flow.speed}
    for name in problem.community.stages:
        fields |= {name: steady[name]} if steady else {}
        fields |= {key: values for key, values in sources.items() if key == f"{name}_source"}
    fields |= {key: values for key, values in sources.items() if key.endswith("_share")}
    order = np.argsort(arrays.points[:, 0])
    frame = Frame(
        0.0,
        flow.riverbed.mesh.places[order],
        np.argsort(order)[arrays.cells],
        {name: values[order] for name, values in fields.items()},
    )
    return Portrait(frame, len(order), finest.size / finest.split)


def _caption(name: str) -> str:
    if name.endswith("_source"):
        reading = "one individual that starts where this is above 1 more than replaces itself"
        return f"Sources and sinks of {name.removesuffix('_source')}: {reading}."
    if name.endswith("_share"):
        return f"Which reaches sustain {name.removesuffix('_share')}: each one's share in its growth when rare."
    return {"depth": "Water depth.", "velocity": "Speed of the water."}.get(name, f"Steady density of {name}.")


def write_report(path: Path, found: Assessment, scenario: Scenario, sweep: Sweep, portrait: Portrait | None) -> None:
    units = found._units
    axes = sweep.design.axes
    cases = sweep.rows[reference_row(sweep)]
    curves = charts.Curves(axes[0], cases, found.uncertainty)
    regimes = [regime for regime in found.regimes if regime.species]
    with matplotlib.rc_context(
        {"text.parse_math": False, "font.size": 9, "axes.spines.top": False, "axes.spines.right": False}
    ):
        figures = {
            "outcomes": charts.outcome_chart(sweep),
            "speeds": None if scenario.river.shape == "network" else charts.speed_chart(sweep, curves, units),
            "sweep": charts.sweep_chart(sweep, curves, units),
            "odds": found.uncertainty and charts.odds_chart(axes[0], found.uncertainty),
            "regimes": charts.regime_chart(regimes, units) if regimes else None,
            "sensitivity": charts.sensitivity_chart(found.sensitivity, axes[0]) if found.sensitivity else None,
        }
        pictures = {name: charts.embedded(figure) for name, figure in figures.items() if figure}
        maps = (
            [(_caption(name), charts.embedded(figure)) for name, figure in charts.field_charts(portrait.frame, units)]
            if portrait
            else []
        )
    template = (resources.files("riverdrift") / "assessment" / "report.html").read_text("utf-8")
    page = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True).from_string(template)
    text = page.render(
        found=found,
        scenario=scenario,
        axes=axes,
        reference=list(zip(axes, sweep.design.reference, strict=True)),
        held_constant=sweep.design.base.flow != scenario.flow,
        cases=cases,
        units=units,
        number=Unit(),
        pictures=pictures,
        maps=maps,
        portrait=portrait,
        versions=versions(),
        verdicts=VERDICTS,
        plain_name=plain_name,
        figure=plain_figure,
    )
    store(path.parent, path.name, encoded(text))
