"""Write docs/scenario.md from the schema: `python scripts/scenario_reference.py`."""

import ast
import inspect
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, get_args

import riverdrift as rd
from riverdrift.scenario import barriers, flow, limits, network, settings
from riverdrift.scenario.values import Measured

PAGE = Path(__file__).parent.parent / "docs" / "scenario.md"
MARK = "<!-- What follows is written by scripts/scenario_reference.py. -->"
TABLES: list[tuple[str, Any]] = [
    ("Top level", rd.Scenario),
    ('`[river]` with `shape = "reach"`', rd.Reach),
    ("`river.cross_section`", rd.NamedSection),
    ("`river.pool_riffle`", rd.PoolRiffle),
    ("`river.patches`, a list", rd.Patch),
    ('`[river]` with `shape = "meander"`', rd.Meander),
    ('`[river]` with `shape = "surveyed"`', rd.Surveyed),
    ('`[river]` with `shape = "imported"`', rd.Imported),
    ('`[river]` with `shape = "network"`', rd.Network),
    ("`river.reaches.NAME`", rd.Branch),
    ("`river.columns`", network.Columns),
    ("`river.geometry`", network.HydraulicGeometry),
    ("`[river]` of a reach or a network", barriers.Barred),
    ("`river.barriers`, a list", rd.Barrier),
    ("`[flow]` with a `velocity`", rd.Velocity),
    ("`[flow]` with a `discharge`", rd.Discharge),
    ("`[flow]` with `seasons`", rd.Seasons),
    ("`flow.seasons`, a list", rd.Season),
    ("`[flow]` with a `record`", rd.Record),
    ("`flow.regime`, and each of `assessment.regimes`", rd.Regime),
    ("`[flow]` with `monthly`", rd.Monthly),
    ("Any `[flow]`", flow.FlowOptions),
    ("A `[flow]` that changes", flow.ChangingFlow),
    ("`[boundary]`", rd.Boundary),
    ("`boundary.upstream` as a table", rd.Inflow),
    ("`boundary.upstream` with a `density`", rd.FixedDensity),
    ("`boundary.upstream.inflow` or `.density` as a record", rd.InflowRecord),
    ("`[variables.NAME]`", rd.Variable),
    ("`[species.NAME]`", rd.Species),
    ("`[species.NAME]` and `[species.NAME.stages.STAGE]`", rd.Stage),
    ("`species.NAME.pulses`, a list", rd.Pulse),
    ("`species.NAME.pulses.N.flight`", rd.Flight),
    ("`species.NAME.releases`, a list", rd.Release),
    ("`species.NAME.benthic`", rd.Benthic),
    ("`species.NAME.storage`", rd.Storage),
    ("`species.NAME.suitability`", rd.Suitability),
    ("`[[predation]]`", rd.Predation),
    ("`[[observations]]`", rd.Observations),
    ("`[fit]`", rd.FitPlan),
    ("`[[uncertain]]`", rd.Uncertain),
    ("`[run]`", rd.Run),
    ("`run.probes`, a list", rd.Probe),
    ("`[numerics]`", rd.Numerics),
    ("`[assessment]`", settings.AssessmentPlan),
    ("`assessment.sweeps`, a list", settings.Sweep),
    ("A formula", rd.Formula),
    ("A file", rd.DataFile),
]


def _described(table: Any) -> Iterator[tuple[str, str]]:
    """The keys that this class itself declares with a docstring."""
    definition: Any = ast.parse(inspect.getsource(table)).body[0]
    for key, text in pairwise(definition.body):
        if isinstance(key, ast.AnnAssign) and isinstance(text, ast.Expr):
            yield ast.unparse(key.target), " ".join(ast.literal_eval(text.value).split())


def _measured(parts: Any) -> Measured | None:
    for part in parts:
        if found := part if isinstance(part, Measured) else _measured(get_args(part)):
            return found
    return None


def _row(key: str, text: str, field: Any) -> str:
    kind = _measured([*field.metadata, field.annotation])
    value = f"{kind.kind.name}{', or a formula' * kind.varies}" if kind else ""
    default = f"`{field.default:g}`" if type(field.default) in (int, float) else ""
    default = f'`"{field.default}"`' if isinstance(field.default, str) and field.default else default
    return f"| `{key.removesuffix('_')}` | {value} | {'required' if field.is_required() else default} | {text} |"


def reference() -> str:
    lines = []
    for heading, table in TABLES:
        python = f" In Python: `rd.{table.__name__}`." if table.__name__ in rd.__all__ else ""
        lines += [f"### {heading}", "", f"{inspect.getdoc(table)}{python}", ""]
        lines += ["| key | value | default, in SI | meaning |", "| --- | --- | --- | --- |"]
        lines += [*(_row(key, text, table.model_fields[key]) for key, text in _described(table)), ""]
    lines += ["## Limits", "", "Input past these is refused before anything is allocated for it.", ""]
    lines += ["| what | most |", "| --- | --- |"]
    lines += [
        f"| {name.lower().replace('_', ' ')} | {most:,} |" for name, most in vars(limits).items() if name.isupper()
    ]
    return PAGE.read_text("utf-8").partition(MARK)[0] + MARK + "\n\n" + "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
