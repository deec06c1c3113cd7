"""Series, limits, roots and simpler forms of a formula's graph, within its model's domain."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import sympy as sp

from priooh._errors import ModelError, NoFormulaError
from priooh._laws.base import Array
from priooh._model.specimens import Specimens
from priooh._symbolic.definitions import Divergent, Named, define, in_order, is_constant, parameters_of
from priooh._symbolic.domain import Constraint
from priooh._symbolic.laurent import Approach, Infinite, Laurent, ZeroTest, polynomial
from priooh._symbolic.nodes import Case, Opaque, Rewritten
from priooh._symbolic.notation import Role, label
from priooh._symbolic.readable import readable, reading_cost
from priooh._symbolic.rewrite import Inliner, Rewriter, inline, inlined_size
from priooh._symbolic.series import NotAnalytic
from priooh._symbolic.tidy import factored_forms, is_small, tidy
from priooh._symbolic.view import Usual

_TERMS = 1500  # of a polynomial that SymPy factors in about a second


def holding_where(value: sp.Expr, margins: Iterable[sp.Expr]) -> sp.Expr:
    """`value` where all the margins are positive, and unknown elsewhere."""
    for margin in dict.fromkeys(margins):
        value = Case(value, margin, sp.nan)
    return value


def shown(root: sp.Expr) -> tuple[sp.Expr, list[sp.Expr]]:
    """The form that people see, and the margins that must be positive for it."""
    rewriter = Usual()
    return rewriter.run([root])[0], list(rewriter.margins.values())


def simplest(expr: sp.Expr) -> sp.Expr:
    """The shortest that we find of an expression without guards: as it is, in its loads, or in its parameters."""
    if is_constant(expr):
        return expr
    if ZeroTest()(expr):
        return sp.S.Zero
    (start,) = readable([expr], factor=False)
    # A reader knows the paper's symbols, so their definitions count for little, and giving them up must gain much.
    is_generic = any(isinstance(p, Named) for p in parameters_of([start]))
    weight, forms = 0.2 if is_generic else 1.0, [(1.0, start)]
    for price, keeps in (
        ((1.2, lambda s: s.label.role.routine), (1.5, lambda s: False)) if is_small(start, 1000) else ()
    ):
        plain = tidy(Opened(keeps).run([start])[0])
        factored = factored_forms(plain, _TERMS) if len(plain.free_symbols) <= 12 else ()
        forms += [(price if is_generic else 1.1, plain), *((1.6 if is_generic else 0.9, form) for form in factored)]
    return min(forms, key=lambda pair: pair[0] * reading_cost(pair[1], weight))[1]


def simplified(root: sp.Expr) -> sp.Expr:
    """The same values, shown in a simpler form."""
    form = shown(root)[0]
    return root if form.has(sp.oo, sp.nan) else Rewritten(simplest(form), root)


class Opened(Inliner):
    """Puts in all definitions but those that it `keeps`."""

    def __init__(self, keeps: Callable[[Named], bool]) -> None:
        super().__init__()
        self._keeps = keeps

    def keeps(self, symbol: Named) -> bool:
        return symbol.is_input or self._keeps(symbol)


class _Side:
    """A formula as its parameter comes to `value` from one side, or grows for ever."""

    def __init__(self, root: sp.Expr, x: sp.Symbol, value: sp.Expr, sign: int, domain: Sequence[Constraint]) -> None:
        self.sign = sign
        path = polynomial(sp.Integer(sign), start=-1) if value.is_infinite else polynomial(value, sp.Integer(sign))
        self.approach = Approach(x, path)
        self.domain = [replace(c, expr=self._leading(c.expr)) for c in domain if c.relation != "whole"]
        self.root = root

    def _leading(self, expr: sp.Expr) -> sp.Expr:
        try:
            series = self.approach.of(expr).trimmed()
        except NotAnalytic:
            return sp.S.One
        return series.term(0) if series else sp.S.Zero

    def points(self, specimens: Specimens, stable: bool = True) -> Array:
        """Where the other parameters let this side lie in the domain, and in the stable region."""
        margins = [*self.approach.margins, *self.approach.edges] if stable else []
        return specimens.inside(margins, self.domain)

    def series(self) -> Laurent:
        return self.approach.of(self.root)

    def guarded(self, value: sp.Expr) -> sp.Expr:
        return holding_where(value, self.approach.margins)


def _sides(
    root: sp.Expr, x: sp.Symbol, value: sp.Expr, domain: Sequence[Constraint], specimens: Specimens
) -> list[_Side]:
    signs = [int(sp.sign(value))] if value.is_infinite else [1, -1]
    sides = [
        _Side(root, x, value, sign, domain)
        for sign in signs
        if sign > 0 or not (x.is_nonnegative and value in (0, -sp.oo))
    ]
    sides = [side for side in sides if side.points(specimens, stable=False).any()]
    if not sides:
        raise ModelError(f"{x} cannot come near {value} within the model's domain")
    return sides


def taylor(root: sp.Expr, x: sp.Symbol, about: sp.Expr, order: int, domain: Sequence[Constraint]) -> sp.Expr:
    """The Taylor polynomial of this order."""
    side, *_ = _sides(root, x, about, domain, specimens := Specimens())
    try:
        series = side.series()
        if any(series.coefficient(power) != 0 for power in range(series.start, 0)):
            raise NotAnalytic("it has a pole there; multiply that out first")
        coefficients = [shown(series.coefficient(power) * side.sign**power) for power in range(order + 1)]
        if any(value.has(sp.oo, Divergent) for value, _ in coefficients) or not side.points(specimens).any():
            raise Infinite("it or its derivative is infinite there")
    except NotAnalytic as error:
        raise NoFormulaError(f"we have no Taylor series at {x} = {about}: {error}") from None
    names = (label(f"t_{{{power}}}", f"coefficient of order {power}", Role(12)) for power in range(order + 1))
    terms = (define(name, simplest(value)) for name, (value, _) in zip(names, coefficients, strict=True))
    total = sp.Add(*(term * (x - about) ** power for power, term in enumerate(terms)))
    return side.guarded(holding_where(Rewritten(total, total), (m for _, margins in coefficients for m in margins)))


def limit(root: sp.Expr, x: sp.Symbol, value: sp.Expr, domain: Sequence[Constraint]) -> sp.Expr:
    """The limit from the stable side, or from both if both are."""
    specimens = Specimens()
    found = []
    for side in _sides(root, x, value, domain, specimens):
        try:
            series = side.series()
            poles = [c for power in range(series.start, 0) if (c := series.coefficient(power)) != 0]
            result, margins = shown(series.coefficient(0) if not poles else poles[0])
        except Infinite:
            continue
        except NotAnalytic as error:
            return _by_sympy(root, x, value, side.sign, str(error))
        if (points := side.points(specimens) & specimens.inside(margins)).any():
            result = _infinity(specimens.values([result])[0][points]) if poles else simplest(result)
            found.append((result, side.guarded(holding_where(Rewritten(result, result), margins))))
    if len(found) == 2 and found[0][0] != found[1][0] and not ZeroTest()(found[0][0] - found[1][0]):
        raise ModelError(f"there is no limit at {x} = {value}: the two sides differ")
    if found:
        return found[0][1]
    # No side is stable, and there the formula's own guards know the value.
    return Rewriter({x: sp.Integer(10) ** 60 * sp.sign(value) if value.is_infinite else value}).run([root])[0]


def _infinity(leading: Array) -> sp.Expr:
    if not ((leading > 0).all() or (leading < 0).all()):
        raise NoFormulaError("the limit is infinite, and its sign depends on the other parameters; give them values")
    return sp.oo if leading[0] > 0 else -sp.oo


def _by_sympy(root: sp.Expr, x: sp.Symbol, value: sp.Expr, sign: int, reason: str) -> sp.Expr:
    form, margins = shown(root)
    hidden = any(s.value.has(Opaque) for s in in_order([form])) or form.has(Opaque)
    if hidden or inlined_size(form) > 150:
        raise NoFormulaError(f"we cannot take the limit at {x} = {value}: {reason}")

    def of(expr: sp.Expr) -> sp.Expr:
        return sp.limit(inline(expr), x, value, "+" if sign > 0 else "-")

    try:
        result, bounds = of(form), [of(margin) for margin in margins]
    except (NotImplementedError, ValueError, TypeError):
        result, bounds = sp.nan, []
    if result.has(sp.Limit, sp.nan, sp.zoo) or any(b.has(sp.Limit, -sp.oo) or b.is_negative for b in bounds):
        raise NoFormulaError(f"we cannot take the limit at {x} = {value} from a stable side: {reason}")
    return holding_where(result, (bound for bound in bounds if bound.is_finite is not False and bound != 0))
