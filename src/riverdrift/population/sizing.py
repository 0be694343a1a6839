"""The mesh that a problem's scales call for, and the warning when it has a coarser one."""

import math

import numpy as np

from riverdrift.errors import ResolutionWarning
from riverdrift.hydraulics.river import River
from riverdrift.mesh.grading import Grading
from riverdrift.mesh.resolution import Resolution, rounded_down
from riverdrift.parallel import Comm, warn
from riverdrift.population.scales import Scales, Strictness
from riverdrift.population.variation import Variation
from riverdrift.scenario.formula import PLACE

DEFAULT = {
    1: Strictness(front=0.15, drift=0.5, tracer=0.25, feature=0.1),
    2: Strictness(front=0.65, drift=3.0, tracer=1.0, feature=0.25),
}
_TOLERABLE = Strictness(front=1.0, drift=5.0, tracer=1.2, feature=0.7)
_MOST_NODES = {1: 40_000, 2: 60_000}  # By default. A scenario that needs more gets a warning.
_ACROSS = 0.65  # An element's width, as a share of the length of a front's tail.
_POINTS_IN_A_GAP = 8
_GRADE = 0.05  # The rise of a 1D mesh's spacing, per distance from a feature.
_MOST_GRADED_NODES = 400_000


def default_resolution(river: River, scales: Scales, most_nodes: float | None = None) -> Resolution:
    """What the scales call for, as far as `most_nodes` allows. Another model's mesh is left as it is."""
    coarsest, most_nodes = river.coarsest, most_nodes or _MOST_NODES[river.dim]
    if river.has_own_mesh:
        return coarsest
    size, area = scales.size(DEFAULT[river.dim]), river.length * river.width
    if river.dim == 1:
        size = width = max(size or river.length / 2000, river.length / most_nodes)
    elif river.period is None:
        size = width = max(size, math.sqrt(area / most_nodes))
    else:
        width = max(min(coarsest.width, _ACROSS * scales.across, scales.feature_across), river.width / 32)
        size = max(size, area / width / most_nodes)
    return Resolution(rounded_down(min(size, coarsest.size)), rounded_down(min(width, coarsest.width)))


def plan_features(variation: Variation, river: River) -> Scales:
    """The narrowest feature of any formula in 2D: a gap between jumps, or ten of the spacings that a bend needs."""
    lengths = {axis: 10 * float(variation.along(axis).with_gaps(10)[:, 2].min(initial=math.inf)) for axis in PLACE}
    across = lengths.pop("offset") / 2 if river.period else math.inf
    return Scales(feature=min(lengths.values()), feature_across=across)


def grading(variation: Variation, river: River, scales: Scales) -> Grading:
    """The shares of the default element size that resolve the formulas along a 1D reach."""
    found, (start, end) = variation.along("station", "x"), variation.ranges["station"]
    size, needed = default_resolution(river, scales).size, scales.size(DEFAULT[1])
    needs = found.with_gaps(_POINTS_IN_A_GAP)
    at_jumps = np.column_stack([found.jumps, found.jumps, np.full_like(found.jumps, size)])
    needs = np.vstack([needs[needs[:, 2] < size], at_jumps])
    if 0 < needed < size / 2:  # The limit on nodes holds the rest of the river back, but need not hold these.
        needs[:, 2] = np.minimum(needs[:, 2], max(needed, size / 64))
    finest = 1e-7 * (end - start)
    while True:
        needs[:, 2] = np.maximum(needs[:, 2], finest)
        graded = Grading.around(needs, found.jumps, size, _GRADE)
        spans = np.diff(np.clip(graded.edges, start, end), prepend=start, append=end)
        if finest >= size or (spans / graded.spacings).sum() < _MOST_GRADED_NODES:
            return graded.scaled(1 / size)
        finest = 2 * needs[:, 2].min()


def warn_if_coarse(comm: Comm, river: River, scales: Scales, resolution: Resolution, diluted: list[str]) -> None:
    """`diluted` has the keys of formulas with a feature that is narrower than the elements."""
    size, width = resolution.size / resolution.split, resolution.width / resolution.split
    needed = scales.size(DEFAULT[river.dim])
    doubts = [
        f"elements of {size:.3g} m are too coarse for a narrow feature of {key}. Its integral is kept, "
        "but not its height. Use a smaller numerics.element_size."
        for key in diluted
    ]
    if needed == 0:
        doubts.append(
            f"a species drifts without diffusion. The mesh adds about velocity × {size / 2:.2g} m of it, "
            "which falls only in proportion to numerics.element_size."
        )
    elif size > scales.size(_TOLERABLE):
        doubts.append(
            f"elements of {size:.3g} m are too coarse for this scenario: they smear fronts and can give "
            f"false persistence. Use numerics.element_size = {rounded_down(needed):g} or less."
        )
    elif river.dim == 2 and width > 1.5 * scales.across:
        key = "element_width" if river.period else "element_size"
        doubts.append(
            f"elements {width:.3g} m wide are too coarse for the margins along which fronts advance. "
            f"Use numerics.{key} = {rounded_down(_ACROSS * scales.across):g} or less."
        )
    for doubt in doubts:
        warn(comm, doubt, ResolutionWarning)
