"""Checks across tables: keys that cannot apply to this river or this flow."""

import re
from collections.abc import Mapping

from riverdrift.scenario.flow import FlowTable, Monthly, prescribes_velocity
from riverdrift.scenario.formula import VARIABLES, Formula
from riverdrift.scenario.life import LifeStage
from riverdrift.scenario.network import Network
from riverdrift.scenario.river import Imported, Reach, RiverTable
from riverdrift.scenario.table import KeyedError
from riverdrift.scenario.variables import Variable, needed_by

_TAILWATER = ("tailwater_depth", "tailwater_level")
_FROM_A_FILE = "applies only to a network that is read from a file"


def check_hydraulics(river: RiverTable, flow: FlowTable | None, friction_user: str | None) -> None:
    """Refuse a river and a flow that do not make one hydraulic problem. `friction_user` needs the bed's roughness."""
    if isinstance(river, Network):
        _check_network(river, flow, friction_user)
        return
    if isinstance(flow, Monthly):
        raise KeyedError(("flow.monthly", _FROM_A_FILE))
    if (
        friction_user
        and river.roughness is None
        and not (isinstance(river, Reach) and (river.profile or river.sections))
    ):
        raise KeyedError(("river.roughness", f"is required by {friction_user}"))
    if flow is None:
        if not isinstance(river, Imported):
            raise KeyedError(("flow", "is required"))
        if river.file.file.suffix.lower() == ".2dm":
            raise KeyedError(("flow", "is required, since a .2dm mesh has a bed but no water"))
        if not friction_user:
            river.refuse(["roughness"], "cannot apply without a [flow] table: the file's own flow is used", "river.")
    elif isinstance(river, Reach):
        _check_reach(river, flow, friction_user)
    elif prescribes_velocity(flow):
        raise KeyedError(("flow", f"a velocity cannot apply to a {river.shape} river; give a discharge"))
    elif river.roughness is None:
        raise KeyedError(("river.roughness", "is required to solve the flow on an imported river"))


def _check_network(river: Network, flow: FlowTable | None, friction_user: str | None) -> None:
    user = friction_user or ("flow.dispersion" if flow and flow.dispersion else None)
    is_model = bool(river.file and re.search(r"\.(g\d\d|hdf)$", river.file.file.name, re.IGNORECASE))
    if user and not (
        is_model or river.roughness or (river.reaches and all(each.roughness for each in river.reaches.values()))
    ):
        raise KeyedError(("river.roughness", f"is required by {user}"))
    if flow is None:
        if river.reaches or is_model:
            raise KeyedError(("flow", "is required"))
        return
    if prescribes_velocity(flow):
        raise KeyedError(("flow", "a velocity cannot apply to a network; give the outlet's discharge"))
    if isinstance(flow, Monthly) and river.reaches:
        raise KeyedError(("flow.monthly", _FROM_A_FILE))
    if not is_model or river.levels == "computed":
        flow.refuse(_TAILWATER, "cannot apply to a network that solves no backwater", "flow.")


def check_lateral_inflow(river: RiverTable, flow: FlowTable, defined: Mapping[str, Variable]) -> None:
    if not isinstance(river, Reach):
        flow.refuse(["lateral_inflow"], "applies only to a single reach", "flow.")
    if prescribes_velocity(flow):
        flow.refuse(["lateral_inflow"], "cannot apply to a prescribed velocity; give a discharge", "flow.")
    names = needed_by([flow.lateral_inflow], defined) if isinstance(flow.lateral_inflow, Formula) else set()
    for name in sorted(names - {"station", "x", "discharge"}):
        if name in VARIABLES or (name in defined and defined[name].record):
            raise KeyedError(("flow.lateral_inflow", f"cannot use {name}; it may follow the station and the discharge"))


def _check_reach(river: Reach, flow: FlowTable, friction_user: str | None) -> None:
    if prescribes_velocity(flow):
        beds = ["slope", "pool_riffle", "patches", "profile", "sections", "cross_section"]
        river.refuse(beds, "cannot apply to a prescribed velocity; give a discharge", "river.")
    if prescribes_velocity(flow) or river.patches:
        reason = "cannot apply where the depth is prescribed"
        flow.refuse(_TAILWATER, reason, "flow.")
        if not (flow.given("dispersion") or friction_user):
            flow.refuse(["gravity"], f"{reason} and there is no dispersion", "flow.")
            river.refuse(["roughness"], f"{reason} and there is no dispersion", "river.")
        if flow.dispersion and river.roughness is None:
            raise KeyedError(("river.roughness", "is required by flow.dispersion"))
    elif not river.given("slope", "pool_riffle", "profile", "sections") and not flow.given(*_TAILWATER):
        raise KeyedError(("river", "a discharge needs a bed: slope, pool_riffle, patches, profile or sections"))
    elif river.roughness is None and not (river.profile or river.sections):
        raise KeyedError(("river.roughness", "is required to find the depth"))
    if river.levels == "computed":
        flow.refuse([*_TAILWATER, "lateral_inflow"], "cannot apply to a model's computed levels", "flow.")


def check_dispersion(river: RiverTable, flow: FlowTable | None, stages: Mapping[str, LifeStage]) -> None:
    stated = {each.stated_at("dispersion"): each.traits.dispersion for each in stages.values()}
    for key, value in (stated | {"flow.dispersion": flow and flow.dispersion}).items():
        if isinstance(value, str) and not isinstance(river, Reach | Network):
            raise KeyedError((key, f"{value!r} stands for shear across the river, which a 2D flow has already"))


def check_sources(river: RiverTable, defined: Mapping[str, Variable]) -> None:
    """Refuse variables that this kind of river cannot have."""
    for name, variable in defined.items():
        if not (isinstance(river, Network) and river.file):
            variable.refuse(["attribute"], _FROM_A_FILE, f"variables.{name}.")
        if isinstance(river, Reach) or (isinstance(river, Network) and river.reaches):
            variable.refuse(
                ["map"], "cannot apply to a reach, which lies on no map; use a profile", f"variables.{name}."
            )
