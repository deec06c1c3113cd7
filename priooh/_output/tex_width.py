"""A cautious estimate of how wide a piece of our own LaTeX is set, in points at a size of 10 pt."""

from __future__ import annotations

import re
from functools import lru_cache

_TOKENS = re.compile(r"\\[a-zA-Z]+|\\.|\S")
_FONTS = {"mathbb", "mathrm", "mathcal", "mathit", "text", "textit", "widetilde", "operatorname"}
_FIXED = {
    **dict.fromkeys(["left", "right"], 4.0),
    **dict.fromkeys(["bigl", "bigr", "Bigl", "Bigr"], 2.5),
    **{"ln": 11.0, "exp": 17.0, "log": 15.0, "sum": 17.0, "quad": 10.0, "qquad": 20.0, "sqrt": 10.0, ",": 1.7},
}
_OPERATORS = {"+", "-", "=", "<", ">", r"\le", r"\cdot", r"\times", r"\approx"}


@lru_cache(maxsize=4096)
def width(tex: str) -> float:
    return _row(_TOKENS.findall(tex)[::-1], 1.0)


def _row(tokens: list[str], scale: float) -> float:
    total = 0.0
    while tokens and tokens[-1] != "}":
        scripts = [0.0]
        while tokens and tokens[-1] in "^_":
            tokens.pop()
            scripts.append(_item(tokens, max(0.68, 0.82 * scale)) + 0.8)
        total += max(scripts) if len(scripts) > 1 else _item(tokens, scale)
    return total


def _item(tokens: list[str], scale: float) -> float:
    token = tokens.pop()
    if token == "{":
        inside = _row(tokens, scale)
        tokens.pop()
        return inside
    if token == r"\frac":
        return max(_item(tokens, scale), _item(tokens, scale)) + 2.4
    if token in _OPERATORS:
        return 13.4 if scale == 1 else 7.8 * scale
    if token.startswith("\\"):
        return _item(tokens, scale) if token[1:] in _FONTS else scale * _FIXED.get(token[1:], 6.8)
    if token.isalpha():
        return scale * (10.9 if token in "MWm" else 8.5 if token.isupper() or token == "w" else 5.8)
    return scale * (2.8 if token in "[]." else 3.9 if token in "()" else 5.0)
