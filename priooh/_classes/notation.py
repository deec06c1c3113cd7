"""The symbols and captions of arrival rates."""

from __future__ import annotations

from typing import NamedTuple

from priooh._symbolic.notation import LOAD, Label, classes_up_to, label


class RateSymbol(NamedTuple):
    """The letter for the rate at which some classes preempt, and the words before the names of those classes."""

    letter: str
    words: str

    def total_before(self, level: int) -> Label:
        """The name of that rate for the classes before `level`."""
        return label(f"{self.letter}_{{<{level}}}", f"{self.words} {classes_up_to(level - 1)}", LOAD)


ARRIVAL_RATE = RateSymbol(r"\lambda", "arrival rate of")
BATCH_RATE = RateSymbol(r"\nu", "rate of the batches of")
SLOT_RATE = RateSymbol(r"\Lambda", "minus the log of the probability of a slot without")
TOTAL_RATE = label(r"\lambda", "arrival rate of all these classes", LOAD)


def rate_while_serving(k: int, level: int) -> Label:
    words = f"arrival rate of higher-priority jobs while class {k} is served"
    return label(rf"\lambda_{{{k},<{level}}}", words, LOAD)
