"""Carrying nodal values from one distributed mesh of a river to another."""

from functools import reduce

import numpy as np

from riverdrift.mesh.distributed import Mesh, dolfinx
from riverdrift.parallel import largest, total

_CHUNK = 100_000  # Points that are located at once, which bounds the memory.


class Transfer:
    """Linear interpolation from `source` to the nodes of `target`, located once and used for every flow."""

    def __init__(self, source: Mesh, target: Mesh) -> None:
        self.comm, points = source.comm, target.arrays.points
        # Curved banks put some nodes of the finer mesh just outside the coarser one.
        padding = 0.02 * np.sqrt(largest(self.comm, source.sizes))
        slab = source.arrays.points
        boxes = self.comm.allgather((slab.min(axis=0, initial=np.inf), slab.max(axis=0, initial=-np.inf)))
        while True:
            sent = [np.flatnonzero(((points > a - padding) & (points < b + padding)).all(axis=1)) for a, b in boxes]
            asked = self.comm.alltoall([points[chosen] for chosen in sent])
            self._nodes, self._weights = _located(source, np.concatenate(asked), padding)
            self._cuts = np.cumsum([len(each) for each in asked])[:-1]
            inside, owner = self._replies(self._weights.min(axis=1)), np.concatenate(sent)
            self._best = _highest_of_each(owner, inside, len(points))
            if largest(self.comm, np.append(inside, -np.inf)[self._best] == -np.inf) <= 0:
                break
            padding = 4 * padding

    def _replies(self, values: np.ndarray) -> np.ndarray:
        return np.concatenate(self.comm.alltoall(np.split(values, self._cuts)))

    def __call__(self, nodal: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):  # Points that are not near this slab have no weights.
            return self._replies(np.einsum("pc,pc...->p...", self._weights, nodal[self._nodes]))[self._best]


def along_branches(source: Mesh, target: Mesh, nodal: np.ndarray) -> np.ndarray:
    """Linear interpolation between two meshes of a network, whose reaches are laid end to end in the same order."""
    assert source.branches
    assert target.branches
    ends = np.zeros((len(source.branches.length), 2))
    ends[source.cell_ids] = nodal[source.cell_ends]
    ends, (coarse, fine) = (
        total(source.comm, ends),
        (np.cumsum(each.length) for each in (source.branches, target.branches)),
    )
    real = target.sizes > 0
    feet, sizes = fine[target.cell_ids][real], target.sizes[real]
    found = np.full(len(target.ids), -np.inf)
    for nodes, places in zip(target.cell_ends[real].T, (feet - 0.999 * sizes, feet - 0.001 * sizes), strict=True):
        cell = np.searchsorted(coarse, places)
        back = (coarse[cell] - places) / source.branches.length[cell]
        found[nodes] = back * ends[cell, 0] + (1 - back) * ends[cell, 1]
    return found


def _highest_of_each(owner: np.ndarray, score: np.ndarray, count: int) -> np.ndarray:
    """For each of `count` owners, the index of its highest score, or −1 if it has none."""
    highest, best = np.full(count, -np.inf), np.full(count, -1)
    np.maximum.at(highest, owner, score)
    winners = np.flatnonzero(score == highest[owner])
    best[owner[winners]] = winners
    return best


def _located(mesh: Mesh, points: np.ndarray, padding: float) -> tuple[np.ndarray, np.ndarray]:
    """The corners of the cell that each point is deepest in, and its weights on them: −∞ if no cell is near."""
    nodes, weights = np.zeros((len(points), 3), dtype=np.int32), np.full((len(points), 3), -np.inf)
    tree = dolfinx.geometry.bb_tree(mesh.space.mesh, 2, padding=padding)
    for start in range(0, len(points), _CHUNK):
        chunk = points[start : start + _CHUNK]
        near = dolfinx.geometry.compute_collisions_points(tree, np.pad(chunk - mesh.origin, ((0, 0), (0, 1))))
        point, corners = np.repeat(np.arange(len(chunk)), np.diff(near.offsets)), mesh.arrays.cells[near.array]
        shares = barycentric(mesh.arrays.points[corners], chunk[point])
        best = _highest_of_each(point, reduce(np.minimum, shares.T), len(chunk))
        found = np.flatnonzero(best >= 0)
        nodes[start + found], weights[start + found] = corners[best[found]], shares[best[found]]
    return nodes, weights


def barycentric(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Each point's weights on the corners of its cell. A cell without extent gives NaN."""
    edges = corners[:, 1:] - corners[:, :1]
    relative = points - corners[:, 0]
    with np.errstate(all="ignore"):
        if corners.shape[-1] == 1:
            rest = relative / edges[:, 0]
        else:
            (ax, ay), (bx, by), (px, py) = edges[:, 0].T, edges[:, 1].T, relative.T
            rest = np.column_stack([px * by - py * bx, ax * py - ay * px]) / (ax * by - ay * bx)[:, None]
        return np.column_stack([1 - rest.sum(axis=1), rest])
