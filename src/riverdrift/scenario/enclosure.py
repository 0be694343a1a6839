"""What a formula can do within a box of its variables. Sampling can miss a narrow feature, and this cannot."""

import ast
from collections.abc import Callable, Mapping
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from riverdrift.scenario.curves import CURVES
from riverdrift.scenario.formula import Formula, parse
from riverdrift.scenario.intervals import ANYTHING, ONE, ZERO, Interval

Box = Mapping[str, Interval]


class Enclosure(NamedTuple):
    value: Interval
    slope: Interval = ZERO
    """Of the derivative by one variable."""
    may_jump: Any = False


def _either(*operands: Enclosure) -> Any:
    return reduce(np.logical_or, (operand.may_jump for operand in operands))


def _negative(a: Enclosure) -> Enclosure:
    return Enclosure(-a.value, -a.slope, a.may_jump)


def _sum(a: Enclosure, b: Enclosure) -> Enclosure:
    return Enclosure(a.value + b.value, a.slope + b.slope, _either(a, b))


def _product(a: Enclosure, b: Enclosure) -> Enclosure:
    return Enclosure(a.value * b.value, a.slope * b.value + a.value * b.slope, _either(a, b))


def _chain(inner: Enclosure, value: Interval, derivative: Interval) -> Enclosure:
    return Enclosure(value, derivative * inner.slope, inner.may_jump)


def _raised(a: Enclosure, exponent: float) -> Enclosure:
    return _chain(a, a.value.power(exponent), Interval.of(exponent) * a.value.power(exponent - 1))


def _exp(a: Enclosure) -> Enclosure:
    value = a.value.through(np.exp)
    return _chain(a, value, value)


def _log(a: Enclosure) -> Enclosure:
    positive = a.value.non_negative()
    return _chain(a, positive.through(np.log), positive.reciprocal())


def _tanh(a: Enclosure) -> Enclosure:
    value = a.value.through(np.tanh)
    return _chain(a, value, ONE - value.power(2))


def _power(base: Enclosure, exponent: Enclosure) -> Enclosure:
    low, high = exponent.value.low, exponent.value.high
    if np.ndim(low) == 0 and low == high:
        return _raised(base, float(low))
    return _exp(_product(exponent, _log(base)))


def _remainder(a: Enclosure, b: Enclosure) -> Enclosure:
    wraps = (a.value * b.value.reciprocal()).through(np.floor)
    unbroken = _sum(a, _negative(_product(Enclosure(wraps), b)))
    broken = wraps.low < wraps.high
    value = b.value.hull(ZERO).where(broken, unbroken.value)
    return Enclosure(value, ANYTHING.where(broken, unbroken.slope), broken | unbroken.may_jump)


def _larger(a: Enclosure, b: Enclosure) -> Enclosure:
    a_wins, b_wins = a.value.low >= b.value.high, b.value.low >= a.value.high
    value = Interval(np.maximum(a.value.low, b.value.low), np.maximum(a.value.high, b.value.high))
    slope = a.slope.where(a_wins, b.slope.where(b_wins, a.slope.hull(b.slope)))
    return Enclosure(value, slope, (a.may_jump & ~b_wins) | (b.may_jump & ~a_wins))


def _smaller(a: Enclosure, b: Enclosure) -> Enclosure:
    return _negative(_larger(_negative(a), _negative(b)))


def _truth(surely: Any, possibly: Any) -> Enclosure:
    undecided = possibly & ~surely
    return Enclosure(Interval(1.0 * surely, 1.0 * possibly), ANYTHING.where(undecided, ZERO), undecided)


def _is_true(a: Enclosure) -> Enclosure:
    return _truth(~a.value.holds(0), (a.value.low != 0) | (a.value.high != 0))


def _is_false(a: Enclosure) -> Enclosure:
    true = _is_true(a).value
    return _truth(true.high == 0, true.low == 0)


def _less(a: Enclosure, b: Enclosure) -> Enclosure:
    return _truth(a.value.high < b.value.low, a.value.low < b.value.high)


