"""Root finding that does not depend on the units."""

import sys
from collections.abc import Callable


def root_between(function: Callable[[float], float], low: float, high: float) -> float:
    """The root in a bracket, to full relative precision however small it is."""
    from scipy.optimize import brentq

    return float(brentq(function, low, high, xtol=sys.float_info.min, maxiter=5000))
