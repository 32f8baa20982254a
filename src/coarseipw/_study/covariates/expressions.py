"""The arithmetic and functions that a formula may use. They are interpreted, never executed."""

from __future__ import annotations

import ast
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._errors import InputError
from coarseipw._limits import MAX_DEGREES
from coarseipw._tables.column import Column
from coarseipw._wording import quoted

_ELEMENTWISE: dict[str, Callable[[Any], Any]] = {
    "I": np.positive,
    "abs": np.abs,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "log1p": np.log1p,
    "log2": np.log2,
    "sqrt": np.sqrt,
}
# These learn from the data. Each maps to its whole-number parameters, in order.
_FITTED = {"center": (), "scale": (), "poly": ("degree",), "bs": ("df", "degree"), "cr": ("df",)}
_BASES = ("poly", "bs", "cr")
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.BitAnd: np.logical_and,
    ast.BitOr: np.logical_or,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}


def refusal(label: str) -> InputError:
    functions = ", ".join(["C", *_ELEMENTWISE, *_FITTED])
    return InputError(
        f"The formula's term {quoted(label)} is not allowed. A term may use columns, numbers, "
        f"arithmetic, comparisons and the functions {functions}, as in C(x), log(x + 1), "
        "poly(x, 2) or bs(x, df=5). Compute anything else as a column first."
    )


def check_expression(root: ast.expr, names: Mapping[str, str], label: str) -> ast.expr:
    """Rebuild an expression from allowed parts only, with column names for their aliases."""

    def rebuilt(node: ast.expr) -> ast.expr:
        match node:
            case ast.Name(alias) if alias in names:
                return ast.Name(names[alias])
            case ast.Constant(int() | float() as value) if abs(value) < 1e300:
                return ast.Constant(float(value))
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return ast.UnaryOp(op, rebuilt(operand))
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return ast.BinOp(rebuilt(left), op, rebuilt(right))
            case ast.Compare(
                ast.Name() as left, [ast.Eq() | ast.NotEq() as op], [ast.Constant(str()) as level]
            ):
                return ast.Compare(rebuilt(left), [op], [level])
            case ast.Compare(left, [op], [right]) if type(op) in _OPERATORS:
                return ast.Compare(rebuilt(left), [op], [rebuilt(right)])
            case ast.Call(func, [operand, *rest], keywords):
                function = ast.unparse(func).removeprefix("np.")
                if function in _ELEMENTWISE and not rest and not keywords:
                    return ast.Call(ast.Name(function), [rebuilt(operand)], [])
                if function in _FITTED and (node is root or function not in _BASES):
                    settings = _settings(function, rest, keywords, label)
                    return ast.Call(ast.Name(function), [rebuilt(operand)], settings)
        raise refusal(label)

    return rebuilt(root)


def _settings(
    function: str, positional: list[ast.expr], keywords: list[ast.keyword], label: str
) -> list[ast.keyword]:
    allowed = _FITTED[function]
    given = dict(zip(allowed, positional, strict=False)) | {str(k.arg): k.value for k in keywords}
    if len(given) != len(positional) + len(keywords) or not {*allowed[:1]} <= {*given} <= {
        *allowed
    }:
        raise refusal(label)
    for name, node in given.items():
        value = getattr(node, "value", None)
        if not (isinstance(value, int) and 1 <= value <= MAX_DEGREES):
            raise InputError(
                f"In {quoted(label)}, {name} must be a whole number from 1 to {MAX_DEGREES}."
            )
    return [ast.keyword(name, node) for name, node in given.items()]


@dataclass
class Interpreter:
    """Evaluates checked expressions. `learned` is filled on first use and reused after."""

    columns: Mapping[str, Column]
    filled: Callable[[str], Floats]  # a column's numbers, with no gaps
    learned: dict[str, Any]

    def evaluate(self, node: ast.expr) -> Any:
        with np.errstate(all="ignore"):
            return np.asarray(self._value(node), dtype=float)

    def _value(self, node: ast.expr) -> Any:
        match node:
            case ast.Name(name):
                return self.filled(name)
            case ast.Constant(value):
                return value
            case ast.UnaryOp(op, operand):
                return _OPERATORS[type(op)](self.evaluate(operand))
            case ast.Compare(ast.Name(name), [op], [ast.Constant(str() as level)]):
                return _OPERATORS[type(op)](self._is_level(node, name, level), True)
            case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]):
                return _OPERATORS[type(op)](self.evaluate(left), self.evaluate(right))
            case ast.Call(ast.Name(function), [operand]) if function in _ELEMENTWISE:
                return _ELEMENTWISE[function](self.evaluate(operand))
            case ast.Call(ast.Name(function), [operand], keywords):
                settings = {str(k.arg): ast.literal_eval(k.value) for k in keywords}
                state = self.learned.setdefault(ast.dump(node), {})
                return _fitted(function, self.evaluate(operand), settings, state)
        raise AssertionError("unchecked expression")

    def _is_level(self, node: ast.expr, name: str, level: str) -> Any:
        column = self.columns[name].as_category()
        if ast.dump(node) not in self.learned:  # a later chunk may lack the level
            self.learned[ast.dump(node)] = column.level(level, "The formula")
        position = column.find_level(level)
        return column.values == (-1 if position is None else position)


def _fitted(function: str, values: Floats, settings: dict[str, Any], state: dict[str, Any]) -> Any:
    from formulaic.transforms import TRANSFORMS

    if not np.isfinite(values).all():
        return values  # the caller names the row
    if not state and function in _BASES:
        needed = next(iter(settings.values())) + (function != "cr")
        if len(np.unique(values)) < needed:
            raise InputError(
                f"{function}() with these settings needs a column with at least {needed} "
                "different values. Lower its degree or df, or use C()."
            )
    if function == "cr" and settings["df"] == 2:  # a line, which formulaic cannot make
        return values
    if function == "bs":
        settings |= {"extrapolation": "extend"}
    try:
        result = TRANSFORMS[function](values, **settings, _state=state)
    except ValueError as error:
        raise InputError(f"{function}() cannot be fitted with these settings: {error}") from None
    if isinstance(result, dict):
        basis = [column for key, column in result.items() if not str(key).startswith("__")]
        # A natural spline's basis sums to 1, and the models have their own intercept.
        return np.column_stack(basis[function == "cr" :])
    return np.asarray(result)
