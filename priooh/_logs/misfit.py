"""The warnings about a model and its log.

Some say that the model is not the user's system, so that even its replay is in doubt. The others say that the formulas
do not fit the log: by its load, or because they differ from the replay, and why.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from priooh._accuracy import holding_misses
from priooh._errors import brief
from priooh._logs.causes import likely_causes
from priooh._logs.comparison import Gap, ReplayComparison
from priooh._logs.permutation_test import significant_gaps
from priooh._logs.recorded import doubt_of_record
from priooh._logs.replay_engine import ReplayEngine
from priooh._output.text import measure_name

_SEED = 0  # it is fixed, so that a log always gets the same warning


class Doubts(NamedTuple):
    """All that is to be said against a model of a log."""

    of_log: list[str]  # the units, the number of servers, or the meaning of the sizes
    of_record: str | None  # the replay does not match what the log recorded
    of_formulas: list[str]

    def all(self) -> list[str]:
        return [*self.of_log, *filter(None, [self.of_record]), *self.of_formulas]


def doubts(replay: ReplayEngine, kind: str, quantiles: Sequence[float], *, checks_record: bool = True) -> Doubts:
    """The formulas for this kind of time are judged by the means and these quantiles."""
    servers = replay.analysis.servers
    of_log = replay.log.doubts(servers)
    of_record = doubt_of_record(replay) if checks_record else replay.log.doubt_of_servers(servers)
    trusts_replay = not of_log and not of_record

    comparison = ReplayComparison(replay, kind)
    with holding_misses():  # only wide gaps matter, so the formulas need few digits
        of_fit = _doubt_of_fit(comparison, comparison.gaps(quantiles), trusts_replay)
    of_load = None if replay.log.doubt_of_scale(servers) else _doubt_of_load(comparison)
    return Doubts(of_log, of_record, [doubt for doubt in (of_load, of_fit) if doubt is not None])


def _doubt_of_load(comparison: ReplayComparison) -> str | None:
    """What to tell the user if the log's load saturates some classes."""
    replay = comparison.replay
    by_formulas = []
    by_replay = []
    for index, name in enumerate(replay.names):
        mean = comparison.by_formula(index)
        if mean == math.inf:
            by_formulas.append(brief(name))
        elif math.isnan(mean) and replay.load_through(index + 1) >= 1:
            by_replay.append(brief(name))

    if by_formulas:
        finding = f"the formulas give no finite mean for {', '.join(by_formulas)}"
    elif by_replay:
        finding = f"the load is {replay.load_through(len(replay.names)):.3g}, which saturates {', '.join(by_replay)}"
    else:
        return None
    return f"{finding}; the replay's times are finite only because the log ends"


def _doubt_of_fit(comparison: ReplayComparison, gaps: list[Gap], trusts_replay: bool) -> str | None:
    """What to tell the user about the gaps between the formulas and the replay, if anything."""
    note_on_batches = comparison.replay.log.note_on_batches
    if note_on_batches:
        # The permutation test does not apply: it assumes single Poisson arrivals, and these formulas do not.
        return note_on_batches + _list_of_wide_gaps(comparison, gaps, trusts_replay)

    rng = np.random.default_rng(_SEED)
    significant = significant_gaps(comparison, gaps, rng)
    if not significant:
        return None
    widest = max(significant, key=comparison.width)
    evidence = _evidence(comparison, widest, significant)
    explanation = _explanation(likely_causes(comparison, widest, rng))
    conclusion = " Trust the replay." if trusts_replay else ""
    return f"the formulas do not fit this log. {evidence} {explanation}{conclusion}"


def _list_of_wide_gaps(comparison: ReplayComparison, gaps: list[Gap], trusts_replay: bool) -> str:
    """A sentence to append that lists every wide gap, or no text if there is none."""
    descriptions = []
    for gap in filter(comparison.is_wide, gaps):
        statistic = f"the {measure_name(gap.quantile)} of {_class_name(comparison, gap)}"
        descriptions.append(f"{statistic} is {gap.formula:.3g} against {gap.replayed:.3g}")
    if not descriptions:
        return ""
    opening = "Trust the replay where they differ" if trusts_replay else "They differ from the replay"
    return f" {opening}: {'; '.join(descriptions)}."


def _evidence(comparison: ReplayComparison, widest: Gap, significant: list[Gap]) -> str:
    """A sentence that gives the widest gap in numbers, and names the other classes that have a significant one."""
    jobs = len(comparison.replay.trace.times)
    sentence = (
        f"For class {_class_name(comparison, widest)}, the {measure_name(widest.quantile)} {comparison.kind} time is "
        f"{widest.replayed:.3g} by replay, but {widest.formula:.3g} by the formulas, "
        f"and chance does not explain that in {jobs:,} jobs"
    )
    other_classes = [_class_name(comparison, gap) for gap in significant if gap.class_index != widest.class_index]
    if other_classes:
        without_repeats = dict.fromkeys(other_classes)
        sentence += f"; they also miss {', '.join(without_repeats)}"
    return sentence + "."


def _explanation(causes: dict[str, float]) -> str:
    """A sentence that names the likely causes, given the share of the gap that removing each closes."""
    if not causes:
        return "No one cause stands out: removing bursts, drift or related sizes alone does not close the gap."
    names = " and ".join(causes)
    shares = " and ".join(f"{share:.0%}" for share in causes.values())
    if len(causes) == 1:
        return f"The likely cause is {names}: a replay with that removed closes {shares} of the gap."
    return f"The likely causes are {names}: replays with each removed close {shares} of the gap."


def _class_name(comparison: ReplayComparison, gap: Gap) -> str:
    """The name of the gap's class, quoted for a message."""
    return brief(comparison.replay.names[gap.class_index])
