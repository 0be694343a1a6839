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
    1: Strictness(front=0.15, drift=0.5, tracer=0.25, feature=0.1, cloud=0.1),
    2: Strictness(front=0.65, drift=2.2, tracer=1.0, feature=0.25, cloud=0.3),
}
_TOLERABLE = Strictness(front=1.0, drift=3.3, tracer=1.2, feature=0.7, cloud=0.7)
_TOLERABLE_PLUME = 2.08  # In a run, this `v Δ / D` takes 2% off a peak.
_MOST_NODES = {1: 40_000, 2: 60_000}  # By default. A scenario that needs more gets a warning.
_MOST_NODES_FOR_A_PLUME = {1: 1_000_000, 2: 120_000}
_NODES_PER_LINE = 12  # A network may have this many besides.
_MOST_HALVED_NODES = 200_000
_ACROSS = 0.65  # An element's width where a front may advance, as a share of the length of its tail.
_AT_A_BANK, _ON_AVERAGE = 0.25, 0.8  # The same, if the slow water is all by the banks.
_FULL_CHANNEL = 0.97  # With this share of its bed under water, a channel has its shores by the banks.
_MOST_COLUMNS, _MOST_COLUMNS_FOR_A_PLUME = 31, 127
_PLUME_ACROSS = 0.2  # An element's width, as a share of a plume's.
_UNMIXED = 5.0  # Up to this `v Δ / D`, triangles of any direction add no diffusion across the flow.
_TOLERABLE_MIXING = 0.2
_MOST_TAPER = 5.0
_POINTS_IN_A_GAP = 8
_GRADE = 0.05  # The rise of a 1D mesh's spacing, per distance from a feature.
_MOST_GRADED_NODES = 400_000


def _across_a_channel(breadth: float, river: River, scales: Scales) -> tuple[int, float]:
    """How many elements lie across a channel, and their taper. Fronts advance in the slow water along its shores."""
    widest = scales.feature_across
    if scales.wet_share < _FULL_CHANNEL:
        widest = min(widest, _ACROSS * scales.across)
    mean = min(widest, _ON_AVERAGE * scales.across, 16 / 15 * river.coarsest.width)
    of_squares = math.sqrt(_MOST_NODES[2] * breadth / river.length)  # A short, wide river can afford this many.
    for_fronts = min(breadth / mean - 1e-9, max(_MOST_COLUMNS, of_squares - 8))
    for_plumes = min(breadth / scales.plume_across, _MOST_COLUMNS_FOR_A_PLUME)
    columns = 8 * math.ceil((max(for_fronts, for_plumes) + 1) / 8) - 1  # The solver takes a section's nodes in eights.
    widest = min(widest, scales.plume_across)
    mean = breadth / columns
    swing = max(min(1 - _AT_A_BANK * scales.across / mean, widest / mean - 1), 0.0)
    return columns, round(min((1 + swing) / (1 - swing), _MOST_TAPER), 1)


def _halved_for_plumes(river: River, scales: Scales) -> Resolution:
    """Another model's mesh is left as it is, unless it would smear a plume across the flow."""
    size, nodes = river.coarsest.size, river.own_nodes
    needed = min(scales.plume_across, _UNMIXED * scales.tracer) if math.isfinite(scales.plume_across) else math.inf
    while size > needed and 4 * nodes <= _MOST_HALVED_NODES:
        size, nodes = size / 2, 4 * nodes
    return Resolution(size, size)


def default_resolution(river: River, scales: Scales, most_nodes: float | None = None) -> Resolution:
    """What the scales call for, as far as `most_nodes` allows."""
    coarsest = river.coarsest
    if river.has_own_mesh:
        return _halved_for_plumes(river, scales)
    columns, taper = _across_a_channel(river.breadth, river, scales) if river.breadth else (1, 1.0)

    def allowed_by(nodes: float) -> float:
        if river.dim == 2 and not river.breadth:
            return math.sqrt(river.length * river.width / nodes)
        return river.length * columns / nodes

    size = scales.size(DEFAULT[river.dim]) or (river.span / 2000 if river.dim == 1 else 0.0)
    size = max(size, allowed_by(max(most_nodes or _MOST_NODES[river.dim], _NODES_PER_LINE * river.lines)))
    size = min(size, max(scales.plume, allowed_by(_MOST_NODES_FOR_A_PLUME[river.dim])))
    size = rounded_down(min(size, coarsest.size))
    if not river.breadth:
        return Resolution(size, size)
    # A little over the width that fills the channel exactly, so that it can be written down in a few digits.
    width = float(f"{1.006 * river.breadth / columns * 2 * taper / (1 + taper):.3g}")
    return Resolution(size, width, taper=taper)


