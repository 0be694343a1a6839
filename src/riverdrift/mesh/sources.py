"""An inlet for a model that pours its water in just inside a closed upstream end."""

import numpy as np

from riverdrift.mesh import triangles
from riverdrift.mesh.polyline import cross
from riverdrift.readers.models.snapshot import Opening, Snapshot
from riverdrift.readers.origin import Origin

_AGREEMENT = 0.15


def with_inner_source(
    origin: Origin, result: Snapshot, cells: np.ndarray, faces: np.ndarray, depth: np.ndarray, openings: list[Opening]
) -> list[Opening]:
    """If most of the water does not cross the boundary, the wet end farthest from the outlets becomes the inlet.

    Its discharge is that which passes a little way down, Q = −∫ q · ∇φ dA. Here q is the unit discharge, and φ falls
    from 1 to 0 along a stretch of the river. It must account for the water that leaves or is stored.
    """
    points, area = result.points, triangles.areas(result.points, cells)
    flow, filling = (
        each[faces] if result.on_faces else each[cells].mean(axis=1) for each in (result.unit_discharge, result.filling)
    )
    outlets = [opening for opening in openings if opening.inflow < 0]
    entering = sum(opening.inflow for opening in openings if opening.inflow > 0)
    supplied = filling @ area - sum(opening.inflow for opening in outlets)
    if not outlets or not result.step or entering > supplied / 2 or supplied <= 0:
        return openings
    distance = triangles.distances(points, cells, min(outlets, key=lambda opening: opening.inflow).nodes)
    wet = (depth > 0) & np.isfinite(distance)
    length = distance[wet].max()
    width = area[wet[cells].all(axis=1)].sum() / length
    stretch = min(2 * width, length / 6)
    phi = np.clip((distance[cells] - length) / stretch + 2, 0, 1)
    opposite = points[cells[:, [2, 0, 1]]] - points[cells[:, [1, 2, 0]]]
    discharge = float((phi * cross(flow[:, None], opposite)).sum() / 2)

    sides, twin = triangles.sides(cells)
    ends = sides[(twin < 0) & wet[sides].any(axis=1)]
    is_across = np.ptp(distance[ends], axis=1) < np.hypot(*(points[ends[:, 0]] - points[ends[:, 1]]).T) / 2
    inlet = np.unique(ends[is_across & (distance[ends].min(axis=1) > length - stretch / 2)])
    doubt = f"{supplied:.3g} m3/s leaves or is stored at step {result.step}, but {entering:.3g} enters at the boundary"
    if not len(inlet) or abs(discharge / supplied - 1) > _AGREEMENT:
        fix = f"set {origin.option('step')} to a steady time, or run the model with its inflow at the upstream edge"
        raise origin.error(f"{doubt}. Rain and sources inside the mesh are not read; {fix}")
    where = "({:.0f}, {:.0f})".format(*points[inlet].mean(axis=0))
    origin.warn(f"{doubt}. So the {discharge:.3g} m3/s that flows from the upstream end is taken to enter at {where}")
    return [*outlets, Opening(inlet, discharge)]
