"""The long-run behaviour of u_i′ = u_i (r_i − Σ_j a_ij u_j), for two or three competitors.

Theorems and equations are those of Vasilyeva and Lutscher (2012), section 3.
"""

from collections.abc import Iterator
from itertools import combinations, permutations

import numpy as np
from numpy.polynomial import Polynomial

from ._require import Array

ROUND_OFF = 1e-12
"""The relative margin by which a strict inequality must hold, lest a neutral case be left to chance."""


def stable_states(r: Array, a: Array) -> list[Array]:
    """The equilibria, with any set of species present, at which the Jacobian has only decaying modes."""
    states = (equilibrium(r, a, present) for present in _subsets(len(r)))
    return [u for u in states if u is not None and _is_stable(r, a, u)]


def equilibrium(r: Array, a: Array, present: list[int]) -> Array | None:
    """The isolated equilibrium at which exactly the species `present` are positive, if there is one."""
    block = a[np.ix_(present, present)]
    if is_singular(block):
        return None
    u = np.zeros(len(r))
    u[present] = np.linalg.solve(block, r[present])
    return u if np.all(u[present] > 0) else None


def is_persistent(r: Array, a: Array) -> bool:
    """Theorem 3.1: there is an interior equilibrium, det a > 0, and no pair is under founder control."""
    g = _invasion_rates(r, a)
    founder_control = np.any((g < 0) & (g.T < 0))
    return equilibrium(r, a, list(range(len(r)))) is not None and np.linalg.det(a) > 0 and not founder_control


def is_permanent(r: Array, a: Array) -> bool:
    """Theorem 3.3: it is persistent, and a heteroclinic cycle, if there is one, repels."""
    ratio = _cycle_ratio(r, a)
    return is_persistent(r, a) and (ratio is None or ratio < 1 - ROUND_OFF)


def coexists_stably(r: Array, a: Array) -> bool:
    return any(np.all(u > 0) for u in stable_states(r, a))


def has_limit_cycle(r: Array, a: Array) -> bool:
    """Permanence without a stable interior equilibrium leaves only a cycle (after Theorem 3.3)."""
    return is_permanent(r, a) and not coexists_stably(r, a)


def has_heteroclinic_cycle(r: Array, a: Array) -> bool:
    return _cycle_ratio(r, a) is not None


def has_heteroclinic_attractor(r: Array, a: Array) -> bool:
    ratio = _cycle_ratio(r, a)
    return ratio is not None and ratio > 1 + ROUND_OFF


def turning_points(r: Array, a: Array) -> list[float]:
    """Every λ at which a criterion above can change when λ is added to all the rates, among other values.

    Those are the roots of polynomials in λ: the densities at each equilibrium, which are linear; and for
    three species two cubics, at which the heteroclinic cycle and the interior equilibrium change stability.
    """
    polynomials = [u for present in _subsets(len(r)) for u in shifted_equilibrium(r, a, present)]
    rate = [Polynomial([value, 1]) for value in r]
    g = {(i, j): rate[i] - rate[j] * (a[i, j] / a[j, j]) for i, j in permutations(range(len(r)), 2)}
    polynomials += g.values()
    if len(r) == 3:
        polynomials.append(g[1, 0] * g[2, 1] * g[0, 2] + g[0, 1] * g[1, 2] * g[2, 0])
    if len(r) == 3 and not is_singular(a):
        polynomials.append(_routh_hurwitz(shifted_equilibrium(r, a, [0, 1, 2]), a))
    return [float(root.real) for polynomial in polynomials for root in polynomial.roots()]


def shifted_equilibrium(r: Array, a: Array, present: list[int]) -> list[Polynomial]:
    """The densities a⁻¹(r + λ) of the species `present`, as polynomials in λ. Empty if `a` is singular."""
    block = a[np.ix_(present, present)]
    if is_singular(block):
        return []
    constant_and_slope = np.column_stack([r[present], np.ones(len(present))])
    return [Polynomial(row) for row in np.linalg.solve(block, constant_and_slope)]


def is_singular(a: Array) -> bool:
    return bool(abs(np.linalg.det(a / a.diagonal())) < ROUND_OFF)


def _subsets(count: int) -> Iterator[list[int]]:
    return (list(subset) for size in range(count + 1) for subset in combinations(range(count), size))


def _is_stable(r: Array, a: Array, u: Array) -> bool:
    jacobian = np.diag(r - a @ u) - u[:, None] * a
    return bool(np.linalg.eigvals(jacobian).real.max() < -ROUND_OFF * np.abs(r).max())


def _invasion_rates(r: Array, a: Array) -> Array:
    """g_ij = r_i − a_ij r_j/a_jj, the growth rate of i when rare, with j alone at its capacity."""
    return r[:, None] - a / a.diagonal() * r


def _cycle_ratio(r: Array, a: Array) -> float | None:
    """Contraction over expansion round the heteroclinic cycle, which attracts if that exceeds 1 (eq. 3.4).

    None unless each species excludes the next, in one sense of rotation or the other (eq. 3.3).
    """
    if len(r) != 3 or np.any(r <= 0):
        return None
    g, loser = _invasion_rates(r, a), [0, 1, 2]
    for winner in ([1, 2, 0], [2, 0, 1]):
        expansion, contraction = g[winner, loser], -g[loser, winner]
        if np.all(expansion > 0) and np.all(contraction > 0):
            return float(np.prod(contraction / expansion))
    return None


def _routh_hurwitz(u: list[Polynomial], a: Array) -> Polynomial:
    """c₁c₂ − c₃, from the invariants of diag(u) a. It vanishes at a Hopf bifurcation."""
    trace = sum(u[i] * a[i, i] for i in range(3))
    minors = sum(u[i] * u[j] * (a[i, i] * a[j, j] - a[i, j] * a[j, i]) for i, j in combinations(range(3), 2))
    return trace * minors - u[0] * u[1] * u[2] * np.linalg.det(a)
