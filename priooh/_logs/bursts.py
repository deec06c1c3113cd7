"""Batches that make the formulas match a bursty log.

The formulas cannot follow a log's bursts, but they do allow jobs to arrive in batches, which delay them in a like way.
In each class, we let a share of the jobs arrive in batches of geometric size, and the others alone. That leaves two
numbers to choose: the share, and the mean size of those batches.

We try a grid of shares. For each, bisection finds the batch size at which the class's mean response time is the
replay's. Of these pairs, we take the one whose variance is closest to the replay's.
"""

from __future__ import annotations

import math

import numpy as np
import sympy as sp

from priooh._classes.job_class import JobClass, class_engine, with_fields
from priooh._distributions.distribution import Distribution
from priooh._distributions.geometric import Geometric
from priooh._distributions.mixture import Mixture
from priooh._errors import brief, located
from priooh._formulas.analysis import Analysis
from priooh._formulas.formula import lambdify
from priooh._logs.job_log import JobLog
from priooh._logs.logged_model import LoggedModel
from priooh._logs.replay import Replay
from priooh._output.code.function import Function
from priooh._simulation.batches import Array
from priooh._simulation.replayed import Replayed
from priooh._transforms.choose import queue_of

_SHARES = np.geomspace(1, 1e-3, 100)  # the shares of jobs in batches that are tried
_BISECTION_STEPS = 32
_MEAN_ROUNDING = 1e-9  # a mean that falls short of the replay's by only this share of it has reached it
_DIGITS = 7  # significant digits of the fitted numbers
_MATCHING_ERROR = 0.02  # the user is told of a fitted mean whose relative error is not below this


def with_bursts(classes: tuple[JobClass, ...], log: JobLog) -> list[JobClass]:
    """The classes of a log, with batches fitted to its replay. How well they fit is noted in `log.note_on_batches`."""
    numeric_classes = tuple(_without_parameters(job_class) for job_class in classes)
    unbatched = _analysis(numeric_classes)
    replay = LoggedModel(log, unbatched).replay()
    load = float(unbatched.load())

    fitted_classes = _with_fitted_batches(numeric_classes, replay)

    notes = [
        f"the batches were fitted to the replay's means and variances, and hold only near its load, {load:.3g}.",
        "The percentiles were not fitted.",
    ]
    if numeric_classes != classes:
        notes.append("Rules with free parameters were left out of the fit.")
    notes += _notes_on_unmatched_classes(fitted_classes, replay)
    log.note_on_batches = " ".join(notes)

    return [with_fields(given, batch=fitted.batch) for given, fitted in zip(classes, fitted_classes, strict=True)]


def _without_parameters(job_class: JobClass) -> JobClass:
    """The class, without its overheads if they have free parameters. A replay needs numbers."""
    if class_engine(job_class).symbols:
        return with_fields(job_class, preemption="pause-resume")
    return job_class


def _analysis(classes: tuple[JobClass, ...]) -> Analysis:
    return Analysis(queue_of(classes, slotted=False))


def _with_batch(classes: tuple[JobClass, ...], k: int, batch: Distribution | int) -> tuple[JobClass, ...]:
    """The classes, with this batch distribution for class k. Classes are numbered from 1."""
    changed = list(classes)
    changed[k - 1] = with_fields(classes[k - 1], batch=batch)
    return tuple(changed)


# The fit.


def _with_fitted_batches(classes: tuple[JobClass, ...], replay: Replay) -> tuple[JobClass, ...]:
    """Fit one class at a time, from the highest priority down."""
    # A class that arrives in batches preempts the classes below it less often. The classes above it feel that too, as
    # they wait for those overheads. So where a class has others on both sides, all are fitted a second time.
    passes = 2 if len(classes) > 2 else 1
    for _ in range(passes):
        for k in range(1, len(classes) + 1):
            batch = _fitted_batch(classes, k, replay.response_time(k))
            classes = _with_batch(classes, k, batch)
    return classes


