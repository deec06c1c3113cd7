"""A replay beside the waits or response times that the log recorded.

Both are times of the very same jobs. So where they differ, chance is no excuse: the model is not the user's system.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from priooh._errors import brief
from priooh._logs.comparison import NEGLIGIBLE_WAIT
from priooh._logs.replay_engine import ReplayEngine
from priooh._output.text import measure_name
from priooh._simulation.batches import Array
from priooh._simulation.replayed import Replayed, mean_or_quantile

_WIDE_RATIO = 1.25
_QUANTILES = (None, 0.95)  # None stands for the mean
_FEWEST_JOBS_OF_A_CLASS = 30  # a smaller class counts only among all jobs


class RecordedGap(NamedTuple):
    """One statistic of some jobs, by the log's record and by the replay."""

    subject: str  # such as "the mean waiting time of class 'web'"
    recorded: float
    replayed: float
    width: float  # the size of the logarithm of their ratio


def recorded_and_replayed(replay: ReplayEngine, kind: str, among: Array | bool = True) -> tuple[Replayed, Replayed]:
    """The "waiting" or "response" times of the jobs that have a record, where `among` is true."""
    recorded = replay.log.recorded[kind]
    jobs = np.isfinite(recorded) & among
    return Replayed(recorded[jobs]), replay.outcome.of_jobs(kind, jobs)


def doubt_of_record(replay: ReplayEngine) -> str | None:
    """What to tell the user if the replay is far from the log's record."""
    wide_gaps = [gap for gap in _gaps(replay) if gap.width > math.log(_WIDE_RATIO)]
    if not wide_gaps:
        return None
    gap = wide_gaps[0]
    advice = replay.log.advice_on_overlap(replay.analysis.servers)
    if advice is None:
        advice = "Check the number of servers, the order of the classes, preemption, the overheads and the units"
    return (
        f"the replay does not match the log's own record: {gap.subject} was {gap.recorded:.4g}, but is "
        f"{gap.replayed:.4g} by replay. So this model is not the system that wrote the log, and its results may not "
        f"hold there. {advice}"
    )


def _gaps(replay: ReplayEngine) -> Iterator[RecordedGap]:
    """The gaps for all jobs together, and then for each class."""
    for kind in replay.log.recorded:
        yield from _gaps_among(replay, kind, True, whose="", fewest_jobs=1)
        for index, name in enumerate(replay.names):
            among = replay.trace.kinds == index
            yield from _gaps_among(replay, kind, among, f" of class {brief(name)}", _FEWEST_JOBS_OF_A_CLASS)


def _gaps_among(
    replay: ReplayEngine, kind: str, among: Array | bool, whose: str, fewest_jobs: int
) -> Iterator[RecordedGap]:
    recorded_times, replayed_times = recorded_and_replayed(replay, kind, among)
    if recorded_times.count < fewest_jobs:
        return
    # Two waits that are both tiny beside the jobs themselves should count as equal, whatever their ratio.
    offset = NEGLIGIBLE_WAIT * replay.trace.sizes.mean(where=among) / (_WIDE_RATIO - 1)
    for quantile in _QUANTILES:
        recorded = mean_or_quantile(recorded_times, quantile)
        replayed = mean_or_quantile(replayed_times, quantile)
        width = abs(math.log((replayed + offset) / (recorded + offset)))
        yield RecordedGap(f"the {measure_name(quantile)} {kind} time{whose}", recorded, replayed, width)
