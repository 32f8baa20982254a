"""Parse a formula into terms. formulaic expands the operators; it evaluates nothing."""

from __future__ import annotations

import ast
import re
from typing import Any

from coarseipw._errors import InputError
from coarseipw._limits import MAX_ENCODED_COLUMNS, MAX_FORMULA_LENGTH
from coarseipw._study.covariates.expressions import check_expression, refusal
from coarseipw._study.covariates.terms import Factor, Term
from coarseipw._tables.labels import composed
from coarseipw._tables.table import Table
from coarseipw._wording import quoted

_TOKEN = re.compile(
    r"""`(?P<ticked>[^`]*)`
      | \bQ\(\s*(?P<quote>["'])(?P<named>.*?)(?P=quote)\s*\)
      | (?P<text>"[^"]*"|'[^']*')
      | (?<![\w.])(?P<word>[^\W\d][\w.]*(?:\ +[\w.]+)*)(?P<called>\s*(?:\(|=(?!=)))?
      | (?P<power>\^)""",
    re.VERBOSE,
)
_ALIAS = re.compile(r"\b_v\d+_\b")


def parse_formula(formula: str, table: Table) -> list[Term]:
    """The terms of a formula such as "age + I(age**2) + C(education)", without the intercept."""
    from formulaic.errors import FormulaicError
    from formulaic.parser import DefaultFormulaParser

    if len(formula) > MAX_FORMULA_LENGTH:
        raise InputError(
            f"The formula has {len(formula):,} characters, and the limit is "
            f"{MAX_FORMULA_LENGTH:,}. Give the covariates as a list of names."
        )
    text, names = _with_aliases(formula, table)
    parser = DefaultFormulaParser(include_intercept=False)
    try:
        _count_terms(parser.get_ast(text), names)
        terms = sorted(parser.get_terms(text).root, key=lambda term: len(term.factors))
        return [
            tuple(_factor(factor.expr, names) for factor in term.factors)
            for term in terms
            if str(term) not in ("0", "1")
        ]
    except InputError:
        raise
    except (RecursionError, MemoryError):
        raise InputError(
            "The formula is too long or too deeply nested. Give the covariates as a list of names."
        ) from None
    except (FormulaicError, SyntaxError, ValueError, KeyError, AttributeError):
        raise InputError(
            f"The formula {quoted(formula, 200)} cannot be read. Join its terms with +, check its "
            "brackets, and put a name with unusual characters in `backticks`."
        ) from None


def _with_aliases(formula: str, table: Table) -> tuple[str, dict[str, str]]:
    """Swap each column's name for an alias, so that no parser ever sees one."""
    aliases: dict[str, str] = {}

    def swap(match: re.Match[str]) -> str:
        if match["power"]:
            return "**"
        if label := match["text"]:  # formulaic would count the brackets in it
            return '"' + "".join(f"\\U{ord(letter):08x}" for letter in label[1:-1]) + '"'
        if match["called"]:
            return match[0]
        name = table.resolve(match["word"] or match["ticked"] or match["named"] or "")
        return aliases.setdefault(name, f"_v{len(aliases)}_")

    text = _TOKEN.sub(swap, composed(formula)).strip().removeprefix("~")
    return text, {alias: name for name, alias in aliases.items()}


def _count_terms(root: Any, names: dict[str, str]) -> int:
    """An upper bound on the work of expanding the operators, checked before it is done."""
    count, pending = 0, [root]
    while pending:  # A sum is walked without recursion, since it can be long.
        node = pending.pop()
        symbol = node.operator.symbol if hasattr(node, "operator") else None
        if symbol in ("+", "-"):
            pending.extend(node.args)
        elif symbol is None:
            count += 1
        elif symbol in ("*", ":"):
            left, right = (_count_terms(side, names) for side in node.args)
            count += left * right + (left + right if symbol == "*" else 0)
        elif symbol == "**":
            count += _count_power(node.args[0], node.args[1], names)
        elif symbol == "~":
            raise InputError("Give only the right side of the formula, after the ~.")
        else:
            raise InputError(
                f"A formula cannot use {quoted(symbol)} between terms. Use +, -, *, : or **, and "
                "put arithmetic inside I(), as in I(weight / height)."
            )
        if count > 20 * MAX_ENCODED_COLUMNS:
            raise InputError(
                f"The formula expands to too many terms; the limit is {MAX_ENCODED_COLUMNS:,} "
                "columns. Use fewer interactions."
            )
    return count


def _count_power(base: Any, exponent: Any, names: dict[str, str]) -> int:
    power = str(getattr(exponent, "token", ""))
    if not hasattr(base, "operator"):
        meant = f"{_restore(base.token, names)}**{_restore(power, names)}"
        raise InputError(f"In a formula, {meant} crosses a term with itself. Write I({meant}).")
    if not re.fullmatch("[1-9]", power):
        raise InputError("After a bracket of terms, ** needs a whole number from 1 to 9.")
    return int(_count_terms(base, names) ** int(power))


def _restore(text: str, names: dict[str, str]) -> str:
    return _ALIAS.sub(lambda match: names.get(match[0], match[0]), text)


def _factor(source: str, names: dict[str, str]) -> Factor:
    tree = ast.parse(source.strip(), mode="eval").body
    is_category, reference = False, None
    if isinstance(tree, ast.Call) and ast.unparse(tree.func) in ("C", "factor", "as.factor"):
        is_category, reference = True, _reference(tree, _restore(source, names))
        tree = tree.args[0]
    label = _restore(ast.unparse(tree), names)
    tree = check_expression(tree, names, label)
    factor = Factor(label, tree, is_category, reference)
    if not factor.columns:
        raise InputError(
            f"The formula's term {quoted(label)} uses no column. Put arithmetic inside I(), and "
            "a name with unusual characters in `backticks`."
        )
    return factor


def _reference(call: ast.Call, label: str) -> Any:
    """The level in C(x, "a"), C(x, reference="a") or C(x, Treatment("a"))."""
    extra = [*call.args[1:], *(keyword.value for keyword in call.keywords)]
    if not call.args or len(extra) > 1 or any(k.arg != "reference" for k in call.keywords):
        raise refusal(label)
    if not extra:
        return None
    (level,) = extra
    if isinstance(level, ast.Call) and ast.unparse(level.func) in ("Treatment", "contr.treatment"):
        return _reference(ast.Call(level.func, [level, *level.args], level.keywords), label)
    if not isinstance(level, ast.Constant):
        raise refusal(label)
    return level.value
