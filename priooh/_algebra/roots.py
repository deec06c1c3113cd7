"""The roots of a formula that lie in its model's domain.

The formula has another form in each region, such as where a lower class is saturated. We solve each form in closed
form, and keep the roots that lie in its region and that the formula itself confirms. With only one parameter, a scan
takes over where there is no closed form. An empty list is returned only if no doubt is left.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice
from typing import NamedTuple

import numpy as np
import sympy as sp

from priooh._accuracy import report_miss
from priooh._algebra import confirmation
from priooh._algebra.lazy_walk import is_infinite_or_nan
from priooh._algebra.path_series import jump_error
from priooh._algebra.polynomial_roots import CandidateRoot, candidate_roots
from priooh._algebra.region import GuardFreeForm, Region, holding_where
from priooh._algebra.root_scan import WHOLE_TOLERANCE, scan
from priooh._algebra.sample_points import SamplePoints
from priooh._algebra.sign_proofs import thoroughly_proved_sign
from priooh._algebra.simplify import as_result, shown
from priooh._errors import ModelError, NoFormulaError
from priooh._symbolic.definitions import in_order, nodes_in, parameters_of
from priooh._symbolic.evaluate import to_float
from priooh._symbolic.rewrite import Rewriter

_MOST_PIECES = 12  # in which the formula is finite


@dataclass
class _FoundRoot:
    """A `value` that is a root in a `region` of the other parameters. It came from the piece with this number."""

    value: sp.Expr
    region: Region
    piece_number: int = -1

    def typical(self) -> float:
        return float(np.median(self.region.points.values(self.value)[self.region.inside]))


def roots(formula: sp.Expr, x: sp.Symbol, points: SamplePoints) -> list[sp.Expr]:
    """The values of x at which the formula is 0, least first. Among formulas, those of the stable queue are first."""
    _refuse_what_cannot_be_solved(formula, x)
    found, doubts = _RootSearch(formula, x, points).run()
    if doubts and not found:
        raise ModelError(doubts[0])
    # With other parameters, a root says where it is unknown by being nan.
    if doubts and parameters_of([formula]) == [x]:
        report_miss(f"these may not be all the roots: {doubts[0]}")
    return _joined(found)


def _refuse_what_cannot_be_solved(formula: sp.Expr, x: sp.Symbol) -> None:
    form = shown(formula)[0]
    if any(s.is_input and x in parameters_of([s.value]) for s in in_order([form])):
        raise NoFormulaError(
            f"{x} enters the transform of an unknown law, so we cannot solve for it; give its distribution"
        )
    for ceiling in nodes_in(form, sp.ceiling):
        if x in parameters_of([ceiling]):
            raise jump_error(ceiling)


class _Piece(NamedTuple):
    """One finite `form` of the formula, and its `region`. The form of the stable queue has the `number` 0."""

    form: sp.Expr
    region: Region
    number: int


class _Unsolved(NamedTuple):
    """Why a root may have been missed, unless it can be proved that the `piece` has none, or that `where` is empty."""

    reason: str
    piece: _Piece | None = None
    where: Region | None = None

    def is_ruled_out(self) -> bool:
        """Proofs can take seconds, so they are only tried for the sake of an empty list."""
        if self.piece and thoroughly_proved_sign(self.piece.form, self.piece.region.conditions):
            return True
        if self.where and self.where.is_impossible():
            return True
        return self.piece is not None and self.piece.region.is_impossible()


class _RootSearch:
    def __init__(self, formula: sp.Expr, x: sp.Symbol, points: SamplePoints) -> None:
        self._formula, self._x, self._points = formula, x, points
        self._has_one_parameter = all(p == x for p in parameters_of([formula]))
        self._found: list[_FoundRoot] = []
        self._unsolved: list[_Unsolved] = []
        self._doubts: list[str] = []  # what the user must know, and a list of roots cannot tell

    def run(self) -> tuple[list[_FoundRoot], list[str]]:
        """The roots and the doubts."""
        self._in_closed_form()
        if self._has_one_parameter and self._unsolved:
            self._by_scan()
        elif not self._found:
            for unsolved in self._unsolved:
                if not unsolved.is_ruled_out():
                    raise NoFormulaError(f"{unsolved.reason}; give the other parameters values to solve it numerically")
        return self._found, self._doubts

    def _pieces(self) -> Iterator[_Piece]:
        """Those in which the formula is finite, the stable queue first."""
        pending, numbers = [Region.of_domain(self._points)], count()
        while pending:
            pending.sort(key=lambda region: not region.inside.any())
            region = pending.pop(0)
            if not region.inside.any() and self._found and not self._has_one_parameter:
                return  # the roots are unknown there, and say so by being nan
            if region.is_impossible():
                continue
            form = GuardFreeForm(region).of(self._formula)
            pending += region.forks
            if not is_infinite_or_nan(form):
                yield _Piece(form, region, next(numbers))

    def _in_closed_form(self) -> None:
        for piece in self._pieces():
            if piece.number == _MOST_PIECES:
                self._unsolved.append(_Unsolved("the formula has too many cases to solve them all"))
                return
            try:
                self._solve(piece)
            except NoFormulaError as error:
                unsolved = _Unsolved(f"we have no closed form for {self._x}: {error}", piece)
                self._unsolved.append(unsolved)
                if self._has_one_parameter or not (self._found or unsolved.is_ruled_out()):
                    return

    def _solve(self, piece: _Piece) -> None:
        if self._points.is_zero(piece.form):
            if any(piece.region.confirmed_points()):
                in_part = " in a part of its range" if piece.number else ""
                self._doubts.append(f"the formula is 0 for every {self._x}{in_part}")
            else:
                self._unsolved.append(_Unsolved("the formula is 0 in a case that we cannot rule out", piece))
        elif self._x in parameters_of([piece.form]):
            for candidate in candidate_roots(piece.form, self._x, self._points):
                self._examine(candidate, piece)

    def _examine(self, candidate: CandidateRoot, piece: _Piece) -> None:
        """Keep the candidate if the formula itself confirms it."""
        x, value, points = self._x, candidate.value, self._points
        region = Region.of_domain(points, without=x)
        if not self._restrict_to_root(region, candidate, piece.region):
            return
        formula, unit = points.with_known_distributions(self._formula), points.scale.typical(x)
        witnesses = islice(region.confirmed_points(), 1 if self._has_one_parameter else 3)
        if not any(
            confirmation.is_root(formula, x, points.with_known_distributions(value), unit, point) for point in witnesses
        ):
            self._unsolved.append(_Unsolved(f"we can neither confirm nor rule out a root for {x}", piece, region))
        elif self._has_one_parameter:
            self._keep_number(value, region)
        else:
            region.conditions += map(_positive_if_whole, self._counts(value))
            self._found.append(_FoundRoot(value, region, piece.number))

    def _restrict_to_root(self, region: Region, candidate: CandidateRoot, of_form: Region) -> bool:
        """Shrink to where the candidate is real and lies in the form's region. Return False if it never does."""
        x, at_root = self._x, Rewriter({self._x: candidate.value})
        needs = [(condition, False) for condition in candidate.conditions]
        if x.is_nonnegative:
            needs.append((candidate.value, True))
        for constraint in self._points.inequalities:
            if x in parameters_of([constraint.expr]):
                needs.append((constraint.expr, constraint.relation == "nonnegative"))
        # On the border between two regions, either form gives the root.
        needs += [(condition, True) for condition in of_form.conditions]
        for expr, allow_zero in needs:
            (moved,) = at_root.run([expr])
            if moved.has(sp.zoo, sp.nan) or not region.require(moved, allow_zero):
                return False
        return True

    def _counts(self, value: sp.Expr) -> list[sp.Expr]:
        """What must be whole if the parameter has this value, such as a batch or a time in slots."""
        whole = (c.expr for c in self._points.domain if c.relation == "whole")
        return [Rewriter({self._x: value}).run([expr])[0] for expr in whole if parameters_of([expr]) == [self._x]]

    def _keep_number(self, value: sp.Expr, region: Region, accuracy: float = 1e-14) -> None:
        """Keep a root of a formula in one parameter, unless we have it already to this relative accuracy."""
        number = to_float(value)
        if any(abs(whole - round(whole)) > WHOLE_TOLERANCE for whole in map(to_float, self._counts(value))):
            self._doubts.append(
                f"the formula is 0 at {self._x} = {number:.6g}, but a batch or a time in slots must be whole"
            )
        elif not any(abs(number - to_float(root.value)) <= accuracy * abs(number) for root in self._found):
            self._found.append(
                _FoundRoot(sp.Integer(round(number)) if self._points.is_whole(self._x) else value, region)
            )

    def _by_scan(self) -> None:
        x, everywhere = self._x, Region.of_domain(self._points, without=self._x)
        found = scan(self._formula, x, self._points)
        for number in found.roots:
            self._keep_number(sp.Float(number, 15), everywhere, accuracy=1e-7)
        self._doubts += found.doubts


def _positive_if_whole(value: sp.Expr) -> sp.Expr:
    """The condition that a value is a whole number, as an inequality that generated code can test too."""
    return WHOLE_TOLERANCE**2 - sp.sin(sp.pi * value) ** 2


def _joined(found: list[_FoundRoot]) -> list[sp.Expr]:
    """One formula for each root. A root that passes from one form to another, as a class saturates, stays one."""
    groups: list[list[_FoundRoot]] = []
    for root in found:
        for group in groups:
            if all(
                other.piece_number != root.piece_number and not (other.region.inside & root.region.inside).any()
                for other in group
            ):
                group.append(root)
                break
        else:
            groups.append([root])
    formulas = []
    for group in sorted(groups, key=lambda group: (group[0].piece_number, group[0].typical())):
        formula = sp.nan
        for root in reversed(group):
            formula = holding_where(as_result(root.value), root.region.conditions, formula)
        formulas.append(formula)
    return formulas
