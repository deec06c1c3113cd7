"""A formula as people see it: guards dropped, trivial definitions put in, factors tidied."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from priooh._symbolic.definitions import (
    Divergent,
    Named,
    define,
    in_order,
    is_constant,
    is_trivial,
    symbols_in,
)
from priooh._symbolic.evaluate import evaluate, is_positive
from priooh._symbolic.nodes import Case, Exists, Guard, NearZero, Result
from priooh._symbolic.rewrite import Inliner, Rewriter, assemble, factored, inline, is_low_degree, tree_size

_ONCE = 30  # a definition used once is put in if it has at most this many nodes
_FACTORED = 80  # larger formulas never get shorter as one fraction


class Usual(Rewriter):
    """Takes the usual branch of each guard that the numbers leave open, and collects its margin."""

    def __init__(self) -> None:
        super().__init__()
        self.margins: dict[sp.Expr, sp.Expr] = {}

    def keeps(self, symbol: Named) -> bool:
        return symbol.is_input

    def definition(self, symbol: Named, value: sp.Expr) -> sp.Expr:
        return value if isinstance(value, Divergent) else super().definition(symbol, value)

    def node(self, expr: sp.Expr) -> sp.Expr:
        if isinstance(expr, Case):
            return self(expr.args[0 if self._holds(expr) else 2])
        if isinstance(expr, NearZero):
            vanishes = is_constant(expr.args[1]) and evaluate(expr.args[1]) == 0
            return self(expr.args[2 if vanishes else 0])
        if isinstance(expr, Guard):
            value = self(expr.usual)
            return sp.oo if isinstance(expr, Result) and isinstance(value, Divergent) else value
        args = [self(arg) for arg in expr.args]
        if any(isinstance(arg, Divergent) for arg in args):
            return sp.S.Zero if expr.is_Mul and sp.S.Zero in args else Divergent()
        return assemble(expr, args)

    def _holds(self, case: Case) -> bool:
        if is_constant(case.args[1]):
            return is_positive(case.args[1])
        margin = self(case.args[1])
        if isinstance(margin, Divergent):
            return False
        if _is_small(margin, 200) and inline(margin).is_nonpositive:
            return False
        self.margins[case] = margin
        return True


def _is_small(expr: sp.Expr, limit: int) -> bool:
    """Whether it has at most `limit` nodes with its definitions put in. It looks at no more than that."""
    stack = [expr]
    for _ in range(limit):
        node = stack.pop()
        stack += [node.value] if isinstance(node, Named) and not node.is_input else node.args
        if not stack:
            return True
    return False


def usual(expr: sp.Expr) -> sp.Expr:
    """`expr` as one plain SymPy expression."""
    return inline(Usual().run([Result(expr)])[0])


@dataclass(frozen=True)
class View:
    """The results `roots`, with one list of definitions for all of them."""

    roots: tuple[sp.Expr, ...]

    @cached_property
    def _usual(self) -> tuple[Usual, list[sp.Expr]]:
        rewriter = Usual()
        return rewriter, rewriter.run(list(self.roots))

    @cached_property
    def expressions(self) -> list[sp.Expr]:
        return _tell_apart([_shortest(root) for root in _put_in(self._usual[1])])

    @cached_property
    def definitions(self) -> dict[sp.Symbol, sp.Expr]:
        """Each after those that it uses."""
        return {s: s.value for s in in_order(self.expressions, lambda s: s.is_input)}

    @cached_property
    def outermost_first(self) -> list[tuple[Named, sp.Expr]]:
        """The definitions in reading order: each after those that use it."""
        depth: Counter[Named] = Counter()
        for symbol in reversed(self.definitions):
            for child in symbol.children:
                depth[child] = max(depth[child], depth[symbol] + 1)
        return sorted(self.definitions.items(), key=lambda item: (depth[item[0]], item[0].name))

    @cached_property
    def plain(self) -> list[sp.Expr]:
        return [inline(expr) for expr in self.expressions]

    @cached_property
    def conditions(self) -> list[sp.Basic]:
        """Inequalities in the parameters under which the usual form holds, without the implied ones."""
        return _strongest(self._usual[0].margins.values())

    @cached_property
    def provisos(self) -> list[sp.Basic]:
        """Those of the conditions that make moments exist. Stability goes without saying; these do not."""
        return _strongest(margin for case, margin in self._usual[0].margins.items() if isinstance(case, Exists))


def _strongest(given: Iterable[sp.Expr]) -> list[sp.Basic]:
    margins: list[sp.Expr] = []
    for margin in dict.fromkeys(map(inline, given)):
        if not (_is_evident(margin) or any((margin - kept).is_nonnegative for kept in margins)):
            margins = [kept for kept in margins if not (kept - margin).is_nonnegative] + [margin]
    return [inequality(margin) for margin in margins]


def _is_evident(margin: sp.Expr) -> bool:
    # A margin 1 + x, with x a load or a square, only asks that x be finite.
    one, rest = margin.as_coeff_Add()
    return bool(margin.is_positive or (one == 1 and rest.is_Pow and rest.exp == 2))


def inequality(margin: sp.Expr) -> sp.Basic:
    """margin > 0, written without minus signs: ρ < 1."""
    costs = sp.Add(*(-term for term in sp.Add.make_args(margin) if term.could_extract_minus_sign()))
    return sp.StrictLessThan(costs, margin + costs, evaluate=margin.is_number)


def tidy(expr: sp.Expr) -> sp.Expr:
    """Take common numbers and minus signs out of bracketed sums."""
    if not expr.args:
        return expr
    expr = assemble(expr, [tidy(arg) for arg in expr.args])
    if not (expr.is_Mul or expr.is_Pow):
        return expr
    factors = []
    for factor in sp.Mul.make_args(expr):
        base, exponent = factor.as_base_exp()
        if base.is_Add and exponent.is_Integer:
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


def _nesting(expr: sp.Expr) -> int:
    """How deeply sums lie within sums. A factor such as 1 − ρ does not count."""
    return (expr.is_Add and tree_size(expr) > 5) + max(map(_nesting, expr.args), default=0)


def _put_in(roots: list[sp.Expr]) -> list[sp.Expr]:
    uses: Counter[sp.Expr] = Counter()
    for value in roots + [s.value for s in in_order(roots, lambda s: s.is_input)]:
        uses.update(node for node in sp.preorder_traversal(value) if node.is_Symbol)

    results = set(roots)
    # The terms of a result itself may be longer, and so may their factors.
    outer = {child for root in roots for child in getattr(root, "children", ())}
    products = [s for s in outer if not s.label.landmark and s.value is not None and s.value.is_Mul]
    outer.update(factor for product in products for factor in product.value.args)

    class PutIn(Inliner):
        def definition(self, symbol: Named, value: sp.Expr) -> sp.Expr:
            value = tidy(value)
            size = tree_size(value)
            if value.is_Rational or is_trivial(value) or symbol in results:
                return value
            if symbol.label.landmark or value.has(sp.Float):  # a sample's moments keep their names
                return define(symbol.label, value)
            short = size <= 4 or (size <= 5 and not any(isinstance(s, Named) for s in value.free_symbols))
            fits = size <= 3 * _ONCE if symbol in outer else size <= _ONCE and _nesting(value) < 2
            reciprocal = value.is_Pow and value.exp == -1 and size <= 9
            if short or reciprocal or (fits and uses[symbol] == 1):
                return value
            return define(symbol.label, value)

    return [tidy(root) for root in PutIn().run(roots)]


def _shortest(root: sp.Expr) -> sp.Expr:
    """`root` as a single fraction, such as 1/(μ − λ), where that is much shorter."""
    if is_constant(root) or not _is_small(root, _FACTORED):
        return root
    plain = inline(root)
    if any(isinstance(s, Named) for s in symbols_in(plain)) or not plain.is_rational_function():
        return root
    if not is_low_degree(plain):
        return root
    # In light traffic each factor should be positive, and rates are what sympy.factor puts first.
    fraction = factored(plain, lambda base: base.as_ordered_terms()[-1].could_extract_minus_sign())
    size = tree_size(root) + sum(tree_size(s.value) + 1 for s in in_order([root]))
    shorter = tree_size(fraction) < 0.8 * size and not fraction.could_extract_minus_sign()
    return fraction if shorter else root


def _tell_apart(roots: list[sp.Expr]) -> list[sp.Expr]:
    """Number the definitions that share a name, as in a formula that joins two models."""
    definitions = in_order(roots, lambda s: s.is_input)
    values = roots + [s.value for s in definitions]
    taken = Counter({s.name for v in values for s in symbols_in(v) if not isinstance(s, Named) or s.is_input})

    class Numbering(Inliner):
        def definition(self, symbol: Named, value: sp.Expr) -> sp.Expr:
            name = symbol.label
            taken[name.name] += 1
            if (copy := taken[name.name]) > 1:
                name = replace(
                    name,
                    name=f"{name.name}_v{copy}",
                    text=f"{name.text}⟨{copy}⟩",
                    latex=rf"{name.latex}\langle{copy}\rangle",
                )
            return define(name, value)

    return Numbering().run(roots)
