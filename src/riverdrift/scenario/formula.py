"""Formulas in place, time, the flow and named variables. They are parsed against a fixed list and never executed."""

import ast
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cache, reduce
from itertools import pairwise
from typing import Any

import numpy as np
from pydantic import field_validator

from riverdrift.errors import InputError
from riverdrift.scenario import limits
from riverdrift.scenario.curves import CURVES
from riverdrift.scenario.table import Table, suggestion

PLACE = ("station", "offset", "x", "y")
WATER = ("depth", "speed", "discharge", "width", "shear_stress")
VARIABLES = (*PLACE, "time", "day_of_year", *WATER)
RECORDED, MAPPED = "_record_", "_map_"
"""What the names of a record's and of a raster's values start with, once a scenario's variables are put in."""

# Each function with the number of its arguments; None stands for two or more.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int | None]] = {
    **{name: (getattr(np, name), 1) for name in ("exp", "log", "sqrt", "sin", "cos", "tanh", "abs")},
    "min": (lambda *values: reduce(np.minimum, values), None),
    "max": (lambda *values: reduce(np.maximum, values), None),
    "where": (np.where, 3),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: np.logical_not,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}


def _evaluate(node: ast.expr, values: Mapping[str, Any], depth: int = 0) -> Any:
    if depth > limits.FORMULA_DEPTH:
        raise InputError(f"is nested more than {limits.FORMULA_DEPTH} deep")

    def value(child: ast.expr) -> Any:
        return np.asarray(_evaluate(child, values, depth + 1), dtype=float)

    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return float(number)
        case ast.Name(id="pi"):
            return np.pi
        case ast.Name(id=name):
            if name in FUNCTIONS:
                raise InputError(f"{name!r} is a function, and needs its arguments in brackets")
            return values[name]
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](value(operand))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](value(left), value(right))
        case ast.BinOp(op=ast.BitXor()):
            raise InputError("write a power with **, not ^")
        case ast.BoolOp(op=op, values=operands):
            return reduce(_OPERATORS[type(op)], map(value, operands))
        case ast.Compare(left=left, ops=ops, comparators=rest) if all(type(op) in _OPERATORS for op in ops):
            sides = [value(side) for side in (left, *rest)]
            tests = (_OPERATORS[type(op)](*sides[i : i + 2]) for i, op in enumerate(ops))
            return reduce(np.logical_and, tests)
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            if name not in FUNCTIONS and name not in CURVES:
                raise InputError(f"{name!r} is not a function; {suggestion(name, FUNCTIONS)}")
            function, count = FUNCTIONS.get(name) or (CURVES[name], 1)
            if len(arguments) != (count or max(len(arguments), 2)):
                raise InputError(f"{name} takes {count or 'two or more'} argument(s), not {len(arguments)}")
            return function(*map(value, arguments))
    raise InputError(f"{ast.unparse(node)[:60]!r} is not allowed in a formula")


@cache
def parse(text: str) -> ast.expr:
    """The tree of a formula that uses only what is allowed."""
    if len(text) > limits.FORMULA_CHARACTERS:
        raise InputError(f"is longer than {limits.FORMULA_CHARACTERS:,} characters")
    if stray := re.search(r"""[#'"\\]""", text):
        raise InputError(f"{stray[0]} is not allowed in a formula")
    try:
        tree = ast.parse(re.sub(r"\s+", " ", text).replace("−", "-").strip(), mode="eval").body
        with np.errstate(all="ignore"):
            _evaluate(tree, defaultdict(lambda: 1.0))
    except InputError:
        raise
    except (SyntaxError, ValueError, RecursionError, MemoryError, OverflowError) as error:
        raise InputError(f"{text[:60]!r} is not a formula: {getattr(error, 'msg', error)}") from None
    return tree


def _variables(tree: ast.AST) -> frozenset[str]:
    names = (node.id for node in ast.walk(tree) if isinstance(node, ast.Name))
    return frozenset(name for name in names if name != "pi" and name not in FUNCTIONS and name not in CURVES)


class Formula(Table):
    """A value that varies, as in `Formula("0.1 + station / 1e5", unit="1/day")`."""

    positional = "formula"

    formula: str
    """The expression. Its variables are in SI."""
    unit: str | None = None
    """The unit of its result (SI)."""

    @field_validator("formula")
    @classmethod
    def _check(cls, text: str) -> str:
        parse(text)
        return text


@cache
def variables(formula: Formula) -> frozenset[str]:
    """The variables that a formula uses."""
    return _variables(parse(formula.formula))


def is_recorded(name: str) -> bool:
    return name.startswith(RECORDED)


@cache
def places(formula: Formula) -> frozenset[str]:
    """Those of its variables that differ from place to place."""
    return frozenset(
        name for name in variables(formula) if name not in ("time", "day_of_year") and not is_recorded(name)
    )


def substituted(formula: Formula, meanings: Mapping[str, str]) -> Formula:
    """The formula with some of its variables written out."""
    if variables(formula).isdisjoint(meanings):
        return formula
    text = re.sub(
        r"(?<![\w.])[A-Za-z]\w*",
        lambda word: f"({meanings[word[0]]})" if word[0] in meanings else word[0],
        ast.unparse(parse(formula.formula)),
    )
    return Formula(text, unit=formula.unit)


def _links(chain: ast.Compare) -> Iterator[ast.Compare]:
    """`a < b < c` as `a < b` and `b < c`."""
    for (left, right), operator in zip(pairwise([chain.left, *chain.comparators]), chain.ops, strict=True):
        yield ast.Compare(left, [operator], [right])


@cache
def switches(formula: Formula) -> tuple[Formula, ...]:
    """The comparisons in a formula: where one of them changes, the formula may jump."""
    comparisons = [node for node in ast.walk(parse(formula.formula)) if isinstance(node, ast.Compare)]
    return tuple(Formula(ast.unparse(link)) for node in comparisons for link in _links(node))


@cache
def parts_in(formula: Formula, names: tuple[str, ...]) -> tuple[Formula, ...]:
    """The largest parts of a formula that use some of these variables, and no others."""

    def search(node: ast.AST) -> Iterator[Formula]:
        used = _variables(node)
        if used and used <= set(names):
            yield Formula(ast.unparse(node))
        elif isinstance(node, ast.Compare) and len(node.ops) > 1:
            for link in _links(node):
                yield from search(link)
        elif used & set(names):
            for child in ast.iter_child_nodes(node):
                yield from search(child)

    return tuple(dict.fromkeys(search(parse(formula.formula))))


def evaluate(formula: Formula, values: Mapping[str, Any]) -> np.ndarray:
    """The formula's result, in its own unit. It may hold NaN or infinities, which the caller must judge."""
    with np.errstate(all="ignore"):
        return np.asarray(_evaluate(parse(formula.formula), values), dtype=float)
