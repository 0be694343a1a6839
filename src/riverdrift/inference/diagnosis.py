"""Saying plainly when the data cannot tell parameters apart, or the residuals show that the model is wrong."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from riverdrift.inference.data import Series
from riverdrift.inference.least_squares import Solution
from riverdrift.inference.unknowns import Unknown

_TIED = 0.98  # A correlation.
_PATTERN = 3.1  # Standard deviations of the serial correlation, which chance passes once in a thousand.


def of_estimates(best: Solution, unknowns: Sequence[Unknown], is_open: Sequence[bool]) -> Iterator[str]:
    keys = np.array([each.key for each in unknowns])
    if not best.converged:
        yield "the search stopped before it had converged. Fit again from these values."
    if best.freedom < 1:
        yield "there are only as many observations as parameters, so nothing can be said of the errors."
        return
    if (flat := keys[best.is_flat]).size:
        fault = f"cannot tell {' and '.join(flat)} apart" if len(flat) > 1 else f"say nothing of {flat[0]}"
        yield f"the data {fault}: other values fit just as well. Hold one at a known value, or measure something else."
    for one, other in zip(*np.nonzero(np.triu(np.abs(best.correlations) > _TIED, 1)), strict=True):
        if not (best.is_flat[one] and best.is_flat[other]):
            yield (
                f"the data can hardly tell {keys[one]} and {keys[other]} apart (their correlation is "
                f"{best.correlations[one, other]:.3f}). Use the two together, and neither alone."
            )
    for key in keys[best.is_at_limit & ~best.is_flat]:
        yield f"{key} is at the end of its range, so its standard error means little."
    for key in keys[np.array(is_open) & ~best.is_at_limit & ~best.is_flat]:
        yield f"the data do not bound {key} on both sides, so its standard error is too hopeful."


def of_residuals(series: Series, residuals: np.ndarray) -> Iterator[str]:
    """Each is compared with the next in time, or along the river."""
    stations = [place.station or place.distance or place.x or 0.0 for place in series.places] or np.zeros(
        len(residuals)
    )
    ordered = residuals[
        np.lexsort((np.array(stations), np.zeros(len(residuals)) if series.times is None else series.times))
    ]
    if len(ordered) < 8 or not ordered.any():
        return
    products = ordered[1:] * ordered[:-1]
    serial = products.sum() / (ordered @ ordered)
    if (
        max(products.sum() / (np.linalg.norm(products) or 1), np.sign(products).sum() / math.sqrt(len(products)))
        > _PATTERN
    ):
        widening = math.sqrt((1 + serial) / (1 - serial))
        yield (
            f"the residuals of {series.key} follow a pattern (each has a correlation of {serial:.2f} with the next). "
            "So the model misses something in these data, or their errors are not independent. "
            f"The intervals are then too narrow, by {widening:.1f} times or more, and the estimates may be biased."
        )
