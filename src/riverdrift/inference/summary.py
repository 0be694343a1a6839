"""What samples say of an answer: its interval, a probability, and each key's share of its variance."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from riverdrift.inference.laws import REPLICATES

_DEGREE = 4
_SAMPLES_PER_TERM = 4


@dataclass(frozen=True)
class Band:
    """The median, and the ends of the central 90%. Each is None where it falls among samples that have no value."""

    low: float | None
    median: float | None
    high: float | None

    @classmethod
    def of(cls, values: np.ndarray) -> "Band | None":
        """Samples that failed are NaN. Those that are off either end of the scale are infinite."""
        if not np.isfinite(values).any():
            return None
        found = np.quantile(values[~np.isnan(values)], [0.05, 0.5, 0.95], method="inverted_cdf")
        return cls(*(float(each) if np.isfinite(each) else None for each in found))


def probability(holds: np.ndarray) -> tuple[float, float]:
    """The mean of those that are not NaN, and its standard error, which is at least half a sample's share."""
    means = [np.nanmean(part) for start in range(REPLICATES) if np.isfinite(part := holds[start::REPLICATES]).any()]
    spread = np.std(means, ddof=1) / np.sqrt(len(means)) if len(means) > 1 else 0.5
    return float(np.nanmean(holds)), float(max(spread, 0.5 / np.isfinite(holds).sum()))


def variance_shares(drawn: Mapping[str, np.ndarray], answer: np.ndarray) -> dict[str, float]:
    """The share that knowing each key would remove (Sobol's first-order index), from the greatest.

    It is the variance of a polynomial in that key alone, less what as many terms would explain by chance.
    """
    known = np.isfinite(answer)
    values, degree = answer[known], min(_DEGREE, int(known.sum()) // _SAMPLES_PER_TERM - 1)
    if degree < 1 or np.ptp(values) <= 1e-9 * np.abs(values).max():
        return {}
    shares = {}
    for key, own in drawn.items():
        ranks = np.argsort(np.argsort(own[known]))
        left = np.var(values - np.polynomial.Legendre.fit(ranks, values, degree)(ranks), ddof=degree + 1)
        shares[key] = float(max(1 - left / np.var(values, ddof=1), 0.0))
    return dict(sorted(shares.items(), key=lambda pair: -pair[1]))
