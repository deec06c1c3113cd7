"""Rebuilding a graph of definitions: to substitute in it, to put its definitions in, or to differentiate it.

SymPy's own `subs` and `diff` take a named symbol for a plain one, and never reach its value. The tools here go through
the definitions, innermost first, and rebuild each one once.

>>> import sympy as sp
>>> from priooh._symbolic.definitions import define
>>> from priooh._symbolic.notation import label
>>> from priooh._symbolic.rewrite import Rewriter, differentiate, inline
>>> rate, size = sp.symbols("rate size", positive=True)
>>> mean = size / (1 - define(label("rho"), rate * size))
>>> inline(mean)
size/(-rate*size + 1)
>>> Rewriter({rate: sp.Rational(1, 4), size: sp.Integer(2)}).run([mean])
[4]
>>> inline(differentiate(mean, rate, "rate"))
size**2/(-rate*size + 1)**2
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

import sympy as sp

from priooh import _limits
from priooh._errors import ModelError
from priooh._symbolic.definitions import Divergent, Named, define, definitions_of, in_order, redefine
from priooh._symbolic.nodes import CaseOnMargin, Guard, NearZero, ResultOrInfinity, TwoForms, if_finite, power
from priooh._symbolic.notation import Label, label

# Rewriting.


class Rewriter:
    """Rebuilds expressions from the leaves up, with `replacements` for some of their parts.

    A subclass changes what is built by overriding `node`, `definition` or `keeps`. Each shared part is rebuilt once:
    `done` maps it to its result.
    """

    def __init__(self, replacements: Mapping[sp.Expr, sp.Expr] | None = None) -> None:
        self.done = dict(replacements or {})

    def run(self, roots: list[sp.Expr]) -> list[sp.Expr]:
        """Rewrite `roots` and all the definitions that they need."""
        for symbol in in_order(roots, skip=lambda symbol: symbol in self.done or self.keeps(symbol)):
            new_value = self(symbol.value)
            self.done[symbol] = self.definition(symbol, new_value)
        return [self(root) for root in roots]

    def __call__(self, expr: sp.Expr) -> sp.Expr:
        """Rewrite one expression. Unlike `run`, this does not look into definitions that are not yet done."""
        if expr not in self.done:
            self.done[expr] = self.node(expr)
        return self.done[expr]

    def keeps(self, symbol: Named) -> bool:
        """Whether `run` leaves the value of this symbol alone."""
        return False

    def node(self, expr: sp.Expr) -> sp.Expr:
        """What takes the place of one node. By default it is the same operation on the rewritten arguments."""
        return with_arguments(expr, [self(arg) for arg in expr.args])

    def definition(self, symbol: Named, value: sp.Expr) -> sp.Expr:
        """What takes the place of `symbol`, given its rewritten `value`. By default it keeps its name."""
        return redefine(symbol, value)


def with_arguments(node: sp.Expr, args: list[sp.Expr]) -> sp.Expr:
    """The operation of `node`, applied to new arguments. It is the node itself if they have not changed."""
    if all(new is old for new, old in zip(args, node.args, strict=True)):
        return node
    if node.is_Pow:
        return power(*args)
    return node.func(*args)


class Inliner(Rewriter):
    """Puts every definition in: each symbol is replaced by its value. Inputs stay as they are."""

    def keeps(self, symbol: Named) -> bool:
        return symbol.is_input

    def definition(self, symbol: Named, value: sp.Expr) -> sp.Expr:
        return value


def inline(root: sp.Expr) -> sp.Expr:
    """`root` as one expression, with all its definitions put in. It raises `ModelError` if that would be huge."""
    has_symbolic_definitions = any(not symbol.constant for symbol in in_order([root]))
    if has_symbolic_definitions and inlined_size(root) > _limits.EXPRESSION_NODES:
        raise ModelError(
            f"as one expression this formula has more than {_limits.EXPRESSION_NODES:,} nodes; "
            "use its expression and definitions, or lambdify it"
        )
    return Inliner().run([root])[0]


def tree_size(expr: sp.Expr, sizes: dict[sp.Expr, int] | None = None) -> int:
    """The number of nodes that printing `expr` would visit. `sizes` holds the sizes that are already known."""
    if sizes is None:
        sizes = {}
    if expr not in sizes:
        sizes[expr] = 1 + sum(tree_size(arg, sizes) for arg in expr.args)
    return sizes[expr]


def inlined_size(root: sp.Expr) -> int:
    """The number of nodes that `root` would have with its definitions put in, found without building it."""
    sizes: dict[sp.Expr, int] = {}
    for symbol in definitions_of([root]):
        sizes[symbol] = tree_size(symbol.value, sizes)
    return tree_size(root, sizes)


# Differentiating with respect to a parameter.

_MAX_UNNAMED_DERIVATIVE_LENGTH = 12  # Displays put in a derivative with this many nodes, whatever its role.


def differentiate(root: sp.Expr, parameter: sp.Symbol, written: str) -> sp.Expr:
    """The derivative of `root`, with one new definition for each old one. `written` is the parameter's LaTeX."""
    derivatives = _Derivatives(parameter)
    for symbol in in_order([root], skip=lambda symbol: symbol == parameter):
        name = derivative_label(symbol.label, written)
        derivatives.known[symbol] = define(name, derivatives.of(symbol.value))
    return derivatives.of(root)