def _fitted_batch(classes: tuple[JobClass, ...], k: int, replayed: Replayed) -> Distribution | int:
    """The batch distribution with which class k's response time is most like the replayed one."""
    moments = _response_moments(classes, k)
    mean_without_batches = moments(share=1, size=1)["mean"]
    batches_can_help = mean_without_batches < replayed.mean()  # they can only lengthen the mean
    if not batches_can_help:
        return 1

    sizes = _sizes_that_match_the_mean(moments, replayed)
    best = _index_of_closest_variance(moments(share=_SHARES, size=sizes), replayed)
    size = float(sizes[best])
    probability = _probability_of_batch(float(_SHARES[best]), size)
    return _batch_distribution(_rounded(probability), _rounded(size))


def _response_moments(classes: tuple[JobClass, ...], k: int) -> Function:
    """Class k's "mean" and "variance" of response time, as a NumPy function of its batches' `share` and `size`."""
    share, size = sp.symbols("share size", positive=True)
    with located("bursts"):
        batch = _batch_distribution(_probability_of_batch(share, size), size)
        time = _analysis(_with_batch(classes, k, batch)).time("response", k)
        return lambdify({"mean": time.mean(), "variance": time.variance()})


def _sizes_that_match_the_mean(moments: Function, replayed: Replayed) -> Array:
    """For each of the shares, the mean batch size that gives the replayed mean, or else the largest size there can be.

    All shares are bisected at once, on a logarithmic scale. SciPy can do that only from its version 1.15.
    """
    target = replayed.mean()
    low = np.ones(len(_SHARES))
    high = np.maximum(_SHARES * replayed.count, 1)  # one batch holds the whole share of the log's jobs
    for _ in range(_BISECTION_STEPS):
        middle = np.sqrt(low * high)
        is_too_small = moments(share=_SHARES, size=middle)["mean"] < target
        low = np.where(is_too_small, middle, low)
        high = np.where(is_too_small, high, middle)
    return high


def _index_of_closest_variance(candidates: dict[str, Array], replayed: Replayed) -> int:
    """Among the candidates that reach the replayed mean, the one whose variance is closest to the replayed one.

    If none reaches the mean, it is the first, in which all jobs arrive in batches.
    """
    with np.errstate(all="ignore"):
        falls_short = candidates["mean"] < replayed.mean() * (1 - _MEAN_ROUNDING)
        variance_errors = np.abs(np.log(candidates["variance"] / replayed.variance()))
    return int(np.argmin(np.where(falls_short, np.inf, variance_errors)))


def _probability_of_batch(share: float | sp.Expr, size: float | sp.Expr) -> float | sp.Expr:
    """The probability that an arrival is a geometric batch, if batches of this mean size bring this share of the jobs.

    For each job, there are share / size such batches, and 1 - share arrivals of a job alone.
    """
    return share / (share + size * (1 - share))


def _batch_distribution(probability: sp.Expr, size: sp.Expr) -> Distribution:
    """The number of jobs in an arrival: geometric with the mean `size` with this probability, and otherwise 1."""
    if probability == 1:
        return Geometric(mean=size)
    return Mixture([1, Geometric(mean=size)], [1 - probability, probability])


def _rounded(value: float) -> sp.Rational:
    return sp.Rational(f"{value:.{_DIGITS}g}")


# What the user is told.


def _notes_on_unmatched_classes(fitted_classes: tuple[JobClass, ...], replay: Replay) -> list[str]:
    """A sentence for each class whose mean response time is not the replay's, even with the fitted batches."""
    analysis = _analysis(fitted_classes)
    notes = []
    for name in analysis.names:
        fitted_mean = float(analysis.time("response", name).mean())
        replayed_mean = replay.response_time(name).mean()
        is_matched = abs(fitted_mean / replayed_mean - 1) < _MATCHING_ERROR
        if not is_matched:
            reason = _why_unmatched(fitted_mean, replayed_mean)
            notes.append(f"No batch distribution can match class {brief(name)}: {reason}.")
    return notes


def _why_unmatched(fitted_mean: float, replayed_mean: float) -> str:
    if fitted_mean == math.inf:
        return "the formulas saturate it"
    if fitted_mean < replayed_mean:
        return f"its replayed mean is {replayed_mean:.3g}, and one batch of all its jobs gives only {fitted_mean:.3g}"
    return (
        f"its replayed mean, {replayed_mean:.3g}, is below the {fitted_mean:.3g} that it has with no batches, "
        "as when arrivals are more regular than Poisson"
    )
