"""Checks across tables: keys that cannot apply, and names that refer to nothing."""

import re
from collections.abc import Mapping, Sequence

from riverdrift.scenario import limits
from riverdrift.scenario.flow import FlowTable, prescribes_velocity
from riverdrift.scenario.river import Imported, Reach, RiverTable
from riverdrift.scenario.species import Predation, Species
from riverdrift.scenario.table import KeyedError, suggestion

_FIELD_NAMES = ("depth", "velocity", "bed", "station", "offset", "wet")
_TAILWATER = ("tailwater_depth", "tailwater_level")


def check_hydraulics(river: RiverTable, flow: FlowTable | None) -> None:
    """Refuse a river and a flow that do not make one hydraulic problem."""
    if flow is None:
        if not isinstance(river, Imported):
            raise KeyedError(("flow", "is required"))
        river.refuse(["roughness"], "cannot apply without a [flow] table: the file's own flow is used", "river.")
    elif isinstance(river, Reach):
        _check_reach(river, flow)
    elif prescribes_velocity(flow):
        raise KeyedError(("flow", f"a velocity cannot apply to a {river.shape} river; give a discharge"))
    elif river.roughness is None:
        raise KeyedError(("river.roughness", "is required to solve the flow on an imported river"))


def _check_reach(river: Reach, flow: FlowTable) -> None:
    if prescribes_velocity(flow):
        beds = ["slope", "pool_riffle", "patches", "profile"]
        river.refuse(beds, "cannot apply to a prescribed velocity; give a discharge", "river.")
    if prescribes_velocity(flow) or river.patches:
        reason = "cannot apply where the depth is prescribed"
        flow.refuse(_TAILWATER, reason, "flow.")
        if not flow.given("dispersion"):
            flow.refuse(["gravity"], f"{reason} and there is no dispersion", "flow.")
            river.refuse(["roughness"], f"{reason} and there is no dispersion", "river.")
        if flow.dispersion and river.roughness is None:
            raise KeyedError(("river.roughness", "is required by flow.dispersion"))
    elif not river.given("slope", "pool_riffle", "profile") and not flow.given(*_TAILWATER):
        raise KeyedError(("river", "a discharge needs a bed: slope, pool_riffle, patches or profile"))
    elif river.roughness is None and not river.profile:
        raise KeyedError(("river.roughness", "is required to find the depth"))


def check_community(species: Mapping[str, Species], predation: Sequence[Predation]) -> None:
    """Refuse names that are unsafe or unknown."""
    if len(species) > limits.SPECIES:
        raise KeyedError(("species", f"has more than {limits.SPECIES} members"))
    taken = {*_FIELD_NAMES, *(f"{name}_{part}" for name in species for part in ("drift", "source"))}
    references = []
    for name, member in species.items():
        if not re.fullmatch(r"[^\W\d_](?:[\w -]{0,62}\w)?", name):
            fault = "a name starts with a letter, and has up to 64 letters, digits, spaces, _ and -"
            raise KeyedError((f"species.{name[:70]!r}", fault))
        if name in taken:
            raise KeyedError((f"species.{name}", "is the name of an output field; choose another"))
        references += [(f"species.{name}.competition.{rival}", rival) for rival in member.competition]
    for index, link in enumerate(predation):
        references += [(f"predation.{index}.{role}", getattr(link, role)) for role in ("predator", "prey")]
    for key, name in references:
        if name not in species:
            raise KeyedError((key, f"{name!r} is not a species; {suggestion(name, species)}"))
    for index, link in enumerate(predation):
        if not species[link.prey].benthic:
            link.refuse(["feeds_on"], "applies only to benthic prey", f"predation.{index}.")
