"""Series, limits, roots and simpler forms, checked against textbook results and those of derivations/exploring.py."""

import math

import pytest
import sympy as sp

import priooh
from derivations import exploring
from priooh import (
    Exponential,
    JobClass,
    Lognormal,
    Model,
    ModelError,
    NoFormulaError,
    Pareto,
    PauseResume,
    Uniform,
    Unknown,
)
from tests.support.models import VARIANTS, uniform_rule_model
from tests.support.tools import same

POINT = {"lambda1": 0.31, "lambda2": 0.043, "mu1": 1.7, "mu2": 0.23}
lam, mu = sp.symbols("lam mu", positive=True)
MM1 = Model([JobClass("a", lam, Exponential(rate=mu))])


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize(("name", "about"), [("lam", 0), ("c", 0), ("lam", sp.Rational(13, 100))])
def test_a_series_is_off_by_the_next_power(variant, name, about):
    sizes = [Exponential(mean=0.9), Uniform(0.1, "1 + c")]
    model = uniform_rule_model(variant, ["lam", 0.17], sizes, "c", Uniform(0, "c"))
    mean = model.response_time(2).mean()
    error = mean - mean.series(name, 2, about=about)
    other_parameter = {"c": 0.23} if name == "lam" else {"lam": 0.13}

    def error_at(distance):
        return float(error.subs(other_parameter | {name: about + distance}))

    far_error = error_at(sp.Rational(1, 10**6))
    near_error = error_at(sp.Rational(1, 10**7))
    assert abs(far_error) < 1e-14
    assert far_error == pytest.approx(1000 * near_error, rel=1e-3, abs=1e-40)


def test_series_with_unknown_distributions():
    first, second = exploring.small_overhead()
    c, l1, l2, s1, s2, pause, s1_2 = sp.symbols("c lambda1 lambda2 ES1 ES2 EC2 ES1_2")
    assert same(first, s1 + (l1 * s1_2 / 2 + c * l2 * s2 * pause) / (1 - l1 * s1))

    inputs = {"ES1": 1, "ES1_2": 2, "ES2": 3, "ES2_2": 9, "EC2": 0.5, "ED2": 0.7, "lambda1": 0.3, "lambda2": 0.1}
    rule = PauseResume(Uniform(0, "c"), Exponential(mean="0.7 * c"))
    exact = Model([JobClass("a", 0.3, Exponential(mean=1)), JobClass("b", 0.1, 3, rule)]).response_time(2).mean()
    exact_slope = float(exact.diff("c").subs(c=0))
    assert float(second.subs(inputs).diff("c")) == pytest.approx(exact_slope, rel=1e-12)


def test_a_series_expands_the_transform_of_an_unknown_resume():
    """Its closed form is 0/0 at a rate of 0."""
    light_traffic = Model.generic(2, "interruptible-resume").effective_size(2).mean().series("lambda1", 2)
    l1, s2, pause, d, d2 = sp.symbols("lambda1 ES2 EC2 ED2 ED2_2")
    assert same(light_traffic, s2 * (1 + l1 * (pause + d) + l1**2 * (d**2 - d2 / 2)))


def test_a_series_knows_the_domain():
    assert same(MM1.response_time(1).mean().series(lam, 2), 1 / mu + lam / mu**2 + lam**2 / mu**3)

    overloaded = Model([JobClass("a", 0.5, 1), JobClass("b", 0.9, 1, PauseResume("c"))]).response_time(1).mean()
    assert float(overloaded.series("c").diff("c")) == pytest.approx(float(overloaded.diff("c").subs(c=0)))

    model = Model([JobClass("a", "lam", 1), JobClass("b", 0.4, 1, PauseResume("c"))])
    series_while_stable = model.response_time(1).mean().series("c")
    assert math.isnan(float(series_while_stable.subs(lam=0.9, c=0.01)))


def test_a_series_that_does_not_exist_is_refused():
    mean = MM1.response_time(1).mean()
    with pytest.raises(ModelError, match=r"pole|infinite"):
        mean.series(lam, about=mu)
    with pytest.raises(ModelError, match="infinite"):
        mean.subs(mu=1).series(lam, about=2)
    with pytest.raises(ModelError, match="domain"):
        mean.series(lam, about=-1)
    heavy = Model([JobClass("a", "lam", 1), JobClass("b", 0.1, 1, PauseResume(0, Pareto(shape=1.5, minimum=1)))])
    with pytest.raises(ModelError, match="no Taylor series"):
        heavy.load().series("lam", 3)
    with pytest.raises(ModelError, match="order of a series"):
        MM1.load().series(lam, 99)


def example_value(parameter):
    """A value for a parameter of a generic model, at which the queue is stable."""
    if parameter.startswith("L"):  # a value of a transform
        return 0.8
    if "lambda" in parameter:
        return 0.05
    return 0.7


