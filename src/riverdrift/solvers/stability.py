"""Whether an equilibrium is stable: whether every eigenvalue of its `du/dt = J u` has a negative real part."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from riverdrift.parallel import largest
from riverdrift.solvers.direct import Factorisation
from riverdrift.solvers.layout import Layout
from riverdrift.solvers.matrix import Matrix
from riverdrift.solvers.perron import principal_mode
from riverdrift.solvers.propagator import sdirk_stages
from riverdrift.solvers.stepping import GAMMA

_KRYLOV = 24
_LOOKS = (30, 90, 270, 810)  # In steps. Disturbances can swell while they drift out, so doubt gets a longer look.


class _Dominant(NamedTuple):
    modulus: float
    residual: float
    vector: np.ndarray


def is_stable(jacobian: Matrix, active: np.ndarray, rate: float, disturbance: np.ndarray) -> bool:
    """The reactions have about this `rate`. The first `disturbance` must be the same on every copy of an entry."""
    factors, neutral = Factorisation(jacobian.pattern), 1e-6 * rate
    # With all couplings made positive, disturbances can only grow faster. For one species or two
    # competitors that changes nothing, so this settles them.
    majorant = replace(jacobian, couplings=np.abs(jacobian.couplings))
    if largest(factors.layout.comm, (majorant @ (1.0 * active))[active]) < neutral:  # Row sums bound the rate.
        return True
    if principal_mode(majorant, active, np.zeros(len(active)), factors).rate < neutral:
        return True
    step = 0.25 / rate
    factors.factorise((jacobian * (-GAMMA * step)).plus_diagonal(1.0))

    def propagate(vector: np.ndarray, steps: int) -> np.ndarray:
        """`exp(J · steps · Δt)` times the vector."""
        for _ in range(steps):
            _, vector = sdirk_stages(factors, vector)
        return vector

    for steps in _LOOKS:
        growth, doubt, disturbance = _arnoldi(factors.layout, partial(propagate, steps=steps), disturbance * active)
        if abs(growth - 1) > 10 * doubt and (growth < 1 or doubt < 1e-6 * growth):
            break
    return bool(growth < 1 + neutral * step * steps)


def _arnoldi(layout: Layout, apply: Callable[[np.ndarray], np.ndarray], start: np.ndarray) -> _Dominant:
    """An operator's eigenvalue of largest modulus, from its projection on the Krylov space of `start`."""
    basis = [start / np.sqrt(layout.sum(start**2))]
    hessenberg = np.zeros((_KRYLOV + 1, _KRYLOV))
    for column in range(_KRYLOV):
        vector = apply(basis[-1])
        for _ in range(2):  # Gram–Schmidt needs a second sweep against rounding.
            for row, earlier in enumerate(basis):
                overlap = layout.sum(earlier * vector)
                hessenberg[row, column] += overlap
                vector = vector - overlap * earlier
        hessenberg[column + 1, column] = length = np.sqrt(layout.sum(vector**2))
        values, vectors = np.linalg.eig(hessenberg[: column + 1, : column + 1])
        dominant = np.abs(values).argmax()
        modulus, weights = abs(values[dominant]), vectors[:, dominant]
        if (residual := length * abs(weights[-1])) <= 1e-8 * max(modulus, 1e-3):
            break
        basis.append(vector / length)
    real_vector = (weights.real + weights.imag) @ np.array(basis[: len(weights)])
    return _Dominant(float(modulus), float(residual), real_vector)
