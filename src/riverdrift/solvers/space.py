"""Assembly: UFL forms on a DOLFINx space give vectors and matrices."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np
from mpi4py import MPI

import basix.ufl  # isort: skip
import ufl  # isort: skip
from dolfinx import fem, la  # isort: skip

from riverdrift.parallel import Comm
from riverdrift.solvers.compiler import compiling
from riverdrift.solvers.layout import Layout
from riverdrift.solvers.matrix import Matrix, Pattern

Builder = Callable[..., Any]


@cache
def _compiled(builder: Builder, dim: int, arity: int, shapes: tuple[tuple[int, ...], ...]) -> tuple[Any, list[Any]]:
    """A form compiled without any mesh, so that a new mesh costs no symbolic work."""
    cell = ("interval", "triangle")[dim - 1]
    mesh = ufl.Mesh(basix.ufl.element("Lagrange", cell, 1, shape=(dim,)))
    linear = ufl.FunctionSpace(mesh, basix.ufl.element("Lagrange", cell, 1))
    elements = [basix.ufl.element("DG", cell, 0, shape=shape or None) for shape in shapes]
    coefficients = [ufl.Coefficient(ufl.FunctionSpace(mesh, element)) for element in elements]
    form = builder(*(ufl.Argument(linear, number) for number in range(arity)), *coefficients)
    with compiling() as options:
        return fem.compile_form(MPI.COMM_SELF, form, jit_options=options), coefficients


def compile_form(form: Any) -> Any:
    """A form on a real mesh, ready for `Space.vector_of` or `Space.matrix_of`."""
    with compiling() as options:
        return fem.form(form, jit_options=options, jit_comm=MPI.COMM_SELF)


def _held_by_several(indices: Any) -> np.ndarray:
    """Which nodes of a DOLFINx index map are ghosts, here or on another rank."""
    ghosts = la.vector(indices)
    ghosts.array[indices.size_local :] = 1.0
    ghosts.scatter_reverse(la.InsertMode.add)
    return ghosts.array > 0


class Space:
    """Linear elements on a distributed mesh. Nodes with the same negative `twins` are one unknown."""

    def __init__(self, comm: Comm, space: Any, twins: np.ndarray | None = None) -> None:
        self.space = space
        indices, width = space.dofmap.index_map, space.dofmap.index_map_bs
        ids = indices.local_to_global(np.arange(indices.size_local + indices.num_ghosts, dtype=np.int32))
        self._on_cut = _held_by_several(indices).repeat(width)
        self._ids = (width * ids[:, None] + np.arange(width)).ravel()
        if twins is None:
            self.layout = Layout.of(comm, self._ids, self._on_cut)
        else:
            self.layout = Layout.of(comm, np.where(twins < 0, twins, self._ids), self._on_cut | (twins < 0))
        self._store: _Store | None = None
        self._bound: dict[Builder, tuple[Any, list[Any]]] = {}

    def vector(self, builder: Builder, *cellwise: np.ndarray) -> np.ndarray:
        """Assemble `builder(test, *coefficients)`, for coefficients that are constant on each cell."""
        return self.vector_of(self._bind(builder, 1, cellwise))

    def matrix(self, builder: Builder, *cellwise: np.ndarray) -> Matrix:
        """Assemble `builder(test, trial, *coefficients)`."""
        return self.matrix_of(self._bind(builder, 2, cellwise))

    def vector_of(self, form: Any) -> np.ndarray:
        partial = np.zeros(self.layout.size)
        fem.assemble_vector(partial, form)
        return self.layout.make_whole(partial)

    def matrix_of(self, form: Any) -> Matrix:
        if self._store is None:
            self._store = _Store(fem.create_matrix(form), self.layout, self._ids, self._on_cut)
        return self._store.assemble(form)

    def _bind(self, builder: Builder, arity: int, cellwise: tuple[np.ndarray, ...]) -> Any:
        if builder not in self._bound:
            mesh = self.space.mesh
            shapes = tuple(values.shape[1:] for values in cellwise)
            compiled, symbols = _compiled(builder, mesh.topology.dim, arity, shapes)
            functions = [fem.Function(self._cellwise(symbol.ufl_element())) for symbol in symbols]
            form = fem.create_form(
                compiled, [self.space] * arity, mesh, {}, dict(zip(symbols, functions, strict=True)), {}
            )
            self._bound[builder] = form, functions
        form, functions = self._bound[builder]
        for function, values in zip(functions, cellwise, strict=True):
            order = function.function_space.dofmap.list[:, 0]
            function.x.array.reshape(values.shape)[order] = values
        return form

    @cached_property
    def _cellwise(self) -> Callable[[Any], Any]:
        mesh = self.space.mesh
        return cache(lambda element: fem.functionspace(mesh, element))


class _Store:
    """DOLFINx's own matrix, and where this rank's couplings and diagonal lie in it."""

    def __init__(self, matrix: Any, layout: Layout, ids: np.ndarray, on_cut: np.ndarray) -> None:
        self._matrix, width = matrix, matrix.block_size[0]
        nodes = np.repeat(np.arange(len(matrix.indptr) - 1), np.diff(matrix.indptr))
        rows = (width * nodes[:, None] + np.repeat(np.arange(width), width)).ravel()
        columns = (width * matrix.indices[:, None].astype(np.intp) + np.tile(np.arange(width), width)).ravel()
        self._diagonal = np.flatnonzero(rows == columns)
        self._diagonal = self._diagonal[np.argsort(rows[self._diagonal])]
        # The rows on a cut have room for other ranks' cells too, which is not used here.
        used = (rows != columns) & (columns < layout.size)
        cut = np.flatnonzero(used)[on_cut[rows[used]] & on_cut[columns[used]]]
        used[cut] = np.isin(rows[cut] * layout.size + columns[cut], columns[cut] * layout.size + rows[cut])
        self._is_coupling = used
        rows, columns = rows[used], columns[used]
        self._pattern = Pattern(layout, rows, columns, width=width)
        self._edges = Layout.of(layout.comm, (ids[rows] << 31) + ids[columns], on_cut[rows] & on_cut[columns])

    def assemble(self, form: Any) -> Matrix:
        data, edges = self._matrix.data, self._edges
        data[:] = 0
        fem.assemble_matrix(self._matrix, form)
        # An edge on a cut goes whole to one rank, so that nothing later depends on where the cuts are.
        couplings = edges.make_whole(data[self._is_coupling])
        couplings[edges.shared] *= edges.owned[edges.shared]
        return Matrix(self._pattern, couplings, self._pattern.layout.make_whole(data[self._diagonal]))
