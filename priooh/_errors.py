"""The errors and warnings that users can catch."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

SIMULATE = "; use the simulator: model.simulate() or priooh simulate"


class ModelError(ValueError):
    """Bad input. The message names the cause."""


class NoFormulaError(ModelError):
    """The question is sound, but we have no formula for it."""


class AccuracyWarning(UserWarning):
    """A numerical result did not reach its stated accuracy."""


class FitWarning(UserWarning):
    """The formulas do not fit the log that the model came from."""


class OverloadWarning(UserWarning):
    """A simulated queue kept growing."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of any ModelError raised inside."""
    try:
        yield
    except ModelError as error:
        raise type(error)(f"{place}: {error}") from None


def brief(value: object) -> str:
    """A value quoted on one short line."""
    try:
        text = " ".join(repr(value).split("\n"))
    except ValueError:  # Python refuses to print huge integers
        return "a huge number"
    return text if len(text) <= 60 else text[:57] + "..."


def unknown(kind: str, word: object, choices: Iterable[str], likeness: float = 0.6) -> ModelError:
    """The error for a misspelt word, with the nearest right one if that has this much `likeness`."""
    known = list(choices)
    nearest = difflib.get_close_matches(str(word)[:100], known, n=1, cutoff=likeness)
    listed = ", ".join(map(brief, known[:25])) + (", ..." if len(known) > 25 else "")
    choose = f"choose from {listed}" if known else "there are none"
    hint = f"did you mean {brief(nearest[0])}?" if nearest else choose
    return ModelError(f"unknown {kind} {brief(word)}; {hint}")
