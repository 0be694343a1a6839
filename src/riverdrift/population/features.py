"""Where a formula jumps, and where it changes quickly, along one axis.

The axis is halved until `enclosure` proves that nothing hides between the points, so no feature is too narrow.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from riverdrift.errors import InputError
from riverdrift.scenario.enclosure import departure, enclose
from riverdrift.scenario.formula import Formula, evaluate, parts_in, variables
from riverdrift.scenario.intervals import Interval

Ranges = Mapping[str, tuple[float, float]]
"""The least and greatest value of each variable."""

_MOST_PIECES = 2_000_000
_NARROWEST = 1e-9  # Of the axis.
_NEGLIGIBLE = 1e-6  # Of a formula's range.
_CANDIDATES = 32
_SHARES = (0.0, 0.382, 0.707)  # Of the other variables' ranges.


@dataclass(frozen=True)
class Features:
    jumps: np.ndarray
    needs: np.ndarray
    """Rows of start, end, and the spacing at which the formula is nearly straight between those."""

    @classmethod
    def joined(cls, parts: list["Features"]) -> "Features":
        jumps = np.unique(np.concatenate([np.empty(0), *(part.jumps for part in parts)]))
        return cls(jumps, np.concatenate([np.empty((0, 3)), *(part.needs for part in parts)]))

    def with_gaps(self, points: int) -> np.ndarray:
        """The needs, and that of so many points between each jump and the next."""
        gaps = np.column_stack([self.jumps[:-1], self.jumps[1:], np.diff(self.jumps) / points])
        return np.vstack([self.needs, gaps[gaps[:, 2] > 1e-12 * np.abs(gaps[:, 1])]])


@dataclass(frozen=True)
class _Line:
    """A formula from `start` to `end` of its `axes`, which are names for one variable, with the others held."""

    formula: Formula
    axes: tuple[str, ...]
    start: float
    end: float
    held: tuple[tuple[str, float], ...] = ()

    def box(self, low: np.ndarray, high: np.ndarray) -> dict[str, Interval]:
        held = {name: Interval.of(value) for name, value in self.held}
        return held | dict.fromkeys(set(self.axes) & variables(self.formula), Interval(low, high))

    def at(self, places: np.ndarray) -> np.ndarray:
        return np.broadcast_to(evaluate(self.formula, dict(self.held) | dict.fromkeys(self.axes, places)), places.shape)

    def divided(self, low: np.ndarray, high: np.ndarray, parts: int) -> tuple[np.ndarray, np.ndarray]:
        if len(low) * parts > _MOST_PIECES:
            raise InputError(
                f"changes too often to be followed between {self.axes[0]} {self.start:g} and {self.end:g}; "
                "its variables are in metres and seconds"
            )
        edges = np.linspace(low, high, parts + 1, axis=1)
        return edges[:, :-1].ravel(), edges[:, 1:].ravel()


def _jumps(line: _Line) -> np.ndarray:
    low, high = np.array([line.start]), np.array([line.end])
    rounding = 1e-14 * max(abs(line.start), abs(line.end))
    while len(low) and high[0] - low[0] > rounding:
        low, high = line.divided(low, high, 64 if len(low) < 100 else 4)
        suspect = np.broadcast_to(enclose(line.formula, line.box(low, high)).may_jump, low.shape)
        low, high = low[suspect], high[suspect]
    found = high[line.at(low - 8 * rounding) != line.at(high + 8 * rounding)]
    found = found[np.diff(found, prepend=-np.inf) > 100 * rounding]
    found = np.round(found, 12 - int(np.log10(1e14 * rounding)))  # A jump at a round number is put exactly there.
    return found[(found > line.start + 1000 * rounding) & (found < line.end - 1000 * rounding)]


def _needs(line: _Line, jumps: np.ndarray, tolerance: float) -> np.ndarray:
    """The stretches between jumps, halved until each is nearly straight."""
    inset = 1e-11 * max(abs(line.start), abs(line.end))
    low, high = np.append(line.start, jumps) + inset, np.append(jumps, line.end) - inset
    low, high = low[low < high], high[low < high]
    found, least, most, whole = [np.empty((0, 3))], np.inf, -np.inf, True
    while len(low):
        samples = line.at(np.linspace(low, high, 3))
        finite = np.isfinite(samples)
        least, most = np.min(samples, where=finite, initial=least), np.max(samples, where=finite, initial=most)
        extent = max(most - least, 1e-3 * abs(most), 1e-3 * abs(least))
        bent = np.broadcast_to(departure(line.formula, line.box(low, high)), low.shape)
        # A feature that the samples do not show yet is followed even if it is small beside the whole range.
        seen = np.ptp(np.where(finite, samples, 0.0), axis=0)
        unclear = bent > np.minimum(tolerance * extent, 4 * seen + _NEGLIGIBLE * extent)
        unclear &= finite.any(axis=0) & (high - low > _NARROWEST * (line.end - line.start))
        if not whole:
            found.append(np.column_stack([low, high, bent])[~unclear])
        low, high = line.divided(low[unclear], high[unclear], 2)
        whole = False
    pieces = np.concatenate(found)
    # What is flat beside the range that emerged in the end needs no resolving.
    start, end, _ = pieces[pieces[:, 2] > _NEGLIGIBLE * (most - least)].T
    return np.column_stack([start, end, end - start])


@lru_cache(maxsize=256)
def _features_of(line: _Line, tolerance: float) -> Features:
    jumps = _jumps(line)
    return Features(jumps, _needs(line, jumps, tolerance))


def extreme(formula: Formula, ranges: Ranges, sign: float) -> dict[str, float]:
    """About where `sign` times the formula is greatest: the boxes with the highest bounds are halved, over and over."""
    if not (names := sorted(variables(formula))):
        return {}
    low, high = (np.array([[ranges[name][end] for name in names]]) for end in (0, 1))
    corners = np.array(list(product((0.0, 0.5), repeat=len(names))))
    best, best_value = (low[0] + high[0]) / 2, -np.inf
    for _ in range(30):
        size = high[0] - low[0]
        low = np.unique((low[:, None] + corners * size).reshape(-1, len(names)), axis=0)
        high, middle = low + size / 2, low + size / 4
        bounds = enclose(formula, dict(zip(names, map(Interval, low.T, high.T), strict=True))).value
        promise = np.broadcast_to(bounds.high if sign > 0 else -bounds.low, len(low))
        values = sign * evaluate(formula, dict(zip(names, middle.T, strict=True)))
        values = np.where(np.isfinite(values), values, -np.inf)
        if values.max() > best_value:
            best, best_value = middle[values.argmax()], values.max()
        if promise.max() <= best_value + 1e-3 * abs(best_value):
            break
        kept = np.lexsort((values, promise))[-_CANDIDATES:]
        low, high = low[kept], high[kept]
    return dict(zip(names, best.tolist(), strict=True))


def _cuts(formula: Formula, axes: tuple[str, ...], ranges: Ranges) -> Iterator[_Line]:
    """A formula of other variables too, along the axis through its peak, its trough and a few other points."""
    others = sorted(variables(formula) - set(axes))
    if others and variables(formula) & set(axes):
        points = [extreme(formula, ranges, sign) for sign in (1, -1)]
        points += [{name: float(np.interp(share, (0, 1), ranges[name])) for name in others} for share in _SHARES]
        for point in points:
            yield _Line(formula, axes, *ranges[axes[0]], tuple((name, point[name]) for name in others))


def _anywhere(cuts: list[Features], start: float, end: float) -> Features:
    """A feature that lies at different places on different cuts moves, so the whole axis needs its spacing."""
    hulls = []
    for needs in (cut.with_gaps(4) for cut in cuts):
        if len(needs):
            finest = needs[needs[:, 2] < 2.5 * needs[:, 2].min()]
            hulls.append((finest[:, 0].min(), finest[:, 1].max(), finest[:, 2].min()))
    starts, ends, spacings = np.reshape(hulls, (-1, 3)).T
    moves = len(hulls) > 1 and starts.max() > ends.min()
    return Features(np.empty(0), np.array([[start, end, np.median(spacings)]]) if moves else np.empty((0, 3)))


def features(formulas: Mapping[str, Formula], axes: tuple[str, ...], ranges: Ranges, tolerance: float) -> Features:
    """The features of formulas, given by key. `tolerance` is how far a piece may bend, as a share of the range."""
    found, ends = [], ranges[axes[0]]
    for key, formula in formulas.items():
        try:
            found += [_features_of(_Line(part, axes, *ends), tolerance) for part in parts_in(formula, axes)]
            cuts = [_features_of(line, tolerance) for line in _cuts(formula, axes, ranges)]
        except InputError as fault:
            raise InputError(f"{key}: the formula {fault}") from None
        found += [*cuts, _anywhere(cuts, *ends)]
    return Features.joined(found)
