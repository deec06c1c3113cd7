"""Models with classes that are served by size."""

import numpy as np

from priooh import (
    Deterministic,
    Empirical,
    Exponential,
    Gamma,
    Geometric,
    InterruptibleResume,
    JobClass,
    Lognormal,
    Mixture,
    Model,
    NonPreemptive,
    PauseResume,
    Uniform,
)

EXPONENTIAL = Exponential(mean=1)
QUARTERS = PauseResume(0.25, 0.25)


def one_class(size, rule="pause-resume", rate=0.7, **settings):
    """By default it is under srpt."""
    return Model([JobClass("jobs", rate, size, rule, **{"discipline": "srpt"} | settings)])


def mean_of(model, **given):
    return float(model.response_time(1, **given).mean())


def random_distribution(rng, mean, kinds):
    makers = {
        "few": lambda: Empirical(rng.integers(1, 20, rng.integers(1, 5)) / 10, scale=mean),
        "sample": lambda: Empirical(rng.lognormal(-0.3, 0.8, rng.choice([12, 300, 5000])) * mean),
        "fixed": lambda: Deterministic(mean),
        "exponential": lambda: Exponential(mean=mean),
        "uniform": lambda: Uniform(0.3 * mean, 1.7 * mean),
        "lognormal": lambda: Lognormal(mu=float(np.log(mean)) - 0.25, sigma=0.7),
        "gamma": lambda: Gamma(shape=0.6, scale=mean / 0.6),
        "mixture": lambda: Mixture([0.7 * mean, Exponential(mean=1.2 * mean)], [0.4, 0.6]),
    }
    return makers[rng.choice(kinds)]()


def random_rule(rng, unit, is_first):
    kinds = ["fixed", "exponential", "uniform", "lognormal", "sample"]
    pause, resume = (random_distribution(rng, round(rng.uniform(0.03, 0.25), 2) * unit, kinds) for _ in range(2))
    rules = [
        PauseResume(pause, resume),
        PauseResume(pause),
        InterruptibleResume(pause, resume),
        InterruptibleResume(pause, resume, repause=True),
        PauseResume(pause, resume, preempted_by=None if is_first else "c0"),
        NonPreemptive(),
    ]
    return rules[rng.integers(len(rules))]


def random_order(rng, unit):
    settings = {"discipline": str(rng.choice(["srpt", "srpt", "psjf", "sjf"]))}
    if settings["discipline"] != "sjf" and rng.random() < 0.5:
        settings["margin"] = round(rng.uniform(0.1, 1), 1) * unit
    if rng.random() < 0.3:
        settings["estimate_error"] = random_distribution(rng, 1, ["few", "exponential", "uniform", "lognormal"])
    return settings


def random_model(seed):
    """One to three classes, of which at least one is served by size, in any unit of time."""
    rng = np.random.default_rng(seed)
    unit = float(rng.choice([1, 3.7e-6, 86_400]))
    count = rng.integers(1, 4)
    by_size = rng.integers(count)
    load = rng.uniform(0.35, 0.6)
    classes = []
    for k in range(count):
        kinds = ["few", "few", "sample", "exponential", "uniform", "lognormal", "gamma", "mixture"]
        size = random_distribution(rng, round(rng.uniform(0.5, 2), 2) * unit, kinds)
        if k == by_size or rng.random() < 0.4:
            settings = random_order(rng, unit)
        else:
            settings = {"batch": Geometric(mean=1.5)} if rng.random() < 0.3 else {}
        rule = random_rule(rng, unit, is_first=k == 0)
        classes.append(JobClass(f"c{k}", load / count / float(size.mean()), size, rule, **settings))
    return Model(classes)