def plan_features(variation: Variation, river: River, scales: Scales, *, has_releases: bool) -> Scales:
    """The narrowest feature of any formula in 2D: a gap between jumps, or ten of the spacings that a bend needs."""
    lengths = {axis: 10 * float(variation.along(axis).with_gaps(10)[:, 2].min(initial=math.inf)) for axis in PLACE}
    across = lengths.pop("offset") / 2 if river.breadth else math.inf
    varies_across = has_releases or any(np.ptp(variation.ranges[axis]) for axis in ("offset", "x", "y"))
    plume_across = _PLUME_ACROSS * scales.mixing if varies_across else math.inf
    return Scales(feature=min(lengths.values()), feature_across=across, plume_across=plume_across)


def grading(variation: Variation, river: River, scales: Scales) -> Grading:
    """The shares of the default element size that resolve the formulas along a 1D reach."""
    found, (start, end) = variation.along("station", *["x"] * (not river.lines)), variation.ranges["station"]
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


def _key_across(river: River) -> str:
    return "numerics.element_width" if river.breadth else "numerics.element_size"


def warn_if_coarse(comm: Comm, river: River, scales: Scales, resolution: Resolution, diluted: list[str]) -> None:
    """`diluted` has the keys of formulas with a feature that is narrower than the elements."""
    size, width = resolution.size / resolution.split, resolution.width / resolution.split
    needed, in_a_run = scales.size(DEFAULT[river.dim]), math.isfinite(scales.plume)
    width_at_shore = width if scales.wet_share < _FULL_CHANNEL else width * (1 + 1 / resolution.taper) / 2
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
    elif size > scales.size(_TOLERABLE._replace(tracer=math.inf)):
        doubts.append(
            f"elements of {size:.3g} m are too coarse for this scenario: they smear or stall fronts, and can give "
            f"false persistence or wash-out. Use numerics.element_size = {rounded_down(needed):g} or less."
        )
    elif size > (_TOLERABLE_PLUME if in_a_run else _TOLERABLE.tracer) * scales.tracer:
        half_peclet = size / scales.tracer / 2
        excess = half_peclet if in_a_run else half_peclet / math.tanh(half_peclet)
        effect = f"its peak may be {1 - excess**-0.5:.0%} too low" if in_a_run else "it washes out too slowly"
        doubts.append(
            f"elements of {size:.3g} m are too coarse for a plume: they spread it along the river as would "
            f"{excess:.3g} times its diffusion, so {effect}. "
            f"Use numerics.element_size = {rounded_down(scales.plume if in_a_run else needed):g} or less."
        )
    elif river.dim == 2 and width_at_shore > 1.5 * scales.across:
        doubts.append(
            f"elements {width_at_shore:.3g} m wide are too coarse for the margins along which fronts advance. "
            f"Use {_key_across(river)} = {rounded_down(_ACROSS * scales.across):g} or less."
        )
    if width > 3 * scales.plume_across:
        doubts.append(
            f"elements {width:.3g} m wide are too coarse for a plume that spreads by only {scales.mixing:.2g} m "
            f"across the river. Use {_key_across(river)} = {rounded_down(scales.plume_across):g} or less."
        )
    for doubt in doubts:
        warn(comm, doubt, ResolutionWarning)


def warn_of_mixing(comm: Comm, river: River, resolution: Resolution, added: float) -> None:
    """`added` is the diffusion that the mesh adds across the flow, as a share of the true one. It is of first order."""
    if added > _TOLERABLE_MIXING:
        width = (resolution.width if river.breadth else min(resolution.size, resolution.width)) / resolution.split
        warn(
            comm,
            f"the mesh mixes across the flow {1 + added:.2g} times as fast as it should, so plumes are too wide and "
            f"margins too open. Use {_key_across(river)} = {rounded_down(width / (1 + added)):g} or less.",
            ResolutionWarning,
        )
