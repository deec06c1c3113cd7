"""The functions that `lambdify` returns: what they accept, what they refuse, and how they travel."""

import inspect
import math
import pickle
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from functools import partial
from multiprocessing import get_context

import dask.array
import numpy as np
import pytest
import sympy as sp

import priooh
from priooh import Erlang, Exponential, JobClass, Lognormal, Model, ModelError, PauseResume
from priooh._output.code.function import calls_numerical_transforms
from tests.support.models import reference


def queue(rate="lam", pause="c"):
    return Model(
        [
            JobClass("web", rate, Exponential(mean=1)),
            JobClass("batch", 0.2, Exponential(mean=1), PauseResume(pause, Exponential(mean=1))),
        ]
    )


@pytest.fixture(scope="module")
def f():
    return queue().response_time("web").mean().lambdify()


def test_kinds_of_input(f):
    value = f(lam=0.25, c=2.0)
    assert isinstance(value, float)
    for lam, c in [(sp.Rational(1, 4), sp.Integer(2)), (Fraction(1, 4), 2), (np.float32(0.25), np.int8(2))]:
        assert f(lam=lam, c=c) == value
    assert f(lam=[0.25, sp.Rational(1, 4)], c=np.array([2, 2], np.uint8)).tolist() == [value, value]
    assert f(lam=0, c=np.array([4_000_000_000])) == pytest.approx(1 + 0.2 * 4e9)
    assert f(lam=[], c=1).shape == (0,)


def test_broadcasting_across_blocks(f):
    lam = np.linspace(0, 1.2, 301)[:, None, None]
    c = np.linspace(0, 1, 14_000).reshape(2, 7000)[:, ::50]  # not contiguous in memory
    grid = f(lam=lam, c=c)
    assert grid.shape == (301, 2, 140)
    for index in [(0, 0, 0), (100, 1, 77), (300, 1, 139)]:
        assert grid[index] == pytest.approx(f(lam=float(lam[index[0], 0, 0]), c=float(c[index[1:]])), rel=1e-14)


def test_constant_outputs_broadcast_too():
    model = queue()
    both = priooh.lambdify({"fixed": model.original_load(2), "load": model.load()})
    assert both(lam=np.zeros((2, 3)), c=1)["fixed"].tolist() == [[0.2] * 3] * 2
    assert model.original_load(2).lambdify()(lam=[0.1, 0.2]).tolist() == [0.2, 0.2]


def test_signature_and_documentation(f):
    assert f.parameters == tuple(inspect.signature(f).parameters) == ("c", "lam")
    assert "E[T_1]" in f.__doc__
    assert "def evaluate(*, c, lam)" in f.source


def test_outputs_share_their_work():
    time = Model.generic(4).response_time(4)
    alone = time.variance().lambdify()
    both = priooh.lambdify({"mean": time.mean(), "variance": time.variance()})
    assert both.source.count("\n") < alone.source.count("\n") + 15


@pytest.mark.parametrize(
    "name", ["lambda", "λ", "µ", "gamma", "E", "end", "xp", "self", "np", "_run", "t", "evaluate", "débit"]
)
def test_awkward_parameter_names(name):
    function = queue(rate=name).response_time(1).mean().lambdify()
    assert function(**{name: 0.2, "c": 0.5}) == pytest.approx(float(queue(0.2, 0.5).response_time(1).mean()))
    typed = next(p for p in inspect.signature(function).parameters if p != "c")
    assert function(**{typed: 0.2, "c": 0.5}) == function(**{name: 0.2, "c": 0.5})


@pytest.mark.parametrize(
    ("values", "error", "message"),
    [
        ({"lam": -0.1, "c": 1}, ModelError, r"class 'web': rate \(lam\) must not be negative"),
        ({"lam": 0.1, "c": [1, -1]}, ModelError, "class 'batch': pause"),
        ({"lam": math.nan, "c": 1}, ModelError, "lam must be finite"),
        ({"lam": "0.1", "c": 1}, ModelError, "lam must be a real number"),
        ({"lam": 1j, "c": 1}, ModelError, "lam must be a real number"),
        ({"lam": [1, 2], "c": [1, 2, 3]}, ModelError, "does not broadcast"),
        ({"lam": 0.1}, TypeError, "missing a value for c"),
        ({"lamb": 0.1, "c": 1}, TypeError, "did you mean 'lam'"),
    ],
)
def test_bad_values(f, values, error, message):
    with pytest.raises(error, match=message):
        f(**values)


