"""The competitors by central finite volumes and SciPy's LSODA. Interleaved species give a band of 2."""

import numpy as np
from scipy.integrate import odeint

LENGTH, DURATION, DIFFUSION = 100.0, 500.0, 1.0
COMPETITION = np.array([[1.0, 0.5], [1.5, 1.0]])


def solve(cells: int, rtol: float, atol: float, velocity: float = 1.0) -> dict[str, list[float]]:
    size = LENGTH / cells
    station = (np.arange(cells) + 0.5) * size
    growth = np.outer(station / 50, [1.0, 1.4])
    from_above, from_below = velocity / 2 + DIFFUSION / size, velocity / 2 - DIFFUSION / size
    flux = np.zeros((cells + 1, 2))

    def change(state: np.ndarray, _: float) -> np.ndarray:
        density = state.reshape(cells, 2)
        flux[1:-1] = from_above * density[:-1] + from_below * density[1:]
        flux[-1] = velocity * density[-1]
        return (density * (growth - density @ COMPETITION.T) + (flux[:-1] - flux[1:]) / size).ravel()

    initial = np.repeat(0.25 * (1 + np.tanh((station - 80) / 2)), 2)
    final = odeint(change, initial, [0, DURATION], ml=2, mu=2, rtol=rtol, atol=atol, mxstep=10**6)[-1]
    return {"totals": (size * final.reshape(cells, 2).sum(axis=0)).tolist()}


def sweep(velocities: list[float], **settings: float) -> dict[str, list[list[float]]]:
    return {"totals": [solve(velocity=velocity, **settings)["totals"] for velocity in velocities]}
