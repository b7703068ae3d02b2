"""Linear hypotheses written in parameter names, such as "ar[0,1,y,y] = 2 * ar[1,1,y,y]"."""

import ast
import re
from collections.abc import Sequence

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError


def _spaced(name: str) -> str:
    """A pattern for the name, with any spaces around its brackets and commas."""
    pieces = re.split(r"([\[\],])", name)
    return r"\s*".join(re.escape(piece.strip()) for piece in pieces if piece)


def _linear_form(node: ast.expr, size: int) -> Array:
    """The coefficients of an expression, with its constant last."""
    form = np.zeros(size + 1)
    match node:
        case ast.Constant(value=int(number) | float(number)):
            form[-1] = number
            return form
        case ast.Name(id=name) if re.fullmatch(r"_p\d+_", name):
            form[int(name[2:-1])] = 1
            return form
        case ast.UnaryOp(op=ast.UAdd(), operand=operand):
            return _linear_form(operand, size)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return -_linear_form(operand, size)
        case ast.BinOp(left=first, op=operator, right=second):
            left = _linear_form(first, size)
            right = _linear_form(second, size)
            if isinstance(operator, ast.Add | ast.Sub):
                return left + right if isinstance(operator, ast.Add) else left - right
            if isinstance(operator, ast.Mult) and not (left[:-1].any() and right[:-1].any()):
                return left * right[-1] if left[:-1].any() else left[-1] * right
            if isinstance(operator, ast.Div) and right[-1] and not right[:-1].any():
                return left / right[-1]
            raise ValueError("it is not linear in the parameters")
    raise ValueError(f"{ast.unparse(node)!r} is not a number or one of model.param_names")


def parse_equations(equations: Sequence[str], names: Sequence[str]) -> tuple[Array, Array]:
    """A and c of A params = c. "a = b = c" is two equations, and a lone expression equals 0."""
    known = re.compile(r"(?<!\w)(?:" + "|".join(f"({_spaced(name)})" for name in names) + ")")
    rows = []
    for equation in equations:
        text = known.sub(lambda match: f"_p{(match.lastindex or 0) - 1}_", equation)
        try:
            sides = [
                _linear_form(ast.parse(side.strip(), mode="eval").body, len(names))
                for side in re.split("==?", text if "=" in text else f"{text} = 0")
            ]
        except (SyntaxError, ValueError, IndexError, OverflowError, RecursionError) as error:
            cause = (
                error if type(error) is ValueError else "it is not an equation in model.param_names"
            )
            raise InputError(f"Cannot read {equation!r}: {cause}.") from None
        rows += [sides[0] - side for side in sides[1:]]
    forms = np.array(rows).reshape(-1, len(names) + 1)
    return forms[:, :-1], -forms[:, -1]
