"""From the weak form to rates that are never negative, edge by edge.

The weak form gives each edge a discharge `F` and a conductance `K`. With the diffusion `d` in place of `K`, the
edge carries `F (Nᵢ + Nⱼ)/2 + d (Nᵢ − Nⱼ)`. That is upwinding, and an `exchange` of `d − |F|/2` both ways, which
must not be negative. In 1D, `d − K` is the term that SUPG adds.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from riverdrift.hydraulics.flow import quotient
from riverdrift.solvers.matrix import Matrix, Pattern

_STEEPEST = 36.0  # A profile that falls by more e-foldings over one edge is lost in rounding.
_FLATTEST = 1e-5
_MOST_TAKEN = 0.75  # Of an exchange, in each pass: some always stays, so that no node is cut off.
_PASSES = 2


@dataclass(frozen=True, eq=False)
class Edges:
    """Each array has one value for each entry of `pattern`, and so two for each edge."""

    pattern: Pattern
    discharge: np.ndarray
    """`F`, from the entry's column to its row."""
    conductance: np.ndarray
    along: np.ndarray
    across: np.ndarray
    """How far the edge reaches along the flow and across it. Still water in 2D has neither direction."""

    @classmethod
    def of(cls, stiffness: Matrix, points: np.ndarray, unit_discharge: np.ndarray) -> Self:
        """The edges of a matrix of `forms.transport`, on a mesh with these nodes and this flow at them."""
        pattern, there = stiffness.pattern, stiffness.couplings
        rows, columns, back = pattern.rows, pattern.columns, there[pattern.mirror]
        if points.shape[1] == 1:
            turned = points[rows, 0] - points[columns, 0]
        else:
            places, flows = (vectors[:, 0] + 1j * vectors[:, 1] for vectors in (points, unit_discharge))
            heading = flows[rows] + flows[columns]
            turned = (places[rows] - places[columns]) * quotient(heading.conj(), np.abs(heading))
        return cls(pattern, back - there, -(there + back) / 2, np.abs(turned.real), np.abs(turned.imag))

    def mean(self, nodal: Any) -> Any:
        """The mean of a nodal field, or of one number, over each edge."""
        return (nodal[self.pattern.rows] + nodal[self.pattern.columns]) / 2 if np.ndim(nodal) else nodal

    def about_nodes(self, values: np.ndarray) -> np.ndarray:
        """The sum over the edges of each node."""
        return self.pattern.layout.add_up(self.pattern.rows, values)

    def fitted_exchange(self, fall: np.ndarray) -> np.ndarray:
        """The exchange with which a profile that falls by `z` e-foldings up the edge grows at its true rate:

            (K z² − |F| (z − 1 + exp(−z))) / (2 cosh z − 2),  or 0 if that is negative.

        `z = 0` adds no diffusion until `|F| = 2K`, and `z = |F|/K` is SUPG with the coth parameter.
        """
        fall = np.clip(fall, _FLATTEST, _STEEPEST)
        drop = -np.expm1(-fall)
        surplus = self.conductance * fall**2 - np.abs(self.discharge) * (fall - drop)
        return np.maximum(surplus, 0.0) * np.exp(-fall) / drop**2

    def added_across(self, exchange: np.ndarray) -> np.ndarray:
        """`(d − K) (t·n)²`: what each edge `t` adds to the true diffusion in the direction `n` across the flow."""
        return (exchange + np.abs(self.discharge) / 2 - self.conductance) * self.across**2

    def without_crosswind(self, exchange: np.ndarray) -> np.ndarray:
        """The exchange, less what the edges about each node add across the flow, as far as there is room.

        It is taken most from the edges that lie most across the flow, so that what is added acts along it, as in SUPG.
        """
        crosswise = quotient(self.across**2, self.across**2 + self.along**2)
        for _ in range(_PASSES):
            added = self.mean(self.about_nodes(self.added_across(exchange)))
            room = self.mean(self.about_nodes(exchange * crosswise * self.across**2))
            taken = quotient(np.clip(added * crosswise, 0.0, _MOST_TAKEN * room), room)
            exchange = exchange * (1 - taken)
        return exchange

    def generator(self, exchange: np.ndarray) -> Matrix:
        """The rates from node to node. They are not negative, and each column sums to zero."""
        couplings = np.maximum(self.discharge, 0.0) + exchange
        return Matrix(self.pattern, couplings, -self.pattern.layout.add_up(self.pattern.columns, couplings))
