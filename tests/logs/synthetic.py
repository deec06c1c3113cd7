"""Synthetic logs for the tests of this folder. A log is a dict with the columns "t", "size" and "long"."""

import numpy as np

from priooh import LogClass, from_log


def poisson_log(seed, count, load=0.5, sigma=0.7):
    """A log that meets the formulas' assumptions. Its sizes are lognormal, and a fifth of its jobs are long."""
    rng = np.random.default_rng(seed)
    is_long = np.arange(count) % 5 == 0
    rng.shuffle(is_long)
    sizes = rng.lognormal(0, sigma, count) * np.where(is_long, 4.3, 0.9)
    gaps = rng.exponential(sizes.mean() / load, count)
    return {"t": np.cumsum(gaps), "size": sizes, "long": is_long}


def in_bursts(log):
    """The log with its jobs arriving twelve at a time."""
    times = log["t"]
    return log | {"t": np.repeat(times[::12], 12)[: len(times)]}


def two_class_model(log, rule="pause-resume", **options):
    """The model in which short jobs go before long ones, which have this preemption rule."""
    classes = [LogClass("short", "not long"), LogClass("long", preemption=rule)]
    return from_log(log, classes, time="t", size="size", **options)
