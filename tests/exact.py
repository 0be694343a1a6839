"""Growth rates in a uniform stream with a hostile inlet and an outflow, found without the product."""

import numpy as np
from scipy.linalg import expm
from scipy.optimize import brentq


def floquet_exponent(length, diffusion, seasons, points=48):
    """Of drift and diffusion alone, under (velocity, duration) pairs, by Chebyshev collocation."""
    order = np.arange(points + 1)
    nodes = length / 2 * (1 - np.cos(np.pi * order / points))
    signs = np.where(order % points == 0, 2, 1) * (-1.0) ** order
    slope = np.outer(signs, 1 / signs) / (nodes[:, None] - nodes + np.eye(points + 1))
    slope -= np.diag(slope.sum(axis=1))
    with_ends = np.vstack([np.zeros(points - 1), np.eye(points - 1), -slope[-1, 1:-1] / slope[-1, -1]])
    period_map, logarithm = np.eye(points - 1), 0.0
    for velocity, duration in seasons:
        matrix = ((diffusion * slope @ slope - velocity * slope) @ with_ends)[1:-1]
        shift = np.linalg.eigvals(matrix).real.max()
        period_map = expm((matrix - shift * np.eye(points - 1)) * duration) @ period_map
        logarithm += shift * duration
    return (logarithm + np.log(np.abs(np.linalg.eigvals(period_map)).max())) / sum(time for _, time in seasons)


def two_zone_growth(length, diffusion, velocity, jump, above, below):
    """With one rate `above` the station `jump` and another `below` it, by shooting from the inlet."""

    def slope_at_outlet(growth):
        state = np.array([0.0, 1.0])
        for rate, span in ((above, jump), (below, length - jump)):
            state = expm(span * np.array([[0, 1], [(growth - rate) / diffusion, velocity / diffusion]])) @ state
        return state[1]

    high, step = max(above, below), 0.5 * diffusion / length**2
    while slope_at_outlet(high - step) > 0:
        high -= step
    return brentq(slope_at_outlet, high - step, high, xtol=1e-16)
