"""A cautious estimate of how wide a piece of our own LaTeX is set, in points at a font size of 10 pt.

Lines must be broken without running TeX. So the source is read token by token, and typical widths are added up.
A fraction is as wide as its wider part, and subscripts and superscripts are scaled down.
"""

from __future__ import annotations

import re
from functools import lru_cache

_TOKEN = re.compile(r"\\[a-zA-Z]+|\\.|\S")  # a command, or a single character

# These commands take no room of their own.
_STYLES = {r"\mathbb", r"\mathrm", r"\mathcal", r"\mathit", r"\text", r"\textit", r"\widetilde", r"\operatorname"}

_OPERATORS = {"+", "-", "=", "<", ">", r"\le", r"\cdot", r"\times", r"\approx"}
_OPERATOR = 7.8
_SPACED_OPERATOR = 13.4  # TeX puts space around an operator, except in a script.

_WIDTHS = {
    **dict.fromkeys([r"\left", r"\right"], 4.0),
    **dict.fromkeys([r"\bigl", r"\bigr", r"\Bigl", r"\Bigr"], 2.5),
    r"\ln": 11.0,
    r"\exp": 17.0,
    r"\log": 15.0,
    r"\sum": 17.0,
    r"\int": 12.0,
    r"\infty": 10.0,
    r"\sqrt": 10.0,
    r"\quad": 10.0,
    r"\qquad": 20.0,
    r"\,": 1.7,
    **dict.fromkeys("MWm", 10.9),
    "w": 8.5,
    **dict.fromkeys("[].", 2.8),
    **dict.fromkeys("()", 3.9),
}
_OTHER_COMMAND = 6.8  # such as a Greek letter
_CAPITAL_LETTER = 8.5
_SMALL_LETTER = 5.8
_OTHER_CHARACTER = 5.0  # such as a digit

_AROUND_FRACTION = 2.4
_AFTER_SCRIPT = 0.8
_SCRIPT_SCALE = 0.82  # of a script, relative to what it is attached to
_SMALLEST_SCALE = 0.68


@lru_cache(maxsize=4096)
def width(tex: str) -> float:
    """The estimated width of math-mode LaTeX, in points."""
    unread = _TOKEN.findall(tex)[::-1]
    return _read_group(unread, scale=1.0)


# Each function below takes tokens off the end of `unread`, and returns the width of what it took.


def _read_group(unread: list[str], scale: float) -> float:
    """Read up to the next closing brace, or to the end."""
    total = 0.0
    while unread and unread[-1] != "}":
        if unread[-1] in ("^", "_"):
            total += _read_scripts(unread, scale)
        else:
            total += _read_item(unread, scale)
    return total


def _read_scripts(unread: list[str], scale: float) -> float:
    """Read a subscript, a superscript or both. They stand one above the other, so the wider one counts."""
    script_scale = max(_SMALLEST_SCALE, _SCRIPT_SCALE * scale)
    widest = 0.0
    while unread and unread[-1] in ("^", "_"):
        unread.pop()
        widest = max(widest, _read_item(unread, script_scale) + _AFTER_SCRIPT)
    return widest


def _read_item(unread: list[str], scale: float) -> float:
    """Read one symbol, one group in braces, or one command with its arguments."""
    token = unread.pop()
    if token == "{":
        inside = _read_group(unread, scale)
        unread.pop()  # the closing brace
        return inside
    if token == r"\frac":
        numerator = _read_item(unread, scale)
        denominator = _read_item(unread, scale)
        return max(numerator, denominator) + _AROUND_FRACTION
    if token in _STYLES:
        return _read_item(unread, scale)
    if token in _OPERATORS:
        return _SPACED_OPERATOR if scale == 1 else _OPERATOR * scale
    return scale * _symbol_width(token)


def _symbol_width(token: str) -> float:
    if token in _WIDTHS:
        return _WIDTHS[token]
    if token.startswith("\\"):
        return _OTHER_COMMAND
    if token.isalpha():
        return _CAPITAL_LETTER if token.isupper() else _SMALL_LETTER
    return _OTHER_CHARACTER
