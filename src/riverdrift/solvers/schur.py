"""Exact solves under MPI: PETSc factorises each slab, and a Schur complement joins them.

An iterative solver leaves an error relative to the largest entry, which ahead of a front would found a
false population. LU without pivoting on an M-matrix never cancels digits, so every entry of the solution
is non-negative and accurate relative to itself.
"""

import numpy as np

from riverdrift.parallel import total
from riverdrift.solvers.matrix import Matrix, Pattern
from riverdrift.solvers.serial import SerialLU

_NEGLIGIBLE = 1e-32  # Influence of the interface below which a node is far from it.
_ROUNDING = 1e-16


class _Region:
    """The LU of a matrix's rows and columns on some of this rank's nodes, with the identity on the interface."""

    def __init__(self, pattern: Pattern, chosen: np.ndarray) -> None:
        layout = pattern.layout
        self.chosen = chosen
        self.nodes = np.flatnonzero(chosen)
        self.place = np.cumsum(chosen) - 1
        self._inner = chosen.copy()
        self._inner[layout.shared] = False
        self._entries = np.flatnonzero(self._inner[pattern.rows] & self._inner[pattern.columns])
        rows = pattern.rows[self._entries]
        columns = pattern.columns[self._entries]
        nodes = max(layout.size // pattern.fields, 1)
        band = int(np.abs(rows % nodes - columns % nodes).max(initial=0)) if pattern.ordered else None
        rows, columns = (self.place[np.append(part, self.nodes)] for part in (rows, columns))
        self._lu = SerialLU(len(self.nodes), rows, columns, band, pattern.width)
        self.solve = self._lu.solve

    def factorise(self, matrix: Matrix) -> None:
        diagonal = np.where(self._inner, matrix.diagonal, 1.0)[self.nodes]
        self._lu.factorise(np.append(matrix.couplings[self._entries], diagonal))


class SchurLU:
    """Solves with one matrix after another of the same pattern. The symbolic work is done once."""

    def __init__(self, pattern: Pattern) -> None:
        self.layout = pattern.layout
        self._slab = _Region(pattern, np.ones(self.layout.size, dtype=bool))
        self._interface = _Interface(pattern, self._slab) if self.layout.interface_size else None

    def factorise(self, matrix: Matrix, m_matrix: bool) -> None:
        """Factorise `matrix`. If it is an M-matrix, say so: its solves can be faster."""
        self._slab.factorise(matrix)
        if self._interface:
            with np.errstate(all="ignore"):
                self._interface.factorise(matrix, m_matrix)

    def solve(self, given: np.ndarray) -> np.ndarray:
        """The whole vector `x` with `A x = given`."""
        found = self._slab.solve(given)
        if self._interface:
            with np.errstate(all="ignore"):
                self._interface.correct(given, found)
        return found


class _Interface:
    """The Schur complement on the cuts between slabs. It is small, so every rank solves all of it."""

    def __init__(self, pattern: Pattern, slab: _Region) -> None:
        self.pattern, self.layout, self._slab, self._near = pattern, pattern.layout, slab, slab
        rows, columns, layout = pattern.rows, pattern.columns, pattern.layout
        slot = np.full(layout.size, -1)
        slot[layout.shared] = layout.slots
        self._into = np.flatnonzero((slot[rows] >= 0) & (slot[columns] < 0))
        self._from = np.flatnonzero((slot[rows] < 0) & (slot[columns] >= 0))
        self._within = np.flatnonzero((slot[rows] >= 0) & (slot[columns] >= 0))
        self._into_slots, self._into_nodes = slot[rows[self._into]], columns[self._into]
        self._from_nodes, self._from_slots = rows[self._from], slot[columns[self._from]]
        self._touching = np.unique(np.append(self._into_slots, self._from_slots))
        self._mine = np.flatnonzero(layout.owned & (slot >= 0))
        self._given_slots = np.append(slot[self._mine], self._into_slots)
        count = len(self._touching)
        schur_rows = [slot[self._mine], slot[rows[self._within]], np.tile(self._touching, count)]
        schur_columns = [slot[self._mine], slot[columns[self._within]], np.repeat(self._touching, count)]
        rows, columns = (self._joined(np.concatenate(part)) for part in (schur_rows, schur_columns))
        self._schur = SerialLU(layout.interface_size, rows, columns, band=None)

    def _joined(self, values: np.ndarray) -> np.ndarray:
        return np.concatenate(self.layout.comm.allgather(values))

    def _response(self, region: _Region, values: np.ndarray) -> np.ndarray:
        """How the region answers to these values on the interface."""
        pushed = self._from_values * values[self._from_slots]
        return region.solve(np.bincount(region.place[self._from_nodes], pushed, len(region.nodes)))

    def _find_near(self, matrix: Matrix) -> None:
        """Over one time step the interface is felt only nearby, so a small region can answer for the slab."""
        reach = np.abs(self._response(self._slab, np.ones(self.layout.interface_size)))
        self._missed = np.minimum(reach, _NEGLIGIBLE) / _ROUNDING
        generous = reach > _NEGLIGIBLE**1.4
        generous[self._from_nodes] = generous[self._into_nodes] = True
        if not 0 < generous.sum() < len(reach) / 2:
            self._near = self._slab
            return
        if len(self._near.nodes) > 2.5 * generous.sum() or (reach[~self._near.chosen] > _NEGLIGIBLE).any():
            self._near = _Region(self.pattern, generous)
        if self._near is not self._slab:
            self._near.factorise(matrix)

    def factorise(self, matrix: Matrix, m_matrix: bool) -> None:
        self._into_values = -matrix.couplings[self._into]
        self._from_values = -matrix.couplings[self._from]
        if m_matrix and len(self._touching):
            self._find_near(matrix)
        else:
            self._near = self._slab
        slots, block = np.arange(self.layout.interface_size), []
        for column in self._touching:
            response = self._response(self._near, slots == column)[self._near.place[self._into_nodes]]
            block.append(-np.bincount(self._into_slots, self._into_values * response, len(slots))[self._touching])
        values = np.concatenate([matrix.diagonal[self._mine], matrix.couplings[self._within], *block])
        self._schur.factorise(self._joined(values))

    def correct(self, given: np.ndarray, found: np.ndarray) -> None:
        """Turn the slab's own solution into the river's, in place."""
        layout = self.layout
        parts = np.concatenate((given[self._mine], self._into_values * found[self._into_nodes]))
        condensed = np.bincount(self._given_slots, parts, layout.interface_size).astype(float, copy=False)
        values = self._schur.solve(total(layout.comm, condensed))
        # The near region serves only if what it misses is below rounding at every node, however empty.
        if self._near is not self._slab and (self._missed * np.abs(values[self._touching]).max() <= found).all():
            found[self._near.nodes] += self._response(self._near, values)
        else:
            found += self._response(self._slab, values)
        found[layout.shared] = values[layout.slots]
