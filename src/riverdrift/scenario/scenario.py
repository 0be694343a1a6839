"""A whole scenario, and its TOML file."""

import re
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, field_validator, model_validator

from riverdrift.errors import InputError
from riverdrift.scenario import keys, limits
from riverdrift.scenario.barriers import Barred, Barrier
from riverdrift.scenario.boundary import Boundary
from riverdrift.scenario.community_checks import check_community
from riverdrift.scenario.compatibility import check_dispersion, check_hydraulics, check_lateral_inflow, check_sources
from riverdrift.scenario.datafile import scenario_folder
from riverdrift.scenario.flow import FlowTable, Monthly, Record, parse_flow
from riverdrift.scenario.formula import Formula
from riverdrift.scenario.inference import FitPlan, Observations, Uncertain
from riverdrift.scenario.life import LifeStage, life_stages
from riverdrift.scenario.network import Network
from riverdrift.scenario.river import MESHED_ALONG_AND_ACROSS, Imported, RiverTable, Surveyed, parse_river
from riverdrift.scenario.settings import AssessmentPlan, Numerics, Run
from riverdrift.scenario.species import Predation, Species
from riverdrift.scenario.table import KeyedError, Table
from riverdrift.scenario.text import read_text
from riverdrift.scenario.variables import Variable, check_variables, needed_by

FORMAT = 1


class Scenario(Table):
    """A river, its flow and the species in it. It is frozen: `with_values` gives a changed copy."""

    format: int = FORMAT
    """Version of the scenario format."""
    title: str = ""
    """A title for reports and pictures."""
    river: Annotated[RiverTable, PlainValidator(parse_river)]
    flow: Annotated[FlowTable, PlainValidator(parse_flow)] | None = None
    variables: dict[str, Variable] = Field(default_factory=dict)
    boundary: Boundary = Field(default_factory=Boundary)
    species: dict[str, Species] = Field(default_factory=dict)
    predation: tuple[Predation, ...] = ()
    observations: tuple[Observations, ...] = ()
    fit: FitPlan | None = None
    uncertain: tuple[Uncertain, ...] = ()
    run: Run = Field(default_factory=Run)
    numerics: Numerics = Field(default_factory=Numerics)
    assessment: AssessmentPlan = Field(default_factory=AssessmentPlan)

    @field_validator("format")
    @classmethod
    def _known_format(cls, version: int) -> int:
        if version != FORMAT:
            raise InputError(f"is {version}, and this release reads format {FORMAT}; upgrade riverdrift")
        return version

    @model_validator(mode="after")
    def _check(self) -> Self:
        formulas, stages = dict(keys.formulas(self)), life_stages(self.species)
        check_variables(self.variables, formulas)
        check_sources(self.river, self.variables)
        check_hydraulics(self.river, self.flow, self._friction_user(formulas, stages))
        if self.flow:
            check_lateral_inflow(self.river, self.flow, self.variables)
        check_dispersion(self.river, self.flow, stages)
        check_community(self.species, self.predation, self.boundary, self.barriers)
        if not (isinstance(self.river, Network) or (self.flow and self.flow.given("lateral_inflow"))):
            for stage in stages.values():
                if stage.traits.lateral_density:
                    raise KeyedError((stage.stated_at("lateral_density"), "needs a network, or flow.lateral_inflow"))
        if isinstance(self.flow, Monthly):
            self.run.refuse(["start"], "cannot apply under flow.monthly, which starts on 1 January", "run.")
        if isinstance(self.flow, Record):
            self.run.refuse(["start"], "cannot apply under a flow.record; give flow.start", "run.")
        if not isinstance(self.river, MESHED_ALONG_AND_ACROSS):
            self.numerics.refuse(
                ["element_width", "element_taper"], "applies only to a meander or a surveyed river", "numerics."
            )
        if not (self.flow and isinstance(self.river, Surveyed | Imported)):
            self.numerics.refuse(
                ["flow_correction"], "applies only to a surveyed or imported river with a [flow]", "numerics."
            )
        if self.assessment.regimes and not isinstance(self.flow, Record):
            raise KeyedError(("assessment.regimes", "need a flow.record to act on"))
        return self

    @property
    def barriers(self) -> tuple[Barrier, ...]:
        return self.river.barriers if isinstance(self.river, Barred) else ()

    def _friction_user(self, formulas: Mapping[str, Formula], stages: Mapping[str, LifeStage]) -> str | None:
        """The first key that needs the shear on the bed."""
        users = [stage.stated_at("dispersion") for stage in stages.values() if stage.traits.dispersion]
        for key, formula in formulas.items():
            users += [f"shear_stress in {key}"] * ("shear_stress" in needed_by([formula], self.variables))
        return next(iter(users), None)

    def with_values(self, values: Mapping[str, Any]) -> "Scenario":
        """A copy with dotted keys set, as in `{"flow.discharge": "2 m3/s"}`. `None` removes a key.

        A species that is removed is also taken out of the others' competition, and of predation.
        """
        return _build(keys.plain(self), values)

    def to_toml(self) -> str:
        """The text of a scenario file. A reaction written in Python is named in a comment."""
        import tomli_w

        data, notes = {"format": FORMAT} | keys.plain(self), ""
        for name, member in data.get("species", {}).items():
            reactions = [table.pop("reaction", None) for table in (member, *member.get("stages", {}).values())]
            if any(reactions):
                notes += f"# {name} also has a reaction written in Python, which this file cannot hold.\n"
        return notes + tomli_w.dumps(data)


def _build(data: dict[str, Any], values: Mapping[str, Any]) -> Scenario:
    for key, value in values.items():
        keys.assign(data, key, value)
    return Scenario(**data)


def _parse_toml(path: Path) -> dict[str, Any]:
    text, encoding = read_text(path, most_bytes=limits.SCENARIO_BYTES)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply") from None
    except ValueError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else ""
        hints = {
            r"[“”‘’„]": 'Use straight quotes (").',
            r"\u00a0|\u200b|−|–": "It has a typographic space or dash; retype it.",
            r"=\s*-?\d+,\d": "Write decimals with a point.",
            r"\\": "Write paths with /, or in single quotes.",
            r"=\s*[-\d.e]+ +[A-Za-z/]": 'Put a quantity in quotes, as in "2 m".',
        }
        hint = next((hint for pattern, hint in hints.items() if re.search(pattern, line)), "")
        if not (line.isascii() or encoding.startswith("utf")):
            hint = f"The file is not UTF-8, and was read as {encoding}; save it as UTF-8."
        raise InputError(f"{path}: {error}\n  {line[:200]}\n{hint}".rstrip()) from None


def load(path: str | PathLike[str], values: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario file, with any dotted keys in `values` set as `--set` sets them."""
    file = Path(path)
    data = _parse_toml(file)
    token = scenario_folder.set(file.parent)
    try:
        return _build(data, values or {})
    except KeyedError as error:
        raise InputError("\n".join(f"{file}: {line}" for line in str(error).split("\n"))) from None
    finally:
        scenario_folder.reset(token)
