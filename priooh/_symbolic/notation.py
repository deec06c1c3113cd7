"""How named quantities are written: in LaTeX, in a terminal and in code."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

GREEK = dict(
    zip(
        re.findall(
            r"\w+",
            "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
            "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega",
        ),
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ",
        strict=True,
    )
)
_SIGNS = {**GREEK, "varphi": "φ", "le": "≤", "partial": "∂"}
_WORDS = {"le": "le", "partial": "d", "lambda": "lam"}
_MARKS = {"widetilde": "\u0303", "bar": "\u0304"}
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
_NOUNS = {
    "S": "size",
    "C": "pause",
    "D": "resume",
    "G": "warm-up",
    "F": "cool-down",
    "R": "effective size",
    "T": "response time",
    "W": "waiting time",
    "V": "residence time",
    "X": "extra work",
    "N": "number in system",
    "Y": "starting time",
    "Z": "step",
    "n": "batch",
    "r": "number of jobs ahead in a batch",
    "M": "number of whole steps",
    "L": "last piece",
    "H": "checkpoint",
    "A": "size that ends within the minimum run",
    "E": "work beyond the minimum run",
}


class Role(NamedTuple):
    """How displays treat a definition. Only its own value decides, so it reads the same in every formula."""

    put_in_up_to: int  # nodes; a longer one keeps its name
    routine: bool = False  # it is listed at the end
    summand: bool = False  # it is written out within another summand
    written_out: bool = False  # in the end it is put in everywhere, unless it is very long


MAIN = Role(0)
MINOR = Role(60)
ROUTINE = Role(3, routine=True)
DETAIL = Role(12, routine=True)  # of a law
LOAD = Role(0, routine=True, summand=True)
TOTAL = Role(5, summand=True)  # over classes
WRITTEN_OUT = Role(5, summand=True, written_out=True)  # a total that the textbooks give no name


@dataclass(frozen=True)
class Label:
    """One name in three scripts, and a few `words` that say what it stands for."""

    name: str
    text: str
    latex: str
    words: str = ""
    role: Role = MINOR
    is_approximate: bool = False  # what follows it is only a series


@lru_cache(maxsize=1 << 16)
def label(latex: str, words: str = "", role: Role = MINOR, name: str | None = None) -> Label:
    r"""The label written `latex`: `\rho_{<3}` reads ρ_{<3} in a terminal and rho_lt3 in code."""
    bare = re.sub(r"\\(?:math[a-z]+|operatorname)\{((?:[^{}]|\{[^{}]*\})*)\}", r"\1", latex)
    bare = bare.replace(r"\_", "_").replace(r"\,", " ")
    text = re.sub(r"\\([a-zA-Z]+) ?", lambda m: _SIGNS.get(m[1], m[0] if m[1] in _MARKS else m[1]), bare)
    text = re.sub(r"\\(widetilde|bar)\{([^{}]*)\}", lambda m: m[2] + _MARKS[m[1]], text)
    text = re.sub(r"([_^])\{(\w+|\([\d,]+\)|\*)\}", r"\1\2", text)
    if name is None:
        name = re.sub(r"\\([a-zA-Z]+) ?", lambda m: _WORDS.get(m[1], m[1]), bare.replace(r"\widetilde", "L"))
        name = re.sub(r"[^A-Za-z0-9]+", "_", name.replace("<", "lt").replace(">", "gt")).strip("_")
    return Label(name, text, latex, words, role)


def piece(of: str = "") -> Label:
    """For what has no meaning of its own. Displays put it in, unless it is very long."""
    return label(f"y[{of}]" if of else "y", "a part of the expression above, named for its length")


def is_piece(name: Label) -> bool:
    """Whether `piece` made it."""
    return name.words == piece().words


def classes_up_to(k: int) -> str:
    """Classes 1 to k, in words."""
    return "class 1" if k == 1 else f"classes 1 {'and' if k == 2 else 'to'} {k}"


def ordinal(order: int) -> str:
    """Such as "second"."""
    return _ORDINALS[order - 1] if order <= len(_ORDINALS) else f"order-{order}"


def statistic(order: int, cumulant: bool = False) -> str:
    """The words before a noun, such as "mean" or "third moment of the"."""
    if order == 1:
        return "mean"
    return (
        "variance of the"
        if cumulant and order == 2
        else f"{ordinal(order)} {'cumulant' if cumulant else 'moment'} of the"
    )


@lru_cache(maxsize=1 << 12)
def noun(variable: str) -> str:
    """What a random variable of the paper's notation is, such as "pause and resume". Its index tells the class."""
    if excess := re.fullmatch(r"\((.*)\)_\{\\mathrm\{e\}\}", variable):
        return f"rest of the {noun(excess[1])}"
    if variable.startswith("B"):
        return "busy period"
    letters = re.findall(r"([A-Za-z])(?:_\{[\d,]+\})?(?:\^\S+|'*)(?: \+ |$)", variable)
    return " and ".join(_NOUNS.get(letter, f"time {letter}") for letter in letters) or "time"


