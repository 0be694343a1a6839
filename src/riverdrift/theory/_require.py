"""Argument checks. Arguments are passed by keyword, so that a message can name the one at fault."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riverdrift.errors import InputError

type Array = NDArray[np.float64]


def finite(**arguments: float | Array) -> None:
    _each(arguments, "a finite number in SI units", lambda value: True)


def positive(**arguments: float | Array) -> None:
    _each(arguments, "a finite number above zero, in SI units", lambda value: value > 0)


def non_negative(**arguments: float | Array) -> None:
    _each(arguments, "a finite number, zero or more, in SI units", lambda value: value >= 0)


def one_of(literal: Any, name: str, value: str) -> None:
    if value not in get_args(literal):
        raise InputError(f"{name} must be one of {', '.join(map(repr, get_args(literal)))}, not {value!r}")


def array(name: str, values: ArrayLike, shape: tuple[int, ...] | None = None) -> Array:
    """A copy of `values` as floats: of the given shape, or else a list of any length but zero."""
    try:
        result = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers in SI units, not {values!r}") from None
    if shape is None and (result.ndim != 1 or result.size == 0):
        raise InputError(f"{name} must be a list of numbers, not {values!r}")
    if shape is not None and result.shape != shape:
        raise InputError(f"{name} must be {' by '.join(map(str, shape))} numbers, not {values!r}")
    finite(**{name: result})
    return result


def one_or_each(name: str, values: ArrayLike, count: int) -> Array:
    """`count` floats, from as many or from one that stands for all."""
    return array(name, [values] * count if isinstance(values, Real) else values, (count,))


def competition_matrix(values: ArrayLike, count: int) -> Array:
    """Lotka–Volterra coefficients, with which every species limits itself."""
    matrix = array("competition", values, (count, count))
    non_negative(competition=matrix)
    positive(**{"the diagonal of competition": matrix.diagonal()})
    return matrix


def _each(arguments: dict[str, float | Array], wanted: str, test: Callable[[float], bool]) -> None:
    for name, argument in arguments.items():
        for value in argument.ravel().tolist() if isinstance(argument, np.ndarray) else [argument]:
            if not (isinstance(value, Real) and math.isfinite(value) and test(float(value))):
                raise InputError(f"{name} must be {wanted}, not {value!r}")
