"""Support that lets SymPy's own tools work on expressions that hold our nodes.

`srepr` and `lambdify` (on which `nsolve` rests) both turn an expression into Python source and run that. Our nodes
hold Python objects that have no source, so each tool needs a way to get the object back:

- For `srepr`, the source holds the object itself, pickled. See `source_to_rebuild` and `revive`.
- For `lambdify`, the source holds a key into a table of this process. See `code_for` and `call`.
"""

from __future__ import annotations

import base64
import builtins
import keyword
import pickle
import zlib
from collections.abc import Callable
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

_functions_by_key: dict[str, Callable[..., Any]] = {}


def source_to_rebuild(name: str, parts: tuple[Any, ...]) -> str:
    """Python source that rebuilds the last of `parts`, in any process that has priooh.

    The earlier parts are rebuilt first. `name` only tells a reader of the source what it holds.
    """
    compressed = zlib.compress(pickle.dumps(parts))
    packed = base64.b64encode(compressed).decode()
    return f"__import__('priooh')._revive({name!r}, {packed!r})"


def revive(name: str, packed: str) -> Any:
    """The object that `source_to_rebuild` packed.

    Unpickling can run any code. That adds no risk, because only `sympify` calls this, and it runs any text as code.
    """
    compressed = base64.b64decode(packed)
    parts = pickle.loads(zlib.decompress(compressed))
    return parts[-1]


def code_for(key: str, function: Callable[..., Any]) -> str:
    """Remember `function` under `key`, and return the key as a Python literal for `call`."""
    _functions_by_key[key] = function
    return repr(key)


def call(key: str, *args: Any) -> Any:
    """Call the function that `code_for` remembered. Arrays pass as they are, and other numbers become floats."""
    arguments = [arg if hasattr(arg, "shape") else float(arg) for arg in args]
    return _functions_by_key[key](*arguments)


def sympy_text(expr: sp.Expr) -> str:
    """Text that `sympify` reads back as `expr`.

    >>> import sympy as sp
    >>> from priooh._symbolic.sympy_support import sympy_text
    >>> sympy_text(sp.Symbol("gamma") + sp.Symbol("x"))
    "Symbol('gamma') + x"
    """
    return str(_SympifiablePrinter().doprint(expr))


class _SympifiablePrinter(StrPrinter):
    """Prints as `str` does, but spells out each symbol whose bare name `sympify` would take for something else."""

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        name = symbol.name
        is_reserved = keyword.iskeyword(name) or hasattr(sp, name) or hasattr(builtins, name)
        if is_reserved or not name.isidentifier():
            return f"Symbol({name!r})"
        return name