def _where(condition: Enclosure, a: Enclosure, b: Enclosure) -> Enclosure:
    true = _is_true(condition).value
    always, never = true.low == 1, true.high == 0
    value = a.value.where(always, b.value.where(never, a.value.hull(b.value)))
    slope = a.slope.where(always, b.slope.where(never, ANYTHING))
    return Enclosure(value, slope, np.where(always, a.may_jump, ~never | b.may_jump))


_RULES: dict[type | str, Callable[..., Enclosure]] = {
    ast.Add: _sum,
    ast.Sub: lambda a, b: _sum(a, _negative(b)),
    ast.Mult: _product,
    ast.Div: lambda a, b: _product(a, _raised(b, -1.0)),
    ast.Pow: _power,
    ast.Mod: _remainder,
    ast.USub: _negative,
    ast.UAdd: lambda a: a,
    ast.Not: _is_false,
    ast.And: lambda a, b: _smaller(_is_true(a), _is_true(b)),
    ast.Or: lambda a, b: _larger(_is_true(a), _is_true(b)),
    ast.Lt: _less,
    ast.LtE: lambda a, b: _is_false(_less(b, a)),
    ast.Gt: lambda a, b: _less(b, a),
    ast.GtE: lambda a, b: _is_false(_less(a, b)),
    ast.Eq: lambda a, b: _is_false(_sum(a, _negative(b))),
    ast.NotEq: lambda a, b: _is_true(_sum(a, _negative(b))),
    "exp": _exp,
    "log": _log,
    "sqrt": lambda a: _raised(a, 0.5),
    "sin": lambda a: _chain(a, a.value.sin(), a.value.cos()),
    "cos": lambda a: _chain(a, a.value.cos(), -a.value.sin()),
    "tanh": _tanh,
    "abs": lambda a: _larger(a, _negative(a))._replace(value=abs(a.value)),
    "min": lambda *operands: reduce(_smaller, operands),
    "max": lambda *operands: reduce(_larger, operands),
    "where": _where,
}


def _enclose(node: ast.expr, box: Box, by: str | None) -> Enclosure:
    def of(child: ast.expr) -> Enclosure:
        return _enclose(child, box, by)

    match node:
        case ast.Constant(value=number):
            return Enclosure(Interval.of(number))
        case ast.Name(id="pi"):
            return Enclosure(Interval.of(np.pi))
        case ast.Name(id=name):
            return Enclosure(box[name], ONE if name == by else ZERO)
        case ast.UnaryOp(op=op, operand=operand):
            return _RULES[type(op)](of(operand))
        case ast.BinOp(left=left, op=op, right=right):
            return _RULES[type(op)](of(left), of(right))
        case ast.BoolOp(op=op, values=operands):
            return reduce(_RULES[type(op)], map(of, operands))
        case ast.Compare(left=left, ops=ops, comparators=rest):
            sides = pairwise(map(of, (left, *rest)))
            return reduce(_smaller, (_RULES[type(op)](*pair) for op, pair in zip(ops, sides, strict=True)))
        case ast.Call(func=ast.Name(id=name), args=[argument]) if name in CURVES:
            inner = of(argument)
            return _chain(inner, *CURVES[name].enclosure(inner.value))
        case ast.Call(func=ast.Name(id=name), args=arguments):
            return _RULES[name](*map(of, arguments))
    raise AssertionError(f"the parser let {ast.unparse(node)!r} through")


def enclose(formula: Formula, box: Box, by: str | None = None) -> Enclosure:
    """Bounds on the formula, in its own unit, and on its derivative `by` one variable. Arrays are many boxes."""
    with np.errstate(all="ignore"):
        return _enclose(parse(formula.formula), box, by)


def departure(formula: Formula, box: Box) -> np.ndarray:
    """How far the formula can be from a linear function within the box.

    Over a width `w` in which the slope stays between `a` and `b`, that is at most `w (b − a) / 4`.
    """
    bent, spread = np.zeros(()), np.zeros(())
    with np.errstate(all="ignore"):
        for name, side in box.items():
            if side.width.any():
                found = enclose(formula, box, name)
                bent = bent + side.width * found.slope.width / 4
                spread = found.value.width
        return np.fmin(bent, spread)
