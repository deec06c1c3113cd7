"""Equal forms of one expression that are easier to read."""

from __future__ import annotations

import math
from collections.abc import Iterator

import sympy as sp

from priooh._symbolic.definitions import Named
from priooh._symbolic.rewrite import assemble, factored, is_low_degree


def is_small(expr: sp.Expr, limit: int) -> bool:
    """Whether it has at most `limit` nodes with its definitions put in. It looks at no more than that."""
    stack = [expr]
    for _ in range(limit):
        node = stack.pop()
        stack += [node.value] if isinstance(node, Named) and not node.is_input else node.args
        if not stack:
            return True
    return False


def tidy(expr: sp.Expr) -> sp.Expr:
    """Undo fractions within fractions, and take common numbers and minus signs out of bracketed sums."""
    if not expr.args:
        return expr
    expr = assemble(expr, [tidy(arg) for arg in expr.args])
    if expr.is_Add:
        return _over_common_denominators(expr)
    if not (expr.is_Mul or expr.is_Pow):
        return expr
    sums = [factor for factor in sp.Mul.make_args(expr) if factor.is_Add and any(map(_below, factor.args))]
    if len(sums) == 1:
        return sp.Add(*(_without_content(expr / sums[0] * term) for term in sums[0].args))
    return _without_content(expr)


def _below(term: sp.Expr) -> sp.Expr | None:
    """The product of the sums by which it divides, such as 1 / (1 − ρ)."""
    found = [f for f in sp.Mul.make_args(term) if f.is_Pow and f.base.is_Add and f.exp.is_Integer and f.exp < 0]
    return sp.Mul(*found) if found else None


def _by_denominator(total: sp.Expr) -> dict[sp.Expr | None, list[sp.Expr]]:
    groups: dict[sp.Expr | None, list[sp.Expr]] = {}
    for term in sp.Add.make_args(total):
        groups.setdefault(_below(term), []).append(term)
    return groups


def _over_common_denominators(total: sp.Expr) -> sp.Expr:
    """a / (3x) + b / (3x) is (a + b) / (3x)."""
    groups = _by_denominator(total)
    joined = groups.pop(None, [])
    for below, terms in groups.items():
        alike: dict[sp.Expr, list[sp.Expr]] = {}
        for term in terms:
            alike.setdefault(abs(term.as_coeff_Mul()[0]), []).append(term / below)
        joined += [_without_content(below * sp.Add(*above)) for above in alike.values()]
    return sp.Add(*joined)


def _without_content(product: sp.Expr) -> sp.Expr:
    factors = []
    for factor in sp.Mul.make_args(product):
        base, exponent = factor.as_base_exp()
        if base.is_Add and exponent.is_Integer and not product.is_Add:
            coefficients = [term.as_coeff_Mul()[0] for term in base.args]
            content, sizes = base.primitive()[0], [abs(c) for c in coefficients]
            if content not in sizes or 1 in sizes or base.has(sp.Float):
                content = sp.S.One
            if all(c < 0 for c in coefficients):
                content = -content
            factors += [content**exponent, (base / content) ** exponent]
        else:
            factors.append(factor)
    return sp.Mul(*factors)


def _terms_when_expanded(expr: sp.Expr) -> tuple[float, float]:
    """Bounds for the numerator and the denominator. SymPy's time to factor them follows these."""
    if expr.is_Pow and expr.exp.is_Integer:
        n = abs(int(expr.exp))
        above, below = (math.comb(int(min(size, 1e6)) + n - 1, n) for size in _terms_when_expanded(expr.base))
        return (above, below) if expr.exp > 0 else (below, above)
    if not (expr.is_Add or expr.is_Mul):
        return 1, 1
    aboves, belows = zip(*map(_terms_when_expanded, expr.args), strict=True)
    return (
        (math.prod(aboves), math.prod(belows))
        if expr.is_Mul
        else (sum(aboves) * max(belows), max(belows) * min(belows))
    )


def is_affordable(expr: sp.Expr, terms: float) -> bool:
    """Whether SymPy can factor it quickly."""
    return not expr.has(sp.Float) and is_low_degree(expr) and sum(_terms_when_expanded(expr)) <= terms


def as_fraction(expr: sp.Expr) -> sp.Expr:
    """One fraction in factors, each of which is positive in light traffic where that can be told."""

    def smallness(term: sp.Expr) -> tuple[int, bool]:
        small = [s for s in term.free_symbols if isinstance(s, Named) or s.name.startswith(("lam", "λ", "rate"))]
        return sum(sp.degree(term, s) for s in small if term.is_polynomial(s)), not term.is_Number

    def is_reversed(base: sp.Expr) -> bool:
        # Where names do not tell, rates are what sympy.factor puts first.
        return bool(min(base.as_ordered_terms()[::-1], key=smallness).could_extract_minus_sign())

    return factored(expr, is_reversed)


def factored_forms(expr: sp.Expr, terms: float) -> Iterator[sp.Expr]:
    """As one fraction, and as one for each denominator, as far as SymPy can afford that."""
    if is_affordable(expr, terms):
        yield as_fraction(expr)
    parts = [sp.Add(*group) for group in _by_denominator(expr).values()]
    if len(parts) > 1 and all(is_affordable(part, terms) for part in parts):
        yield sp.Add(*map(as_fraction, parts))
