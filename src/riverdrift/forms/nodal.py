"""Evaluating and differentiating pointwise UFL expressions on whole arrays of nodes.

With a lumped mass, a reaction acts at the nodes alone. It then needs no quadrature.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

import basix.ufl
import numpy as np
import ufl
from ufl import classes
from ufl.algorithms.apply_derivatives import apply_derivatives

from riverdrift.errors import InputError


class Operation(NamedTuple):
    numpy: Callable[..., Any]
    c: str


_OPERATIONS = {
    "Sum": Operation(np.add, "({} + {})"),
    "Product": Operation(np.multiply, "({} * {})"),
    "Division": Operation(np.divide, "({} / {})"),
    "Power": Operation(np.power, "pow({}, {})"),
    "Abs": Operation(np.abs, "fabs({})"),
    "Ln": Operation(np.log, "log({})"),
    "Atan": Operation(np.arctan, "atan({})"),
    **{
        name.title(): Operation(getattr(np, name), f"{name}({{}})")
        for name in ("sqrt", "exp", "sin", "cos", "tan", "sinh", "cosh", "tanh")
    },
    "MaxValue": Operation(np.maximum, "larger({}, {})"),
    "MinValue": Operation(np.minimum, "smaller({}, {})"),
    "Conditional": Operation(np.where, "({} ? {} : {})"),
    "LT": Operation(np.less, "({} < {})"),
    "LE": Operation(np.less_equal, "({} <= {})"),
    "GT": Operation(np.greater, "({} > {})"),
    "GE": Operation(np.greater_equal, "({} >= {})"),
    "EQ": Operation(np.equal, "({} == {})"),
    "NE": Operation(np.not_equal, "({} != {})"),
    "AndCondition": Operation(np.logical_and, "({} && {})"),
    "OrCondition": Operation(np.logical_or, "({} || {})"),
    "NotCondition": Operation(np.logical_not, "(!{})"),
    "Real": Operation(np.real, "{}"),
    "Conj": Operation(np.real, "{}"),
}
_NEUTRAL = {np.add: 0.0, np.multiply: 1.0}


@cache
def _anywhere() -> Any:
    return ufl.Mesh(basix.ufl.element("Lagrange", "interval", 1, shape=(1,)))


def symbol() -> Any:
    """A new scalar, which expressions can be differentiated by."""
    return ufl.variable(ufl.Constant(_anywhere()))


def derivative(expression: Any, by: Any) -> Any:
    return apply_derivatives(ufl.diff(ufl.as_ufl(expression), by))


def is_zero(expression: Any) -> bool:
    return isinstance(expression, classes.Zero)


def uses(expression: Any, wanted: Any) -> bool:
    """Whether a symbol occurs in an expression."""
    return wanted.label() in set(ufl.corealg.traversal.traverse_unique_terminals(ufl.as_ufl(expression)))


def operation_of(expression: Any) -> Operation:
    if type(expression).__name__ not in _OPERATIONS:
        raise InputError(f"a reaction cannot use {type(expression).__name__}: it acts at one point at a time")
    return _OPERATIONS[type(expression).__name__]


def lower(expression: Any, values: Mapping[Any, Any]) -> Any:
    """The expression's value, or a function of the state if it depends on any of `values` that is one.

    `values` is keyed by each symbol's `label()`. All that does not depend on the state is worked out now.
    """
    expression = ufl.as_ufl(expression)
    if isinstance(expression, classes.Variable):
        return values[expression.label()]
    if isinstance(expression, classes.ScalarValue | classes.Zero):
        return float(expression)
    operation = operation_of(expression).numpy
    operands = [lower(operand, values) for operand in expression.ufl_operands]
    if not any(map(callable, operands)):
        with np.errstate(all="ignore"):
            return operation(*operands)
    return _deferred(operation, operands)


def _deferred(operation: Callable[..., Any], operands: list[Any]) -> Any:
    if operation in _NEUTRAL:
        varying, other = operands if callable(operands[0]) else operands[::-1]
        if isinstance(other, float) and other == _NEUTRAL[operation]:
            return varying
        if not callable(other):
            return lambda state: operation(varying(state), other)
    functions = [operand if callable(operand) else lambda _, fixed=operand: fixed for operand in operands]
    return lambda state: operation(*[function(state) for function in functions])