def derivative_label(of: Label, by: str) -> Label:
    """The label for the derivative of the quantity `of` with respect to the parameter whose LaTeX is `by`."""
    words = f"rate of change of: {of.words}" if of.words else ""
    put_in_up_to = max(of.role.put_in_up_to, _MAX_UNNAMED_DERIVATIVE_LENGTH)
    role = of.role._replace(put_in_up_to=put_in_up_to)
    return label(rf"\partial_{{{by}}} {of.latex}", words, role)


class _Derivatives:
    """The rules of differentiation. A symbol counts as a constant unless its derivative is in `known`."""

    def __init__(self, parameter: sp.Symbol) -> None:
        self.known: dict[sp.Expr, sp.Expr] = {parameter: sp.S.One}

    def of(self, expr: sp.Expr) -> sp.Expr:
        """The derivative of `expr`."""
        if expr not in self.known:
            self.known[expr] = self._of_guard(expr) if isinstance(expr, Guard) else self._of_operation(expr)
        return self.known[expr]

    def _of_guard(self, guard: Guard) -> sp.Expr:
        usual = self.of(guard.usual)
        if isinstance(guard, CaseOnMargin):
            return guard.func(usual, guard.margin, self.of(guard.otherwise))
        if isinstance(guard, NearZero):
            return guard.func(usual, guard.distance, self.of(guard.near_zero))
        if isinstance(guard, TwoForms):
            return guard.func(usual, self.of(guard.computed))
        if isinstance(guard, ResultOrInfinity):
            # Where the value is infinite, we call its derivative infinite too, even if that has a finite formula.
            return ResultOrInfinity(if_finite(guard.usual**2, usual, Divergent()))
        return usual

    def _of_operation(self, expr: sp.Expr) -> sp.Expr:
        if expr is sp.oo:
            return sp.oo
        if not expr.args or isinstance(expr, sp.ceiling):  # A ceiling is constant between its jumps.
            return sp.S.Zero
        inner_derivatives = list(map(self.of, expr.args))
        if expr.is_Add:
            return sp.Add(*inner_derivatives)
        terms = [_chain_rule_term(expr, i, inner) for i, inner in enumerate(inner_derivatives) if inner != 0]
        return sp.Add(*terms)


def _chain_rule_term(expr: sp.Expr, position: int, inner: sp.Expr) -> sp.Expr:
    """The partial derivative of `expr` in the argument at `position`, times `inner`, that argument's derivative."""
    if expr.is_Mul:
        factors = list(expr.args)
        factors[position] = inner
        return sp.Mul(*factors)
    if expr.is_Pow and position == 0:
        return expr.exp * power(expr.base, expr.exp - 1) * inner
    if expr.is_Pow:
        return expr * sp.log(expr.base) * inner
    return expr.fdiff(position + 1) * inner  # SymPy counts arguments from 1.


# Factoring.

_MAX_DEGREE_TO_EXPAND = 16


def factored(expr: sp.Expr, is_reversed: Callable[[sp.Expr], bool]) -> sp.Expr:
    """`expr` as `sympy.factor` gives it, but with each sum for which `is_reversed` is true turned round.

    This lets the caller have 1 − ρ where SymPy writes −(ρ − 1).
    """
    factors = []
    for factor in sp.Mul.make_args(_factor_as_polynomial(expr)):
        base, n = factor.as_base_exp()
        if base.is_Add and n.is_Integer and is_reversed(base):
            factors += [(-1) ** n, (-base) ** n]
        else:
            factors.append(factor)
    return sp.Mul(*factors)


def _factor_as_polynomial(expr: sp.Expr) -> sp.Expr:
    """`sympy.factor`, with each function call and each root taken for a variable of its own.

    SymPy would otherwise take exp(13/100) for the 13th power of a variable, and then take for ever.
    """
    stand_ins = {}
    for node in expr.atoms(sp.Function, sp.Pow):
        is_whole_power = node.is_Pow and node.exp.is_Integer
        if not is_whole_power:
            stand_ins[node] = sp.Dummy()
    product = sp.factor(expr.xreplace(stand_ins))
    return product.xreplace({stand_in: node for node, stand_in in stand_ins.items()})


def is_low_degree(expr: sp.Expr) -> bool:
    """Whether SymPy can afford to expand it, as `factor` and `cancel` do. (a + b + c)^999 would take for ever."""
    return _degree(expr) <= _MAX_DEGREE_TO_EXPAND


def _degree(expr: sp.Expr) -> float:
    """The total degree in all symbols, where a division counts like a multiplication."""
    if not expr.args:
        return 1.0 if expr.is_Symbol else 0.0
    if expr.is_Pow and expr.exp.is_Number:
        return float(abs(expr.exp)) * _degree(expr.base)
    degrees = [_degree(arg) for arg in expr.args]
    return sum(degrees) if expr.is_Mul else max(degrees)
