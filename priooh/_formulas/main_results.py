"""Which formulas the outputs give for a model, and under which names or titles.

The functions take the `numbers` of the wanted classes, the `count` of their `main_moments`, and the kind of time that
these are `of`: "response", "waiting" or "residence".
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from priooh._formulas.analysis import Analysis
from priooh._formulas.formula import Formula
from priooh._formulas.moments import Moments, main_moments
from priooh._formulas.quantity import Quantity

_MAX_SECTIONS = 8  # More classes share one section, or each would repeat the definitions of the others.


class FormulaSection(NamedTuple):
    """Formulas that are shown together, under one title and with one list of definitions."""

    title: str
    formulas: list[Formula]


def named_formulas(analysis: Analysis, numbers: Sequence[int], count: int, of: str = "response") -> dict[str, Formula]:
    """The load, and each class's moments under names such as mean_web. These are the outputs of code and of sweeps."""
    formulas = {"load": analysis.load()}
    if analysis.has_only_busy_periods:
        return formulas | _named_moments(analysis.busy_period(), "busy_period", count)
    for k in numbers:
        formulas |= _named_moments(analysis.time(of, k), analysis.names[k - 1], count)
    return formulas


def _named_moments(time: Moments, name: str, count: int) -> dict[str, Formula]:
    return {f"{moment}_{name}": formula for moment, formula in main_moments(time, count).items()}


def titled_times(analysis: Analysis, numbers: Sequence[int], of: str) -> dict[str, Quantity]:
    """The time of each class, under a title such as "Class 1: web"."""
    return {f"Class {k}: {analysis.names[k - 1]}": analysis.time(of, k) for k in numbers}


def titled_busy_period(analysis: Analysis) -> dict[str, Quantity]:
    """The busy period under its title, for a model that has no formulas for response times."""
    return {"The busy period": analysis.busy_period()}


def sections(analysis: Analysis, numbers: Sequence[int], count: int, of: str) -> list[FormulaSection]:
    """The moments of the classes for a display: one section for each class, or a single one if there are many."""
    by_class = _section_for_each(titled_times(analysis, numbers, of), count)
    if len(numbers) <= _MAX_SECTIONS:
        return by_class
    all_moments = [formula for section in by_class for formula in section.formulas]
    return [FormulaSection(f"{of.capitalize()} times", all_moments)]


def busy_period_sections(analysis: Analysis, count: int) -> list[FormulaSection]:
    """The one section with the moments of the busy period."""
    return _section_for_each(titled_busy_period(analysis), count)


def _section_for_each(times: dict[str, Quantity], count: int) -> list[FormulaSection]:
    return [FormulaSection(title, list(main_moments(time, count).values())) for title, time in times.items()]
