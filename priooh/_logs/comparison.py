"""The gaps between what the formulas give and what a replay found.

A statistic is the mean, or one quantile, of one class's times. A gap is a statistic with its two values. Its width is
measured by the logarithm of their ratio, so that twice as long and half as long count alike.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from priooh._errors import ModelError
from priooh._logs.replay_engine import ReplayEngine
from priooh._simulation.batches import Array
from priooh._simulation.inputs import Trace
from priooh._simulation.replayed import Replayed, mean_or_quantile
from priooh._simulation.trace import replay_trace

_WIDE_RATIO = 1.5  # a smaller ratio between the replay and the formula is not worth a warning
NEGLIGIBLE_WAIT = 0.02  # as a share of the class's mean size
_TINY = 1e-300  # this is added to times, so that the ratio of two has a logarithm even if they are 0


class Gap(NamedTuple):
    """One statistic of one class, by the formulas and by the replay."""

    class_index: int  # from 0
    quantile: float | None  # its probability, or None for the mean
    formula: float
    replayed: float

    @property
    def replay_is_slower(self) -> bool:
        """Whether the log's jobs took longer than the formulas say."""
        return self.replayed > self.formula


class ReplayComparison:
    """The formulas beside a replay, for one `kind` of time: "response", "waiting" or "residence"."""

    def __init__(self, replay: ReplayEngine, kind: str) -> None:
        self.replay = replay
        self.kind = kind

    @cached_property
    def mean_sizes(self) -> Array:
        """The mean size of each class's jobs."""
        trace = self.replay.trace
        return np.bincount(trace.kinds, weights=trace.sizes) / np.bincount(trace.kinds)

    def replayed_times(self, class_index: int) -> Replayed:
        """The times of a class's jobs in the replay."""
        return self.replay.outcome.of(self.kind, class_index)

    def by_formula(self, class_index: int, quantile: float | None = None) -> float:
        """A class's mean time by the formulas, or one of its quantiles. It is nan if there is no formula."""
        try:
            time = self.replay.analysis.time(self.kind, class_index + 1)
            return float(time.mean()) if quantile is None else time.quantile(quantile)
        except ModelError:
            return math.nan

    def gaps(self, quantiles: Sequence[float]) -> list[Gap]:
        """The gaps in each class's mean and in these quantiles, wherever the formulas give a finite value."""
        gaps = []
        for class_index in range(len(self.replay.names)):
            for quantile in (None, *quantiles):
                formula = self.by_formula(class_index, quantile)
                if math.isfinite(formula):
                    replayed = mean_or_quantile(self.replayed_times(class_index), quantile)
                    gaps.append(Gap(class_index, quantile, formula, replayed))
        return gaps

    def gaps_in(self, other_log: Trace, gaps: Sequence[Gap], rng: np.random.Generator) -> list[Gap]:
        """Replay another log under the same rules, and set the same statistics of it against the same formulas."""
        seed = int(rng.integers(2**32))
        outcome = replay_trace(self.replay.rules, self.replay.analysis.servers, other_log, seed)
        other_gaps = []
        for gap in gaps:
            times = outcome.of(self.kind, gap.class_index)
            other_gaps.append(gap._replace(replayed=mean_or_quantile(times, gap.quantile)))
        return other_gaps

    def log_ratio(self, gap: Gap) -> float:
        """The logarithm of replayed / formula. It is positive if the replay is slower."""
        offset = _TINY
        if self.kind == "waiting":
            # Two waits that are both tiny beside the job itself should count as equal, whatever their ratio.
            offset += NEGLIGIBLE_WAIT * self.mean_sizes[gap.class_index]
        return math.log((gap.replayed + offset) / (gap.formula + offset))

    def width(self, gap: Gap) -> float:
        """How far the replay is from the formula, in either direction."""
        return abs(self.log_ratio(gap))

    def is_wide(self, gap: Gap) -> bool:
        """Whether the gap is wide enough to matter to the user."""
        return self.width(gap) > math.log(_WIDE_RATIO)
