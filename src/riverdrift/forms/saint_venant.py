"""The steady depth-averaged Saint-Venant equations, in water level `η` and velocity `u`.

    div q = 0,    (q·∇)u + g h ∇η + γ q = div(ν h ∇u),    q = h u,    γ = g n² |u| / h^(4/3)

Both unknowns are linear elements, stabilised by both residuals (SUPG and PSPG). A thin film
carries `η` under a dry bed, so the shore needs no tracking. Banks are slip walls.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import ufl

INLET, OUTLET = 1, 2
FILM = 0.001
"""Depth of the film under a dry bed, in metres."""


@dataclass(frozen=True)
class Setting:
    """The coefficients. Each is a `Constant` or a `Function`, so a new value compiles nothing."""

    bed: Any
    inflow: Any
    """Discharge per width on the inlets."""
    roughness: Any
    gravity: Any
    viscosity: Any
    mixing: Any
    """Smagorinsky's coefficient: it adds viscosity where the mesh cannot resolve a weir or a jet."""
    creep: Any
    """The speed below which friction in the shallows is linear."""
    shore: Any
    """The depth over which the water's edge is rounded off."""
    shallows: Any
    """The depth below which inertia fades out."""
    inlet_slope: Any
    """The slope that sets the normal depth of a supercritical inflow."""
    outlet_slope: Any
    """The slope that sets the normal depth at an outlet; 0 where a level is held."""
    outlet_level: Any
    outlet_grip: Any
    """The penalty that holds that level; 0 at normal depth."""


def _root(value: Any) -> Any:
    """Compiled, a square root is many times faster than a power of a half."""
    return value**0.5 if isinstance(value, np.ndarray) else ufl.sqrt(value)


def smooth_depth(submergence: Any, shore: Any) -> Any:
    """`max(η − z, 0)`, rounded off and with the film added. It takes arrays as well as UFL."""
    return FILM + (submergence + _root(submergence**2 + 4 * shore**2)) / 2


def _continuity(setting: Setting, level: Any, discharge: Any, test: Any, dx: Any, ds: Any) -> Any:
    depth = smooth_depth(level - setting.bed, setting.shore)
    normal_flow = depth ** (5 / 3) * ufl.sqrt(setting.outlet_slope) / setting.roughness
    held = setting.outlet_grip * depth * (level - setting.outlet_level)
    interior = -ufl.dot(discharge, ufl.grad(test)) * dx
    return interior - setting.inflow * test * ds(INLET) + (normal_flow + held) * test * ds(OUTLET)


def friction_velocity(depth: Any, gradient: Any, steepness: Any, roughness: Any) -> Any:
    """The velocity at which friction balances gravity. `steepness` is `|∇η|²`. It takes arrays too."""
    return -(depth ** (2 / 3)) * gradient / (roughness * _root(_root(steepness + 1e-12)))


def diffusive_wave(setting: Setting, level: Any, test: Any, dx: Any, ds: Any) -> Any:
    """The residual without inertia. Newton's method needs its solution as a start."""
    depth = smooth_depth(level - setting.bed, setting.shore)
    gradient = ufl.grad(level)
    velocity = friction_velocity(depth, gradient, ufl.dot(gradient, gradient), setting.roughness)
    return _continuity(setting, level, depth * velocity, test, dx, ds)


def _thrust(setting: Setting, depth: Any) -> Any:
    """The momentum that the inflow brings beyond what it has at this `depth`. It is 0 on a subcritical river.

    Nothing downstream sets the depth of a supercritical inflow. It comes at normal depth, or at critical depth
    if that is less, unless deeper water has more momentum and drowns it.
    """
    inflow = setting.inflow + 1e-12
    critical = (inflow**2 / setting.gravity) ** (1 / 3)
    normal = (inflow * setting.roughness / ufl.sqrt(setting.inlet_slope)) ** 0.6
    arriving, drowning, own = (
        inflow**2 / each + setting.gravity * each**2 / 2
        for each in (ufl.min_value(normal, critical), ufl.max_value(depth, critical), depth)
    )
    return ufl.max_value(arriving, drowning) - own


def saint_venant(setting: Setting, state: Any, tests: Any, dx: Any, ds: Any) -> Any:
    """The residual for `state = (η, uₓ, u_y)`."""
    mesh = state.ufl_function_space().ufl_domain()
    level = state[0]
    u = ufl.as_vector([state[1], state[2]])
    v = ufl.as_vector([tests[1], tests[2]])
    size = ufl.sqrt(2 * ufl.CellVolume(mesh))
    normal = ufl.FacetNormal(mesh)
    depth = smooth_depth(level - setting.bed, setting.shore)
    q, speed = depth * u, ufl.sqrt(ufl.dot(u, u) + 1e-6)
    deep = depth**2 / (depth**2 + setting.shallows**2)
    # Friction that is linear at low speeds in the shallows keeps the film from stalling Newton's method.
    creeping = ufl.sqrt(speed**2 + (setting.creep * (1 - deep)) ** 2)
    drag = setting.gravity * setting.roughness**2 * creeping / depth ** (4 / 3)
    viscosity = setting.viscosity + setting.mixing * size**2 * ufl.sqrt(ufl.inner(ufl.grad(u), ufl.grad(u)) + 1e-6)

    inertia = deep * ufl.grad(u) * q
    residual = inertia + setting.gravity * depth * ufl.grad(level) + drag * q
    tau = 1 / _root((2 * speed / size) ** 2 + drag**2 + (4 * viscosity / size**2) ** 2)

    viscous = viscosity * depth * ufl.inner(ufl.grad(u), ufl.grad(v))
    supg = tau * ufl.dot(residual, ufl.grad(v) * u)
    # Continuity's residual is tested with its own operator, `h div v + u·∇η`. Without the second part, which
    # upwinds the level, supercritical flow is unstable.
    waves = setting.gravity * depth
    spreading = size * speed / 2 * ufl.div(q) / (waves + deep * speed**2)
    grad_div, upwind = spreading * waves * ufl.div(v), spreading * deep * u
    entering = setting.inflow / depth * ufl.dot(q + setting.inflow * normal, v)
    entering += deep * _thrust(setting, depth) * ufl.dot(normal, v)
    momentum = (ufl.dot(residual, v) + viscous + supg + grad_div) * dx + entering * ds(INLET)
    momentum -= ufl.min_value(ufl.dot(q, normal), 0) * ufl.dot(u, v) * ds(OUTLET)  # An eddy brings in no momentum.
    return _continuity(setting, level, q - tau * residual - upwind, tests[0], dx, ds) + momentum
