"""Every discharge of a run. Its outputs are too far apart to show a flood's peak."""

import csv
import datetime
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from riverdrift.hydraulics.hydrograph import StepSeries
from riverdrift.output.damage import reading
from riverdrift.output.files import write_csv
from riverdrift.output.names import DISCHARGES

_MOST = 200_000  # Changes, past which seasons are left to the outputs.


class Discharges(NamedTuple):
    """Each of `values` holds from its time until the next."""

    times: np.ndarray
    values: np.ndarray
    origin: datetime.datetime | None

    @classmethod
    def of(cls, series: StepSeries, duration: float) -> "Discharges | None":
        """None if the flow is constant."""
        cycles = math.ceil(duration / series.period)
        if len(series.values) == 1 or not 0 < cycles * len(series.values) <= max(_MOST, len(series.values)):
            return None
        times = (series.period * np.arange(cycles)[:, None] + series.starts).ravel()
        values = np.tile(series.values, cycles)[times < duration]
        return cls(np.append(times[times < duration], duration), np.append(values, values[-1]), series.origin)

    def dates(self, times: np.ndarray) -> np.ndarray:
        return np.datetime64(self.origin, "s") + np.round(times).astype("timedelta64[s]")

    def write(self, folder: Path) -> None:
        dates = self.dates(self.times).astype(str) if self.origin else [None] * len(self.times)
        write_csv(
            folder / DISCHARGES,
            ["time", "date", "discharge"],
            zip(self.times.tolist(), dates, self.values.tolist(), strict=True),
        )

    @classmethod
    def read(cls, folder: Path) -> "Discharges | None":
        if not (path := folder / DISCHARGES).is_file():
            return None
        with reading(path):
            header, *rows = csv.reader(path.read_text("utf-8-sig", "replace").splitlines() or [""])
            if header != ["time", "date", "discharge"]:  # A file of the user's.
                return None
            times, dates, values = zip(*rows, strict=True)
            origin = datetime.datetime.fromisoformat(dates[0]) if dates[0] else None
            return cls(np.array(times, dtype=float), np.array(values, dtype=float), origin)