def _is_compound(latex: str) -> bool:
    return bool(re.search(r"[ ^]", re.sub(r"\{[^{}]*\}|\(.*\)", "", latex)))


def moment_label(variable: str, order: int, role: Role = DETAIL) -> Label:
    """E[X^order]."""
    base = f"({variable})" if _is_compound(variable) else variable
    inside = variable if order == 1 else f"{base}^{{{order}}}"
    return label(rf"\mathbb{{E}}[{inside}]", f"{statistic(order)} {noun(variable)}", role)


def falling_label(variable: str, order: int) -> Label:
    """E[X (X − 1) ... (X − order + 1)]."""
    if order < 2:
        return moment_label(variable, 1)
    words = f"{ordinal(order)} factorial moment of the {noun(variable)}"
    return label(rf"\mathbb{{E}}[({variable})_{{{order}}}]", words, DETAIL)


def cumulant_label(variable: str, order: int, role: Role = DETAIL) -> Label:
    """Var[X], or a higher cumulant."""
    if order == 1:
        return moment_label(variable, 1, role)
    operator = r"\mathrm{Var}" if order == 2 else rf"\kappa_{{{order}}}"
    return label(f"{operator}[{variable}]", f"{statistic(order, True)} {noun(variable)}", role)


@dataclass(frozen=True)
class Family:
    """Names for the derivatives of a function f at 0. The m-th stands for `sign` · (−1)^m f^(m)(0).

    Those of a random variable `symbol` are its moments, or its cumulants. Those of another function are written
    `letter`, with the order for its "#", and are the moments or cumulants of what `about` says.
    With neither, they are mere pieces.
    """

    symbol: str
    kind: Literal["", "moment", "cumulant"] = ""
    sign: int = 1
    role: Role = MINOR
    letter: str = ""
    about: str = ""
    adjusted: bool = False  # beyond the mean they also count the better work that overhead lets in
    special: tuple[Label, ...] = ()  # the names of orders 1, 2, ... where they differ
    shown: str = ""  # what the function itself is, if displays of a transform name it
    cumulants: Family | None = None  # names for the series of its logarithm

    def coefficient(self, order: int) -> Label:
        """The name of the derivative of this order."""
        if 0 < order <= len(self.special):
            return self.special[order - 1]
        if not (order and self.kind):
            return piece(f"{self.symbol}, {order}")
        if self.letter:
            words = "adjusted " * (self.adjusted and order > 1) + statistic(order, self.kind == "cumulant")
            return label(self.letter.replace("#", str(order)), f"{words} {self.about}", self.role)
        return (moment_label if self.kind == "moment" else cumulant_label)(self.symbol, order, self.role)

    def logarithm(self) -> Family:
        """The names for the series of log f."""
        if self.kind == "moment" and not self.letter:
            return Family(self.symbol, "cumulant", role=self.role)
        return self.cumulants or self.part()

    def part(self) -> Family:
        """The names for an inner piece of this function."""
        return Family(self.symbol)
