"""From the weak form to rates that are never negative, edge by edge.

The weak form gives each edge a discharge `F` and a conductance `K`. With the diffusion `d` in place of `K`, the
edge carries `F (Nᵢ + Nⱼ)/2 + d (Nᵢ − Nⱼ)`. That is upwinding, and an `exchange` of `d − |F|/2` both ways, which
must not be negative. In 1D, `d − K` is the term that SUPG adds.
"""

import numpy as np

_STEEPEST = 36.0  # A profile that falls by more e-foldings over one edge is lost in rounding.
_FLATTEST = 1e-5


def fitted_exchange(discharge: np.ndarray, conductance: np.ndarray, fall: np.ndarray) -> np.ndarray:
    """The exchange with which a profile that falls by `z` e-foldings up the edge grows at its true rate:

        (K z² − |F| (z − 1 + exp(−z))) / (2 cosh z − 2),  or 0 if that is negative.

    `z = 0` adds no diffusion until `|F| = 2K`, and `z = |F|/K` is SUPG with the coth parameter.
    """
    fall = np.clip(fall, _FLATTEST, _STEEPEST)
    drop = -np.expm1(-fall)
    return np.maximum(conductance * fall**2 - np.abs(discharge) * (fall - drop), 0.0) * np.exp(-fall) / drop**2
