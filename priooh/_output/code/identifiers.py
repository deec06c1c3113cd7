"""Users' names and words, made safe for generated source.

A parameter may be called `lambda`, `end` or `débit`, and a class name may hold a line break. Generated code is
printable ASCII, and its identifiers avoid the reserved words of Python, C, C++ and Octave all at once, so that a
variable has the same name in each of those languages.
"""

from __future__ import annotations

import keyword
import re
import unicodedata
from collections.abc import Collection, Iterable

from priooh._output.code.ops import HELPERS, MATH_CALLS
from priooh._symbolic.notation import GREEK

_C_KEYWORDS = """auto case char const default do double enum extern float goto inline int long register restrict short
    signed sizeof static struct switch typedef union unsigned void volatile asm typeof bool true false"""
_CPP_KEYWORDS = "new delete this template namespace operator private public protected virtual using throw friend"
_C_MACROS = "linux unix errno stdin stdout stderr complex imaginary math_errhandling NULL EOF I NAN INFINITY"
_OCTAVE_KEYWORDS = """end function elseif otherwise catch until persistent parfor spmd classdef properties methods
    events enumeration arguments unwind_protect unwind_protect_cleanup Inf NaN nargin nargout varargin varargout ans"""
_USED_BY_OUR_CODE = """error all any size zeros ones isreal isnumeric isnan isfinite floor fabs fmax pow tgamma absorb
    real reshape out xp shape_ math np dict zip"""

_RESERVED = {
    *keyword.kwlist,
    *_C_KEYWORDS.split(),
    *_CPP_KEYWORDS.split(),
    *_C_MACROS.split(),
    *_OCTAVE_KEYWORDS.split(),
    *_USED_BY_OUR_CODE.split(),
    *MATH_CALLS,
    *HELPERS,
}
# Octave's endif and its kin, the families of macros in C's headers, and the names that we give to external functions.
_RESERVED_PREFIXES = ("end", "M_", "FP_", "MATH_", "HUGE", "DBL_", "FLT_", "external_")

_LONGEST_NAME = 52  # characters, before any suffix
_GREEK_NAMES = {letter: name for name, letter in GREEK.items()}
_ASCII_SPELLINGS = {"−": "-", "·": "*", "≤": "<=", "\N{COMBINING TILDE}": "~", **_GREEK_NAMES}


class Identifiers:
    """Hands out valid identifiers, each only once.

    Parameters
    ----------
    also_reserved
        Words that one language reserves, beyond those that are always avoided.
    taken
        Identifiers that are in use already.
    """

    def __init__(self, also_reserved: Collection[str] = (), taken: Iterable[str] = ()) -> None:
        self._also_reserved = also_reserved
        self._taken = set(taken)
        self._last_suffix: dict[str, int] = {}

    def new(self, wish: str) -> str:
        """An unused identifier that is as close to `wish` as it can be: λ gives lambda_, and a second t gives t_2."""
        name = _ascii_identifier(wish)
        if name in _RESERVED or name in self._also_reserved or name.startswith(_RESERVED_PREFIXES):
            name += "_"
        unique = name
        while unique in self._taken:
            suffix = self._last_suffix.get(name, 1) + 1
            self._last_suffix[name] = suffix
            unique = f"{name.rstrip('_')}_{suffix}"
        self._taken.add(unique)
        return unique


def _ascii_identifier(wish: str) -> str:
    """`wish` in ASCII letters, digits and underscores, starting with a letter."""
    spelled = "".join(map(_spell_in_identifier, unicodedata.normalize("NFKD", wish)))
    name = re.sub(r"[^A-Za-z0-9]+", "_", spelled).strip("_")[:_LONGEST_NAME]
    if not name[:1].isalpha():
        return "v" + name
    return name


def _spell_in_identifier(char: str) -> str:
    if char.isascii():
        return char
    if unicodedata.combining(char):  # Accents are dropped.
        return ""
    return _GREEK_NAMES.get(char, f"u{ord(char):04x}")


def ascii_line(text: str) -> str:
    """Any text as one line of printable ASCII, for a comment or a message. It may hold quotes and backslashes."""
    return "".join(map(_spell_in_line, text))


def _spell_in_line(char: str) -> str:
    if " " <= char <= "~":
        return char
    if char in _ASCII_SPELLINGS:
        return _ASCII_SPELLINGS[char]
    return ascii(char)[1:-1]  # an escape such as \n or \xe9
