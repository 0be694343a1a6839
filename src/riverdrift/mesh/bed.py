"""A surveyed bed, interpolated to the nodes of a mesh."""

import numpy as np

from riverdrift.mesh import polyline
from riverdrift.mesh.outline import Outline
from riverdrift.readers.surveys.bathymetry import Raster, Soundings
from riverdrift.readers.surveys.places import Frame

_MOST_FILLED = 0.15
"""The share of the channel's area that may lie beyond the data."""


def sample_bed(
    survey: Soundings | Raster, frame: Frame, outline: Outline, points: np.ndarray, area: np.ndarray
) -> np.ndarray:
    """The bed at `points`, which stand for `area` each. Small margins take the nearest elevation."""
    if isinstance(survey, Raster):
        bed, beyond = from_raster(survey, *survey.window(frame.unplace(points, survey.places)), points)
    else:
        bed, beyond = _from_soundings(frame.place(survey.places), survey.elevation, outline, points)
    origin = survey.places.origin
    share = area[beyond > 0].sum() / area.sum()
    where = "({:.0f}, {:.0f})".format(*points[beyond.argmax()])
    doubt = f"{share:.1%} of the channel lies beyond these data, by up to {beyond.max():.3g} m at {where}"
    if share > 0.999:
        fix = f"check {origin.option('crs')} and the units"
        raise origin.error(f"does not cover the channel at {where}; {fix}")
    if share > _MOST_FILLED or beyond.max() > outline.width / 2:
        raise origin.error(f"{doubt}; make the channel narrower or shorter")
    if share:
        origin.warn(f"{doubt}; the nearest elevations are used there")
    return bed


def _from_soundings(
    places: np.ndarray, elevation: np.ndarray, outline: Outline, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Linear interpolation, and the distance to the data where they do not surround a point closely."""
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import KDTree, QhullError

    distances, neighbours = KDTree(places).query(points, k=min(16, len(places)))
    distance = distances[:, 0]
    usual = np.median(distance)
    if usual < outline.width / 30:
        used = np.unique(neighbours)
        known, wanted = places[used] - points[0], points - points[0]
    else:  # Between cross-sections, the bed follows the bends of the river.
        line = polyline.smooth(outline.middle, outline.width / 4)
        known, wanted = (np.column_stack(polyline.project(line, each)) for each in (places, points))
        used = np.flatnonzero(np.abs(known[:, 1]) < np.abs(wanted[:, 1]).max() + 4 * usual)
        known = known[used]
    try:
        bed = LinearNDInterpolator(known, elevation[used])(wanted)
    except (QhullError, ValueError):  # Too few points are near, or they lie in one line.
        bed = np.full(len(points), np.nan)
    covered = ~np.isnan(bed) & (distance <= np.clip(4 * usual, outline.width / 8, 5 * outline.width))
    near = np.unique(neighbours[:, 0])
    beyond, nearest = KDTree(np.vstack([points[covered], places[near]])).query(points)
    return np.append(bed[covered], elevation[near])[nearest], np.where(beyond < outline.width / 100, 0, beyond)


def from_raster(
    raster: Raster, values: np.ndarray, pixels: np.ndarray, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Interpolation in a window of the raster, and the distance to the data where a point's pixel has none."""
    from scipy.ndimage import distance_transform_edt, map_coordinates
    from scipy.spatial import KDTree

    void = np.isnan(values)
    inside = (np.abs(pixels - (np.array(values.shape) - 1) / 2) <= np.array(values.shape) / 2 + 1e-6).all(axis=1)
    covered = inside & ~map_coordinates(void, pixels.T, order=0, mode="nearest")
    if not covered.any():
        return np.zeros(len(points)), np.full(len(points), np.inf)
    filled = values[tuple(distance_transform_edt(void, return_distances=False, return_indices=True))]
    sampled = map_coordinates(filled, pixels.T, order=0 if raster.has_classes else 1, mode="nearest")
    return sampled, KDTree(points[covered]).query(points)[0]
