"""Refining the flow's mesh where a discharge needs it, and averaging that flow back onto the populations' cells.

A low flow crosses its riffles and sills in threads that are an element or two wide. They show as the places where
conserving water changes the flow most. A function that is linear on a cell is linear on its parts too, so the mean
over them of a flux without sources has none either.
"""

import math
from collections.abc import Callable

import numpy as np

from riverdrift.hydraulics.flow import Flow
from riverdrift.hydraulics.paths import connected
from riverdrift.hydraulics.riverbed import Riverbed
from riverdrift.hydraulics.shallow_water import ShallowWater
from riverdrift.hydraulics.surface import Surface
from riverdrift.mesh.distributed import Mesh
from riverdrift.mesh.refine import refine_cells
from riverdrift.mesh.transfer import Transfer
from riverdrift.parallel import largest, total
from riverdrift.progress import stage

MOST_FLOW_CELLS = 250_000
"""A flow costs far more than transport, so it is not solved on a larger mesh of the populations."""
_MOST_ROUNDS, _MOST_ADDED_CELLS = 5, 125_000
_AIM = 0.8  # Of the tolerance, so that a round seldom just misses it.
_REMOVED = 0.75  # The share of a cell's squared change that halving it removes.
_MOST_CHOSEN = 0.9  # Of the squared change. The rest is thinly spread, so it takes very many cells.
_STALLED = 0.9  # A round that leaves more than this share of the correction is the last.
_LARGER = 2.0  # A cell with this many times the area of the flow's cells there is split to match them.


def _worst(riverbed: Riverbed, changes: np.ndarray, share: float) -> np.ndarray:
    """The cells that have this `share` of the `changes`, and their neighbours."""
    comm, corners = riverbed.mesh.comm, riverbed.mesh.arrays.cells
    least, wanted = 0.9 * largest(comm, changes), share * total(comm, changes.sum())
    while total(comm, changes[changes > least].sum()) < wanted:
        least *= 0.8
    return (riverbed.lump(1.0 * (changes > least)) > 0)[corners].any(axis=1)


def _adapted(water: ShallowWater, discharge: float, tolerance: float) -> tuple[Surface, np.ndarray | None]:
    """The flow on a mesh that is refined until its correction is within `tolerance`, or will fall no further.

    With it comes the unrefined cell that each of its own lies in, unless nothing was refined.
    """
    riverbed, best, its_parents = water.riverbed, water.solve(discharge), None
    comm, parents = riverbed.mesh.comm, np.arange(len(riverbed.mesh.sizes))
    most_cells = total(comm, len(parents)) + _MOST_ADDED_CELLS
    flow, changes = best.conserved()
    for _ in range(_MOST_ROUNDS):
        if (before := flow.correction) <= tolerance:
            break
        share = min((1 - (_AIM * tolerance / before) ** 2) / _REMOVED, _MOST_CHOSEN)
        mesh, within = refine_cells(riverbed.mesh, _worst(riverbed, changes, share))
        if total(comm, len(within)) > most_cells:
            break
        riverbed, parents = riverbed.refined(mesh, within), parents[within]
        start = best.on(riverbed)
        with stage(f"refining the flow at {discharge:.3g} m3/s"):
            # Narrower aprons would let a trickle through a sharp crest, under the rounded edge of the water.
            surface = water.on(riverbed, start.apron).continued(start)
        if surface is None:
            break
        flow, changes = surface.conserved(surface.on(water.riverbed).submerged[parents])
        if flow.correction < before:
            best, its_parents = surface, parents
        if flow.correction > _STALLED * before:
            break
    return best, its_parents


def _as_fine_as(source: Riverbed, target: Mesh) -> tuple[Mesh, np.ndarray]:
    """`target`, refined wherever `source` is finer, and the parents of its cells."""
    areas = source.lump(source.width) / source.lump(1 / source.mesh.sizes)
    parents = np.arange(len(target.sizes))
    for _ in range(_MOST_ROUNDS):
        chosen = target.sizes > _LARGER * target.cell_mean(Transfer(source.mesh, target)(areas))
        if largest(target.comm, chosen) <= 0:
            break
        target, within = refine_cells(target, chosen)
        parents = parents[within]
    return target, parents


def _averaged(surface: Surface, parents: np.ndarray, unrefined: Riverbed, riverbed: Riverbed) -> Flow:
    """The flow on `riverbed`, which is `unrefined` or any finer mesh of the same river.

    A cell is submerged or not as a whole. Otherwise a shore would move with the refinement from one discharge to the
    next, and strand what lives there. Only a thread of current across a dry cell wets a part of it.
    """
    mesh = riverbed.mesh
    if riverbed is not unrefined:
        finer, parents = _as_fine_as(surface.riverbed, mesh)
        surface = surface.on(riverbed.refined(finer, parents))
    coarse, sizes = surface.on(riverbed), surface.mesh.sizes
    fine, _ = surface.conserved(coarse.submerged[parents])

    def mean(cellwise: np.ndarray) -> np.ndarray:
        return np.bincount(parents, sizes * cellwise, len(mesh.sizes)) / np.bincount(parents, sizes, len(mesh.sizes))

    threads = mean(fine.wet_share)
    is_whole = coarse.submerged & connected(riverbed, coarse.submerged | (threads > 0), mesh.arrays.outlet > 0)
    wet_share = np.where(is_whole, 1.0, threads)
    wet = riverbed.lump(wet_share) > 0
    return Flow(
        riverbed,
        surface.discharge,
        depth=coarse.depth * wet,
        unit_discharge=coarse.unit_discharge * wet[:, None],
        cell_depth=mean(np.where(is_whole[parents], surface.mesh.cell_mean(surface.depth), fine.cell_depth)),
        wet_share=wet_share,
        flux=np.column_stack([mean(part) for part in fine.flux.T]),
        correction=fine.correction,
    )


def adapted_flow(
    water: ShallowWater,
    discharge: float,
    tolerance: float,
    riverbed: Riverbed,
    carry: Callable[[np.ndarray], np.ndarray],
) -> tuple[Flow, Surface]:
    """The flow on `riverbed`, to which `carry` interpolates from the mesh of `water`, and what it came from."""
    surface, parents = (
        (water.solve(discharge), None) if tolerance == math.inf else _adapted(water, discharge, tolerance)
    )
    if parents is None:
        return surface.on(riverbed, carry).conserved()[0], surface
    return _averaged(surface, parents, water.riverbed, riverbed), surface
