"""What samples say of an answer: its interval, a probability, and each key's share of its variance."""

from collections.abc import Collection, Mapping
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


def variance_shares(
    drawn: Mapping[str, np.ndarray], answer: np.ndarray, independent: Collection[str | None]
) -> dict[str, float]:
    """The share that knowing each key would remove (Sobol's first-order index), from the greatest.

    The answer is fitted as a sum of one polynomial for each key. Keys that are not `independent` tell of each other,
    so their shares overlap.
    """
    known = np.isfinite(answer)
    values, degree = answer[known], min(_DEGREE, int(known.sum()) // (_SAMPLES_PER_TERM * max(len(drawn), 1)))
    if degree < 1 or not drawn or np.ptp(values) <= 1e-9 * np.abs(values).max():
        return {}
    scaled = {key: (own[known] - own[known].mean()) / (own[known].std() or 1) for key, own in drawn.items()}
    terms = {key: np.vander(own, degree + 1) for key, own in scaled.items()}
    weights = np.split(np.linalg.lstsq(np.hstack(list(terms.values())), values)[0], len(terms))
    parts = {key: terms[key] @ own for key, own in zip(terms, weights, strict=True)}
    tied = sum((part for key, part in parts.items() if key not in independent), 0 * values)
    shares = {
        key: np.var(part if key in independent else terms[key] @ np.linalg.lstsq(terms[key], tied)[0])
        for key, part in parts.items()
    }
    whole = (
        sum(shares[key] for key in parts if key in independent) + np.var(tied) + np.var(values - sum(parts.values()))
    )
    return {key: float(shares[key] / whole) for key in sorted(shares, key=lambda key: -shares[key])}
