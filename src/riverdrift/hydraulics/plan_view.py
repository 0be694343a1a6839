"""What the two-dimensional rivers have in common."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from riverdrift.errors import FlowWarning
from riverdrift.forms.saint_venant import smooth_depth
from riverdrift.hydraulics.conservative import conservative_flow
from riverdrift.hydraulics.flow import Flow, quotient
from riverdrift.hydraulics.meshed_river import MeshedRiver
from riverdrift.hydraulics.paths import with_spillways
from riverdrift.hydraulics.pools import still_flow
from riverdrift.hydraulics.riverbed import Riverbed
from riverdrift.hydraulics.shallow_water import SHARPEST_SHORE, ShallowWater
from riverdrift.mesh.distributed import Mesh
from riverdrift.mesh.transfer import Transfer
from riverdrift.parallel import warn
from riverdrift.scenario import flow as stated

_UNRESOLVED = 0.25  # A correction of a solved flow that is worth a warning.


def plan_riverbed(mesh: Mesh, roughness: float | None, options: stated.FlowTable | None) -> Riverbed:
    width, roughnesses = (np.broadcast_to(value, len(mesh.arrays.cells)) for value in (1.0, roughness or 0.0))
    return Riverbed(mesh, width, roughnesses, options.gravity if options else 9.81)


def with_solved_flows(water: ShallowWater, riverbed: Riverbed) -> MeshedRiver:
    """Flows solved on the mesh of `water`, and carried to that of `riverbed`, which may be finer."""
    source, mesh = water.riverbed.mesh, riverbed.mesh
    carry: Callable[[np.ndarray], np.ndarray] = np.asarray if source is mesh else Transfer(source, mesh)

    def solve(discharge: float) -> Flow:
        surface, mean = water.solve(discharge), mesh.cell_mean
        if discharge == 0:
            return still_flow(riverbed, carry(surface.level))
        submergence = carry(surface.level) - mesh.arrays.bed
        velocity = carry(surface.velocity)
        depth = smooth_depth(submergence, surface.shore)
        moving = smooth_depth(submergence - carry(water.apron), surface.shore)
        nodal = moving[:, None] * velocity
        flux = (3 * mean(moving)[:, None] * mean(velocity) + mean(nodal)) / 4  # The mean of a product of linear fields.
        # A softer shore carries water a little further up the bank.
        submerged = mean(submergence) > 2 * (SHARPEST_SHORE - surface.shore)
        flow = conservative_flow(riverbed, discharge, depth, nodal, flux, with_spillways(riverbed, submerged, flux))
        if flow.correction > _UNRESOLVED:
            warn(
                mesh.comm,
                "at some discharges the stream is too narrow or shallow for the mesh: conserving water changed its "
                f"flow by over {_UNRESOLVED:.0%}, so local speeds are rough. `riverdrift flow` gives the change.",
                FlowWarning,
            )
        # A node at the edge of deep cells holds almost no water, and its own velocity means little.
        about = quotient(np.column_stack([riverbed.lump(part) for part in flow.flux.T]), flow.volume[:, None])
        edge = 3 * flow.depth * flow.bed_area < flow.volume
        return replace(flow, unit_discharge=np.where(edge[:, None], flow.depth[:, None] * about, flow.unit_discharge))

    return MeshedRiver(riverbed, solve, 2, flow_nodes=source.node_count)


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
