"""What lets SymPy's own tools carry our nodes: `srepr` and back, and `lambdify`, on which `nsolve` rests."""

from __future__ import annotations

import base64
import builtins
import keyword
import pickle
import zlib
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

_printed: dict[str, Any] = {}  # the functions that SymPy has written into code, by their keys


def revivable(name: str, parts: tuple[Any, ...]) -> str:
    """Source that gives the last of `parts` again, in any process that has priooh."""
    packed = base64.b64encode(zlib.compress(pickle.dumps(parts))).decode()
    return f"__import__('priooh')._revive({name!r}, {packed!r})"


def revive(name: str, packed: str) -> Any:
    """The inverse. Only `sympify` calls it, and that runs any text as code in any case."""
    return pickle.loads(zlib.decompress(base64.b64decode(packed)))[-1]


def code_for(key: str, function: Any) -> str:
    """A literal for generated code, which `call` turns back into the function."""
    _printed[key] = function
    return repr(key)


def call(key: str, *args: Any) -> Any:
    """The function that `code_for` wrote, at floats, arrays or mpmath's numbers."""
    return _printed[key](*(arg if hasattr(arg, "shape") else float(arg) for arg in args))


class _Readable(StrPrinter):
    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        name = symbol.name
        is_free = name.isidentifier() and not (keyword.iskeyword(name) or hasattr(sp, name) or hasattr(builtins, name))
        return name if is_free else f"Symbol({name!r})"


def sympy_text(expr: sp.Expr) -> str:
    """Text that `sympify` reads back. A name that it would take for one of its own is written Symbol('gamma')."""
    return str(_Readable().doprint(expr))
