"""Fitting batches to a bursty log, with `from_log(..., bursts=True)`."""

import numpy as np
import pytest

import priooh
from priooh import FitWarning, LogClass, PauseResume


def fitted_model(at, pause=0.05):
    """A model of two classes, with batches fitted to jobs of exponential size that arrive at these times."""
    rng = np.random.default_rng(1)
    log = {"at": at, "work": rng.exponential(1, len(at)), "kind": rng.integers(2, size=len(at))}
    classes = [LogClass("a", "kind == 0"), LogClass("b", preemption=PauseResume(pause))]
    return priooh.from_log(log, classes, time="at", size="work", bursts=True)


def bursty_times(count=12_000):
    """The times of the jobs in `count` Poisson arrivals, of which a tenth are batches of 17 jobs on average."""
    rng = np.random.default_rng(0)
    arrivals = np.cumsum(rng.exponential(9, count))
    is_batch = rng.random(count) < 0.1
    jobs_per_arrival = rng.geometric(np.where(is_batch, 1 / 17, 1))
    return np.repeat(arrivals, jobs_per_arrival)


def test_the_means_match_and_the_percentiles_follow():
    model = fitted_model(bursty_times())
    with pytest.warns(FitWarning, match=r"hold only near its load, 0\.29.*percentiles were not fitted\.$"):
        model.response_time(1)
    for k in (1, 2):
        time = model.response_time(k)
        replayed = model.replay().response_time(k)
        assert float(time.mean()) == pytest.approx(replayed.mean(), rel=1e-5)
        assert time.quantile(0.99) == pytest.approx(replayed.quantile(0.99), rel=0.15)


def test_the_overhead_can_stay_a_parameter():
    model = fitted_model(bursty_times(2000), "c")
    with pytest.warns(FitWarning, match="free parameters were left out of the fit"):
        mean = model.response_time(2).mean()
    assert float(mean.subs(c=0)) == pytest.approx(model.subs(c=0).replay().response_time(2).mean(), rel=1e-5)
    assert float(mean.subs(c=0.5)) > float(mean.subs(c=0))


def test_regular_arrivals_cannot_be_matched():
    model = fitted_model(np.arange(5000) * 1.7)
    assert "No batch distribution can match class 'a'" in model.replay().warnings[0]
    assert "more regular than Poisson" in model.replay().warnings[0]
    assert all(job_class.batch.mean() == 1 for job_class in model.classes)
