"""The order in which a display lists definitions.

A reader starts at the result and asks what each symbol means. So the main definitions go from the outermost inwards,
with the moments of one quantity together and in rising order. The routine ones come last: rates and loads, and then the
properties of the distributions.

The rules go by a symbol's spelling in code. For example, m_2_3 has the letter m, the class 2 and the order 3.
"""

from __future__ import annotations

import re
from collections import Counter

import sympy as sp

from priooh._symbolic.definitions import Named, definitions_of

# Among main definitions at one depth, these letters come first, in this order.
_LETTER_RANKS = {"w": 0, "v": 0, "m": 1, "kappa": 2, "E": 3, "beta": 4}
_RATES_AND_LOADS = ("lam", "rho", "sigma")
# The order at the end of a name such as m_2_3. The number of a copy may follow it, as in m_2_3_v2.
_ORDER_SUFFIX = re.compile(r"(?<=\d)_\d+(?=$|_v\d+$)")


def in_reading_order(roots: list[sp.Expr]) -> list[Named]:
    """The definitions that `roots` need, in the order in which a display lists them."""
    symbols = definitions_of(roots)
    main = [symbol for symbol in symbols if not symbol.label.role.routine]
    routine = [symbol for symbol in symbols if symbol.label.role.routine]
    depths = _depths_of_quantities(symbols)

    def main_key(symbol: Named) -> tuple[int, int, list[str]]:
        letter = symbol.name.partition("_")[0]
        letter_rank = _LETTER_RANKS.get(letter, len(_LETTER_RANKS))
        return depths[_quantity(symbol)], letter_rank, _name_key(symbol)

    def routine_key(symbol: Named) -> tuple[int, list[str]]:
        section = 0 if symbol.name.startswith(_RATES_AND_LOADS) else 1
        return section, _name_key(symbol)

    return sorted(main, key=main_key) + sorted(routine, key=routine_key)


def _depths_of_quantities(symbols: list[Named]) -> dict[str, int]:
    """The depth of each quantity, which is that of its shallowest moment. `symbols` go from the innermost outwards.

    The depth of a symbol is the length of the longest chain of main definitions that leads to it.
    """
    symbol_depths: Counter[Named] = Counter()
    for symbol in reversed(symbols):
        if symbol.label.role.routine:
            continue
        for child in symbol.children:
            symbol_depths[child] = max(symbol_depths[child], symbol_depths[symbol] + 1)

    depths: dict[str, int] = {}
    for symbol in symbols:
        quantity = _quantity(symbol)
        depth = symbol_depths[symbol]
        depths[quantity] = min(depth, depths.get(quantity, depth))
    return depths


# The work that a job of class k finds has the mean w_k, the variance v_k, and the further cumulants w_k_3, w_k_4, ...
# So the next two functions treat v_k as if it were called w_k_2.


def _quantity(symbol: Named) -> str:
    """The name without its order, which all moments of one quantity share: m_2 for m_2_3."""
    name = re.sub(r"^v_", "w_", symbol.name)
    return _ORDER_SUFFIX.sub("", name)


def _name_key(symbol: Named) -> list[str]:
    """A key that sorts names alphabetically, but the numbers in them by value: m_2 comes before m_10."""
    name = re.sub(r"^v_(\d+)$", r"w_\1_2", symbol.name)
    return [part.zfill(6) for part in re.split(r"(\d+)", name)]
