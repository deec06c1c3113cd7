"""Generated floats against the numeric model, which is evaluated with more than 50 digits."""

import math
from functools import cache

import numpy as np
import pytest
import sympy as sp

import priooh
from priooh import (
    Deterministic,
    Erlang,
    Exponential,
    Gamma,
    Hyperexponential,
    JobClass,
    Model,
    Pareto,
    PauseResume,
    Uniform,
)
from tests.support.models import VARIANTS, rule_of

DISTRIBUTIONS = {
    "deterministic": Deterministic,
    "exponential": lambda mean: Exponential(mean=mean),
    "erlang": lambda mean: Erlang(shape=5, mean=mean),
    "gamma": lambda mean: Gamma(shape=0.7, mean=mean),
    "uniform": lambda mean: Uniform(mean / 2, 3 * mean / 2),
    "mixed": lambda mean: Hyperexponential(weights=[0.3, 0.7], means=[mean / 2, mean / 4]) + Uniform(0, mean),
}
# a, b and g are the rates of the three classes, s is the mean size, and c sets the overhead.
USUAL = {"a": 0.08, "b": 0.05, "g": 0.04, "s": 1.0, "c": 0.3}
ORDINARY = [USUAL | {"a": a, "c": c} for a in (0.003, 0.03, 0.07, 0.11) for c in (0.05, 1.5)]
IN_EXTREME_UNITS = [
    {"a": 0.08 / unit, "b": 0.05 / unit, "g": 0.04 / unit, "s": unit, "c": c * unit}
    for unit in (1e-9, 1e9)
    for c in (0.3, 1e-9)
]
NEAR_ZERO = [USUAL | dict.fromkeys(names, value) for names in ("a", "ab", "abg", "c", "abgc") for value in (1e-9, 0)]
OVERLOADED = [USUAL | {rate: 3} for rate in ("g", "b", "a")]
EXTREME = IN_EXTREME_UNITS + NEAR_ZERO + OVERLOADED


@cache
def queue(variant, distribution):
    """Three classes with the same rule, whose sizes and overheads all have this kind of distribution."""
    a, b, g, s, c = sp.symbols("a b g s c", positive=True)
    with_mean = DISTRIBUTIONS[distribution]
    names = ["x", "y", "z"]
    classes = []
    for k, rate in enumerate([a, b, g]):
        size = with_mean(s)
        rule = rule_of(variant, names[:k], with_mean(c / 2), with_mean(c))
        classes.append(JobClass(names[k], rate, size, rule))
    return Model(classes)


def formulas(model):
    """The mean and variance of each class's response time."""
    named = {}
    for k in range(1, len(model.classes) + 1):
        time = model.response_time(k)
        named[f"mean{k}"] = time.mean()
        named[f"variance{k}"] = time.variance()
    return named


def exact_values(model, point):
    numeric = model.subs({p: point[p] for p in model.parameters})
    return {name: float(formula) for name, formula in formulas(numeric).items()}


def assert_accurate(model, function, points, tolerance):
    """Check all three ways in which a function runs: on numbers, on small arrays, and on large ones in blocks."""
    points = [{p: point[p] for p in model.parameters} for point in points]
    columns = {p: [point[p] for point in points] for p in model.parameters}
    together = function(**columns)
    copies = 17_000 // len(points)  # more points than one block holds
    repeated = function(**{p: np.tile(column, copies) for p, column in columns.items()})
    for name, values in together.items():
        np.testing.assert_allclose(repeated[name][-len(points) :], values, rtol=1e-9)
    for i, point in enumerate(points):
        expected = pytest.approx(exact_values(model, point), rel=tolerance, abs=0)
        assert function(**point) == expected, point
        assert {name: values[i] for name, values in together.items()} == expected, point


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
@pytest.mark.parametrize("variant", [VARIANTS[0], *(pytest.param(v, marks=pytest.mark.slow) for v in VARIANTS[1:])])
def test_over_the_whole_domain(variant, distribution):
    model = queue(variant, distribution)
    function = priooh.lambdify(formulas(model))
    assert_accurate(model, function, ORDINARY, 1e-12)
    loads = priooh.lambdify({name: model.load(name) for name in "xyz"})(**{p: USUAL[p] for p in model.parameters})
    nearly_saturated = USUAL | {"g": USUAL["g"] * (0.999999 - loads["x"] - loads["y"]) / loads["z"]}
    assert_accurate(model, function, [*EXTREME, nearly_saturated], 1e-8)


@pytest.mark.parametrize("distribution", ["deterministic", "gamma", "uniform"])
@pytest.mark.parametrize("variant", ["interruptible-resume", "repeat-identical"])
def test_on_both_sides_of_each_switch_to_a_series(variant, distribution):
    model = queue(variant, distribution)
    points = [{"a": x, "b": 1e-3, "g": 1e-3, "s": 0.05, "c": 0.05} for x in np.geomspace(0.2, 9, 14).round(3).tolist()]
    assert_accurate(model, priooh.lambdify(formulas(model)), points, 1e-12)


def test_the_reference_itself_against_direct_substitution():
    model = queue("interruptible-resume", "uniform")
    variance = model.response_time(2).variance()
    point = USUAL | {"a": 1e-9}
    direct = variance.expr.xreplace({s: sp.Rational(str(point[s.name])) for s in variance.expr.free_symbols})
    assert float(direct.evalf(50, maxn=500)) == pytest.approx(exact_values(model, point)["variance2"], rel=1e-15)


def test_exactly_at_saturation():
    model = Model([JobClass(name, name, 1) for name in "abc"])
    values = priooh.lambdify(formulas(model))(a=0.7, b=0.2, c=0.1)  # these add up to less than 1 in floats
    assert math.isfinite(values["mean2"])
    assert values["mean3"] == math.inf


def test_a_resume_that_almost_never_succeeds():
    model = Model([JobClass("x", "a", Exponential(mean=0.1)), JobClass("y", 0.1, 1, PauseResume(1, "c"))])
    assert_accurate(model, priooh.lambdify(formulas(model)), [{"a": 2, "c": c} for c in (20, 300, 5000)], 1e-10)


def test_heavy_tails_with_symbolic_shapes():
    heavy = Pareto(shape="p", minimum=0.1)
    model = Model(
        [JobClass("x", "a", heavy), JobClass("y", "b", Pareto(shape="q", minimum=1), PauseResume(0.1, heavy))]
    )
    points = [
        {"a": a, "b": b, "p": p, "q": q}
        for a in (0, 0.2)
        for b in (0, 0.1)
        for p in (0.5, 2, 2.5, 4)
        for q in (0.5, 2.5, 4)
    ]
    assert_accurate(model, priooh.lambdify(formulas(model)), points, 1e-12)
