"""Batches that stand for the bursts in a log.

A share of a class's jobs come in geometric batches, and the others alone. The batches' mean is set so that the mean
response time is the replay's, and the share so that the variance comes as close as it can.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import sympy as sp

from priooh._classes.job_class import JobClass
from priooh._distributions.compound import Mixture
from priooh._distributions.counts import Geometric
from priooh._distributions.distribution import Distribution
from priooh._errors import ModelError, brief
from priooh._formulas.formula import lambdify
from priooh._model.model import Model
from priooh._simulation.trace import Replayed

_SHARES = np.geomspace(1, 1e-3, 100)
_CLOSE = 0.02  # a mean within this of the replay's counts as matched


def with_bursts(model: Model) -> Model:
    """The model of a log, with batches fitted best class first. Its log notes what the user must know of the fit."""
    fitted, caveats = model._with(map(_with_numbers, model.classes)), []
    if fitted != model:
        caveats.append("Rules with free parameters were left out of the fit.")
    replay, load = fitted.replay(), float(fitted.load())
    # Fewer batches mean fewer preemptions of worse classes, which better ones feel too.
    for _ in range(2 if len(fitted.classes) > 2 else 1):
        for k in range(1, len(fitted.classes) + 1):
            fitted = _with_batch(fitted, k, _batch(fitted, k, replay.response_time(k)))
    for job_class in fitted.classes:
        mean, seen = float(fitted._time("response", job_class.name).mean()), replay.response_time(job_class.name).mean()
        if not abs(mean / seen - 1) < _CLOSE:
            caveats.append(f"No batch law can match class {brief(job_class.name)}: {_why_not(mean, seen)}.")
    note = f"the batches were fitted to the replay's means and variances, and hold only near its load, {load:.3g}."
    model._logged.bursts = " ".join([note, "The percentiles were not fitted.", *caveats])
    return model._with(c._with(batch=other.batch) for c, other in zip(model.classes, fitted.classes, strict=True))


def _with_numbers(job_class: JobClass) -> JobClass:
    return job_class._with(preemption="pause-resume") if job_class._symbols else job_class


def _with_batch(model: Model, k: int, batch: Distribution | int) -> Model:
    return model._with(c._with(batch=batch) if j == k else c for j, c in enumerate(model.classes, 1))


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


def _batch(model: Model, k: int, seen: Replayed) -> Distribution | int:
    try:
        time = _with_batch(model, k, _law(*sp.symbols("share size", positive=True)))._time("response", k)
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
