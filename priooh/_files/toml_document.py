"""Reading TOML as people really save it: in any encoding, and with text that was pasted from web pages.

A syntax error quotes its line, and where we know the mistake, says how to mend it.
"""

from __future__ import annotations

import re
import tomllib
import warnings
from decimal import Decimal
from pathlib import Path
from typing import Any

from priooh import _limits
from priooh._errors import ModelError, brief
from priooh._files.paths import WINDOWS_PATH_HINT
from priooh._tables.files import decoding
from priooh._tables.files.packing import read_small_file

_STRING_OR_SPACE = re.compile(r"""(?P<string>"(?:[^"\\\n]|\\.)*"|'[^'\n]*')|[^\S\n]""")
_WORD_OUTSIDE_ASCII = re.compile(r"\w*[^\0-\x7f]\w*")

# Common mistakes, as patterns for a line that TOML refuses. The first that matches gives the hint.
_HINTS = {
    r'"[^"]*\\[^"]*"': WINDOWS_PATH_HINT,  # file = "C:\data\jobs.csv"
    r"\{[^}]*$": "a table in braces must stand on one line",  # size = { dist = "erlang",
    r"=\s*\d+,\d": "write decimals with a point",  # rate = 0,2
    "[“”‘’]": 'use straight quotes "',  # name = “web”
    r"=\s*[^\W\d]": "put text and parameters in quotes",  # rate = lam
}


def read_document(file: Path) -> dict[str, Any]:
    """The contents of a TOML file. Its numbers with a point are Decimals, so that 0.1 is exactly a tenth."""
    data = read_small_file(file, _limits.MODEL_FILE_BYTES)
    if b"\0" in data and decoding.evident_encoding(data) is None:
        raise ModelError("this is not a model file, which is text; for a log, `priooh from-log` writes one")
    text = decoding.unicode_text(data)
    if text is not None:
        return _parse(text)

    code_page = decoding.likely_code_page(data)
    document = _parse(decoding.legacy_text(data, code_page))
    # The code page is a guess. It matters only if it decided a letter outside the comments.
    affected_word = _WORD_OUTSIDE_ASCII.search(repr(document))
    if affected_word:
        message = f"{file} is not UTF-8; it was read as {code_page}, which gives {brief(affected_word[0])}"
        warnings.warn(message, stacklevel=3)
    return document


def _parse(text: str) -> dict[str, Any]:
    text = _with_plain_spaces(text)
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except RecursionError:
        raise ModelError(f"tables are nested too deeply: the limit is {_limits.NESTING}") from None
    except (ValueError, ArithmeticError) as error:
        raise ModelError(_explain(str(error), text)) from None


def _with_plain_spaces(text: str) -> str:
    """The text with a plain space for every other kind, such as the no-break spaces of web pages. Strings are kept."""

    def replacement(match: re.Match[str]) -> str:
        return " " if match["string"] is None else match["string"]

    return _STRING_OR_SPACE.sub(replacement, text)


def _explain(complaint: str, text: str) -> str:
    """Our message for what the TOML parser said about the text."""
    is_from_number_conversion = "integer string" in complaint or "<class 'decimal" in complaint
    if is_from_number_conversion:
        return "a number is too large"

    line = _line_named_in(complaint, text)
    if not line:
        return f"not valid TOML: {complaint}"

    message = f"not valid TOML: {complaint}: {brief(line)}"
    for pattern, hint in _HINTS.items():
        if re.search(pattern, line):
            return f"{message}; {hint}"
    return message


def _line_named_in(complaint: str, text: str) -> str | None:
    """The line of the text whose number the parser's complaint gives, if it gives one."""
    match = re.search(r"line (\d+)", complaint)
    if match is None:
        return None
    line_number = int(match[1])
    return text.split("\n")[line_number - 1]
