"""Batches that stand for the bursts in a log.

A share of a class's jobs come in geometric batches, and the others alone. The batches' mean is set so that the mean
response time is the replay's, and the share so that the variance comes as close as it can.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import sympy as sp

from priooh._classes.job_class import JobClass, class_engine, with_fields
from priooh._distributions.compound import Mixture
from priooh._distributions.counts import Geometric
from priooh._distributions.distribution import Distribution
from priooh._errors import ModelError, brief
from priooh._formulas.analysis import Analysis
from priooh._formulas.formula import lambdify
from priooh._logs.job_log import JobLog
from priooh._logs.logged_model import LoggedModel
from priooh._simulation.replayed import Replayed
from priooh._transforms.choose import queue_of

_SHARES = np.geomspace(1, 1e-3, 100)
_CLOSE = 0.02  # a mean within this of the replay's counts as matched


def with_bursts(classes: tuple[JobClass, ...], log: JobLog) -> list[JobClass]:
    """The classes of a log, with batches fitted from the highest priority down. The log notes how well they fit."""
    fitted, caveats = tuple(map(_with_numbers, classes)), []
    if fitted != classes:
        caveats.append("Rules with free parameters were left out of the fit.")
    analysis = _analysis(fitted)
    replay, load = LoggedModel(log, analysis).replay(), float(analysis.load())
    # Fewer batches mean fewer preemptions of worse classes, which better ones feel too.
    for _ in range(2 if len(fitted) > 2 else 1):
        for k in range(1, len(fitted) + 1):
            fitted = _with_batch(fitted, k, _batch(fitted, k, replay.response_time(k)))
    analysis = _analysis(fitted)
    for name in analysis.names:
        mean, seen = float(analysis.time("response", name).mean()), replay.response_time(name).mean()
        if not abs(mean / seen - 1) < _CLOSE:
            caveats.append(f"No batch law can match class {brief(name)}: {_why_not(mean, seen)}.")
    note = f"the batches were fitted to the replay's means and variances, and hold only near its load, {load:.3g}."
    log.bursts = " ".join([note, "The percentiles were not fitted.", *caveats])
    return [with_fields(c, batch=other.batch) for c, other in zip(classes, fitted, strict=True)]


def _analysis(classes: tuple[JobClass, ...]) -> Analysis:
    return Analysis(queue_of(classes, slotted=False))


def _with_numbers(job_class: JobClass) -> JobClass:
    return with_fields(job_class, preemption="pause-resume") if class_engine(job_class).symbols else job_class


def _with_batch(classes: tuple[JobClass, ...], k: int, batch: Distribution | int) -> tuple[JobClass, ...]:
    return tuple(with_fields(c, batch=batch) if j == k else c for j, c in enumerate(classes, 1))


def _why_not(mean: float, seen: float) -> str:
    if mean == math.inf:
        return "the formulas saturate it"
    if mean < seen:
        return f"its replayed mean is {seen:.3g}, and one batch of all its jobs gives only {mean:.3g}"
    return (
        f"its replayed mean, {seen:.3g}, is below the {mean:.3g} that it has with no batches, "
        "as when arrivals are more regular than Poisson"
    )


def _law(share: Any, mean: Any) -> Distribution:
    chance = share / (share + mean * (1 - share))
    if not isinstance(chance, sp.Expr):
        chance, mean = (sp.Rational(f"{value:.7g}") for value in (chance, mean))
    return Geometric(mean=mean) if chance == 1 else Mixture([1, Geometric(mean=mean)], [1 - chance, chance])


def _batch(classes: tuple[JobClass, ...], k: int, seen: Replayed) -> Distribution | int:
    try:
        time = _analysis(_with_batch(classes, k, _law(*sp.symbols("share size", positive=True)))).time("response", k)
        moments = lambdify({"mean": time.mean(), "variance": time.variance()})
    except ModelError as error:
        raise type(error)(f"bursts: {error}") from None
    if not moments(share=1, size=1)["mean"] < seen.mean():
        return 1
    low, high = np.ones(len(_SHARES)), np.maximum(_SHARES * seen.count, 1)
    for _ in range(32):
        middle = np.sqrt(low * high)
        is_short = moments(share=_SHARES, size=middle)["mean"] < seen.mean()
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    found = moments(share=_SHARES, size=high)
    with np.errstate(all="ignore"):
        miss = np.where(
            found["mean"] < seen.mean() * (1 - 1e-9), np.inf, np.abs(np.log(found["variance"] / seen.variance()))
        )
    best = int(np.argmin(miss))
    return _law(float(_SHARES[best]), float(high[best]))
