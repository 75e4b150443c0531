"""Keeps a case's row conditions to comparisons: pandas would run any Python in them."""

import ast
from collections.abc import Collection
from typing import Any

_HARMLESS = (
    *(ast.Expression, ast.BoolOp, ast.BinOp, ast.UnaryOp, ast.Compare, ast.Constant, ast.List),
    *(ast.Tuple, ast.Load, ast.boolop, ast.unaryop, ast.cmpop, ast.BitAnd, ast.BitOr),
)


def require_plain(condition: Any, columns: Collection[str]) -> None:
    """`condition` is Great Expectations' own form as a dict, or the text of a pandas query."""
    if isinstance(condition, str):
        _require_plain_text(condition, columns)
    elif condition:
        require_plain(condition.get("pass_through_filter"), columns)
        for part in condition.get("conditions", ()):
            require_plain(part, columns)
        for column in filter(None, map(condition.get, ("column", "other_column"))):
            if column["name"] not in columns:
                raise ValueError(f"its row_condition names the column {column['name']!r}")


def _require_plain_text(text: str, columns: Collection[str]) -> None:
    try:
        nodes = list(ast.walk(ast.parse(text.strip(), mode="eval")))
    except (SyntaxError, RecursionError, MemoryError):
        raise ValueError("its row_condition cannot be read") from None
    if not all(
        n.id in columns if isinstance(n, ast.Name) else isinstance(n, _HARMLESS) for n in nodes
    ):
        raise ValueError("a row_condition may only compare the table's columns with values")
