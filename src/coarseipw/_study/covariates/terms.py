"""What to encode: products of factors, each made from the user's columns."""

from __future__ import annotations

import ast
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Factor:
    """A column, or an expression whose `Name` nodes hold column names."""

    label: str
    tree: ast.expr = field(compare=False)
    is_category: bool = False  # by C(...); a column of labels is one anyway
    reference: str | float | None = None

    @property
    def column(self) -> str | None:
        return self.tree.id if isinstance(self.tree, ast.Name) else None

    @property
    def columns(self) -> list[str]:
        nodes = list(ast.walk(self.tree))
        functions = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
        return [n.id for n in nodes if isinstance(n, ast.Name) and id(n) not in functions]


Term = tuple[Factor, ...]


def column_term(name: str) -> Term:
    return (Factor(name, ast.Name(name)),)


def columns_in(terms: list[Term]) -> list[str]:
    return list(dict.fromkeys(name for term in terms for f in term for name in f.columns))
