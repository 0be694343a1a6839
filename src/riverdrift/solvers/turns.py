"""Steps for fields that can be solved in turn, because each is fed only by those of its own turn or an earlier one.

Fields that move and meet at every node would widen the band of one LU. In turn, each costs what it would alone.
"""

import ctypes

import numpy as np

from riverdrift.solvers.direct import Factorisation
from riverdrift.solvers.matrix import Matrix, Pattern
from riverdrift.solvers.native import kernel, pointer, structure

_Turn = structure(integers="fields links", pointers="field link values solve solver")
_Turns = structure(integers="turns nodes", pointers="turn given found")


class _Block:
    """The fields of one turn, and the couplings by which earlier ones feed them."""

    def __init__(self, pattern: Pattern, turn_of: np.ndarray, turn: int) -> None:
        self.fields, self._nodes = np.flatnonzero(turn_of == turn), pattern.layout.size // pattern.fields
        (targets, rows), (sources, columns) = divmod(pattern.rows, self._nodes), divmod(pattern.columns, self._nodes)
        place = np.cumsum(turn_of == turn) - 1
        self._own = np.flatnonzero((turn_of[targets] == turn) & (turn_of[sources] == turn))
        own_rows, own_columns = (
            place[of[self._own]] * self._nodes + at[self._own] for of, at in ((targets, rows), (sources, columns))
        )
        assert pattern.layout.single
        self._of_a_field = pattern.layout.single
        self._pattern = Pattern(
            self._of_a_field.stacked(len(self.fields)), own_rows, own_columns, len(self.fields), ordered=False
        )
        self.factors = Factorisation(self._pattern, many_solves=True)
        self.feeding = np.flatnonzero((turn_of[targets] == turn) & (turn_of[sources] < turn))
        pairs = np.column_stack([place[targets[self.feeding]], sources[self.feeding]])
        self.links = np.unique(np.concatenate(pattern.layout.comm.allgather(np.unique(pairs, axis=0))), axis=0)
        link = np.searchsorted(self.links @ [pattern.fields, 1], pairs @ [pattern.fields, 1])
        self._places, self.values = link * self._nodes + rows[self.feeding], np.zeros((len(self.links), self._nodes))

    def factorise(self, mass: np.ndarray, step: float, matrix: Matrix, column_sums: np.ndarray) -> None:
        def own(nodal: np.ndarray) -> np.ndarray:
            return nodal.reshape(-1, self._nodes)[self.fields].ravel()

        block = Matrix(self._pattern, matrix.couplings[self._own], own(matrix.diagonal))
        self.factors.factorise_step(own(mass), step, block, own(column_sums))
        self.values[:] = 0
        self.values.ravel()[self._places] = step * matrix.couplings[self.feeding]
        for row in self.values:
            self._of_a_field.make_whole(row)


class InTurn:
    """It needs the compiled LU for every turn. Without that, its `compiled_solve` is None."""

    def __init__(self, pattern: Pattern, turn_of: np.ndarray) -> None:
        self.layout, self._blocks = pattern.layout, [_Block(pattern, turn_of, turn) for turn in np.unique(turn_of)]
        self.compiled_solve: tuple[ctypes.c_void_p, ctypes.c_void_p] | None = None
        solves = [block.factors.compiled_solve for block in self._blocks]
        turns = [
            _Turn(len(block.fields), len(block.links), *map(pointer, (block.fields, block.links, block.values)), *solve)
            for block, solve in zip(self._blocks, solves, strict=True)
            if solve
        ]
        if len(turns) == len(solves):
            self._turns, self._scratch = (_Turn * len(turns))(*turns), np.empty((2, pattern.layout.size))
            nodes = pattern.layout.size // pattern.fields
            self._all = _Turns(len(turns), nodes, ctypes.addressof(self._turns), *map(pointer, self._scratch))
            solve = ctypes.cast(kernel("turns.c").solve, ctypes.c_void_p)
            self.compiled_solve = solve, ctypes.c_void_p(ctypes.addressof(self._all))

    def factorise_step(self, mass: np.ndarray, step: float, matrix: Matrix, column_sums: np.ndarray) -> None:
        """As `Factorisation` does."""
        feeding = np.concatenate([block.feeding for block in self._blocks])
        within = column_sums - self.layout.add_up(matrix.pattern.columns[feeding], matrix.couplings[feeding])
        for block in self._blocks:
            block.factorise(mass, step, matrix, within)
