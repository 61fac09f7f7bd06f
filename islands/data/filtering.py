"""--where: a condition on rows. Python's parser supplies the syntax tree; nothing in it is executed."""

import ast
import functools
import operator
import re
from typing import Any

import numpy as np
import pandas as pd

from islands.data.columns import DATE_PARTS, dates, kind_of, labels, numbers, require_columns
from islands.data.symbols import symbols_for
from islands.errors import IslandsError
from operators.expressions.program import Array

_MOST_CHARACTERS = 4000
_TOKEN = re.compile(r"""`[^`]*`|"[^"]*"|'[^']*'|&&?|\|\|?|\^|(?<![<>=!])=(?!=)""")
_SPELLINGS = {"&": " and ", "|": " or ", "^": "**", "=": "=="}
_OPERATORS: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}


class _Condition:
    def __init__(self, table: pd.DataFrame, source: str) -> None:
        self.table, self.source = table, source
        self.names = dict(zip(symbols_for(list(table.columns)), table.columns))
        self.known = np.ones(len(table), bool)  # rows with no gap in any column that the condition uses

    def python_spelling(self, token: re.Match[str]) -> str:
        if token[0].startswith("`"):
            self.names[stand_in := f"_quoted_{len(self.names)}"] = token[0][1:-1]
            return f" {stand_in} "
        return _SPELLINGS.get(token[0][0], token[0])

    def _column_name(self, node: ast.Name) -> str:
        name = node.id if node.id in self.table else self.names.get(node.id, node.id)
        require_columns(self.table, [name], self.source)
        return name

    def _column(self, name: str) -> pd.Series:
        kind = kind_of(self.table, name) if name in self.table else "number"
        if kind in ("text", "date"):
            column = (labels if kind == "text" else dates)(self.table, name, self.source)
        else:
            column = pd.Series(numbers(self.table, [name], self.source)[0], self.table.index)
        self.known &= column.notna().to_numpy()
        return column

    def value(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=int() | float() | str() as value):
                return value if isinstance(value, str) else float(value)
            case ast.Name():
                return self._column(self._column_name(node))
            case ast.Call(func=ast.Name(id=part), args=[ast.Name() as column], keywords=[]) if part in DATE_PARTS:
                return self._column(f"{part}({self._column_name(column)})")
            case ast.Call(func=ast.Name(id="abs"), args=[operand], keywords=[]):
                return np.abs(self.value(operand))
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return np.negative(self.value(operand))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](self.value(left), self.value(right))
        raise TypeError(f"{ast.unparse(node)!r} is not a number, a column or arithmetic")

    def _comparison(self, left: ast.expr, op: ast.cmpop, right: ast.expr) -> Array:
        if isinstance(op, ast.In | ast.NotIn) and isinstance(right, ast.List | ast.Tuple) and right.elts:
            inside = np.any([self._comparison(left, ast.Eq(), member) for member in right.elts], axis=0)
            return inside if isinstance(op, ast.In) else ~inside
        sides = self.value(left), self.value(right)
        is_number = {np.asarray(side).dtype.kind == "f" for side in sides}
        if type(op) not in _OPERATORS or len(is_number) > 1:
            raise TypeError(f"{ast.unparse(left)} and {ast.unparse(right)} cannot be compared like that")
        return pd.Series(_OPERATORS[type(op)](*sides), self.table.index).to_numpy(bool, na_value=False)

    def truth(self, node: ast.expr) -> Array:
        match node:
            case ast.BoolOp(op=op, values=parts):
                return functools.reduce(
                    operator.and_ if isinstance(op, ast.And) else operator.or_, map(self.truth, parts)
                )
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return ~self.truth(operand)
            case ast.Compare(left=left, ops=ops, comparators=others):
                return np.all(list(map(self._comparison, [left, *others], ops, others)), axis=0)
        raise TypeError("it must compare, as in G > 50")


def rows_where(table: pd.DataFrame, text: str, source: str) -> Array:
    """A mask. A row with a gap in a column that the condition uses is left out."""
    condition = _Condition(table, source)
    if len(text) > _MOST_CHARACTERS:
        raise IslandsError(f"--where is longer than {_MOST_CHARACTERS} characters")
    try:
        tree = ast.parse(_TOKEN.sub(condition.python_spelling, text).strip(), mode="eval")
        with np.errstate(all="ignore"):
            return condition.truth(tree.body) & condition.known
    except IslandsError:
        raise
    except SyntaxError as error:
        raise IslandsError(
            f"--where {text!r} cannot be read: {error.msg}. Put names with spaces or signs in `backticks`."
        ) from None
    except (TypeError, ValueError, OverflowError) as error:
        raise IslandsError(f"--where {text!r}: {error}") from None
    except (RecursionError, MemoryError):
        raise IslandsError("--where is nested too deeply") from None
