"""Several servers, against Erlang's formula and a Markov chain."""

import math

import pytest

from priooh import Exponential, JobClass, Model, PauseResume
from tests.support.tools import agrees
from tests.support.two_servers import SERVERS, Means, steady_state

JOBS = 600_000
QUEUES = [(2, 0.71, 1.37), (3, 0.78, 4.1e-6), (7, 0.83, 1.9 * 86_400), (40, 0.9, 0.23)]


def erlang_c(servers, offered_load):
    """The probability that a job must wait in an M/M/k queue."""
    some_idle = sum(offered_load**n / math.factorial(n) for n in range(servers))
    all_busy = offered_load**servers / math.factorial(servers) / (1 - offered_load / servers)
    return all_busy / (some_idle + all_busy)


def mean_wait(servers, rate, size):
    return erlang_c(servers, rate * size) / (servers / size - rate)


def wait_ccdf(servers, rate, size, time):
    return erlang_c(servers, rate * size) * math.exp(-(servers / size - rate) * time)


def simulate_shares(shares, servers, rate, size, preemption="pause-resume"):
    """Classes that differ only in their shares of the arrivals."""
    classes = [JobClass(f"c{k}", share * rate, Exponential(mean=size), preemption) for k, share in enumerate(shares)]
    return Model(classes, servers=servers).simulate(JOBS, seed=servers)


@pytest.mark.parametrize(("servers", "load", "size"), QUEUES)
def test_the_first_class_is_an_m_m_k_queue(servers, load, size):
    share = 0.93
    rate = load * servers / size
    simulation = simulate_shares([share, 1 - share], servers, rate, size)

    wait = mean_wait(servers, share * rate, size)
    long_wait = 1.3 * size / servers
    assert agrees(simulation.waiting_time(1).mean(), wait)
    assert agrees(simulation.response_time(1).mean(), wait + size)
    assert agrees(simulation.waiting_time(1).ccdf(0), erlang_c(servers, share * rate * size))
    assert agrees(simulation.waiting_time(1).ccdf(long_wait), wait_ccdf(servers, share * rate, size, long_wait))
    assert agrees(simulation.load(), load)


@pytest.mark.parametrize("preemption", ["pause-resume", "repeat-different", "none"])
@pytest.mark.parametrize(("servers", "load", "size"), QUEUES[:3])
def test_all_classes_together_are_an_m_m_k_queue(servers, load, size, preemption):
    """Their number of jobs is, and so by Little's law their mean. Their tail depends on the order of service."""
    shares = [0.23, 0.46, 0.31]
    rate = load * servers / size
    simulation = simulate_shares(shares, servers, rate, size, preemption)

    means = [simulation.response_time(k).mean() for k in (1, 2, 3)]
    overall = sum(share * mean.value for share, mean in zip(shares, means, strict=True))
    # The classes are correlated, so we add their errors as if they always erred together.
    error = sum(share * mean.standard_error for share, mean in zip(shares, means, strict=True))
    assert error < 0.015 * overall
    assert overall == pytest.approx(size + mean_wait(servers, rate, size), abs=4 * error)


@pytest.mark.parametrize(("servers", "load", "size"), QUEUES[:3])
def test_without_preemption_every_class_waits_as_often_as_in_an_m_m_k_queue(servers, load, size):
    """The means are Cobham's."""
    shares = [0.23, 0.46, 0.31]
    rate = load * servers / size
    simulation = simulate_shares(shares, servers, rate, size, "none")

    all_busy = erlang_c(servers, rate * size)
    for k in (1, 2, 3):
        load_ahead = load * sum(shares[: k - 1])
        load_with_own = load * sum(shares[:k])
        wait = all_busy * size / servers / (1 - load_ahead) / (1 - load_with_own)
        assert agrees(simulation.waiting_time(k).ccdf(0), all_busy)
        assert agrees(simulation.waiting_time(k).mean(), wait)

    # Once a job of the first class must wait, only its own class and the next departures matter.
    long_wait = 1.3 * size / servers
    tail = all_busy * math.exp(-(servers / size - shares[0] * rate) * long_wait)
    assert agrees(simulation.waiting_time(1).ccdf(long_wait), tail)


@pytest.mark.parametrize(
    ("unit", "means"),
    [
        (1, Means(high_gap=1.31, low_gap=3.7, high_size=0.73, low_size=1.9, pause=0.41, resume=0.67)),
        (2.3e-6, Means(high_gap=1.13, low_gap=5.9, high_size=0.37, low_size=1.7, pause=1.43, resume=0.11)),
        (86_400, Means(high_gap=1.57, low_gap=5.3, high_size=0.61, low_size=2.3, pause=0.07, resume=1.21)),
    ],
)
def test_pauses_and_resumes_on_two_servers(unit, means):
    most_high, most_low = 18, 60
    chain = steady_state(means, most_high, most_low)
    turned_away = sum(p for state, p in chain.items() if state.high == most_high or state.low == most_low)
    assert turned_away < 1e-6

    costs = PauseResume(Exponential(mean=means.pause * unit), Exponential(mean=means.resume * unit))
    high = JobClass("high", 1 / (means.high_gap * unit), Exponential(mean=means.high_size * unit))
    low = JobClass("low", 1 / (means.low_gap * unit), Exponential(mean=means.low_size * unit), costs)
    simulation = Model([high, low], servers=SERVERS).simulate(2 * JOBS, seed=11)

    high_jobs = sum(p * state.high for state, p in chain.items())
    low_jobs = sum(p * state.low for state, p in chain.items())
    busy_servers = sum(p * state.busy for state, p in chain.items())
    assert agrees(simulation.response_time("high").mean(), high_jobs * means.high_gap * unit)
    assert agrees(simulation.response_time("low").mean(), low_jobs * means.low_gap * unit)
    assert agrees(simulation.load(), busy_servers / SERVERS)
