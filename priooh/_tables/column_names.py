"""Finding a column by its name, which the user may have typed with other capitals or spacing.

A column's "place" counts from 0. The "position" that a user gives counts from 1.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from priooh._errors import ModelError, brief, unknown

_SPACING = re.compile(r"[\s_\-\u200b\ufeff]")  # the last two have no width


def normalized(name: str) -> str:
    """The name without its letter case, its spacing, or the # that makes a header a comment."""
    lower_case = unicodedata.normalize("NFKC", name).casefold()
    return _SPACING.sub("", lower_case).lstrip("#")


def places_named(name: str, header: Sequence[str]) -> list[int]:
    """The places of the columns called exactly `name`. If there are none, those that differ only in case or spacing."""
    exact = [place for place, cell in enumerate(header) if cell.strip() == name]
    if exact:
        return exact
    sought = normalized(name)
    return [place for place, cell in enumerate(header) if normalized(cell) == sought]


def place_of(key: str | int, header: Sequence[str]) -> int:
    """The place of the one column that has this name or position."""
    if isinstance(key, int):
        if key > len(header):
            raise ModelError(f"there is no column {key}; the table has {len(header)}")
        return key - 1
    places = places_named(key, header)
    if not places:
        raise unknown("column", key, [cell.strip() for cell in header])
    if len(places) > 1:
        raise ModelError(f"{len(places)} columns are called {brief(key)}; set column to a position")
    return places[0]
