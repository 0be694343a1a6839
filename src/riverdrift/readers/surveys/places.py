"""Plan coordinates as files give them, and one frame in metres that brings several files together."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from riverdrift.readers.origin import Origin
from riverdrift.readers.tables.headers import is_foot, settle_unit, unit_or_si
from riverdrift.scenario import units

LONGITUDE_LATITUDE = "EPSG:4326"
_WIDEST_IN_DEGREES = 3.0


@dataclass(frozen=True)
class Places:
    """Points (east, north) as a file writes them."""

    origin: Origin
    points: np.ndarray
    crs: Any
    """A `pyproj.CRS`, or None if unknown."""
    unit: str = ""

    @property
    def in_degrees(self) -> bool:
        return self.crs is not None and bool(self.crs.is_geographic)

    def metres(self, shared: Any = None) -> float:
        """The length of one unit. A file with no coordinate system has the one that others share."""
        stated, crs = [self.unit], self.crs or shared
        if self.crs is not None:
            stated.append("ft" if is_foot(_metres(self.crs)) else "m")
        if crs is None:
            return unit_or_si(self.origin, "the coordinates", stated, units.LENGTH, "coordinate_unit")
        factor = settle_unit(self.origin, "the coordinates", stated, units.LENGTH, "coordinate_unit")
        # Feet are the system's own feet: the two kinds differ by metres over a state plane.
        return _metres(crs) if factor is None or abs(factor / _metres(crs) - 1) < 1e-5 else factor


def could_be_degrees(points: np.ndarray) -> bool:
    return bool((np.abs(points) <= (360, 90)).all() and np.ptp(points, axis=0).max() < _WIDEST_IN_DEGREES)


def locate(origin: Origin, points: np.ndarray, stated_crs: str | None = None, unit: str = "") -> Places:
    """Points with their coordinate system, which the user's option settles before the file's own word."""
    name = origin.source.crs or stated_crs
    fix = f"set {origin.option('crs')}"
    if name is None:
        if could_be_degrees(points) and not (unit or origin.source.coordinate_unit):
            raise origin.error(
                f'the coordinates look like degrees. If so, {fix} = "{LONGITUDE_LATITUDE}"; '
                f"if not, set {origin.option('coordinate_unit')}"
            )
        return Places(origin, points, None, unit)
    pyproj = origin.library("pyproj")
    try:
        crs = pyproj.CRS.from_user_input(name).to_2d()
    except pyproj.exceptions.CRSError:
        raise origin.error(f"{name[:60]!r} is not a known coordinate system; {fix}") from None
    if crs.is_geographic and not could_be_degrees(points):
        raise origin.error(f"the coordinates are not the longitudes and latitudes of one reach; {fix}")
    if not crs.is_geographic and stated_crs == LONGITUDE_LATITUDE and could_be_degrees(points):
        raise origin.error(f"the coordinates are degrees, but {origin.option('crs')} is a projection")
    return Places(origin, points, crs if crs.is_geographic or crs.is_projected else None, unit)


def vertical_axis(origin: Origin, stated_crs: str | None = None) -> Any:
    """The axis of height or depth in the user's coordinate system, or else in the file's; None if there is none."""
    for name in filter(None, (origin.source.crs, stated_crs)):
        pyproj = origin.library("pyproj")
        with suppress(pyproj.exceptions.CRSError):  # `locate` reports it.
            for axis in pyproj.CRS.from_user_input(name).axis_info:
                if axis.direction in ("up", "down"):
                    return axis
    return None


@dataclass(frozen=True)
class Frame:
    """Metres on a map that is true to scale."""

    crs: Any
    shared: Any
    """The projection that files are taken to be in if they name none."""

    @classmethod
    def around(cls, files: Sequence[Places]) -> Self:
        """The first projection that the files name, or the UTM zone if none is named or it distorts."""
        known = [places for places in files if places.crs is not None]
        projected = [places for places in known if not places.in_degrees]
        if not known:
            return cls(None, None)
        if not projected and len(known) < len(files):
            unknown = next(places.origin for places in files if places.crs is None)
            raise unknown.error(
                f"names no coordinate system, so it cannot be laid over the longitudes and latitudes of "
                f"{known[0].origin.source.file.name}; set {unknown.option('crs')}"
            )
        first = (projected or known)[0]
        pyproj = first.origin.library("pyproj")
        east, north = _transform(first.points.mean(axis=0)[None], first.crs, LONGITUDE_LATITUDE)[0]
        if not np.isfinite(east + north):
            raise first.origin.error(f"lies outside {first.crs.name}; check {first.origin.option('crs')}")
        shared = first.crs if projected else None
        if shared is not None:
            scale = pyproj.Proj(shared).get_factors(east, north)
            if max(abs(scale.meridional_scale - 1), abs(scale.parallel_scale - 1)) < 0.005:
                return cls(shared, shared)
        zone = int((east + 180) // 6) % 60 + 1
        return cls(pyproj.CRS.from_epsg((32600 if north >= 0 else 32700) + zone), shared)

    def place(self, places: Places) -> np.ndarray:
        """A file's points in this frame."""
        if self.crs is None:
            return places.points * places.metres()
        crs = places.crs or self.shared
        scale = 1.0 if places.in_degrees else places.metres(self.shared) / _metres(crs)
        points = _transform(scale * places.points, crs, self.crs) * _metres(self.crs)
        if not np.isfinite(points).all():
            raise places.origin.error(f"lies outside {self.crs.name}; check {places.origin.option('crs')}")
        return points

    def turn(self, vectors: np.ndarray, places: Places, *, by_compass: bool = False) -> np.ndarray:
        """Vectors along a file's axes, or `by_compass` east and north, along this frame's. They keep their size."""
        if self.crs is None or (places.crs == self.crs and not by_compass):
            return vectors
        middle = places.points.mean(axis=0)
        if by_compass or places.in_degrees:
            centre = self.place(replace(places, points=middle[None])) / _metres(self.crs)
            east, north = _transform(centre, self.crs, LONGITUDE_LATITUDE)[0]
            steps = 1e-5 * np.array([[0, 0], [1 / np.cos(np.radians(north)), 0], [0, 1]])
            corners = _transform(np.array([east, north]) + steps, LONGITUDE_LATITUDE, self.crs)
        else:
            corners = self.place(replace(places, points=middle + np.array([[0, 0], [1, 0], [0, 1]])))
        turned = vectors @ (corners[1:] - corners[0])
        size = np.hypot(*turned.T)
        return turned * (np.hypot(*vectors.T) / np.where(size > 0, size, 1))[:, None]

    def unplace(self, points: np.ndarray, like: Places) -> np.ndarray:
        """Points of this frame as the file `like` would write them."""
        if self.crs is None:
            return points / like.metres()
        crs = like.crs or self.shared
        scale = 1.0 if like.in_degrees else like.metres(self.shared) / _metres(crs)
        return _transform(points / _metres(self.crs), self.crs, crs) / scale


def in_metres(places: Places) -> np.ndarray:
    return Frame.around([places]).place(places)


def _metres(crs: Any) -> float:
    return float(crs.axis_info[0].unit_conversion_factor)


def _transform(points: np.ndarray, source: Any, target: Any) -> np.ndarray:
    if source == target:
        return points
    from pyproj import Transformer

    return np.column_stack(Transformer.from_crs(source, target, always_xy=True).transform(*points.T.tolist()))
