"""Users' names in LaTeX. Whatever they hold, they come out as text under plain pdflatex."""

from __future__ import annotations

import re
import unicodedata

from priooh._symbolic.notation import GREEK

_LETTERS = {letter: rf"\{name}" for name, letter in GREEK.items()} | {"ς": r"\varsigma", "µ": r"\mu", "ο": "o"}
_SPECIAL = {
    **{c: "\\" + c for c in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", '"': r"\texttt{\char34}", "`": r"\`{}", "-": "{-}"},
    **{"[": "{[}", "]": "{]}", "*": "{*}", "'": "{'}", "–": "{--}", "—": "{---}"},
    **{
        c: rf"\{name}{{}}"
        for c, name in zip("ßæÆøØœŒłŁı", ["ss", "ae", "AE", "o", "O", "oe", "OE", "l", "L", "i"], strict=True)
    },
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
_MATH = {c: "\\" + c for c in "&%$#_{} "} | {
    "\\": r"\backslash",
    "~": r"{\sim}",
    "^": r"{\wedge}",
    "'": r"{}^\prime",
    "`": r"\grave{}",
}
_MATH_ACCENTS = dict(
    zip(_ACCENTS, ["grave", "acute", "hat", "tilde", "bar", "breve", "dot", "ddot", "mathring"], strict=False)
) | {"\u030c": "check"}


def _character(c: str) -> str:
    if c in _SPECIAL:
        return _SPECIAL[c]
    if c in _LETTERS:
        return f"${_LETTERS[c]}$"
    if c.isascii() and c.isprintable():
        return c
    if c.isspace():
        return " "
    base, *marks = list(unicodedata.normalize("NFD", c))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"{{[}}U+{ord(c):04X}{{]}}"  # standard fonts have no such letter


def tex_text(value: str, breakable: bool = False) -> str:
    """`value` for text mode. If `breakable`, a long word may be split between any two characters."""
    words = unicodedata.normalize("NFC", value).split(" ")
    return " ".join((r"\allowbreak{}" if breakable and len(w) > 8 else "").join(map(_character, w)) for w in words)


def _math_character(c: str, web: bool) -> str:
    r"""Web engines run no commands within \text, so each character is written as mathematics."""
    if c in _MATH or c in _LETTERS:
        return (_MATH | _LETTERS)[c] + " " * (_MATH | _LETTERS)[c][-1].isalpha()
    if c.isascii() and c.isprintable():
        return c if c.isalnum() else f"{{{c}}}"
    base, *marks = list(unicodedata.normalize("NFD", c))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _MATH_ACCENTS:
        return rf"\{_MATH_ACCENTS[marks[0]]}{{{base}}}"
    if c.isalpha() and (web or c in _SPECIAL):
        return rf"\text{{{c}}}"
    return rf"{{[}}\mathrm{{U{{+}}{ord(c):04X}}}{{]}}"


def tex_literal(name: str, web: bool = False) -> str:
    """`name`, as typed, for math mode."""
    return rf"\mathit{{{''.join(_math_character(c, web) for c in unicodedata.normalize('NFC', name))}}}"


def tex_symbol(name: str, web: bool = False) -> str:
    r"""A parameter for math mode: lam1 is \lambda_{1}, and c_web is c_{\mathrm{web}}."""
    match = re.fullmatch(r"([^\W\d_]+)(?:_?([0-9]+)|_([A-Za-z0-9]+))?", name)
    if match:
        stem, index = match[1], match[2] or (match[3] and rf"\mathrm{{{match[3]}}}")
        stem = {"lam": "lambda", "lamda": "lambda"}.get(stem, stem)
        letter = rf"\{stem}" if stem in GREEK else _LETTERS.get(stem, stem if re.fullmatch("[A-Za-z]", stem) else "")
        if letter:
            return letter + (f"_{{{index}}}" if index else "")
    return tex_literal(name, web)
