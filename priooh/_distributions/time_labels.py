"""The symbols and captions of the constants that describe a duration, such as D̃_2(λ_1).

A `variable` is the LaTeX of the duration, such as "D_{2}". The labels of plain moments and cumulants, which other
quantities share, are in _symbolic/notation.py.
"""

from __future__ import annotations

from priooh._symbolic.notation import DETAIL, DisplayRole, Label, label, noun, ordinal, statistic

_TRANSFORM_VALUE = DisplayRole(0, routine=True)  # it always keeps its name
_INTEGRAL = DisplayRole(18, routine=True)  # the first few are short enough to stand in place


def tilde(variable: str) -> str:
    """The LaTeX of a variable's transform, which has a tilde over the letter but not over the index."""
    letter, underscore, index = variable.partition("_")
    return rf"\widetilde{{{letter}}}{underscore}{index}"


def preemption_rate_latex(k: int, letter: str) -> str:
    """The LaTeX of the total arrival rate of the classes with higher priority than class k."""
    if k == 2:
        return f"{letter}_{{1}}"
    return f"{letter}_{{<{k}}}"


def tilted_label(variable: str, n: int, rate: str, multiple: int = 1) -> Label:
    """The label of E[V^n e^(−multiple · rate · V)]. `rate` is the LaTeX of the preemption rate."""
    if n == 0:
        latex = f"{tilde(variable)}({_times(multiple, rate)})"
        return label(latex, _transform_caption(variable, multiple), _TRANSFORM_VALUE)
    power = variable if n == 1 else f"{variable}^{{{n}}}"
    latex = rf"\mathbb{{E}}[{power} e^{{{_times(-multiple, rate)} {variable}}}]"
    return label(latex, _tilted_moment_caption(variable, n, multiple), DETAIL)


def _times(multiple: int, rate: str) -> str:
    """The LaTeX of multiple · rate, in which a 1 is not written."""
    if multiple == 1:
        return rate
    if multiple == -1:
        return f"-{rate}"
    return f"{multiple}{rate}"


def _transform_caption(variable: str, multiple: int) -> str:
    if multiple <= 0:
        return f"exponential moment of the {noun(variable)}, which arises from restarts"
    return f"probability that no higher-priority job arrives during the {noun(variable)}{_rate_remark(multiple)}"


def _tilted_moment_caption(variable: str, n: int, multiple: int) -> str:
    moment = f"{statistic(n)} {noun(variable)}"
    if multiple <= 0:
        return f"{moment}, with the exponential weight that arises from restarts"
    return f"{moment}, counting only those in which no higher-priority job arrives{_rate_remark(multiple)}"


def _rate_remark(multiple: int) -> str:
    if multiple == 1:
        return ""
    return f", if they came {multiple} times as often"


def between_label(variable: str, a: int, b: int) -> Label:
    """The label of the mean of the kernel `between(a, b)`."""
    duration = noun(variable)
    if a > 0:
        caption = f"joint moment of the {duration} after and before a higher-priority arrival, over the arrival rate"
    elif b > 0:
        caption = f"{statistic(b + 1)} {duration} up to a higher-priority arrival, over {b + 1}"
    else:
        caption = f"mean {duration} up to a higher-priority arrival"
    return label(rf"I_{{{a},{b}}}[{variable}]", caption, _INTEGRAL)


def restart_label(variable: str, m: int, b: int) -> Label:
    """The label of the mean of the kernel `restart(m, b)`."""
    caption = f"{statistic(m)} expected time with restarts"
    if b > 0:
        caption = f"{ordinal(b)} derivative, with respect to the rate, of the {caption}"
    return label(rf"\Gamma_{{{m},{b}}}[{variable}]", caption, _INTEGRAL)
