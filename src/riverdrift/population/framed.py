"""Movement of a density that is nearly `exp(ψ)`, for a profile `ψ` far too steep for the mesh.

Put `N = exp(ψ) u`. Along an edge of conductance `κ`, which carries the water `F` and over which `ψ` rises by `t`,
`u` drifts with `W = F − 2κt`, and the edge's first node gains `κt − F` times its own `u`. Each node also gains
its lumped share of `hD |∇ψ|² − q·∇ψ`. That is the wash-out, which a conservative scheme gets right only on
elements shorter than `D/v`. With exponential fitting for `u`, both `exp(θs)` and `exp((v/D − θ)s)` are exact
for `ψ = θs`, and with `ψ = 0` it is the conservative scheme with the `coth` parameter.
"""

import numpy as np

from riverdrift.forms import transport as forms
from riverdrift.population.barriers import crossings
from riverdrift.population.movement import Movement
from riverdrift.solvers.matrix import Matrix


class FramedMovement:
    """`κ` and `F` from the row's node to the column's, for each coupling of one field under one flow."""

    def __init__(self, movement: Movement, time: float) -> None:
        self._riverbed = movement.flow.riverbed
        self._flux, self._cell_conductance = movement.flux(time), movement.conductance(time)
        stiffness = self._riverbed.transport(forms.transport, self._flux, self._cell_conductance)
        self.pattern, self._outflow = stiffness.pattern, movement.outflow(time)
        there, back = stiffness.couplings, stiffness.couplings[self.pattern.mirror]
        self.conductance, self.water = -(there + back) / 2, there - back
        self._crossings = self._riverbed.barriers and crossings(
            movement.environment, movement.motion, self.pattern, time
        )

    def generator(self, fitted: np.ndarray, frame: np.ndarray, slopes: np.ndarray | None = None) -> Matrix:
        """`X⁻¹ L X` for `X = diag(exp(frame))`, where `volume · dN/dt = L N` is exact for `N = exp(fitted)`.

        In 1D it may be exact for other `slopes`, one for each cell.
        """
        rows, columns = self.pattern.rows, self.pattern.columns
        rise = fitted[columns] - fitted[rows] if slopes is None else self._rises(slopes)
        diffusive = self.conductance * rise
        couplings = _fitted_coupling(np.maximum(self.conductance, 0), self.water - 2 * diffusive)
        by_edges = self.pattern.layout.add_up(rows, diffusive - self.water - couplings)
        washout = self._washout(self._riverbed.gradient(fitted) if slopes is None else slopes[:, None])
        couplings *= np.exp(np.minimum(frame[columns] - frame[rows] - rise, 600.0))
        generator = Matrix(self.pattern, couplings, by_edges + washout - self._outflow)
        return generator + self._crossings.in_frame(frame) if self._crossings else generator

    def _rises(self, slopes: np.ndarray) -> np.ndarray:
        mesh, rises = self._riverbed.mesh, np.zeros(len(self.pattern.rows))
        down = self.pattern.find(mesh.cell_ends[:, 0], mesh.cell_ends[:, 1])
        rises[down], rises[self.pattern.mirror[down]] = slopes * mesh.sizes, -slopes * mesh.sizes
        return rises

    def _washout(self, slope: np.ndarray) -> np.ndarray:
        """It is lumped as the mass is, so that the rate per head is right at every node of any mesh."""
        cellwise = ((self._cell_conductance[:, None] * slope - self._flux) * slope).sum(axis=1)
        return self._riverbed.lump(cellwise / self._riverbed.width)


def _fitted_coupling(conductance: np.ndarray, drift: np.ndarray) -> np.ndarray:
    """`W / (exp(W/κ) − 1)`, which is `κ` without drift, and upwinding without diffusion."""
    with np.errstate(all="ignore"):
        return np.where(drift == 0, conductance, drift / np.expm1(drift / np.abs(conductance)))
