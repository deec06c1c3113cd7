"""Rebuilding a graph of definitions: substitution, differentiation, and putting definitions in."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import sympy as sp

from priooh import _limits
from priooh._errors import ModelError
from priooh._symbolic.definitions import Divergent, Named, define, in_order, redefine
from priooh._symbolic.nodes import Case, Guard, NearZero, Result, Steady, if_finite, power
from priooh._symbolic.notation import Label, label


def assemble(node: sp.Expr, args: list[sp.Expr]) -> sp.Expr:
    """`node` with new arguments."""
    if all(new is old for new, old in zip(args, node.args, strict=True)):
        return node
    return power(*args) if node.is_Pow else node.func(*args)


class Rewriter:
    """Rebuilds expressions bottom-up, each shared part once. Subclasses override `node` and `definition`."""

    def __init__(self, replacements: Mapping[sp.Expr, sp.Expr] | None = None) -> None:
        self.done = dict(replacements or {})

    def run(self, roots: list[sp.Expr]) -> list[sp.Expr]:
        for symbol in in_order(roots, lambda s: s in self.done or self.keeps(s)):
            self.done[symbol] = self.definition(symbol, self(symbol.value))
        return [self(root) for root in roots]

    def __call__(self, expr: sp.Expr) -> sp.Expr:
        if expr not in self.done:
            self.done[expr] = self.node(expr)
        return self.done[expr]

    def keeps(self, symbol: Named) -> bool:
        return False

    def node(self, expr: sp.Expr) -> sp.Expr:
        return assemble(expr, [self(arg) for arg in expr.args])

    def definition(self, symbol: Named, value: sp.Expr) -> sp.Expr:
        return redefine(symbol, value)


class Inliner(Rewriter):
    """Puts every definition in."""

    def keeps(self, symbol: Named) -> bool:
        return symbol.is_input

    def definition(self, symbol: Named, value: sp.Expr) -> sp.Expr:
        return value


def tree_size(expr: sp.Expr, sizes: dict[sp.Expr, int] | None = None) -> int:
    """The number of nodes that printing `expr` would visit."""
    sizes = {} if sizes is None else sizes
    if expr not in sizes:
        sizes[expr] = 1 + sum(tree_size(arg, sizes) for arg in expr.args)
    return sizes[expr]


def factored(expr: sp.Expr, is_reversed: Callable[[sp.Expr], bool]) -> sp.Expr:
    """`sympy.factor`, with each sum that `is_reversed` turned round: 1 − y, not y − 1."""
    # SymPy would take exp(13/100) for the 13th power of a variable, and then take for ever.
    opaque = {node: sp.Dummy() for node in expr.atoms(sp.Function, sp.Pow) if not (node.is_Pow and node.exp.is_Integer)}
    product = sp.factor(expr.xreplace(opaque)).xreplace({dummy: node for node, dummy in opaque.items()})
    factors = []
    for factor in sp.Mul.make_args(product):
        base, n = factor.as_base_exp()
        factors += [(-1) ** n, (-base) ** n] if base.is_Add and n.is_Integer and is_reversed(base) else [factor]
    return sp.Mul(*factors)


def is_low_degree(expr: sp.Expr) -> bool:
    """Whether SymPy can afford to expand it, as `factor` and `cancel` do. (a + b + c)^999 would take for ever."""

    def degree(node: sp.Expr) -> float:
        if node.is_Pow and node.exp.is_Number:
            return float(abs(node.exp)) * degree(node.base)
        parts = [degree(arg) for arg in node.args]
        return sum(parts) if node.is_Mul else max(parts, default=float(node.is_Symbol))

    return degree(expr) <= 16


def inlined_size(root: sp.Expr) -> int:
    sizes: dict[sp.Expr, int] = {}
    for symbol in in_order([root], lambda s: s.is_input):
        sizes[symbol] = tree_size(symbol.value, sizes)
    return tree_size(root, sizes)


def inline(root: sp.Expr) -> sp.Expr:
    """One expression, with the definitions put in."""
    if any(not s.constant for s in in_order([root])) and inlined_size(root) > _limits.EXPRESSION_NODES:
        raise ModelError(
            f"as one expression this formula has more than {_limits.EXPRESSION_NODES:,} nodes; "
            "use its expression and definitions, or lambdify it"
        )
    return Inliner().run([root])[0]


def derivative_label(of: Label, by: str) -> Label:
    """The name of a derivative by the parameter written `by`."""
    role = of.role._replace(put_in_up_to=max(of.role.put_in_up_to, 12))
    return label(rf"\partial_{{{by}}} {of.latex}", of.words and f"rate of change of: {of.words}", role)


def differentiate(root: sp.Expr, parameter: sp.Symbol, written: str) -> sp.Expr:
    """The derivative of `root`, with one new definition for each old one. `written` names the parameter."""
    slopes: dict[sp.Expr, sp.Expr] = {parameter: sp.S.One}

    def slope(expr: sp.Expr) -> sp.Expr:
        if expr not in slopes:
            slopes[expr] = _chain_rule(expr, slope)
        return slopes[expr]

    for symbol in in_order([root], lambda s: s == parameter):
        slopes[symbol] = define(derivative_label(symbol.label, written), slope(symbol.value))
    return slope(root)


def _chain_rule(expr: sp.Expr, slope: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    args = expr.args
    if isinstance(expr, Case | NearZero):
        usual, margin, other = args
        return expr.func(slope(usual), margin, slope(other))
    if isinstance(expr, Result):
        # Where the value is infinite the slope is said to be so, even if its own formula is finite.
        return Result(if_finite(expr.usual**2, slope(expr.usual), Divergent()))
    if isinstance(expr, Steady):
        return expr.func(*map(slope, args))
    if isinstance(expr, Guard):
        return slope(expr.usual)
    if not args or isinstance(expr, sp.ceiling):  # between its jumps
        return expr if expr is sp.oo else sp.S.Zero
    if expr.is_Add:
        return sp.Add(*map(slope, args))
    moving = [i for i, arg in enumerate(args) if slope(arg) != 0]
    if expr.is_Mul:
        return sp.Add(*(sp.Mul(*args[:i], slope(args[i]), *args[i + 1 :]) for i in moving))
    if expr.is_Pow:
        base, exponent = args
        partials = [exponent * power(base, exponent - 1), expr * sp.log(base) if 1 in moving else 0]
        return sp.Add(*(partials[i] * slope(args[i]) for i in moving))
    return sp.Add(*(expr.fdiff(i + 1) * slope(args[i]) for i in moving))
