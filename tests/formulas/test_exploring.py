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
    model = uniform_rule_model(
        variant, ["lam", 0.17], [Exponential(mean=0.9), Uniform(0.1, "1 + c")], "c", Uniform(0, "c")
    )
    mean = model.response_time(2).mean()
    series, other = mean.series(name, 2, about=about), {"c": 0.23} if name == "lam" else {"lam": 0.13}
    gaps = [float((mean - series).subs(other | {name: about + sp.Rational(1, 10**digits)})) for digits in (6, 7)]
    assert abs(gaps[0]) < 1e-14
    assert gaps[0] == pytest.approx(1000 * gaps[1], rel=1e-3, abs=1e-40)


def test_series_with_unknown_laws():
    first, second = exploring.small_overhead()
    c, l1, l2, s1, s2, pause, s1_2 = sp.symbols("c lambda1 lambda2 ES1 ES2 EC2 ES1_2")
    assert same(first, s1 + (l1 * s1_2 / 2 + c * l2 * s2 * pause) / (1 - l1 * s1))
    laws = {"ES1": 1, "ES1_2": 2, "ES2": 3, "ES2_2": 9, "EC2": 0.5, "ED2": 0.7, "lambda1": 0.3, "lambda2": 0.1}
    rule = PauseResume(Uniform(0, "c"), Exponential(mean="0.7 * c"))
    exact = Model([JobClass("a", 0.3, Exponential(mean=1)), JobClass("b", 0.1, 3, rule)]).response_time(2).mean()
    assert float(
        second.subs(
            laws,
        ).diff("c")
    ) == pytest.approx(float(exact.diff("c").subs(c=0)), rel=1e-12)
    # The transform of an unknown resume is expanded too, although its closed form is 0/0 at a rate of 0.
    light = Model.generic(2, "interruptible-resume").effective_size(2).mean().series("lambda1", 2)
    d, d2 = sp.symbols("ED2 ED2_2")
    assert same(light, s2 * (1 + l1 * (pause + d) + l1**2 * (d**2 - d2 / 2)))


def test_a_series_knows_the_domain():
    assert same(MM1.response_time(1).mean().series(lam, 2), 1 / mu + lam / mu**2 + lam**2 / mu**3)
    overloaded = Model([JobClass("a", 0.5, 1), JobClass("b", 0.9, 1, PauseResume("c"))]).response_time(1).mean()
    assert float(overloaded.series("c").diff("c")) == pytest.approx(float(overloaded.diff("c").subs(c=0)))
    series = (
        Model([JobClass("a", "lam", 1), JobClass("b", 0.4, 1, PauseResume("c"))]).response_time(1).mean().series("c")
    )
    assert math.isnan(float(series.subs(lam=0.9, c=0.01)))
    heavy = Model([JobClass("a", "lam", 1), JobClass("b", 0.1, 1, PauseResume(0, Pareto(shape=1.5, minimum=1)))])
    for call, message in [
        (lambda: MM1.response_time(1).mean().series(lam, about=mu), "pole|infinite"),
        (lambda: MM1.response_time(1).mean().subs(mu=1).series(lam, about=2), "infinite"),
        (lambda: MM1.response_time(1).mean().series(lam, about=-1), "domain"),
        (lambda: heavy.load().series("lam", 3), "no Taylor series"),
        (lambda: MM1.load().series(lam, 99), "order of a series"),
    ]:
        with pytest.raises(ModelError, match=message):
            call()


@pytest.mark.parametrize("rule", ["pause-resume", "repeat-different", "none"])
def test_heavy_traffic_for_three_classes(rule):
    model = Model.generic(3, rule)
    (largest,) = (model.load() - 1).solve("lambda3")
    scaled = (1 - model.load()) * model.response_time(3).mean()
    limit = scaled.limit("lambda3", largest)
    assert "/(2·(1 − ρ_{<3}))" in str(limit).splitlines()[0]
    point = {
        p: 0.8 if p.startswith("L") else 0.05 if "lambda" in p else 0.7 for p in scaled.parameters if p != "lambda3"
    }
    near = largest.subs({p: point[p] for p in largest.parameters}).expr - sp.Rational(1, 10**20)
    assert float(limit.subs({p: point[p] for p in limit.parameters})) == pytest.approx(
        float(scaled.subs(point | {"lambda3": near})), 1e-12
    )
    assert model.response_time(3).mean().limit("lambda3", largest).expr == sp.oo


def test_limits():
    mean = MM1.response_time(1).mean()
    assert (mean.limit(lam, mu).expr, mean.limit(mu, lam).expr, (-mean).limit(lam, "mu").expr) == (sp.oo, sp.oo, -sp.oo)
    assert (mean * (mu - lam)).limit(mu, lam).expr == 1
    assert (mean.limit(lam, 0).expr, mean.limit(mu, math.inf).expr) == (1 / mu, 0)
    assert float(mean.subs(mu=1).limit(lam, 2)) == float(mean.subs(mu=1).limit(lam, sp.oo)) == math.inf
    with pytest.raises(ModelError, match="sides differ"):
        (1 / (mean.subs(mu=1) - 2)).limit(lam, 0.5)
    repeated = uniform_rule_model("repeat-identical", [lam, 0.1], [1, 1], 0, 0).effective_size(2).mean()
    assert (repeated.limit(lam, 0).expr, (1 / repeated).limit(lam, sp.oo).expr) == (1, 0)


@pytest.mark.parametrize("weights", [{"c2": 0}, {}])
def test_break_even_in_closed_form_equals_the_search(weights):
    (root,) = exploring.break_even(*([1] if weights else [1, 2]))
    model = exploring.exponential(PauseResume(1)).subs(POINT)
    expected = priooh.compare_preemption(model, weights=weights).break_even
    assert float(root.subs(POINT)) == pytest.approx(expected, rel=1e-8)
    assert root.lambdify()(**POINT) == pytest.approx(expected, rel=1e-8)
    assert weights or math.isnan(float(root.subs(POINT | {"mu2": 2})))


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
    ours, other = (exploring.exponential(rule).response_time(1).mean() for rule in (PauseResume("c"), "none"))
    simple = (ours - other).simplify()
    assert len(str(simple)) < len(str(ours - other))
    assert same(simple, ours - other)
    assert simple.conditions == (ours - other).conditions
    overloaded = POINT | {"c": 0.2, "lambda2": 3}
    assert float(simple.subs(overloaded)) == float((ours - other).subs(overloaded))
