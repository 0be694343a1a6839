"""An LU on a few ranks: each factorises its slab, and a Schur complement on the cuts joins them.

With `I` the inner entries of the slabs and `Γ` the interface, `A x = b` is solved by

    S = A_ΓΓ − A_ΓI A_II⁻¹ A_IΓ
    y = A_II⁻¹ b_I,    S x_Γ = b_Γ − A_ΓI y,    x_I = y − A_II⁻¹ A_IΓ x_Γ

Every rank solves all of `S`, so a solve takes one message, but the interface must be small beside a slab.
"""

import numpy as np

from riverdrift.parallel import total
from riverdrift.solvers.matrix import Matrix, Pattern
from riverdrift.solvers.serial import SerialLU

_NEGLIGIBLE = 1e-32  # Influence of the interface below which an entry is far from it.
_GENEROUS = _NEGLIGIBLE**1.4  # A near region reaches this far, so that it serves the next matrices too.
_ROUNDING = 1e-16


class SchurLU:
    def __init__(self, pattern: Pattern) -> None:
        self._slab = _Region(pattern, np.ones(pattern.layout.size, dtype=bool))
        self._interface = _Interface(pattern, self._slab) if pattern.layout.interface_size else None

    def factorise(self, matrix: Matrix, m_matrix: bool) -> None:
        self._slab.factorise(matrix)
        if self._interface:
            with np.errstate(all="ignore"):
                self._interface.factorise(matrix, m_matrix)

    def solve(self, given: np.ndarray) -> np.ndarray:
        found = self._slab.solve(given)
        if self._interface:
            with np.errstate(all="ignore"):
                self._interface.correct(given, found)
        return found


