"""Whether a log's sizes look like latencies, which include the wait. The model would then count that wait as work.

If the sizes are latencies, a job is *present* from its arrival until its size later. There are two signs:

- Behind one server that takes jobs in turn, no job overtakes another. And the sooner a job follows the one before it,
  the more of that one's latency it inherits.
- In any queue, a job that finds more jobs present takes longer. But real sizes may also be larger at busy times, so
  this counts only if the column's name speaks of latency too.
"""

from __future__ import annotations

import math
import re

import numpy as np

from priooh._simulation.batches import Array
from priooh._simulation.inputs import Trace

_JOBS_LOOKED_AT = 100_000  # at the start of a long log
_FEWEST_JOBS = 30  # in each group that is compared

_LEAST_OVERTAKING_BY_CHANCE = 0.05  # the share of jobs that must overtake once the sizes are shuffled
_MOST_OVERTAKING = 0.1  # as a share of that share
_HIGHEST_CORRELATION = -0.2

_NAME_OF_A_LATENCY = re.compile(r"latenc|response.?time|resp.?time|sojourn|turnaround|e2e|end.?to.?end", re.IGNORECASE)
_LEAST_GROWTH = 1.2  # of the mean size, from quiet times to busy ones
_LEAST_STANDARD_ERRORS = 4


def sign_of_latency(trace: Trace, size_name: str) -> str | None:
    """Why the sizes look like latencies, in words; or None if they do not."""
    jobs = trace.at(slice(_JOBS_LOOKED_AT))
    if _leave_in_turn(jobs.times, jobs.sizes):
        return "jobs that overlap end in the order of their arrival, as if each had waited for the one before"
    if _NAME_OF_A_LATENCY.search(size_name) and _grow_with_the_queue(jobs.times, jobs.sizes):
        return "it is larger for the jobs that arrive while more others are present"
    return None


def _leave_in_turn(times: Array, sizes: Array) -> bool:
    gaps = np.diff(times)
    overlaps = gaps < sizes[:-1]
    if np.count_nonzero(overlaps) < _FEWEST_JOBS:
        return False
    by_chance = _share_overtaking(gaps, np.random.default_rng(0).permutation(sizes))
    if by_chance < _LEAST_OVERTAKING_BY_CHANCE or _share_overtaking(gaps, sizes) > _MOST_OVERTAKING * by_chance:
        return False
    # Sizes that only change slowly do not overtake either, but their changes have nothing to do with the gaps.
    return _rank_correlation(gaps[overlaps], np.diff(sizes)[overlaps]) < _HIGHEST_CORRELATION


def _share_overtaking(gaps: Array, sizes: Array) -> float:
    """Of the jobs that arrive while the one before them is present, the share that leave before it."""
    overlaps = gaps < sizes[:-1]
    overtakes = gaps + sizes[1:] < sizes[:-1]
    return float(overtakes[overlaps].mean()) if overlaps.any() else 0.0


def _rank_correlation(first: Array, second: Array) -> float:
    """Spearman's coefficient, with ties in a random order."""
    rng = np.random.default_rng(0)
    ranks = [np.argsort(np.lexsort((rng.random(len(values)), values))) for values in (first, second)]
    return float(np.asarray(np.corrcoef(ranks))[0, 1])


def _grow_with_the_queue(times: Array, sizes: Array) -> bool:
    present = np.arange(len(times)) - np.searchsorted(np.sort(times + sizes), times)
    is_busy = present > np.median(present)
    busy = sizes[is_busy]
    quiet = sizes[~is_busy]
    if min(len(busy), len(quiet)) < _FEWEST_JOBS:
        return False
    standard_error = math.sqrt(busy.var() / len(busy) + quiet.var() / len(quiet))
    is_beyond_chance = busy.mean() - quiet.mean() > _LEAST_STANDARD_ERRORS * standard_error
    return bool(is_beyond_chance and busy.mean() > _LEAST_GROWTH * quiet.mean())
