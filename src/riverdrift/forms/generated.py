"""C for pointwise UFL expressions, so that the compiled step has no second definition of any reaction.

Whatever does not depend on the state becomes a coefficient that is handed in, so a new value compiles nothing.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import ufl
from ufl import classes

from riverdrift.forms.nodal import operation_of

_COEFFICIENT = "@"
_COMMUTATIVE = ("Sum", "Product")


class _Code(NamedTuple):
    text: str
    coefficients: tuple[Any, ...]
    """The expressions that its placeholders stand for, in order."""


def _code(expression: Any, rows: Mapping[Any, int]) -> _Code:
    if isinstance(expression, classes.Variable) and expression.label() in rows:
        return _Code(f"state[{rows[expression.label()]} * nodes + node]", ())
    whole = _Code(_COEFFICIENT, (expression,))
    if isinstance(expression, classes.Variable | classes.ScalarValue | classes.Zero):
        return whole
    template, operands = operation_of(expression).c, [_code(operand, rows) for operand in expression.ufl_operands]
    if all(operand.text == _COEFFICIENT for operand in operands):
        return whole
    if isinstance(expression, classes.Power) and isinstance(expression.ufl_operands[1], classes.IntValue):
        operands[1] = _Code(str(int(expression.ufl_operands[1])), ())
        template = "__builtin_powi({}, {})"
    if type(expression).__name__ in _COMMUTATIVE:  # UFL's own order depends on how many symbols it has made.
        operands.sort(key=lambda operand: operand.text)
    coefficients = tuple(coefficient for operand in operands for coefficient in operand.coefficients)
    return _Code(template.format(*(operand.text for operand in operands)), coefficients)


class Generated:
    """A function that fills one row of `chunk` values for each expression. `rows` has each density's row, by label."""

    def __init__(self, expressions: Sequence[Any], rows: Mapping[Any, int], chunk: int) -> None:
        codes = [_code(ufl.as_ufl(expression), rows) for expression in expressions]
        self.coefficients = [coefficient for code in codes for coefficient in code.coefficients]
        self._body = "".join(f"        rates[{row * chunk} + i] = {code.text};\n" for row, code in enumerate(codes))

    def source(self, varying: tuple[bool, ...]) -> str:
        """`varying` says of each coefficient whether it has a value for each node, or one for all."""
        return _source(self._body, varying)


@lru_cache(maxsize=64)
def _source(body: str, varying: tuple[bool, ...]) -> str:
    declarations = ""
    for number, varies in enumerate(varying):
        declared = f"*restrict c{number} = coefficients[{number}]" if varies else f"c{number} = *coefficients[{number}]"
        declarations += f"    const double {declared};\n"
        body = body.replace(_COEFFICIENT, f"c{number}[node]" if varies else f"c{number}", 1)
    return (
        "#include <math.h>\n#include <stdint.h>\n\n"
        "static inline double larger(double one, double other) { return one < other ? other : one; }\n"
        "static inline double smaller(double one, double other) { return one > other ? other : one; }\n\n"
        "void rates(int64_t first, int64_t count, int64_t nodes, const double *restrict state,\n"
        "           const double *const *coefficients, double *restrict rates) {\n"
        f"{declarations}#pragma omp simd\n"
        "    for (int64_t i = 0; i < count; i++) {\n"
        f"        int64_t node = first + i;\n{body}    }}\n}}\n"
    )
