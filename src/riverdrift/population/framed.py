"""Movement of a density that is nearly `exp(ψ)`, for a profile `ψ` far too steep for the mesh.

Put `N = exp(ψ) u`. Along an edge of conductance `κ`, which carries the water `F` and over which `ψ` rises by `t`,
`u` drifts with `W = F − 2κt`, and the edge's first node gains `κt − F + (κt² − Ft)/2` times its own `u`.
The last term is the wash-out, `Dθ² − vθ` for a slope `θ`, which a conservative scheme gets right only on
elements shorter than `D/v`. With exponential fitting for `u`, both `exp(θs)` and `exp((v/D − θ)s)` are exact.
"""

import numpy as np

from riverdrift.forms import transport as forms
from riverdrift.population.movement import Movement
from riverdrift.solvers.matrix import Matrix


class FramedMovement:
    """`κ` and `F` from the row's node to the column's, for each coupling of one field under one flow."""

    def __init__(self, movement: Movement, time: float) -> None:
        flux, space = movement.drift_factor * movement.flow.flux, movement.flow.riverbed.space
        stiffness = space.matrix(forms.transport, flux, movement.conductance(time))
        self.pattern, self._outflow = stiffness.pattern, movement.outflow
        there, back = stiffness.couplings, stiffness.couplings[self.pattern.mirror]
        self.conductance, self.water = -(there + back) / 2, there - back

    def generator(self, fitted: np.ndarray, frame: np.ndarray) -> Matrix:
        """`X⁻¹ L X` for `X = diag(exp(frame))`, where `volume · dN/dt = L N` is exact for `N = exp(fitted)`."""
        rows, columns = self.pattern.rows, self.pattern.columns
        rise = fitted[columns] - fitted[rows]
        diffusive = self.conductance * rise
        couplings = _fitted_coupling(np.maximum(self.conductance, 0), self.water - 2 * diffusive)
        gain = diffusive - self.water + (diffusive - self.water) * rise / 2
        diagonal = self.pattern.layout.add_up(rows, gain - couplings) - self._outflow
        return Matrix(self.pattern, couplings, diagonal).in_frame(frame - fitted)


def _fitted_coupling(conductance: np.ndarray, drift: np.ndarray) -> np.ndarray:
    """`W / (exp(W/κ) − 1)`, which is `κ` without drift, and upwinding without diffusion."""
    with np.errstate(all="ignore"):
        return np.where(drift == 0, conductance, drift / np.expm1(drift / np.abs(conductance)))
