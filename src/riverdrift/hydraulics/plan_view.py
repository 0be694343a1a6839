"""What the two-dimensional rivers have in common."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from riverdrift.errors import FlowWarning
from riverdrift.hydraulics.adapted import MOST_FLOW_CELLS, adapted_flow
from riverdrift.hydraulics.flow import Flow
from riverdrift.hydraulics.meshed_river import MeshedRiver
from riverdrift.hydraulics.paths import dry_sill, joins_ends
from riverdrift.hydraulics.pools import still_flow
from riverdrift.hydraulics.riverbed import Riverbed
from riverdrift.hydraulics.shallow_water import ShallowWater
from riverdrift.hydraulics.surface import Surface, with_steady_edges
from riverdrift.mesh.distributed import Mesh
from riverdrift.mesh.transfer import Transfer
from riverdrift.parallel import total, warn
from riverdrift.scenario import flow as stated

_UNRESOLVED = 0.25  # A correction of a flow that is worth a warning, whatever the tolerance.
_WELL_DRY = 5  # A bed this many shores above the water should carry none.


def plan_riverbed(mesh: Mesh, roughness: float | None, options: stated.FlowTable | None) -> Riverbed:
    width, roughnesses = (np.broadcast_to(value, len(mesh.arrays.cells)) for value in (1.0, roughness or 0.0))
    return Riverbed(mesh, width, roughnesses, options.gravity if options else 9.81)


def _warn_of_sills(surface: Surface) -> None:
    riverbed, comm, height = surface.riverbed, surface.mesh.comm, _WELL_DRY * surface.shore
    if (station := dry_sill(riverbed, surface.level + height)) is not None:
        warn(
            comm,
            f"at {surface.discharge:.3g} m3/s water seeps through a sill near station {station:.0f} m, over {height:g} "
            "m below its crest, so the level above it is too low. The mesh needs two nodes across the crest.",
            FlowWarning,
        )
    if not joins_ends(riverbed, surface.submerged):
        warn(comm, "at some discharges the flow over sills is too thin to resolve, so its depth is rough", FlowWarning)


def _warn_if_rough(flow: Flow, tolerance: float) -> None:
    if flow.correction > (most := min(tolerance, _UNRESOLVED)):
        warn(
            flow.riverbed.mesh.comm,
            "at some discharges the stream is too narrow or shallow for the mesh: conserving water changed its "
            f"flow by over {100 * most:.3g}%, so local speeds are rough. `riverdrift flow` gives the change.",
            FlowWarning,
        )


def with_solved_flows(
    water: ShallowWater, riverbed: Riverbed, tolerance: float | None, tightening: float = 1.0
) -> MeshedRiver:
    """Flows solved on the mesh of `water`, and carried to that of `riverbed`, which may be finer.

    Each is refined until its correction is within `tolerance / tightening`. Without a `tolerance` they are only
    for a first look, so they are neither refined nor judged.
    """
    own, mesh = water.riverbed.mesh, riverbed.mesh
    carry: Callable[[np.ndarray], np.ndarray] = np.asarray if own is mesh else Transfer(own, mesh)
    aim = math.inf if tolerance is None else tolerance / tightening
    # A finer mesh may have sampled features of the bed that no refinement of the coarser one would have.
    can_take_over = own is not mesh and total(mesh.comm, len(mesh.sizes)) <= MOST_FLOW_CELLS
    finer = cache(lambda: water.on(riverbed))

    def solve(discharge: float) -> Flow:
        if discharge == 0:
            return still_flow(riverbed, carry(water.still_level))
        flow, surface = adapted_flow(water, discharge, math.inf if can_take_over else aim, riverbed, carry)
        if can_take_over and flow.correction > aim:
            flow, surface = adapted_flow(finer(), discharge, aim, riverbed, np.asarray)
        if tolerance is not None:
            _warn_of_sills(surface)
            _warn_if_rough(flow, tolerance)
        return with_steady_edges(flow)

    return MeshedRiver(riverbed, solve, 2, flow_nodes=own.node_count)


def overall_fall(riverbed: Riverbed, height: np.ndarray, weight: np.ndarray) -> float:
    """The overall downward slope of a height along the river, by weighted least squares."""
    station = riverbed.mesh.arrays.station
    weight = weight * riverbed.lump(riverbed.width)
    count, at, level = riverbed.space.layout.sum(weight * np.array([np.ones_like(station), station, height]))
    away = station - at / count
    spread, trend = riverbed.space.layout.sum(weight * away * np.array([away, height - level / count]))
    return float(-trend / spread)


def real_water(riverbed: Riverbed, options: stated.FlowTable, slope: float) -> ShallowWater:
    water = ShallowWater(riverbed, options, slope, smooth_bed=False)
    if not options.given("tailwater_depth", "tailwater_level"):
        advice = "Give flow.tailwater_level if you know it."
        warn(
            riverbed.mesh.comm,
            f"the outlet is at normal depth for the overall slope, {slope:.2g}. {advice}",
            FlowWarning,
        )
    return water
