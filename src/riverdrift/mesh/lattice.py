"""Rows of intervals and grids of triangles, on whole-number coordinates.

Nodes are numbered as in Gmsh's transfinite meshes: corners, sides, and then the inside. Checkpoints are stored in
that order. Making them here spares a reach or a meander the time that Gmsh takes to start.
"""

import numpy as np


def line(count: int) -> tuple[np.ndarray, np.ndarray]:
    """The position of each node from 0 to `count`, and the intervals between them."""
    position = np.concatenate([[0, count], np.arange(1, count)])
    number = np.concatenate([[0], np.arange(2, count + 1), [1]])
    return position, np.column_stack([number[:-1], number[1:]])


def grid(along: int, across: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The row and the column of each node, and `along` by `across` pairs of anticlockwise triangles."""
    place = np.arange((along + 1) * (across + 1)).reshape(along + 1, across + 1)
    corners = place[[0, -1, -1, 0], [0, 0, -1, -1]]
    sides = place[1:-1, 0], place[-1, 1:-1], place[-2:0:-1, -1], place[0, -2:0:-1]
    order = np.concatenate([corners, *sides, place[1:-1, 1:-1].ravel()])
    number = np.empty_like(place)
    number.flat[order] = place.ravel()
    here, ahead, beside, opposite = number[:-1, :-1], number[1:, :-1], number[:-1, 1:], number[1:, 1:]
    cells = np.stack([here, ahead, beside, beside, ahead, opposite], axis=-1).reshape(-1, 3)
    return order // (across + 1), order % (across + 1), cells
