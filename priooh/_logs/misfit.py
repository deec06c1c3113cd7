"""Whether the formulas fit a log, and if not, why not."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from priooh._errors import brief
from priooh._output.text import measure_name
from priooh._simulation.batches import Array
from priooh._simulation.inputs import ClassRules, Trace
from priooh._simulation.replayed import mean_or_quantile
from priooh._simulation.trace import Outcome, play

_FACTOR = 1.5  # a smaller difference is not worth a warning
_CHANCE_JOBS = 300_000  # replayed in all, to see what chance does
_CHANCE_LOGS = (29, 199)  # the fewest and the most Poisson logs
_CAUSE_JOBS = 50_000  # replayed for each suspected cause


class Gap(NamedTuple):
    """One statistic of one class: its mean, or a quantile."""

    place: int
    quantile: float | None
    formula: float
    replayed: float


@dataclass
class Fit:
    """`formula(index, quantile)` is what the formulas give for the `kind` of time that `outcome` replayed."""

    rules: list[ClassRules]
    trace: Trace
    outcome: Outcome
    kind: str
    formula: Callable[[int, float | None], float]

    def __post_init__(self) -> None:
        self._rng = np.random.default_rng(0)

    @cached_property
    def _sizes(self) -> Array:
        """Each class's mean size."""
        return np.bincount(self.trace.kinds, self.trace.sizes) / np.bincount(self.trace.kinds)

    def _excess(self, gap: Gap, value: float) -> float:
        """The logarithm of value / formula. A wait that is tiny beside the job itself counts as none."""
        floor = 0.02 * self._sizes[gap.place] * (self.kind == "waiting") + 1e-300
        return math.log((value + floor) / (gap.formula + floor))

    def _replayed(self, trace: Trace, gaps: Sequence[Gap]) -> list[float]:
        outcome = play(self.rules, trace, self._rng)
        return [mean_or_quantile(outcome.of(self.kind, gap.place), gap.quantile) for gap in gaps]

    def _gaps(self, quantiles: Sequence[float]) -> list[Gap]:
        return [
            Gap(index, p, formula, mean_or_quantile(self.outcome.of(self.kind, index), p))
            for index in range(len(self.rules))
            for p in (None, *quantiles)
            if math.isfinite(formula := self.formula(index, p))
        ]

    def misses(self, quantiles: Sequence[float]) -> str:
        """A sentence on the statistics that are far from the replay's, for formulas that were fitted to it."""
        missed = [
            f"the {measure_name(gap.quantile)} of {brief(self.rules[gap.place].name)} is {gap.formula:.3g} against "
            f"{gap.replayed:.3g}"
            for gap in self._gaps(quantiles)
            if abs(self._excess(gap, gap.replayed)) > math.log(_FACTOR)
        ]
        return f" Trust the replay where they differ: {'; '.join(missed)}." if missed else ""

    def warning(self, quantiles: Sequence[float]) -> str | None:
        """What to tell the user, if the mean or one of the quantiles is off by more than chance explains."""
        if not (gaps := self._beyond_chance(self._gaps(quantiles))):
            return None
        worst = max(gaps, key=lambda gap: abs(self._excess(gap, gap.replayed)))
        others = dict.fromkeys(brief(self.rules[gap.place].name) for gap in gaps if gap.place != worst.place)
        return (
            f"the formulas do not fit this log. For class {brief(self.rules[worst.place].name)}, the "
            f"{measure_name(worst.quantile)} {self.kind} time is {worst.replayed:.3g} by replay, but "
            f"{worst.formula:.3g} by the formulas, and chance does not explain that in {len(self.trace.times):,} jobs"
            f"{'; they also miss ' * bool(others)}{', '.join(others)}. {self._cause(worst)} Trust the replay."
        )

    def _beyond_chance(self, gaps: list[Gap]) -> list[Gap]:
        """A permutation test: the same jobs, in random order and at random times, as the formulas assume."""
        observed = np.array([self._excess(gap, gap.replayed) for gap in gaps])
        if not (large := np.abs(observed) > math.log(_FACTOR)).any():
            return []
        times, kinds, sizes = self.trace
        rarest = min(self.outcome.of(self.kind, gap.place).count for gap in compress(gaps, large))
        # A long log is judged by shorter ones, whose deviations shrink as one over the root of the length.
        count = min(len(times), max(_CHANCE_JOBS // _CHANCE_LOGS[0], 200 * len(times) // rarest))
        share, rows = count / len(times), []
        for _ in range(int(np.clip(_CHANCE_JOBS // count, *_CHANCE_LOGS))):
            chosen = self._rng.choice(len(times), count, replace=False)
            arrivals = np.sort(self._rng.random(count))
            arrivals = (arrivals - arrivals[0]) * (share * times[-1] / np.ptp(arrivals))
            values = self._replayed(Trace(arrivals, kinds[chosen], sizes[chosen]), gaps)
            rows.append([self._excess(gap, value) * math.sqrt(share) for gap, value in zip(gaps, values, strict=True)])
        # The log must stand out from all of them, in whichever statistic each stands out most.
        table = np.ma.masked_invalid([observed, *rows])
        scores = (np.abs(table - table.mean(axis=0)) / (table.std(axis=0) + 1e-9))[:, table.count(axis=0) > len(rows)]
        usual = np.ma.masked_invalid(rows)
        distance = np.abs(observed - usual.mean(axis=0)) / (usual.std(axis=0) + 1e-9)
        if not scores.size or scores[0].max() <= scores[1:].max():
            return []
        return list(compress(gaps, large & (distance > 3.5).filled(False)))

    def _cause(self, gap: Gap) -> str:
        """Replay with each feature removed, and see how much of the gap goes with it."""
        excerpt = self._excerpt(gap)
        slower = gap.replayed > gap.formula
        suspects = {
            "bursts of arrivals" if slower else "arrivals more regular than Poisson": excerpt.without_bursts(self._rng),
            "a rate that drifts": excerpt.without_drift(self._sizes, self.trace.sizes.sum() / self.trace.times[-1]),
            "related sizes": excerpt.without_related_sizes(self._rng),
        }

        def excess(trace: Trace) -> float:
            return abs(self._excess(gap, self._replayed(trace, [gap])[0]))

        whole = excess(excerpt.trace)
        closed = {name: 1 - excess(trace) / whole for name, trace in suspects.items()} if whole else {}
        best = max(closed.values(), default=0)
        likely = sorted((name for name in closed if closed[name] >= max(0.2, best / 2)), key=lambda name: -closed[name])
        if not likely:
            return "No one cause stands out: removing bursts, drift or related sizes alone does not close the gap."
        if len(likely) == 1:
            return f"The likely cause is {likely[0]}: a replay with that removed closes {best:.0%} of the gap."
        shares = " and ".join(f"{closed[name]:.0%}" for name in likely)
        return f"The likely causes are {' and '.join(likely)}: replays with each removed close {shares} of the gap."

    def _excerpt(self, gap: Gap) -> _Windows:
        """The log in windows of equal length. Of a long log, those in which the gap is widest."""
        times, kinds, sizes = self.trace
        count = int(np.clip(len(times) // 250, 6, 200))
        width = times[-1] / count
        window = np.minimum(times // width, count - 1).astype(int)
        if len(times) <= _CAUSE_JOBS:
            return _Windows(self.trace, window, width)
        surplus = self.outcome.of(self.kind, gap.place).values - self.formula(gap.place, None)
        blame = np.bincount(window[kinds == gap.place], np.nan_to_num(surplus, neginf=0), count)
        ranked = np.argsort(-blame if gap.replayed > gap.formula else blame)
        chosen = np.sort(ranked[: 1 + np.searchsorted(np.cumsum(np.bincount(window)[ranked]), _CAUSE_JOBS)])
        inside = np.isin(window, chosen)
        place = np.searchsorted(chosen, window[inside])
        moved = times[inside] - (window[inside] - place) * width
        return _Windows(Trace(np.maximum.accumulate(moved), kinds[inside], sizes[inside]), place, width)


class _Windows(NamedTuple):
    """What happens within a window is a burst, and what changes from one to the next is drift."""

    trace: Trace
    window: Array  # of each job
    width: float

    def without_bursts(self, rng: np.random.Generator) -> Trace:
        _, kinds, sizes = self.trace
        times = self.width * (self.window + rng.random(len(kinds)))
        shuffled = np.empty_like(sizes)
        order = np.argsort(times)
        # Each class keeps the order of its sizes.
        shuffled[np.argsort(kinds[order], kind="stable")] = sizes[np.argsort(kinds, kind="stable")]
        return Trace(times[order], kinds[order], shuffled)

    def without_drift(self, mean_sizes: Array, load: float) -> Trace:
        times, kinds, sizes = self.trace
        lengths = np.bincount(self.window, mean_sizes[kinds]) / load
        edges = np.append(0, np.cumsum(lengths))
        return Trace(np.interp(times, self.width * np.arange(len(edges)), edges), kinds, sizes)

    def without_related_sizes(self, rng: np.random.Generator) -> Trace:
        times, kinds, sizes = self.trace
        shuffled = np.empty_like(sizes)
        shuffled[np.argsort(kinds, kind="stable")] = sizes[np.lexsort((rng.random(len(kinds)), kinds))]
        return Trace(times, kinds, shuffled)
