import pytest
import sympy as sp

from priooh import (
    Exponential,
    InterruptibleResume,
    JobClass,
    Model,
    ModelError,
    NoFormulaError,
    PauseResume,
    StateDependent,
)

A = JobClass("web", 0.1, 1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: JobClass("a", -1, 1), r"class 'a': rate \(-1\) must not be negative"),
        (lambda: JobClass("a", float("inf"), 1), "class 'a': rate: must be finite"),
        (lambda: JobClass("a", 1, Exponential(mean=0)), "class 'a': size must be positive"),
        (lambda: JobClass("a", 1, 1, "pause-resum"), "did you mean 'pause-resume'"),
        (lambda: JobClass("", 1, 1), "class name"),
        (lambda: Model([A, A]), "class 'web': name: duplicate"),
        (lambda: Model([]), "at least one class"),
        (lambda: Model(A), "list of JobClass"),
        (lambda: Model.generic(10**9), "limit of 1000"),
        (lambda: Model([A]).response_time("wep"), "did you mean 'web'"),
        (lambda: Model([A]).response_time(0), "number from 1 to 1"),
        (lambda: Model([A]).response_time(1).moment(10**6), "limit of 40"),
        (lambda: Model([A]).response_time(1).moment(2, "centre"), "did you mean 'central'"),
        (lambda: Model([JobClass("a", "x", 1)]).subs(x=-1), "class 'a': rate"),
        (lambda: Model([JobClass("a", 1, "x")]).subs(x=0), "class 'a': size"),
        (lambda: Model([JobClass("a", "x", 1)]).is_stable(), "missing a value for x"),
        (
            lambda: Model([A, JobClass("b", 1, 1, PauseResume({}))]),
            "class 'b': pause: no distribution is given for preemption by 'web'",
        ),
        (lambda: Model([A, JobClass("b", 1, 1, PauseResume({"wep": 1}))]), "unknown higher-priority class 'wep'"),
        (
            lambda: Model([JobClass("b", StateDependent(idle=1, during={"x": 1}), 1)]),
            "class 'b': rate: unknown class 'x'",
        ),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ModelError, match=message):
        make()


def test_a_combination_without_a_formula_says_so():
    model = Model([JobClass("web", 0.1, 1), JobClass("b", 0.1, 1, InterruptibleResume({"web": 1}))])
    with pytest.raises(NoFormulaError, match=r"class 'b': we have no formula.*simulate"):
        model.response_time(1)


def test_symbols_of_one_name_are_one_parameter():
    model = Model([JobClass("a", sp.Symbol("x"), 1), JobClass("b", "1/2 - x", 1)])
    assert model.parameters == ("x",)
    assert model.load().expr == sp.Rational(1, 2)


def test_stability_condition():
    lam = sp.Symbol("lam", positive=True)
    model = Model([JobClass("a", lam, 1), JobClass("b", 0.5, 1, PauseResume(2))])
    assert model.stability_condition().as_set().sup == sp.Rational(1, 4)
    assert model.stability_condition("a") == (lam < 1)
