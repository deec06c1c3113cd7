"""The languages in which code can be generated. The class `Writer` says how to add one.

The command reads the names here as it starts, before it loads SymPy or NumPy. So the table holds the place of each
writer, and a writer is imported only when it is asked for.
"""

from __future__ import annotations

import pkgutil
from typing import TYPE_CHECKING

from priooh._errors import unknown

if TYPE_CHECKING:
    from priooh._output.code.writer import Writer

LANGUAGES = {
    "python": "priooh._output.code.python:PythonWriter",
    "c": "priooh._output.code.c:CWriter",
    "octave": "priooh._output.code.octave:OctaveWriter",
}


def writer_class(language: str) -> type[Writer]:
    """The writer of a language. A name that is not in the table raises a `ModelError`."""
    if language not in LANGUAGES:
        raise unknown("language", language, LANGUAGES)
    return pkgutil.resolve_name(LANGUAGES[language])