def at_example_values(formula):
    return formula.subs({name: example_value(name) for name in formula.parameters})


@pytest.mark.parametrize("rule", ["pause-resume", "repeat-different", "none"])
def test_heavy_traffic_for_three_classes(rule):
    model = Model.generic(3, rule)
    (largest,) = (model.load() - 1).solve("lambda3")
    scaled = (1 - model.load()) * model.response_time(3).mean()
    limit = scaled.limit("lambda3", largest)
    assert "/(2·(1 − ρ_{<3}))" in str(limit).splitlines()[0]

    just_stable = at_example_values(largest).expr - sp.Rational(1, 10**20)
    point = {name: example_value(name) for name in scaled.parameters} | {"lambda3": just_stable}
    assert float(at_example_values(limit)) == pytest.approx(float(scaled.subs(point)), rel=1e-12)
    assert model.response_time(3).mean().limit("lambda3", largest).expr == sp.oo


def test_limits():
    mean = MM1.response_time(1).mean()
    assert mean.limit(lam, mu).expr == sp.oo
    assert mean.limit(mu, lam).expr == sp.oo
    assert (-mean).limit(lam, "mu").expr == -sp.oo
    assert (mean * (mu - lam)).limit(mu, lam).expr == 1
    assert mean.limit(lam, 0).expr == 1 / mu
    assert mean.limit(mu, math.inf).expr == 0
    assert float(mean.subs(mu=1).limit(lam, 2)) == float(mean.subs(mu=1).limit(lam, sp.oo)) == math.inf
    with pytest.raises(ModelError, match="sides differ"):
        (1 / (mean.subs(mu=1) - 2)).limit(lam, 0.5)
    repeated = uniform_rule_model("repeat-identical", [lam, 0.1], [1, 1], 0, 0).effective_size(2).mean()
    assert repeated.limit(lam, 0).expr == 1
    assert (1 / repeated).limit(lam, sp.oo).expr == 0


@pytest.mark.parametrize(("classes", "weights"), [([1], {"c2": 0}), ([1, 2], {})], ids=["class 1", "both classes"])
def test_break_even_in_closed_form_equals_the_search(classes, weights):
    (root,) = exploring.break_even(*classes)
    model = exploring.exponential(PauseResume(1)).subs(POINT)
    expected = priooh.compare_preemption(model, weights=weights).break_even
    assert float(root.subs(POINT)) == pytest.approx(expected, rel=1e-8)
    assert root.lambdify()(**POINT) == pytest.approx(expected, rel=1e-8)
    if classes == [1, 2]:
        assert math.isnan(float(root.subs(POINT | {"mu2": 2})))


@pytest.mark.parametrize("resume", [0, Exponential(mean=0.37), 0.37, Lognormal(mu=-1, sigma=0.5)], ids=str)
def test_the_largest_stable_rate(resume):
    model = exploring.exponential(PauseResume(0.11, resume)).subs(lambda2=0.043, mu1=1.7, mu2=0.23)
    (root,) = (model.load() - 1).solve("lambda1")
    assert float(model.load().subs(lambda1=float(root))) == pytest.approx(1, abs=1e-12)


def test_only_roots_in_the_domain_count():
    mean = MM1.response_time(1).mean()
    assert [root.expr for root in (mean - 2).solve(lam)] == [mu - sp.S.Half]
    assert (mean + 1).solve(lam) == (mean.subs(mu=1) - 0.5).solve(lam) == []
    assert [float(root) for root in ((mean.subs(mu=1) - 2) * (mean.subs(mu=1) - 4)).solve(lam)] == [0.5, 0.75]
    with pytest.raises(NoFormulaError, match="transform of an unknown distribution"):
        (Model.generic(2).load() - 1).solve("lambda1")
    with pytest.raises(NoFormulaError, match="not a polynomial"):
        (exploring.exponential(PauseResume(0, "r")).load() - 1).solve("lambda1")
    with pytest.raises(ModelError, match="0 for every"):
        (mean - mean).solve(lam)


def test_simplify_keeps_the_values_and_the_conditions():
    model = Model(JobClass(f"c{k}", f"lambda{k}", Unknown(f"S{k}"), "none") for k in (1, 2, 3))
    gap = model.response_time(2).mean() - model.waiting_time(2).mean()
    assert str(gap.simplify()) == "E[S_2]"

    with_preemption = exploring.exponential(PauseResume("c")).response_time(1).mean()
    without_preemption = exploring.exponential("none").response_time(1).mean()
    difference = with_preemption - without_preemption
    simple = difference.simplify()
    assert len(str(simple)) < len(str(difference))
    assert same(simple, difference)
    assert simple.conditions == difference.conditions
    overloaded = POINT | {"c": 0.2, "lambda2": 3}
    assert float(simple.subs(overloaded)) == float(difference.subs(overloaded))
