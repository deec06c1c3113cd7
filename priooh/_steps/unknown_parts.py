"""The parts of an unknown size. Each is an unknown distribution in its turn, and its weight is an input.

For the size S2, users supply numbers under these names, which must not change:

    PS2                      P(S > m), for a minimum run m
    Shead2, Srest2           the distributions of S given S ≤ m, and of S − m given S > m
    NS2, NS2_2               E[M] and E[M (M − 1)], for the number M of whole steps
    Slast2, SlastM2, ...     the distribution of the last piece, with each size weighted by 1, M, M (M − 1), ...
"""

from __future__ import annotations

import string
from typing import NoReturn

import sympy as sp

from priooh._distributions.unknown import UnknownEngine, unknown_engine
from priooh._errors import NoFormulaError
from priooh._steps.step_number import StepNumber
from priooh._symbolic.constraints import InputLabel
from priooh._symbolic.definitions import Handle, Named, define_input
from priooh._symbolic.notation import label
from priooh._symbolic.numerical_call import NumericalCall


def unknown_part(size: UnknownEngine, part: str) -> UnknownEngine:
    """The unknown distribution of a part of the size. The "head" of S2 is named Shead2."""
    letters = size.name.rstrip(string.digits)
    digits = size.name.removeprefix(letters)
    return unknown_engine(letters + part + digits)


def exceeds_input(size: UnknownEngine, m: sp.Expr) -> Named:
    """The input P(S > m)."""
    latex = rf"\mathbb{{P}}({size.symbol} > m)"
    return _step_input(size, m, f"P{size.name}", latex, order=0)


def step_count_input(size: UnknownEngine, q: sp.Expr, order: int) -> Named:
    """The input E[M (M − 1) ... (M − order + 1)], where M is the number of whole steps of length q."""
    if order == 1:
        name = f"N{size.name}"
        product = "M"
    else:
        name = f"N{size.name}_{order}"
        product = f"(M)_{{{order}}}"
    latex = rf"\mathbb{{E}}[{product}[{size.symbol}]]"
    return _step_input(size, q, name, latex, order)


def _step_input(size: UnknownEngine, step: sp.Expr, name: str, latex: str, order: int) -> Named:
    """An input that remembers its step, so that a derivative or a limit does not take it for a constant."""
    shown = label(latex)
    input_label = InputLabel(name, shown.text, shown.latex, distribution_name=f"steps of {size.name}", order=order)
    meaning = NumericalCall(Handle(_UnknownStepNumber(name), key=name), step / size.scale)
    return define_input(input_label, meaning)


class _UnknownStepNumber(StepNumber):
    """The way in which an input depends on the step, of which nothing is known."""

    def beyond_every_size(self, step: sp.Expr) -> sp.Expr:
        return sp.nan

    def __call__(self, step: object) -> NoReturn:
        raise NoFormulaError(f"{self.text} describes an unknown distribution, so it has no value")
