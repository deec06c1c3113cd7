"""Subclasses of distributions, written as the releases d4da7bd and 8d5ad14 allowed, keep working."""

import pickle
from typing import ClassVar

import numpy as np
import pytest
import sympy as sp

from priooh import Distribution, Exponential, JobClass, Model, ModelError, PauseResume


class Memoryless(Distribution):
    """An exponential distribution, by the hooks alone."""

    _DOMAINS: ClassVar = {"average": "positive"}
    _TIMES = ("average",)

    def __init__(self, average):
        super().__init__(average=average)
        self.average = self._fields["average"]

    def _moment(self, n):
        return sp.factorial(n) * self.average**n

    def _tilted(self, n, s):
        return self._moment(n) / (1 + s * self.average) ** (n + 1)

    def _reach(self, degree):
        return 3 * self.average, 52

    def _transform(self, s):
        lst = 1 / (1 + s * self._floats["average"])
        return lst, lst * self._floats["average"]

    def _sample(self, rng, size):
        return rng.exponential(self._floats["average"], size)


class Labelled(Exponential):
    def __init__(self, *, mean):
        super().__init__(mean=mean)
        self.label = f"mean {mean}"


class DoubledSamples(Exponential):
    def _sample(self, rng, size):
        return 2 * super()._sample(rng, size)


def queue(make):
    rule = PauseResume(pause=make(0.21), resume=make("d"))
    return Model([JobClass("web", 0.37, make(0.83)), JobClass("batch", 0.07, make(2.9), rule)])


@pytest.mark.parametrize("make", [Memoryless, lambda mean: Labelled(mean=mean)])
def test_a_subclass_gives_the_results_of_its_built_in_twin(make):
    ours, twin = (queue(m).subs(d=0.43) for m in (make, lambda mean: Exponential(mean=mean)))
    ours = pickle.loads(pickle.dumps(ours))
    for k in (1, 2):
        assert float(ours.response_time(k).variance()) == pytest.approx(float(twin.response_time(k).variance()))
        assert ours.response_time(k).quantile(0.99) == pytest.approx(twin.response_time(k).quantile(0.99))
    simulated = ours.simulate(20_000, seed=1).response_time("web").mean()
    assert abs(simulated.value - float(twin.response_time("web").mean())) < 4 * simulated.standard_error


def test_subs_runs_the_subclass_constructor_again():
    resume = queue(lambda mean: Labelled(mean=mean)).subs(d=3).classes[1].preemption.resume
    assert (type(resume), resume.label) == (Labelled, "mean 3")


def test_declared_domains_are_checked():
    with pytest.raises(ModelError, match="memoryless average"):
        queue(Memoryless).subs(d=0)
    assert repr(Memoryless(2)) == "Memoryless(average=2)"
    assert Memoryless(2) == Memoryless(2) != Memoryless(3)


def test_a_hook_replaces_that_of_a_built_in_distribution_and_can_call_it():
    def mean_size(kind):
        model = Model([JobClass("a", 1e-6, kind(mean=1.7))])
        return model.simulate(1000, seed=3).residence_time(1).mean().value

    assert np.isclose(mean_size(DoubledSamples), 2 * mean_size(Exponential))


def test_a_subclass_may_have_an_attribute_called_engine():
    class Query(Exponential):
        def __init__(self, mean):
            super().__init__(mean=mean)
            self._engine = "postgres"

    assert Model([JobClass("a", 0.25, Query(2))]).response_time(1).mean().expr == 4
