"""The spatially implicit competition model of Vasilyeva and Lutscher (2012)."""

from collections.abc import Callable
from itertools import groupby, pairwise
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from riverdrift.errors import InputError, SolveError

from . import _require as require
from . import lotka_volterra
from ._require import Array
from .reach import Downstream, Upstream, critical_velocity, transport_eigenvalue

Criterion = Literal[
    "persistence", "permanence", "stability", "limit-cycle", "heteroclinic-cycle", "heteroclinic-attractor"
]

_TESTS: dict[Criterion, Callable[[Array, Array], bool]] = {
    "persistence": lotka_volterra.is_persistent,
    "permanence": lotka_volterra.is_permanent,
    "stability": lotka_volterra.coexists_stably,
    "limit-cycle": lotka_volterra.has_limit_cycle,
    "heteroclinic-cycle": lotka_volterra.has_heteroclinic_cycle,
    "heteroclinic-attractor": lotka_volterra.has_heteroclinic_attractor,
}


class ImplicitCompetition:
    """Two or three competitors in a reach, with transport replaced by its eigenvalue λ ≤ 0 (eq. 2.3):

        u_i′ = u_i (λ + r_i − Σ_j a_ij u_j)

    `growth_rate` is r, `competition` is a, and `transport_eigenvalue` gives λ. This approximates the river,
    whose own thresholds lie at lower velocities in the paper's examples (section 6.4). The criteria are:

    persistence               No density tends to zero (Theorem 3.1).
    permanence                Every density stays above some positive bound (Theorem 3.3).
    stability                 All species coexist at a locally stable equilibrium.
    limit-cycle               Permanence without stability, so that the densities oscillate.
    heteroclinic-cycle        Each species alone is displaced by the next (eq. 3.3).
    heteroclinic-attractor    That cycle attracts, so that ever deeper minima recur (eq. 3.4).
    """

    def __init__(self, *, growth_rate: ArrayLike, competition: ArrayLike) -> None:
        self._r = require.array("growth_rate", growth_rate)
        require.positive(growth_rate=self._r)
        if self._r.size not in (2, 3):
            raise InputError(f"growth_rate must list two or three species, not {self._r.size}")
        self._a = require.competition_matrix(competition, self._r.size)

    def __repr__(self) -> str:
        return f"ImplicitCompetition(growth_rate={self._r.tolist()}, competition={self._a.tolist()})"

    def satisfies(self, criterion: Criterion, *, eigenvalue: float) -> bool:
        require.one_of(Criterion, "criterion", criterion)
        return bool(_TESTS[criterion](self._net_rates(eigenvalue), self._a))

    def stable_states(self, *, eigenvalue: float) -> list[Array]:
        """The densities at each locally stable equilibrium. There may be none, or several."""
        return lotka_volterra.stable_states(self._net_rates(eigenvalue), self._a)

    def extinction_eigenvalues(self) -> list[float | None]:
        """For each species, the λ at which its density at the coexistence equilibrium a⁻¹(r + λ) is zero.

        None if there is no such λ ≤ 0. These are the paper's λc and λs (Propositions 4.6, 4.8 and 5.6).
        """
        densities = lotka_volterra.shifted_equilibrium(self._r, self._a, list(range(self._r.size)))
        zeros = [next((root for root in u.roots().tolist() if root <= 0), None) for u in densities]
        return zeros or [None] * self._r.size

    def eigenvalue_ranges(self, criterion: Criterion) -> list[tuple[float, float]]:
        """The intervals of λ ≤ 0 in which the criterion is satisfied, in increasing order."""
        washout = -float(self._r.max())
        inner = {point for point in lotka_volterra.turning_points(self._r, self._a) if washout < point < 0}
        # One threshold is often the root of several polynomials, which differ in their last digits.
        pieces = [(a, b) for a, b in pairwise(sorted({washout, *inner, 0.0})) if b - a > 1e-9 * -washout]
        runs = groupby(pieces, lambda piece: self.satisfies(criterion, eigenvalue=sum(piece) / 2))
        satisfied = [list(run) for verdict, run in runs if verdict]
        return [(run[0][0], run[-1][1]) for run in satisfied]

    def velocity_ranges(
        self,
        criterion: Criterion,
        *,
        length: float,
        diffusion: float,
        upstream: Upstream = "closed",
        downstream: Downstream = "outflow",
    ) -> list[tuple[float, float]]:
        """The intervals of velocity in which the criterion is satisfied in a reach, in increasing order."""
        still_water = transport_eigenvalue(
            length=length, diffusion=diffusion, velocity=0, upstream=upstream, downstream=downstream
        )

        def velocity(eigenvalue: float) -> float:
            found = critical_velocity(
                growth_rate=-eigenvalue, diffusion=diffusion, length=length, upstream=upstream, downstream=downstream
            )
            return 0.0 if found is None else found

        ranges = reversed(self.eigenvalue_ranges(criterion))
        return [(velocity(high), velocity(low)) for low, high in ranges if low < still_water]

    def log_densities(self, *, eigenvalue: float, initial: ArrayLike, time: ArrayLike) -> Array:
        """ln u, with a row for each `time` and a column for each species, from densities `initial` at time 0.

        Near a heteroclinic cycle, densities fall below the smallest float and then recover. The logarithms
        are therefore what is integrated, and what is returned.
        """
        from scipy.integrate import solve_ivp

        rates = self._net_rates(eigenvalue)
        initial = require.one_or_each("initial", initial, rates.size)
        time = require.array("time", time)
        require.positive(initial=initial)
        if time[0] < 0 or time[-1] == 0 or np.any(np.diff(time) <= 0):
            raise InputError("time must increase, from 0 or later, and end after 0")
        # No solution comes near this ceiling, which only keeps a rejected trial step from overflowing.
        ceiling = np.log(10 * np.maximum(initial, self._r / self._a.diagonal()))

        def growth(_: float, log_density: Array) -> Array:
            return rates - self._a @ np.exp(np.minimum(log_density, ceiling))

        solution = solve_ivp(growth, (0, time[-1]), np.log(initial), "DOP853", time, rtol=1e-11, atol=1e-11)
        if not solution.success:
            raise SolveError(f"the implicit model could not be integrated: {solution.message}")
        return solution.y.T

    def _net_rates(self, eigenvalue: float) -> Array:
        require.finite(eigenvalue=eigenvalue)
        if eigenvalue > 0:
            raise InputError(f"eigenvalue must be zero or negative, as transport only removes, not {eigenvalue}")
        return self._r + eigenvalue
