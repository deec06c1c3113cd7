"""How named quantities are written: in LaTeX, in a terminal and in code."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache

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
_SIGNS = {**GREEK, "varphi": "φ", "le": "≤", "partial": "∂", "ln": "ln "}
_WORDS = {"le": "le", "partial": "d", "lambda": "lam"}


@dataclass(frozen=True)
class Label:
    """One name in three scripts. A `landmark` is part of the paper's notation, so displays keep it."""

    name: str
    text: str
    latex: str
    landmark: bool = False


@lru_cache(maxsize=1 << 16)
def label(latex: str, landmark: bool = False, name: str | None = None) -> Label:
    r"""The label written `latex`: `\rho_{<3}` reads ρ_{<3} in a terminal and rho_lt3 in code."""
    bare = re.sub(r"\\(?:math[a-z]+|operatorname)\{((?:[^{}]|\{[^{}]*\})*)\}", r"\1", latex)
    bare = bare.replace(r"\_", "_").replace(r"\,", " ")
    text = re.sub(r"\\widetilde\{([^{}]*)\}", "\\1\u0303", bare)
    text = re.sub(r"\\([a-zA-Z]+) ?", lambda m: _SIGNS.get(m[1], m[1]), text)
    text = re.sub(r"([_^])\{(\w+|\([\d,]+\)|\*)\}", r"\1\2", text)
    if name is None:
        name = re.sub(r"\\([a-zA-Z]+) ?", lambda m: _WORDS.get(m[1], m[1]), bare.replace(r"\widetilde", "L"))
        name = re.sub(r"[^A-Za-z0-9]+", "_", name.replace("<", "lt").replace(">", "gt")).strip("_")
    return Label(name, text, latex, landmark)


def _is_compound(latex: str) -> bool:
    return bool(re.search(r"[ ^]", re.sub(r"\{[^{}]*\}|\(.*\)", "", latex)))


def moment_label(variable: str, order: int, landmark: bool = False) -> Label:
    """E[X^order]."""
    if order == 1:
        return label(rf"\mathbb{{E}}[{variable}]", landmark)
    base = f"({variable})" if _is_compound(variable) else variable
    return label(rf"\mathbb{{E}}[{base}^{{{order}}}]", landmark)


def cumulant_label(variable: str, order: int, landmark: bool = False) -> Label:
    if order == 1:
        return moment_label(variable, 1)
    return label((r"\mathrm{Var}" if order == 2 else rf"\kappa_{{{order}}}") + f"[{variable}]", landmark)


@dataclass(frozen=True)
class Family:
    """Names for the derivatives of a function f at 0.

    The m-th name stands for `sign` · (−1)^m f^(m)(0), which is positive for most transforms.
    It is written E[X^m] if `kind` is "moment", as a cumulant if it is "cumulant", and else f^(m).
    """

    symbol: str
    kind: str = "derivative"
    sign: int = 1
    landmark: bool = False
    special: tuple[Label, ...] = ()  # the names of orders 1, 2, ... where the paper has its own

    def coefficient(self, order: int) -> Label:
        if 0 < order <= len(self.special):
            return self.special[order - 1]
        if order and self.kind == "moment":
            return moment_label(self.symbol, order, self.landmark)
        if order and self.kind == "cumulant":
            return cumulant_label(self.symbol, order, landmark=True)
        base = f"({self.symbol})" if _is_compound(self.symbol) else self.symbol
        return label(f"{base}^{{({order})}}", self.landmark)

    def logarithm(self) -> Family:
        if self.kind == "moment":
            return Family(self.symbol, "cumulant")
        return Family(rf"\ln {self.symbol}", sign=self.sign)

    def part(self, letter: str) -> Family:
        """The names for an inner piece of this function."""
        return Family(f"{letter}[{self.symbol}]")
