"""Matching the keys and words of a model file, whatever their letter case, spaces and hyphens.

"Pause Resume" is read as "pause-resume". Anything further off is an error that suggests what may have been meant, and
is never guessed at silently.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection
from typing import Any

from priooh._errors import ModelError, brief, unknown

# Other names that people have for our words, without spaces or hyphens. They are suggested, but not accepted.
_SYNONYMS = {
    "restart": "repeat-identical",
    "repeat": "repeat-identical",
    "resample": "repeat-different",
    "nonpreemptive": "none",
    "preemptive": "pause-resume",
    "resume": "pause-resume",
    "constant": "deterministic",
    "fixed": "deterministic",
    "gaussian": "normal",
    "min": "minimum",
    "max": "maximum",
    "sd": "std",
    "stdev": "std",
    "stddev": "std",
    "sigma": "std",
}

# How like a choice, from 0 to 1, an unknown word must be for that choice to be suggested. Our own words are much
# alike, and a loose match would lead from "scale" to "shape".
_LIKENESS_OF_OUR_WORDS = 0.74
_LIKENESS_OF_CLASS_NAMES = 0.6


def match_word(kind: str, given: object, choices: Collection[str]) -> str:
    """The choice that `given` spells. For the error if there is none, `kind` says what it is, such as "key"."""
    if isinstance(given, str):
        if given in choices:
            return given
        matches = [choice for choice in choices if _simplified(choice) == _simplified(given)]
        if len(matches) == 1:
            return matches[0]
    raise _unknown_word(kind, given, choices)


def match_keys(
    given: object, *, required: Collection[str] = (), optional: Collection[str] = (), kind: str = "key"
) -> dict[str, Any]:
    """A copy of a TOML table with its keys in our spelling. It must have all the required keys, and no unknown one."""
    if not isinstance(given, dict):
        raise ModelError(f"expected a table in braces, got {brief(given)}")

    table = {}
    for written_key, value in given.items():
        key = match_word(kind, written_key, [*required, *optional])
        if key in table:
            raise ModelError(f"the {kind} {brief(key)} is given twice")
        table[key] = value

    for key in required:
        if key not in table:
            raise ModelError(f"missing {kind} {brief(key)}")
    return table


def peek(given: object, key: str) -> Any:
    """The value of one key in a table whose keys are not matched yet. It is None if there is no such key, or no table.

    This is for the keys that decide which other keys are allowed, such as `dist`. It forgives only letter case and
    spaces around the key.
    """
    if not isinstance(given, dict):
        return None
    for written_key, value in given.items():
        if written_key.strip().lower() == key:
            return value
    return None


def _simplified(word: str) -> str:
    """The word in lower case, without spaces, hyphens or underscores."""
    lower_case = unicodedata.normalize("NFKC", word).casefold()
    return re.sub(r"[\s_-]", "", lower_case)


def _unknown_word(kind: str, given: object, choices: Collection[str]) -> ModelError:
    our_word = _SYNONYMS.get(_simplified(str(given)))
    if our_word in choices:
        return ModelError(f"unknown {kind} {brief(given)}; did you mean {our_word!r}?")
    likeness = _LIKENESS_OF_CLASS_NAMES if "class" in kind else _LIKENESS_OF_OUR_WORDS
    return unknown(kind, given, choices, likeness)
