"""Times with atoms: their probabilities, their quantiles, and whether the error estimates cover the true errors."""

import math
import random

import numpy as np
import pytest
import scipy.stats

from priooh import (
    Empirical,
    Exponential,
    JobClass,
    Lognormal,
    Mixture,
    Model,
    PauseResume,
    Uniform,
    Weibull,
)
from tests.support.tools import agrees
from tests.tails.single_class import md1_waiting_cdf, one_class


def test_an_atom_among_full_precision_samples():
    sizes = np.random.default_rng(2).lognormal(0, 0.5, 50)
    model = Model([JobClass("a", 1, 0.01), JobClass("b", 0.2, Empirical(sizes), "none")])
    assert model.response_time(1).cdf(0.01) == pytest.approx(1 - 0.01 - 0.2 * sizes.mean(), abs=1e-9)


def test_a_short_atom_beside_a_long_size():
    model = Model([JobClass("a", 1e-5, 12345.67891), JobClass("b", 0.5, Exponential(mean=1), PauseResume(0.5))])
    assert model.waiting_time(1).cdf(0.5) == pytest.approx(0.87654, abs=1e-5)


def takacs_cdf(rate, size, work, count):
    """By Takács' theorem, the probability that `work` is prolonged by at most `count` jobs of this size."""
    n = np.arange(count + 1)
    return np.sum(work / (work + n * size) * scipy.stats.poisson.pmf(n, rate * (work + n * size)))


@pytest.mark.parametrize(
    ("rate", "size", "work", "count"),
    [(2.43, 0.123456789, 300, 1040), (0.3, 1, 1e6, 428_500), (0.69, 1.0101, 777.7, 1700), (3.1, math.pi / 50, 0.9, 2)],
)
def test_the_atoms_of_a_prolonged_job(rate, size, work, count):
    time = Model([JobClass("a", rate, size), JobClass("b", 1e-9, work)]).residence_time(2)
    for n, t in ((count, work + count * size), (count - 1, work + (count - 1e-3) * size)):
        value, error = time.cdf(t, return_error=True)
        assert abs(value - takacs_cdf(rate, size, work, n)) <= error < 1e-4


def test_a_quantile_at_the_top_of_an_atom():
    time = one_class(0.001, Empirical([1, 2, 5, 80])).residence_time(1)
    assert time.quantile([0.25, 0.5, 0.75, 0.7501]).tolist() == [1, 2, 5, 80]
    gapped = one_class(0, Mixture([Uniform(1, 2), Uniform(7, 9)], [0.5, 0.5])).residence_time(1)
    assert gapped.quantile(0.5) == pytest.approx(2, abs=2e-3)


@pytest.mark.parametrize("seed", range(25))
def test_quantile_and_cdf_of_a_sample_are_exact_inverses(seed):
    draw = random.Random(seed)
    digits = draw.choice([0, 2, 17])
    scale = 10 ** draw.uniform(-4, 4)
    count = draw.choice([2, 5, 40])
    data = np.sort([round(draw.lognormvariate(1, 1.5), digits) * scale for _ in range(count)])
    data[-1] += scale
    time = one_class(0, Empirical(data)).residence_time(1)
    values = np.unique(data)
    shares = np.searchsorted(data, values, "right") / len(data)
    found, errors = time.cdf(values, return_error=True)
    assert np.all(np.abs(found - shares) <= errors + 1e-12)
    assert time.quantile(shares[:-1]) == pytest.approx(values[:-1], rel=1e-12)
    assert time.quantile(shares[:-1] + 1e-3) == pytest.approx(values[1:], rel=1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_quantile_is_the_least_time_that_reaches_its_probability(seed):
    draw = random.Random(seed)

    def sample(scale):
        values = [scale * draw.uniform(0.3, 1.7) for _ in range(draw.randint(1, 3))]
        return Empirical(np.round(values, draw.choice([2, 17])))

    rule = draw.choice([PauseResume(sample(0.1), sample(0.2)), PauseResume(sample(0.1)), "none", "repeat-identical"])
    model = Model(
        [
            JobClass("a", draw.uniform(0.05, 0.3), sample(0.7)),
            JobClass("b", draw.uniform(0.02, 0.15), sample(1.3), rule),
        ]
    )
    time = model.response_time(2)
    for p in (draw.uniform(0.05, 0.5), draw.uniform(0.5, 0.99)):
        t = time.quantile(p)
        (before, at), errors = time.cdf([t * (1 - 1e-10), t], return_error=True)
        assert before - errors[0] - 1e-9 <= p <= at + errors[1] + 1e-9
        is_clear_atom = at - before >= 1e-3
        if is_clear_atom:
            assert time.quantile(at) == t


@pytest.mark.parametrize("seed", range(10))
def test_the_error_estimate_covers_the_error(seed):
    draw = random.Random(seed)
    load = draw.uniform(0.05, 0.9)
    size = 10 ** draw.uniform(-3, 3)
    t = np.array([draw.uniform(0, 8) for _ in range(12)] + [1, 2, 3])
    found, errors = one_class(load / size, size).waiting_time(1).cdf(t * size, return_error=True)
    erlang = [md1_waiting_cdf(load, x) for x in t]
    assert np.all(np.abs(found - erlang) <= errors + 1e-12)

    n = np.arange(1, 25)
    found, errors = one_class(load / size, size).busy_period().cdf(n * size, return_error=True)
    borel = np.cumsum(scipy.stats.poisson.pmf(n - 1, load * n) / n)
    assert np.all(np.abs(found - borel) <= errors + 1e-12)


def test_many_fixed_classes_and_narrow_distributions_against_simulation():
    sizes = [20, 55, 130, 310, 720]
    fixed = Model(JobClass(f"t{size}", 0.128 / size, size, PauseResume(0.86, 0.86)) for size in sizes)
    narrow = Model([JobClass("a", 0.3, Lognormal(mu=0, sigma=0.001)), JobClass("b", 0.3, Weibull(shape=50, scale=1))])
    for model in (fixed, narrow):
        simulation = model.simulate(400_000, seed=5)
        for job_class in model.classes[1:]:
            time = model.response_time(job_class.name)
            observed = simulation.response_time(job_class.name)
            t = time.quantile(0.7)
            assert agrees(observed.ccdf(t), time.ccdf(t))
