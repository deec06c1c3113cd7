"""The roots of a formula that lie in its model's domain.

The formula has another form in each region, such as where a lower-priority class is saturated. We call a finite form
with its region a *piece*. We solve each piece in closed form, and keep the roots that lie in its region and that the
formula itself confirms. If a piece has no closed form and the formula has only one parameter, a numerical scan takes
over.

An empty list must mean that there is no root. So the search notes each place where it may have missed one, and raises
an error if it finds no root and cannot rule those places out.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import sympy as sp

from priooh._accuracy import report_miss
from priooh._algebra import confirmation
from priooh._algebra.guard_free_form import GuardFreeForm
from priooh._algebra.lazy_walk import is_infinite_or_nan
from priooh._algebra.path_series import jump_error
from priooh._algebra.polynomial_roots import CandidateRoot, candidate_roots
from priooh._algebra.region import Region, holding_where
from priooh._algebra.root_scan import WHOLE_TOLERANCE, scan_for_roots
from priooh._algebra.sample_points import SamplePoints
from priooh._algebra.sign_proofs import thoroughly_proved_sign
from priooh._algebra.simplify import as_result, shown
from priooh._errors import ModelError, NoFormulaError
from priooh._symbolic.definitions import in_order, nodes_in, parameters_of
from priooh._symbolic.evaluate import to_float
from priooh._symbolic.rewrite import Rewriter

_MOST_PIECES = 12
_CONFIRMATION_POINTS = 3  # of the other parameters; a root must be confirmed at one of them

# A new root within this relative distance of an earlier one is the same root.
_SAME_CLOSED_FORM_ROOT = 1e-14
_SAME_SCANNED_ROOT = 1e-7


def roots(formula: sp.Expr, x: sp.Symbol, points: SamplePoints) -> list[sp.Expr]:
    """The values of x at which the formula is 0, least first. Among formulas, those of the stable queue are first."""
    _refuse_what_cannot_be_solved(formula, x)
    search = _RootSearch(formula, x, points)
    search.run()
    if search.doubts and not search.found:
        raise ModelError(search.doubts[0])
    # With other parameters no warning is needed, since a root is nan wherever it is unknown.
    if search.doubts and parameters_of([formula]) == [x]:
        report_miss(f"these may not be all the roots: {search.doubts[0]}")
    return _as_formulas(search.found)


def _refuse_what_cannot_be_solved(formula: sp.Expr, x: sp.Symbol) -> None:
    form, _margins = shown(formula)
    for symbol in in_order([form]):
        if symbol.is_input and x in parameters_of([symbol.value]):
            raise NoFormulaError(
                f"{x} enters the transform of an unknown distribution, so we cannot solve for it; "
                "replace that distribution with a known one"
            )
    for ceiling in nodes_in(form, sp.ceiling):
        if x in parameters_of([ceiling]):
            raise jump_error(ceiling)


class _FormulaPiece(NamedTuple):
    """One finite `form` of the formula, and its `region`. The form of the stable queue has the `number` 0."""

    form: sp.Expr
    region: Region
    number: int


class _FoundRoot(NamedTuple):
    """A `value` that is a root in a `region` of the other parameters.

    A root that is a formula knows the number of the piece that it came from. Roots that are numbers all have the same
    `piece_number`, so they are sorted by their values alone, and are never joined.
    """

    value: sp.Expr
    region: Region
    piece_number: int = -1

    def typical_value(self) -> float:
        values = self.region.points.values(self.value)
        return float(np.median(values[self.region.inside]))

    def can_continue(self, other: _FoundRoot) -> bool:
        """Whether the two can be one root that passes from piece to piece: they never hold at the same point."""
        if self.piece_number == other.piece_number:
            return False
        return not (self.region.inside & other.region.inside).any()


class _Unsolved(NamedTuple):
    """A place where a root may have been missed, and the `reason`.

    The place is a `piece`, if we know which. For a candidate that could not be confirmed, `candidate_region` is where
    it would be a root.
    """

    reason: str
    piece: _FormulaPiece | None = None
    candidate_region: Region | None = None

    def is_ruled_out(self) -> bool:
        """Whether we can prove that no root was missed. That can take seconds, so ask only if none has been found."""
        if self.piece is None:
            return False
        is_never_zero = thoroughly_proved_sign(self.piece.form, self.piece.region.conditions) is not None
        if is_never_zero:
            return True
        if self.candidate_region is not None and self.candidate_region.is_provably_empty():
            return True
        return self.piece.region.is_provably_empty()


class _Requirement(NamedTuple):
    """An expression that must be positive at a root, or may also be 0."""

    expr: sp.Expr
    allow_zero: bool


class _RootSearch:
    """The search for the roots of one formula in x. `run` fills in `found` and `doubts`."""

    def __init__(self, formula: sp.Expr, x: sp.Symbol, points: SamplePoints) -> None:
        self.found: list[_FoundRoot] = []
        self.doubts: list[str] = []  # what the user must know, and a list of roots cannot tell
        self._formula = formula
        self._x = x
        self._points = points
        self._has_other_parameters = any(parameter != x for parameter in parameters_of([formula]))
        self._unsolved: list[_Unsolved] = []

    def run(self) -> None:
        self._solve_in_closed_form()
        if self._unsolved and not self._has_other_parameters:
            self._solve_by_scan()
        elif not self.found:
            self._require_that_no_root_was_missed()

    def _require_that_no_root_was_missed(self) -> None:
        for unsolved in self._unsolved:
            if not unsolved.is_ruled_out():
                raise NoFormulaError(f"{unsolved.reason}; give the other parameters values to solve it numerically")

    # Piece by piece.

    def _pieces(self) -> Iterator[_FormulaPiece]:
        """The formula's pieces. That of the stable queue is first, and those without sample points are last."""
        pending = [Region.of_domain(self._points)]
        number = 0
        while pending:
            pending.sort(key=lambda region: not region.has_sample_points)
            region = pending.pop(0)
            if not region.has_sample_points and self.found and self._has_other_parameters:
                return  # in the remaining regions the roots are unknown, and say so by being nan
            if region.is_provably_empty():
                continue
            form = GuardFreeForm(region).of(self._formula)
            pending += region.alternatives
            if not is_infinite_or_nan(form):
                yield _FormulaPiece(form, region, number)
                number += 1

    def _solve_in_closed_form(self) -> None:
        for piece in self._pieces():
            if piece.number == _MOST_PIECES:
                self._unsolved.append(_Unsolved("the formula has too many cases to solve them all"))
                return
            try:
                self._solve_piece(piece)
            except NoFormulaError as error:
                unsolved = _Unsolved(f"we have no closed form for {self._x}: {error}", piece)
                self._unsolved.append(unsolved)
                if not self._has_other_parameters:
                    return  # the scan will cover all pieces
                if not self.found and not unsolved.is_ruled_out():
                    return  # `run` will raise an error with this reason

    def _solve_piece(self, piece: _FormulaPiece) -> None:
        if self._points.is_zero(piece.form):
            self._note_piece_of_zeros(piece)
        elif self._x in parameters_of([piece.form]):
            for candidate in candidate_roots(piece.form, self._x, self._points):
                self._examine(candidate, piece)

    def _note_piece_of_zeros(self, piece: _FormulaPiece) -> None:
        point_in_piece = next(piece.region.confirmed_points(), None)
        if point_in_piece is None:
            self._unsolved.append(_Unsolved("the formula is 0 in a case that we cannot rule out", piece))
        elif piece.number == 0:
            self.doubts.append(f"the formula is 0 for every {self._x}")
        else:
            self.doubts.append(f"the formula is 0 for every {self._x} in a part of its range")

    # From a candidate to a root.

    def _examine(self, candidate: CandidateRoot, piece: _FormulaPiece) -> None:
        """Keep the candidate if it lies in the piece, and the formula itself confirms it."""
        value = candidate.value
        region = self._region_of(candidate, piece)
        if region is None:
            return
        if not self._is_confirmed(value, region):
            self._unsolved.append(_Unsolved(f"we can neither confirm nor rule out a root for {self._x}", piece, region))
        elif self._has_other_parameters:
            region.conditions += [_positive_if_whole(count) for count in self._counts_at(value)]
            self.found.append(_FoundRoot(value, region, piece.number))
        else:
            self._keep_number(value, region, _SAME_CLOSED_FORM_ROOT)

    def _region_of(self, candidate: CandidateRoot, piece: _FormulaPiece) -> Region | None:
        """The values of the other parameters at which the candidate can be a root; None if there evidently are none."""
        region = Region.of_domain(self._points, without=self._x)
        put_in_candidate = Rewriter({self._x: candidate.value})
        for requirement in self._requirements(candidate, piece):
            (expr,) = put_in_candidate.run([requirement.expr])
            if expr.has(sp.zoo, sp.nan) or not region.require(expr, requirement.allow_zero):
                return None
        return region

    def _requirements(self, candidate: CandidateRoot, piece: _FormulaPiece) -> Iterator[_Requirement]:
        """A root must be real, lie in the model's domain, and lie in the region of its piece."""
        for condition in candidate.conditions:
            yield _Requirement(condition, allow_zero=False)
        if self._x.is_nonnegative:
            yield _Requirement(candidate.value, allow_zero=True)
        for constraint in self._points.inequalities:
            if self._x in parameters_of([constraint.expr]):
                yield _Requirement(constraint.expr, allow_zero=constraint.relation == "nonnegative")
        for condition in piece.region.conditions:
            # On the border between two regions, either form gives the root.
            yield _Requirement(condition, allow_zero=True)

    def _is_confirmed(self, value: sp.Expr, region: Region) -> bool:
        formula = self._points.with_known_distributions(self._formula)
        unit = self._points.scale.typical(self._x)
        tries = _CONFIRMATION_POINTS if self._has_other_parameters else 1
        for point in islice(region.confirmed_points(), tries):
            if confirmation.is_root(formula, self._x, self._points.with_known_distributions(value), unit, point):
                return True
        return False

    def _counts_at(self, value: sp.Expr) -> list[sp.Expr]:
        """What must be a whole number, such as a batch or a time in slots, where x has this value."""
        counts = []
        for constraint in self._points.domain:
            if constraint.relation == "whole" and parameters_of([constraint.expr]) == [self._x]:
                counts += Rewriter({self._x: value}).run([constraint.expr])
        return counts

    # Formulas whose only parameter is x.

    def _solve_by_scan(self) -> None:
        everywhere = Region.of_domain(self._points, without=self._x)
        scan = scan_for_roots(self._formula, self._x, self._points)
        for number in scan.roots:
            self._keep_number(sp.Float(number, 15), everywhere, _SAME_SCANNED_ROOT)
        self.doubts += scan.doubts

    def _keep_number(self, value: sp.Expr, region: Region, tolerance: float) -> None:
        """Keep a root that is a number, unless we have it already to this relative tolerance."""
        number = to_float(value)
        counts = map(to_float, self._counts_at(value))
        if any(abs(count - round(count)) > WHOLE_TOLERANCE for count in counts):
            self.doubts.append(
                f"the formula is 0 at {self._x} = {number:.6g}, but a batch or a time in slots must be whole"
            )
            return
        if any(abs(number - to_float(root.value)) <= tolerance * abs(number) for root in self.found):
            return
        if self._points.is_whole(self._x):
            value = sp.Integer(round(number))
        self.found.append(_FoundRoot(value, region))


def _positive_if_whole(value: sp.Expr) -> sp.Expr:
    """The condition that a value is a whole number, as an inequality that generated code can test too."""
    return WHOLE_TOLERANCE**2 - sp.sin(sp.pi * value) ** 2


def _as_formulas(found: list[_FoundRoot]) -> list[sp.Expr]:
    """One formula for each root. A root that passes from one piece to another, as a class saturates, stays one."""
    groups = _grouped_across_pieces(found)
    groups.sort(key=lambda group: (group[0].piece_number, group[0].typical_value()))
    return [_piecewise(group) for group in groups]


def _grouped_across_pieces(found: list[_FoundRoot]) -> list[list[_FoundRoot]]:
    groups: list[list[_FoundRoot]] = []
    for root in found:
        for group in groups:
            if all(root.can_continue(other) for other in group):
                group.append(root)
                break
        else:
            groups.append([root])
    return groups


def _piecewise(group: list[_FoundRoot]) -> sp.Expr:
    """The formula that is the first of these roots whose conditions hold, and nan where none does."""
    formula = sp.nan
    for root in reversed(group):
        formula = holding_where(as_result(root.value), root.region.conditions, otherwise=formula)
    return formula
