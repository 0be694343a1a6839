"""Turning depths and velocities at the nodes of a 2D mesh into a `Flow` that loses no water."""

import numpy as np

from riverdrift.forms import transport as forms
from riverdrift.hydraulics.flow import Channel, Flow, magnitude
from riverdrift.hydraulics.paths import connected
from riverdrift.parallel import largest, total, warn

_TRICKLE = 1e-11  # Of the discharge: no more than rounding.


def _drains(channel: Channel, depth: np.ndarray) -> np.ndarray:
    """The nodes where water may leave. A repeating river has none, and takes its deepest seam node instead."""
    domain = channel.domain
    if domain.twins is None:
        return domain.grid.outlet > 0
    deepest = (domain.twins < 0) & (depth == largest(domain.comm, depth[domain.twins < 0]))
    return domain.twins == -largest(domain.comm, -domain.twins[deepest])


def conservative_flow(
    channel: Channel,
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
    domain, comm = channel.domain, channel.domain.comm
    drains = _drains(channel, depth)
    wet = connected(channel, submerged, drains)
    cell_depth, given = wet * domain.cell_mean(depth), wet[:, None] * flux
    leaving = channel.space.vector(forms.boundary_flux, given)
    entering = np.maximum(-leaving, 0) * (domain.grid.inlet > 0)
    if (inflow := channel.space.layout.sum(entering)) > 0:
        entering *= discharge / inflow
    elif domain.twins is None and discharge > 0:
        warn(comm, "at the lowest discharges no wet path joins inlet and outlet, so the water is taken as still")
        given = 0 * given
        leaving = 0 * leaving
        unit_discharge = 0 * unit_discharge
    conveyance = cell_depth ** (5 / 3)
    while True:
        change = conveyance[:, None] * channel.gradient(channel.potential(conveyance, leaving + entering, drains))
        # An eddy that crossed an outlet would bring organisms in from outside, and pass for a refuge.
        backflow = drains & (channel.space.vector(forms.boundary_flux, given - change) < -_TRICKLE * discharge)
        if domain.twins is not None or discharge == 0 or largest(comm, backflow) <= 0:
            break
        drains = drains & ~backflow
    changed, size = total(comm, [(domain.sizes * magnitude(part) ** 2).sum() for part in (change, given)])
    nodes = channel.lump(1.0 * wet) > 0
    correction = float(np.sqrt(changed / size)) if size else 0.0
    depth, unit_discharge = depth * nodes, unit_discharge * nodes[:, None]
    return Flow(channel, discharge, depth, unit_discharge, cell_depth, 1.0 * wet, given - change, correction)