class _Region:
    """The LU of `A_II` on the `chosen` entries of this rank. On the interface it is the identity."""

    def __init__(self, pattern: Pattern, chosen: np.ndarray) -> None:
        layout = pattern.layout
        self.chosen, self.entries = chosen, np.flatnonzero(chosen)
        self.place = np.cumsum(chosen) - 1
        """Of each chosen entry in the region's own vectors."""
        self._inner = chosen.copy()
        self._inner[layout.shared] = False
        self._couplings = np.flatnonzero(self._inner[pattern.rows] & self._inner[pattern.columns])
        rows, columns = pattern.rows[self._couplings], pattern.columns[self._couplings]
        nodes = max(layout.size // pattern.fields, 1)
        band = int(np.abs(rows % nodes - columns % nodes).max(initial=0)) if pattern.ordered else None
        rows, columns = (self.place[np.append(part, self.entries)] for part in (rows, columns))
        self._lu = SerialLU(len(self.entries), rows, columns, band, pattern.width)
        self.solve = self._lu.solve

    def factorise(self, matrix: Matrix) -> None:
        diagonal = np.where(self._inner, matrix.diagonal, 1.0)[self.entries]
        self._lu.factorise(np.append(matrix.couplings[self._couplings], diagonal))


class _Border:
    """`A_ΓI` or `A_IΓ`: the `couplings` that join an inner entry to a slot of the interface."""

    def __init__(self, slot_of: np.ndarray, outer: np.ndarray, inner: np.ndarray) -> None:
        """`outer` and `inner` are the pattern's rows and columns, or its columns and rows."""
        self.couplings = np.flatnonzero((slot_of[outer] >= 0) & (slot_of[inner] < 0))
        self.slots, self.entries = slot_of[outer[self.couplings]], inner[self.couplings]
        self.values = np.zeros(len(self.couplings))


class _Interface:
    """`S`, and the two steps of a solve that follow `y`."""

    def __init__(self, pattern: Pattern, slab: _Region) -> None:
        self._pattern, self._layout, self._slab, self._near = pattern, pattern.layout, slab, slab
        layout = pattern.layout
        slot_of = np.full(layout.size, -1)
        slot_of[layout.shared] = layout.slots
        self._lower = _Border(slot_of, pattern.rows, pattern.columns)  # A_ΓI
        self._upper = _Border(slot_of, pattern.columns, pattern.rows)  # A_IΓ
        self._within = np.flatnonzero((slot_of[pattern.rows] >= 0) & (slot_of[pattern.columns] >= 0))  # A_ΓΓ
        self._owned = np.flatnonzero(layout.owned & (slot_of >= 0))
        self._owned_slots = slot_of[self._owned]
        self._touched = np.unique(np.append(self._lower.slots, self._upper.slots))
        # This rank's terms of S: the diagonal of A_ΓΓ, its couplings, and a dense block, column by column.
        count = len(self._touched)
        rows = self._joined(self._owned_slots, slot_of[pattern.rows[self._within]], np.tile(self._touched, count))
        columns = self._joined(self._owned_slots, slot_of[pattern.columns[self._within]], self._touched.repeat(count))
        self._schur = SerialLU(layout.interface_size, rows, columns, band=None)

    def factorise(self, matrix: Matrix, m_matrix: bool) -> None:
        """`S = A_ΓΓ − A_ΓI A_II⁻¹ A_IΓ`."""
        for border in (self._lower, self._upper):
            border.values = matrix.couplings[border.couplings]
        self._near = self._near_region(matrix) if m_matrix and len(self._touched) else self._slab
        slots, block = np.arange(self._layout.interface_size), []
        for column in self._touched:
            response = self._response(self._near, slots == column)
            block.append(self._onto_interface(self._near, response)[self._touched])
        self._schur.factorise(self._joined(matrix.diagonal[self._owned], matrix.couplings[self._within], *block))

    def correct(self, given: np.ndarray, found: np.ndarray) -> None:
        """Turn `found` from `y` into `x`: solve `S x_Γ = b_Γ − A_ΓI y`, and add `−A_II⁻¹ A_IΓ x_Γ`."""
        layout = self._layout
        condensed = -self._onto_interface(self._slab, found)
        condensed[self._owned_slots] += given[self._owned]
        on_interface = self._schur.solve(total(layout.comm, condensed))
        if self._near is not self._slab and self._near_suffices(on_interface, found):
            found[self._near.entries] += self._response(self._near, on_interface)
        else:
            found += self._response(self._slab, on_interface)
        found[layout.shared] = on_interface[layout.slots]

    def _joined(self, *parts: np.ndarray) -> np.ndarray:
        return np.concatenate(self._layout.comm.allgather(np.concatenate(parts)))

    def _response(self, region: _Region, on_interface: np.ndarray) -> np.ndarray:
        """`−A_II⁻¹ A_IΓ x_Γ`, in a region."""
        upper = self._upper
        pushed = -upper.values * on_interface[upper.slots]
        return region.solve(np.bincount(region.place[upper.entries], pushed, len(region.entries)))

    def _onto_interface(self, region: _Region, inner: np.ndarray) -> np.ndarray:
        """This rank's part of `A_ΓI x_I`, for a region's vector."""
        lower = self._lower
        terms = lower.values * inner[region.place[lower.entries]]
        return np.bincount(lower.slots, terms, self._layout.interface_size).astype(float, copy=False)

    def _near_region(self, matrix: Matrix) -> _Region:
        """Over one time step the interface is felt only nearby, so a small region can answer for the slab.

        For an M-matrix, the response to `x_Γ` is at most `max |x_Γ|` times `reach`, the response to ones.
        """
        reach = np.abs(self._response(self._slab, np.ones(self._layout.interface_size)))
        self._missed = np.minimum(reach, _NEGLIGIBLE) / _ROUNDING
        wanted = reach > _GENEROUS
        wanted[self._upper.entries] = wanted[self._lower.entries] = True
        if not 0 < wanted.sum() < len(reach) / 2:
            return self._slab
        near = self._near
        if len(near.entries) > 2.5 * wanted.sum() or (reach[~near.chosen] > _NEGLIGIBLE).any():
            near = _Region(self._pattern, wanted)
        if near is not self._slab:
            near.factorise(matrix)
        return near

    def _near_suffices(self, on_interface: np.ndarray, found: np.ndarray) -> bool:
        """Whether what the near region misses is below rounding at every entry, however empty."""
        return bool((self._missed * np.abs(on_interface[self._touched]).max() <= found).all())