def test_other_domains():
    function = Model([JobClass("a", 0.1, Erlang(shape="n", mean="m"))]).response_time(1).mean().lambdify()
    for values, message in [({"n": 1.5, "m": 1}, "whole"), ({"n": 2, "m": 0}, "size")]:
        with pytest.raises(ModelError, match=message):
            function(**values)
    load = Model([JobClass("a", 1, Lognormal(mu="m", sigma=1))]).load().lambdify()
    assert load(m=-2.5) == pytest.approx(math.exp(-2))


@pytest.mark.parametrize("v", [0, [1, 0], [1] * 20_000 + [0]], ids=["scalar", "array", "blocks"])
def test_a_parameter_that_makes_a_distribution_infinite_is_refused(v):
    function = Model([JobClass("a", 0.1, priooh.fit(mean=1, variance="v"))]).response_time(1).mean().lambdify()
    with pytest.raises(ModelError, match=r"class 'a': size: gamma shape \(1/v\) must be finite"):
        function(v=v)


def test_a_generic_model_takes_moments_and_transform_values():
    function = Model.generic(2).response_time(1).mean().lambdify()
    values = {
        "lambda1": 0.2,
        "lambda2": 0.2,
        "ES1": 1,
        "ES1_2": 2,
        "ES2": 1,
        "EC2": 0.5,
        "EC2_2": 0.5,
        "ED2": 1,
        "ED2_2": 2,
        "LD2": 1 / 1.2,
    }
    assert set(function.parameters) == set(values)
    assert function(**values) == pytest.approx(float(reference("two-classes").response_time(1).mean()))
    for change, message in [({"LD2": 1.2}, "at most 1"), ({"ES1_2": 0.5}, "at least the mean squared")]:
        with pytest.raises(ModelError, match=message):
            function(**values | change)


def test_a_generic_repeat_rule_at_rate_zero():
    function = Model.generic(2, "repeat-different").load(2).lambdify()
    assert function(lambda1=0, lambda2=0.25, ES2=2, LS2=1) == 0.5


def at_rate(function, lam):
    return function(lam=lam, c=0.1)


def test_on_a_process_pool_and_a_dask_array(f):
    lam = np.linspace(0, 1.1, 1000)
    expected = f(lam=lam, c=0.1)
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:
        parts = [pool.submit(f, lam=part, c=0.1) for part in np.split(lam, 4)]
        assert np.array_equal(np.concatenate([part.result() for part in parts]), expected)
    chunked = dask.array.from_array(lam, chunks=128).map_blocks(partial(at_rate, f), dtype=float)
    assert np.array_equal(chunked.compute(), expected)


def test_a_function_with_a_numerical_distribution_can_be_pickled():
    model = Model([JobClass("a", "lam", 1), JobClass("b", 0.1, 1, PauseResume(resume=Lognormal(mu=-1, sigma=0.5)))])
    function = pickle.loads(pickle.dumps(model.response_time(2).mean().lambdify()))
    assert function(lam=0.2) == pytest.approx(float(model.subs(lam=0.2).response_time(2).mean()), rel=1e-13)


def test_a_function_tells_whether_it_calls_numerical_transforms(f):
    model = Model([JobClass("a", "lam", 1), JobClass("b", 0.1, 1, PauseResume(resume=Lognormal(mu=-1, sigma=0.5)))])
    assert calls_numerical_transforms(model.response_time(2).mean().lambdify())
    assert not calls_numerical_transforms(f)


@pytest.mark.slow
def test_thousands_of_terms():
    symbols = sp.symbols("x:4000", positive=True)
    function = Model([JobClass("a", sp.Add(*symbols), 1)]).load().lambdify()
    assert function(**dict.fromkeys(function.parameters, 1e-4)) == pytest.approx(0.4)
