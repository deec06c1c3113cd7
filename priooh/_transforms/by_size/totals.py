"""Cumulative sums of arrays, arranged so that they lose few digits."""

from __future__ import annotations

import numpy as np

from priooh._distributions.quadrature import Array
from priooh._transforms.by_size.cells import Place
from priooh._transforms.by_size.on_arrays import times


class SlotTotals:
    """The values in a row of slots, summed from either end. Each end is accurate where the other would cancel."""

    def __init__(self, by_slot: Array) -> None:
        self._by_slot = by_slot
        self._before = np.append(0, np.cumsum(by_slot))
        self._from = np.append(np.cumsum(by_slot[::-1])[::-1], 0)

    def below(self, place: Place) -> Array:
        return self._before[place.slots] + times(place.shares, self._by_slot[place.slots])

    def above(self, place: Place) -> Array:
        return self._from[place.slots + 1] + times(1 - place.shares, self._by_slot[place.slots])


def difference(first_pair: tuple[Array, Array], second_pair: tuple[Array, Array]) -> Array:
    """A difference that two pairs of numbers have, taken from the smaller pair, which loses fewer digits."""
    first_size, second_size = (np.nan_to_num(np.abs(a) + np.abs(b), nan=np.inf) for a, b in (first_pair, second_pair))
    return np.where(first_size <= second_size, np.subtract(*first_pair), np.subtract(*second_pair))


class Spans:
    """Jobs whose ranks fall from a start to an end, for sums over those that fall past a rank.

    Each job is added at its end and taken out at its start. So the sum never holds more than the jobs that overlap,
    and it keeps its digits even if the ranks are far greater than the sizes.
    """

    def __init__(self, ends: Array, starts: Array) -> None:
        events = np.append(ends, starts)
        self._order = np.argsort(events, kind="stable")
        self._events = events[self._order]
        counts = np.append(0, np.cumsum(self._signed(np.ones(len(ends)))))
        self._last_empty = np.maximum.accumulate(np.where(counts == 0, np.arange(len(counts)), 0))

    def _signed(self, values: Array) -> Array:
        return np.append(values, -values)[self._order]

    def sum_past(self, values: Array, ranks: Array) -> Array:
        """For each rank, the sum of the values of the jobs that end below it and start above it."""
        sums = np.append(0, np.cumsum(self._signed(values)))
        passed = np.searchsorted(self._events, ranks)
        return sums[passed] - sums[self._last_empty[passed]]  # where no job is left, the sum is only rounding
