"""The warning that the formulas do not fit a log: it is seldom false, and it names the right cause."""

import itertools
import pickle

import numpy as np
import pytest

import priooh
from priooh import FitWarning, ModelError, PauseResume, from_log
from priooh._logs.replay import replay_doubts
from tests.logs.synthetic import in_bursts, poisson_log, two_class_model


@pytest.mark.slow
def test_poisson_logs_seldom_warn():
    counts_and_loads = list(itertools.product([15, 60, 300, 1500, 4000], [0.2, 0.5, 0.7, 0.9]))
    false_alarms = 0
    for seed, (count, load) in enumerate(2 * counts_and_loads):
        log = poisson_log(seed, count, load, sigma=1.3 if seed % 2 else 0.5)
        doubts = replay_doubts(two_class_model(log).replay(), "response", [0.99]).all()
        if any("do not fit" in doubt for doubt in doubts):
            false_alarms += 1
    assert false_alarms <= 2


def with_drift(log):
    """The log with an arrival rate that swings up and down twice, by 85%."""
    span = log["t"][-1]
    period = span / 2
    grid = np.linspace(0, span, 5000)
    expected_arrivals = grid + 0.85 * period / (2 * np.pi) * np.sin(2 * np.pi * grid / period)
    return log | {"t": np.interp(log["t"], expected_arrivals, grid)}


def with_related_sizes(log):
    """The log with the sizes of each hundred jobs in increasing order."""
    hundreds = log["size"].reshape(-1, 100)
    return log | {"size": np.sort(hundreds, axis=1).ravel()}


def with_regular_arrivals(log):
    """A log of as many jobs, which come at equal intervals and never wait."""
    times = np.arange(len(log["t"])) * 1.1
    return log | {"t": times, "size": np.where(log["long"], 1.0, 0.9)}


@pytest.mark.parametrize(
    ("change", "count", "cause"),
    [
        (in_bursts, 3000, "bursts"),
        (in_bursts, 120_000, "bursts"),
        (with_drift, 8000, "a rate that drifts"),
        (with_related_sizes, 8000, "related sizes"),
        (with_regular_arrivals, 3000, "arrivals more regular"),
    ],
)
def test_the_cause_is_named(change, count, cause):
    model = from_log(change(poisson_log(2, count, 0.55)), time="t", size="size")
    with pytest.warns(FitWarning, match=f"do not fit this log.*The likely cause is {cause}"):
        model.response_time(1)
    model.response_time(1)  # a second warning would be an error here


def test_a_model_with_parameters_warns_too_and_keeps_its_log():
    model = two_class_model(in_bursts(poisson_log(3, 2000)), PauseResume("c"))
    with pytest.raises(ModelError, match="missing a value for c"):
        model.replay()
    with pytest.warns(FitWarning, match="bursts"):
        model.latex()

    unpickled = pickle.loads(pickle.dumps(model))
    copy = unpickled.subs(c=priooh.Exponential(mean=1).mean())
    assert copy.replay().jobs == {"short": 1600, "long": 400}
    assert copy.replay().response_time(2).mean() > model.subs(c=0).replay().response_time(2).mean()


def test_a_log_from_many_servers_or_in_another_unit():
    log = poisson_log(4, 500, load=13)
    (doubt,) = two_class_model(log).replay().warnings
    assert "probably came from many" in doubt
    assert "as in servers = 20" in doubt
    assert not two_class_model(log, servers=19).replay().warnings
    assert "different units" in two_class_model(log | {"t": 19_000 * log["t"]}).replay().warnings[0]
