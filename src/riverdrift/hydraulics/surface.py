"""A solution of the Saint-Venant equations, and the `Flow` that it gives on any mesh of its river."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riverdrift.forms.saint_venant import smooth_depth
from riverdrift.hydraulics.conservative import conservative_flow
from riverdrift.hydraulics.flow import Flow, magnitude, quotient
from riverdrift.hydraulics.paths import with_spillways
from riverdrift.hydraulics.riverbed import Riverbed
from riverdrift.mesh.distributed import Mesh
from riverdrift.mesh.transfer import Transfer

SHARPEST_SHORE = 0.005
"""Metres: the least depth over which the water's edge is rounded off."""


class Treatment(NamedTuple):
    """The values of `Setting` that regularise the equations, and the shores to sharpen through."""

    viscosity: float
    mixing: float
    shallows: float
    creep: float
    shores: tuple[float, ...]
    iterations: tuple[int, ...]
    """Newton's descents, drifts and leaps, for each shore."""


@dataclass(frozen=True, eq=False)
class Surface:
    """Water level and velocity at the nodes of a mesh."""

    riverbed: Riverbed
    discharge: float
    level: np.ndarray
    velocity: np.ndarray
    apron: np.ndarray
    """The height of the dead water that the flow passes over."""
    shore: float
    """The depth over which the water's edge was rounded off."""
    treatment: Treatment
    """That with which it was found."""

    @property
    def mesh(self) -> Mesh:
        return self.riverbed.mesh

    def on(self, riverbed: Riverbed, carry: Callable[[np.ndarray], np.ndarray] | None = None) -> "Surface":
        """Interpolated to another mesh, by `carry` if that is at hand."""
        carry = carry or Transfer(self.mesh, riverbed.mesh)
        return replace(
            self, riverbed=riverbed, level=carry(self.level), velocity=carry(self.velocity), apron=carry(self.apron)
        )

    @cached_property
    def depth(self) -> np.ndarray:
        return smooth_depth(self.level - self.mesh.arrays.bed, self.shore)

    @cached_property
    def moving_depth(self) -> np.ndarray:
        return smooth_depth(self.level - self.mesh.arrays.bed - self.apron, self.shore)

    @property
    def unit_discharge(self) -> np.ndarray:
        return self.moving_depth[:, None] * self.velocity

    @property
    def submerged(self) -> np.ndarray:
        """Per cell. A softer shore carries water a little further up the bank."""
        return self.mesh.cell_mean(self.level - self.mesh.arrays.bed) > 2 * (SHARPEST_SHORE - self.shore)

    def conserved(self, within: np.ndarray | bool = True) -> tuple[Flow, np.ndarray]:
        """The nearest flow that loses no water, and for each cell the integral of the square of that change.

        Of the cells that are not `within` the river, only those with a current are wet.
        """
        mean, nodal = self.mesh.cell_mean, self.unit_discharge
        # The mean of a product of linear fields.
        flux = (3 * mean(self.moving_depth)[:, None] * mean(self.velocity) + mean(nodal)) / 4
        wet = with_spillways(self.riverbed, self.submerged & within, flux)
        flow = conservative_flow(self.riverbed, self.discharge, self.depth, nodal, flux, wet)
        return flow, self.mesh.sizes * flow.wet_share * magnitude(flow.flux - flux) ** 2


def with_steady_edges(flow: Flow) -> Flow:
    """A node at the edge of deep cells holds almost no water. Its own velocity means little, so it takes theirs."""
    about = quotient(np.column_stack([flow.riverbed.lump(part) for part in flow.flux.T]), flow.volume[:, None])
    edge = 3 * flow.depth * flow.bed_area < flow.volume
    return replace(flow, unit_discharge=np.where(edge[:, None], flow.depth[:, None] * about, flow.unit_discharge))
