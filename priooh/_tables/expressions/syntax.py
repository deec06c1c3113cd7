"""Parsing an expression over columns, such as ``class = 'web' & `cpu time` > 2``.

The text is rewritten token by token as Python, and Python's parser turns that into a tree. Nothing is ever run.
Column names become the placeholders _0, _1, ..., so that a column may be called `class` or have spaces in its name.
As in awk, $2 is the column at position 2.
"""

from __future__ import annotations

import ast
import re
import warnings
from typing import NamedTuple

import numpy as np

from priooh import _limits
from priooh._errors import ModelError, brief, unknown
from priooh._tables.cells.numbers import number_in

FUNCTIONS: dict[str, np.ufunc] = {
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "ceil": np.ceil,
    "floor": np.floor,
    "min": np.minimum,
    "max": np.maximum,
}
ACROSS_MIDNIGHT = "across_midnight"  # the one function that looks at other rows too
_FUNCTION_NAMES = (*FUNCTIONS, ACROSS_MIDNIGHT)

_WORD = r"[^\W\d][\w.]*"
_TOKEN = re.compile(
    r"(?P<quoted_name>(?:`[^`]*`)+)"
    r"|\$(?P<position>0*[1-9][0-9]{0,8})"
    r"""|(?P<text>(?:"[^"]*")+|(?:'[^']*')+)"""  # a quote within a name or a text is written twice
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<word>{_WORD})(?P<bracket>\s*\()?"
    r"|[=!<>]=|&&?|\|\|?|[=^~!−]"  # operators; those like <= are matched only so that their = stays as it is
)
_PYTHON_KEYWORDS = {"and": "and", "or": "or", "not": "not", "in": "in", "true": "True", "false": "False"}
_PYTHON_OPERATORS = {
    "&": " and ",
    "&&": " and ",
    "|": " or ",
    "||": " or ",
    "~": " not ",
    "!": " not ",
    "=": "==",
    "^": "**",
    "−": "-",
}
_HOW_TO_QUOTE = "quote text with ' ', and a column whose name has spaces or signs with ` `"
_LARGEST_NUMBER = 1e308  # a larger one would be written as inf, which Python reads as a name
_DEEPEST_TREE = 4 * _limits.NESTING


class SyntaxTree(NamedTuple):
    """A parsed expression, and the columns that its placeholders stand for."""

    root: ast.expr
    columns: list[str | int]

    @staticmethod
    def is_placeholder(name: ast.Name) -> bool:
        """Whether a name in the tree stands for a column, and not for a function."""
        return name.id.startswith("_")

    def column_of(self, placeholder: ast.Name) -> str | int:
        """The name or the position of the column that a node of the tree stands for."""
        return self.columns[int(placeholder.id[1:])]


def column_in_expression(key: str | int) -> str:
    """How an expression must write the column with this name or position."""
    if isinstance(key, int):
        return f"${key}"
    is_plain_word = re.fullmatch(_WORD, key) and key.lower() not in _PYTHON_KEYWORDS
    return key if is_plain_word else _quoted(key, "`")


def text_in_expression(text: str) -> str:
    """How an expression must write this text."""
    return _quoted(text, "'")


def _quoted(text: str, quote: str) -> str:
    return quote + text.replace(quote, quote + quote) + quote


def unreadable(text: object, advice: str) -> ModelError:
    """The error for an expression that makes no sense."""
    return ModelError(f"cannot read {brief(text)}: {advice}")


def parse_expression(text: str) -> SyntaxTree:
    """The tree of an expression. It may still hold Python that the expression language lacks."""
    if len(text) > _limits.TEXT_LENGTH:
        raise ModelError(f"an expression is too long: the limit is {_limits.TEXT_LENGTH} characters")
    columns: list[str | int] = []
    python = _TOKEN.sub(lambda token: _as_python(token, columns), text)
    python = python.replace("\n", " ").strip()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            root = ast.parse(python, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise unreadable(text, _HOW_TO_QUOTE) from None
    # Python would take a # as the start of a comment, and silently drop the rest.
    if "#" in python or _depth(root) > _DEEPEST_TREE:
        raise unreadable(text, "it holds a # or is nested too deeply")
    # Python takes some signs for letters that we do not, such as ℘.
    names = (node.id for node in ast.walk(root) if isinstance(node, ast.Name))
    if not all(name in _FUNCTION_NAMES or re.fullmatch(r"_[0-9]+", name) for name in names):
        raise unreadable(text, _HOW_TO_QUOTE)
    return SyntaxTree(root, columns)


def _as_python(token: re.Match[str], columns: list[str | int]) -> str:
    """Python's spelling of one token. A column's name or position is added to `columns`."""
    if token["quoted_name"]:
        return _placeholder(_unquoted(token["quoted_name"]), columns)
    if token["position"]:
        return _placeholder(int(token["position"]), columns)
    if token["word"]:
        return _word_as_python(token, columns)
    if token["number"]:
        number = min(number_in(token["number"]), _LARGEST_NUMBER)
        return f" {number!r} "
    if token["text"]:
        return _text_as_python(token["text"])
    return _PYTHON_OPERATORS.get(token[0], token[0])


def _word_as_python(token: re.Match[str], columns: list[str | int]) -> str:
    """A word is a keyword, or a function if a bracket follows it, or else a column."""
    word = token["word"]
    bracket = token["bracket"] or ""
    if word.lower() in _PYTHON_KEYWORDS:
        return f" {_PYTHON_KEYWORDS[word.lower()]} {bracket}"
    if not bracket:
        return _placeholder(word, columns)
    if word not in _FUNCTION_NAMES:
        raise unknown("function", word, _FUNCTION_NAMES)
    return word + bracket


def _placeholder(column: str | int, columns: list[str | int]) -> str:
    columns.append(column)
    return f" _{len(columns) - 1} "


def _text_as_python(quoted: str) -> str:
    """A string literal. Any # in it is escaped, so that one which is left in the Python must start a comment."""
    return ascii(_unquoted(quoted)).replace("#", r"\x23")


def _unquoted(quoted: str) -> str:
    quote = quoted[0]
    return quoted[1:-1].replace(quote + quote, quote)


def _depth(root: ast.AST) -> int:
    """The number of levels in the tree. This does not recurse, because the tree may be too deep for that."""
    depth = 0
    level = [root]
    while level:
        depth += 1
        level = [child for node in level for child in ast.iter_child_nodes(node)]
    return depth
