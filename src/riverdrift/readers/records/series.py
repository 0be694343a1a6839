"""Values in time, each of which holds until the next."""

from dataclasses import dataclass

import numpy as np

from riverdrift.scenario import units

_SECOND = np.timedelta64(1, "s")


@dataclass(frozen=True)
class TimeSeries:
    """A record in SI."""

    times: np.ndarray
    """Increasing `datetime64`, on a clock with no daylight saving."""
    values: np.ndarray
    """NaN where a row has no value. A discharge is negative where the river runs backwards."""
    elapsed: bool = False
    """Whether the file counts time from a start, which is then put at 1970-01-01."""
    layout: str = ""
    column: str = ""
    unit: str = ""
    """The unit that the file was read in."""

    @property
    def interval(self) -> float:
        """The usual step, in seconds."""
        return float(np.quantile(np.diff(self.times) / _SECOND, 0.5, method="lower"))

    def gaps(self) -> list[tuple[np.datetime64, np.datetime64]]:
        """The spans in which no value holds: from when one was due until the next that is there."""
        step = np.timedelta64(round(1000 * self.interval), "ms")
        following = np.append(self.times[1:], self.times[-1] + step).astype(self.times.dtype)
        missing = np.isnan(self.values)
        starts = np.where(missing, self.times, self.times + step).astype(self.times.dtype)
        gaps: list[tuple[np.datetime64, np.datetime64]] = []
        for row in np.flatnonzero(missing | np.append(self._skips(), False)):
            start = gaps.pop()[0] if gaps and gaps[-1][1] == starts[row] else starts[row]
            gaps.append((start, following[row]))
        return gaps

    def _skips(self) -> np.ndarray:
        """Which steps pass over absent rows."""
        steps = np.diff(self.times) / _SECOND
        if self.elapsed and np.isclose(steps, self.interval, rtol=0.1).mean() < 0.8:
            return np.zeros(len(steps), dtype=bool)  # Samples at chosen times: none was ever due.
        # A gauge that logs every hour in some years and every quarter of an hour in others skips nothing.
        run = np.cumsum(np.append(0, np.diff(steps) != 0))
        regular = (np.bincount(run)[run] >= 6) & (steps <= units.DAY)
        return (steps > 1.5 * self.interval) & ~regular
