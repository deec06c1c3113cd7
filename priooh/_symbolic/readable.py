"""Which definitions a reader sees, and in which order."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace
from itertools import permutations

import sympy as sp

from priooh._symbolic.definitions import Named, define, in_order, is_constant, is_trivial, symbols_in
from priooh._symbolic.notation import Label, is_piece
from priooh._symbolic.rewrite import Inliner, inline, tree_size
from priooh._symbolic.tidy import factored_forms, is_small, tidy

_SUMMAND = 130  # nodes; a longer sum keeps its name within the next, so that n classes take space in proportion to n
_PIECE = 2000  # nodes
_FIRST = {"w": 0, "v": 0, "m": 1, "kappa": 2, "E": 3, "beta": 4}  # among definitions at one depth
_CLOSED = 700  # nodes; a larger formula never gets shorter in its parameters alone
_NAME = 8  # nodes that a reader would give to be spared one definition


def readable(roots: list[sp.Expr], factor: bool = True) -> list[sp.Expr]:
    """The results, with only the definitions that are worth their names."""
    shown = _into_results(_WriteOut().run(_PutIn().run(roots)))
    return _tell_apart([_in_closed_form(tidy(root)) if factor else tidy(root) for root in shown])


def is_evident(symbol: Named) -> bool:
    """Whether it needs no definition: the variance of an unknown law."""
    value: sp.Expr = symbol.value
    inputs = [s for s in symbols_in(value) if isinstance(s, Named) and s.is_input]
    return symbol.name.startswith("Var") and any(value == second - mean**2 for mean, second in permutations(inputs, 2))


def _summands(value: sp.Expr) -> dict[Named, sp.Expr]:
    named = (s for s in symbols_in(value) if isinstance(s, Named) and not s.is_input)
    return {s: s.value for s in named if s.label.role.summand and tree_size(s.value) <= _SUMMAND}


class _PutIn(Inliner):
    def definition(self, symbol: Named, value: sp.Expr) -> sp.Expr:
        role = symbol.label.role
        if role.summand:
            value = value.xreplace({s: inner for s, inner in _summands(value).items() if s in sp.Add.make_args(value)})
        value = tidy(value)
        if value.is_Rational or is_trivial(value):
            return value
        named = define(symbol.label, value)
        # A sample's moments keep their names.
        keep = tree_size(value) > role.put_in_up_to or (value.has(sp.Float) and role.routine) or is_evident(named)
        return named if keep else value


class _WriteOut(Inliner):
    def definition(self, symbol: Named, value: sp.Expr) -> sp.Expr:
        written_out = symbol.label.role.written_out and tree_size(value) <= _SUMMAND
        return value if written_out else define(symbol.label, value)


def _into_results(roots: list[sp.Expr]) -> list[sp.Expr]:
    """Open each result, and write out in it the pieces and the sums over classes that nothing else uses."""
    roots = [root.value if isinstance(root, Named) and not root.is_input else root for root in roots]
    values = roots + [s.value for s in in_order(roots, lambda s: s.is_input)]
    uses = Counter(node for value in values for node in sp.preorder_traversal(value) if node.is_Symbol)

    def is_written_out(symbol: sp.Symbol) -> bool:
        if not isinstance(symbol, Named) or symbol.is_input or uses[symbol] > 1:
            return False
        role, size = symbol.label.role, tree_size(symbol.value)
        return size <= _PIECE if is_piece(symbol.label) else role.summand and role.put_in_up_to > 0 and size <= _SUMMAND

    return [root.xreplace({s: s.value for s in filter(is_written_out, symbols_in(root))}) for root in roots]


def reading_cost(root: sp.Expr, weight: float = 1.0) -> float:
    """How much there is to read, if its definitions have this weight."""
    return tree_size(root) + weight * sum(tree_size(s.value) + _NAME for s in in_order([root], lambda s: s.is_input))


def _in_closed_form(root: sp.Expr) -> sp.Expr:
    """`root` in its parameters alone, such as 1/(μ − λ), where that is about as short."""
    if is_constant(root) or not is_small(root, _CLOSED):
        return root
    plain = inline(root)
    if any(isinstance(s, Named) for s in symbols_in(plain)) or not plain.is_rational_function():
        return root
    forms = [form for form in (tidy(plain), *factored_forms(plain, 400)) if not form.could_extract_minus_sign()]
    best = min(forms, key=tree_size, default=root)
    has_definitions = bool(in_order([root]))
    return best if tree_size(best) < (1.35 if has_definitions else 0.8) * reading_cost(root) else root


def numbered(name: Label, copy: int) -> Label:
    """The name for a further quantity that would be called the same."""
    return replace(
        name, name=f"{name.name}_v{copy}", text=f"{name.text}⟨{copy}⟩", latex=rf"{name.latex}\langle{copy}\rangle"
    )


def _tell_apart(roots: list[sp.Expr]) -> list[sp.Expr]:
    """Number the definitions that share a name, as in a formula that joins two models."""
    values = roots + [s.value for s in in_order(roots, lambda s: s.is_input)]
    taken = Counter({s.name for v in values for s in symbols_in(v) if not isinstance(s, Named) or s.is_input})

    class Numbering(Inliner):
        def definition(self, symbol: Named, value: sp.Expr) -> sp.Expr:
            taken[symbol.name] += 1
            copy = taken[symbol.name]
            return define(symbol.label if copy == 1 else numbered(symbol.label, copy), value)

    return Numbering().run(roots)


def _natural(name: str) -> list[str]:
    return [part.zfill(6) for part in re.split(r"(\d+)", name)]


def in_reading_order(roots: list[sp.Expr]) -> list[Named]:
    """From the outermost inwards, with the moments of one quantity together and in rising order."""
    symbols = in_order(roots, lambda s: s.is_input)
    depth: Counter[Named] = Counter()
    for symbol in reversed(symbols):
        for child in () if symbol.label.role.routine else symbol.children:
            depth[child] = max(depth[child], depth[symbol] + 1)

    def group(symbol: Named) -> str:
        return re.sub(r"(?<=\d)_\d+(?=$|_v\d+$)", "", re.sub(r"^v_", "w_", symbol.name))

    first: dict[str, int] = {}
    for symbol in symbols:
        first[group(symbol)] = min(first.get(group(symbol), depth[symbol]), depth[symbol])

    def place(symbol: Named) -> tuple[object, ...]:
        name = _natural(re.sub(r"^v_(\d+)$", r"w_\1_2", symbol.name))
        if symbol.label.role.routine:  # rates and loads, and then the laws
            return 1, not symbol.name.startswith(("lam", "rho", "sigma")), name
        return 0, first[group(symbol)], _FIRST.get(symbol.name.partition("_")[0], len(_FIRST)), name

    return sorted(symbols, key=place)
