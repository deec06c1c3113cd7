"""Parsing an expression over columns, such as ``class = 'web' & `cpu time` > 2``.

The text is rewritten token by token as Python, and Python's parser turns that into a tree. Nothing is ever run.
Column names become the placeholders _0, _1, ..., so that a column may be called `class` or have spaces in its name.
"""

from __future__ import annotations

import ast
import re
import warnings
from typing import NamedTuple

import numpy as np

from priooh import _limits
from priooh._errors import ModelError, brief, unknown
from priooh._tables.cells.numbers import LARGEST_INTEGER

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

_TOKEN = re.compile(
    r"`(?P<quoted_name>[^`]*)`"
    r"""|(?P<text>(?:"[^"]*")+|(?:'[^']*')+)"""  # a quote within the text is written twice
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<word>[^\W\d][\w.]*)(?P<bracket>\s*\()?"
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
    """A parsed expression, and the column names that its placeholders stand for."""

    root: ast.expr
    column_names: list[str]

    def column_name(self, placeholder: ast.Name) -> str:
        """The name of the column that a node of the tree stands for."""
        return self.column_names[int(placeholder.id[1:])]


def unreadable(text: object, advice: str) -> ModelError:
    """The error for an expression that makes no sense."""
    return ModelError(f"cannot read {brief(text)}: {advice}")


def parse_expression(text: str) -> SyntaxTree:
    """The tree of an expression. It may still hold Python that the expression language lacks."""
    if len(text) > _limits.TEXT_LENGTH:
        raise ModelError(f"an expression is too long: the limit is {_limits.TEXT_LENGTH} characters")
    column_names: list[str] = []
    python = _TOKEN.sub(lambda token: _as_python(token, column_names), text)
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
    if not all(name in FUNCTIONS or re.fullmatch(r"_[0-9]+", name) for name in names):
        raise unreadable(text, _HOW_TO_QUOTE)
    return SyntaxTree(root, column_names)


def _as_python(token: re.Match[str], column_names: list[str]) -> str:
    """Python's spelling of one token. The name of a column is added to `column_names`."""
    if token["quoted_name"]:
        return _placeholder(token["quoted_name"], column_names)
    if token["word"]:
        return _word_as_python(token, column_names)
    if token["number"]:
        return f" {_number(token['number'])!r} "
    if token["text"]:
        return _text_as_python(token["text"])
    return _PYTHON_OPERATORS.get(token[0], token[0])


def _number(text: str) -> float:
    """A whole number keeps all its digits, since it may be an ID."""
    if text.isdigit() and int(text) <= LARGEST_INTEGER:
        return int(text)
    return min(float(text), _LARGEST_NUMBER)


def _word_as_python(token: re.Match[str], column_names: list[str]) -> str:
    """A word is a keyword, or a function if a bracket follows it, or else a column."""
    word = token["word"]
    bracket = token["bracket"] or ""
    if word.lower() in _PYTHON_KEYWORDS:
        return f" {_PYTHON_KEYWORDS[word.lower()]} {bracket}"
    if not bracket:
        return _placeholder(word, column_names)
    if word not in FUNCTIONS:
        raise unknown("function", word, FUNCTIONS)
    return word + bracket


def _placeholder(name: str, column_names: list[str]) -> str:
    column_names.append(name)
    return f" _{len(column_names) - 1} "


def _text_as_python(quoted: str) -> str:
    """A string literal. Any # in it is escaped, so that one which is left in the Python must start a comment."""
    quote = quoted[0]
    text = quoted[1:-1].replace(quote + quote, quote)
    return ascii(text).replace("#", r"\x23")


def _depth(root: ast.AST) -> int:
    """The number of levels in the tree. This does not recurse, because the tree may be too deep for that."""
    depth = 0
    level = [root]
    while level:
        depth += 1
        level = [child for node in level for child in ast.iter_child_nodes(node)]
    return depth
