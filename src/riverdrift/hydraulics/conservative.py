"""Turning depths and velocities at the nodes of a 2D mesh into a `Flow` that loses no water."""

import numpy as np

from riverdrift.errors import FlowWarning
from riverdrift.forms import transport as forms
from riverdrift.hydraulics.flow import Flow, magnitude
from riverdrift.hydraulics.paths import connected
from riverdrift.hydraulics.riverbed import Riverbed
from riverdrift.parallel import largest, total, warn

_TRICKLE = 1e-11  # Of the discharge: no more than rounding.


def _drains(riverbed: Riverbed, depth: np.ndarray) -> np.ndarray:
    """The nodes where water may leave. A repeating river has none, and takes its deepest seam node instead."""
    mesh = riverbed.mesh
    if mesh.twins is None:
        return mesh.arrays.outlet > 0
    deepest = (mesh.twins < 0) & (depth == largest(mesh.comm, depth[mesh.twins < 0]))
    return mesh.twins == -largest(mesh.comm, -mesh.twins[deepest])


def conservative_flow(
    riverbed: Riverbed,
    discharge: float,
    depth: np.ndarray,
    unit_discharge: np.ndarray,
    flux: np.ndarray,
    submerged: np.ndarray,
) -> Flow:
    """The flow without sources that is nearest to `flux`, on the `submerged` cells.

    Ponds that do not drain to an outlet are left out, as they would pass for refuges in the river.
    The correction is a potential flow weighted by conveyance, so it disturbs the shallows least.
    """
    mesh, comm = riverbed.mesh, riverbed.mesh.comm
    drains = _drains(riverbed, depth)
    wet = connected(riverbed, submerged, drains)
    cell_depth, given = wet * mesh.cell_mean(depth), wet[:, None] * flux
    leaving = riverbed.space.vector(forms.boundary_flux, given)
    entering = np.maximum(-leaving, 0) * (mesh.arrays.inlet > 0)
    if (inflow := riverbed.space.layout.sum(entering)) > 0:
        entering *= discharge / inflow
    elif mesh.twins is None and discharge > 0:
        warn(
            comm,
            "at the lowest discharges no wet path joins inlet and outlet, so the water is taken as still",
            FlowWarning,
        )
        given = 0 * given
        leaving = 0 * leaving
        unit_discharge = 0 * unit_discharge
    conveyance = cell_depth ** (5 / 3)
    while True:
        change = conveyance[:, None] * riverbed.gradient(riverbed.potential(conveyance, leaving + entering, drains))
        # An eddy that crossed an outlet would bring organisms in from outside, and pass for a refuge.
        backflow = drains & (riverbed.space.vector(forms.boundary_flux, given - change) < -_TRICKLE * discharge)
        if mesh.twins is not None or discharge == 0 or largest(comm, backflow) <= 0:
            break
        drains = drains & ~backflow
    changed, size = total(comm, [(mesh.sizes * magnitude(part) ** 2).sum() for part in (change, given)])
    nodes = riverbed.lump(1.0 * wet) > 0
    correction = float(np.sqrt(changed / size)) if size else 0.0
    depth, unit_discharge = depth * nodes, unit_discharge * nodes[:, None]
    return Flow(riverbed, discharge, depth, unit_discharge, cell_depth, 1.0 * wet, given - change, correction)
