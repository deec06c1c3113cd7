"""The warnings that the formulas do not fit a log.

There are at most two. One is about the log's load. The other says where the formulas differ from the replay, and why.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from priooh._accuracy import holding_misses
from priooh._errors import brief
from priooh._logs.causes import likely_causes
from priooh._logs.comparison import Gap, ReplayComparison
from priooh._logs.permutation_test import significant_gaps
from priooh._logs.replay_engine import ReplayEngine
from priooh._output.text import measure_name

_SEED = 0  # it is fixed, so that a log always gets the same warning


def doubts(replay: ReplayEngine, kind: str, quantiles: Sequence[float]) -> list[str]:
    """Why the formulas for this kind of time do not fit the replay, judged by the means and these quantiles."""
    comparison = ReplayComparison(replay, kind)
    with holding_misses():  # only wide gaps matter, so the formulas need few digits
        of_fit = _doubt_of_fit(comparison, comparison.gaps(quantiles))
    of_load = _doubt_of_load(comparison)
    return [doubt for doubt in (of_load, of_fit) if doubt is not None]


def _doubt_of_load(comparison: ReplayComparison) -> str | None:
    """What to tell the user if the load cannot be that of one server, or else if it saturates some classes."""
    names = comparison.replay.names
    saturated = [brief(name) for index, name in enumerate(names) if comparison.by_formula(index) == math.inf]
    of_scale = comparison.replay.log.doubt_of_scale()
    if of_scale is not None:
        return of_scale
    if saturated:
        return (
            f"the formulas give no finite mean for {', '.join(saturated)}; "
            "the replay's times are finite only because the log ends"
        )
    return None


def _doubt_of_fit(comparison: ReplayComparison, gaps: list[Gap]) -> str | None:
    """What to tell the user about the gaps between the formulas and the replay, if anything."""
    note_on_batches = comparison.replay.log.note_on_batches
    if note_on_batches:
        # The permutation test does not apply: it assumes single Poisson arrivals, and these formulas do not.
        return note_on_batches + _list_of_wide_gaps(comparison, gaps)

    rng = np.random.default_rng(_SEED)
    significant = significant_gaps(comparison, gaps, rng)
    if not significant:
        return None
    widest = max(significant, key=comparison.width)
    evidence = _evidence(comparison, widest, significant)
    explanation = _explanation(likely_causes(comparison, widest, rng))
    return f"the formulas do not fit this log. {evidence} {explanation} Trust the replay."


def _list_of_wide_gaps(comparison: ReplayComparison, gaps: list[Gap]) -> str:
    """A sentence to append that lists every wide gap, or no text if there is none."""
    descriptions = []
    for gap in filter(comparison.is_wide, gaps):
        statistic = f"the {measure_name(gap.quantile)} of {_class_name(comparison, gap)}"
        descriptions.append(f"{statistic} is {gap.formula:.3g} against {gap.replayed:.3g}")
    if not descriptions:
        return ""
    return f" Trust the replay where they differ: {'; '.join(descriptions)}."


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
