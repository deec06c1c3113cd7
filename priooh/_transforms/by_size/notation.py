"""The symbols and captions for a class that is served by size. No mathematics depends on this file.

An `index` is a subscript: "1.3" for the third type of class 1, or "1" for what is a function of the rank.
"""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from priooh._symbolic.definitions import define_transform
from priooh._symbolic.notation import LOAD, MAIN, MINOR, ROUTINE, TOTAL, DerivativeNames, DisplayRole, Label, label
from priooh._transforms.by_size.jobs import Rung

_SHORT = DisplayRole(9)  # it keeps its name unless it is about as short as that name


def _before(rung: Rung) -> str:
    """The subscript of a sum over the jobs that preempt on a rung."""
    return rung.subscript if rung.varies_with_rank else f"<{rung.subscript}"


# Sums over the jobs that preempt.


def preemption_rate(rung: Rung) -> Label:
    return label(rf"\Lambda_{{{_before(rung)}}}{rung.argument}", f"arrival rate of the {rung.preemptors}", LOAD)


def load_before(rung: Rung) -> Label:
    return label(rf"\rho_{{{_before(rung)}}}{rung.argument}", f"load of the {rung.preemptors}", LOAD)


def psi(rung: Rung) -> DerivativeNames:
    return DerivativeNames(
        rf"\psi_{{{_before(rung)}}}",
        "cumulant",
        sign=-1,
        role=TOTAL,
        letter=f"m_{{{_before(rung)},#}}",
        about=f"work inflow of the {rung.preemptors}",
        adjusted=True,
        shown=f"rate of the marked busy periods that the {rung.preemptors} start",
    )


def served_share(index: str) -> Label:
    return label(rf"\chi_{{{index}}}", f"share of the jobs of type {index} that get served", ROUTINE)


# One job.


def mean_effective_size(index: str) -> Label:
    return label(rf"\beta_{{{index},1}}", "mean effective size", _SHORT)


def marks_in_job(index: str, is_alone: bool) -> DerivativeNames:
    """A, the exponent in a job's transform. Its coefficients are the cumulants of the job's effective size."""
    letter = r"\bar{A}" if is_alone else "A"
    return DerivativeNames(
        f"A_{{{index}}}",
        "cumulant",
        sign=-1,
        role=_SHORT,
        letter=f"{letter}_{{{index},#}}",
        about="effective size",
        adjusted=not is_alone,
        special=(mean_effective_size(index),),
    )


def job_period(index: str) -> DerivativeNames:
    return DerivativeNames(
        f"b_{{{index}}}",
        "moment",
        role=_SHORT,
        letter=rf"\beta_{{{index},#}}",
        about="effective size",
        adjusted=True,
        special=(mean_effective_size(index),),
        shown=f"transform of the busy period that a job of type {index} starts",
    )


def unmarked_stretch(index: str, marks: sp.Expr) -> sp.Expr:
    """e^(−marks) for the last stretch of a job, which a job with this index cannot preempt, under its names."""
    about = "server time that a longer job still needs once it cannot be preempted"
    cumulants = DerivativeNames(f"H_{{{index}}}", "cumulant", -1, _SHORT, f"H_{{{index},#}}", about, adjusted=True)
    return sp.exp(-define_transform(cumulants, marks))


# Times.


def delay(index: str) -> DerivativeNames:
    about = "blocking by longer jobs and lower-priority classes"
    return DerivativeNames(f"K_{{>{index}}}", "moment", -1, TOTAL, rf"\kappa_{{{index},#}}", about)


def wait(index: str) -> DerivativeNames:
    return DerivativeNames(f"W_{{{index}}}", "moment", role=MINOR)


def residence(index: str) -> DerivativeNames:
    return DerivativeNames(f"V_{{{index}}}", "moment", role=MINOR)


def time_of_job(letter: str, index: str) -> DerivativeNames:
    """A time of one job, within a mean over the jobs."""
    return DerivativeNames(f"{letter}_{{{index}}}", "moment", role=MAIN)


def with_rank(name: Label) -> Label:
    """The label of a quantity that is a function of the rank r, or of a job's size r."""
    if "(r)" in name.latex:
        return name
    is_bracketed = name.latex.endswith("]") and "_" in name.latex
    if is_bracketed:  # E[W_1] becomes E[W_1(r)], and E[W_1^2] becomes E[W_1(r)^2]
        stem, brace, rest = name.latex.rpartition("_{")
        subscript, _, rest = rest.partition("}")
        latex = f"{stem}{brace}{subscript}}}(r){rest}"
    else:
        latex = f"{name.latex}(r)"
    return replace(label(latex, name.words, name.role), name=f"{name.name}_r")
