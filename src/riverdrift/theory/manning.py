"""Uniform flow in a wide rectangular channel, in which Manning friction balances the slope."""

import math
from typing import NamedTuple

from . import _require as require


class UniformFlow(NamedTuple):
    """The normal depth, and the mean and shear velocities at that depth."""

    depth: float
    velocity: float
    shear_velocity: float


def uniform_flow(
    *, discharge: float, slope: float, roughness: float, width: float = 1, gravity: float = 9.81
) -> UniformFlow:
    """h = (nQ/(B√S))^(3/5), v = Q/(Bh) and u* = √(ghS): Jin et al. (2014), eqs. 10 and 14.

    A species in this flow has D = diffusion + dispersion · h · u*. The paper takes 0.5 for the dispersion,
    and 9.8 for the gravity.
    """
    require.positive(discharge=discharge, slope=slope, roughness=roughness, width=width, gravity=gravity)
    depth = (roughness * discharge / (width * math.sqrt(slope))) ** (3 / 5)
    return UniformFlow(depth, discharge / (width * depth), math.sqrt(gravity * depth * slope))
