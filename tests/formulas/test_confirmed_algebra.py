"""Roots, limits and series at any scale, in overload and at infinity.

Each is checked by putting numbers into the original formula, which shares no code with the algebra.
"""

import math

import numpy as np
import pytest
import sympy as sp

from priooh import (
    AccuracyWarning,
    Checkpoints,
    Empirical,
    Erlang,
    Exponential,
    Gamma,
    Geometric,
    JobClass,
    Lognormal,
    Model,
    ModelError,
    NoFormulaError,
    Pareto,
    PauseResume,
    RepeatDifferent,
    RepeatIdentical,
    Uniform,
    Unknown,
)
from tests.support.algebra import assert_limit, assert_root, assert_series

c = sp.Symbol("c", positive=True)


def web_and_batch(web_rate, web_size, batch_rate, batch_size, rule):
    """Two classes. The web jobs have the higher priority, and the rule says how they preempt the batch jobs."""
    return Model([JobClass("web", web_rate, web_size), JobClass("batch", batch_rate, batch_size, rule)])


def manual_queue(unit=1, **settings):
    """The manual's queue.toml, with every time multiplied by the unit."""
    rule = PauseResume(**{"pause": "c"} | settings)
    return web_and_batch("lam", Exponential(mean=unit), 0.05 / unit, Exponential(mean=8 * unit), rule)


def mean(model, job_class="web"):
    """The mean response time of one class."""
    return model.response_time(job_class).mean()


def checked_roots(formula, name):
    """The roots of a formula in one parameter, as floats, each checked against the formula."""
    found = [float(root) for root in formula.solve(name)]
    for root in found:
        assert_root(formula, name, root)
    return found


# Roots.


@pytest.mark.parametrize("unit", [1, 1e-6])
def test_the_best_quantum_is_the_one_root_of_the_slope(unit):
    model = manual_queue(unit, pause=0.5 * unit, quantum="q").subs(lam=0.3 / unit)
    slope = (0.3 * mean(model) + 0.05 * mean(model, "batch")).diff("q")
    assert checked_roots(slope, "q") == pytest.approx([3.31445 * unit], rel=2e-6)


def test_a_gain_in_microseconds():
    unit = 1e-4

    def web_mean(rule):
        return mean(web_and_batch(0.3 / unit, Exponential(mean=unit), 0.1 / unit, Exponential(mean=2 * unit), rule))

    gain = web_mean(PauseResume(pause="c", quantum="q")) - web_mean("none")
    at_unit = gain.subs(q=unit)

    limit = gain.limit("c", 0).subs(q=unit)
    assert float(limit) == pytest.approx(-4.404e-5, rel=1e-4)
    assert_limit(at_unit, "c", 0, limit, unit)

    series = gain.series("c")
    assert float(series.subs(q=unit, c=1e-6)) == pytest.approx(-4.38e-5, rel=1e-3)
    assert_series(at_unit, "c", 0, 1, series.subs(q=unit), unit)

    simple = gain.simplify().expr
    point = {s: sp.Rational(1, 10**4) for s in simple.free_symbols}
    assert float(simple.xreplace(point)) == pytest.approx(float(at_unit.subs(c=unit)), rel=1e-9)

    (root,) = gain.solve("c")
    found = [*checked_roots(at_unit, "c"), float(root.subs(q=unit)), root.lambdify()(q=unit)]
    assert found == pytest.approx([1.648e-4] * 3, rel=1e-4)


def test_a_root_where_the_lower_priority_class_is_saturated():
    gap = mean(manual_queue()) - 6
    assert checked_roots(gap.subs(c=0.5), "lam") == pytest.approx([0.820555], rel=1e-6)
    symbolic = gap.solve("lam")
    for pause, count in ((0.5, 1), (6.6, 3), (30, 0)):
        at_pause = [float(root.subs(c=pause)) for root in symbolic]
        values = sorted(value for value in at_pause if not math.isnan(value))
        assert len(values) == count
        assert values == pytest.approx(checked_roots(gap.subs(c=pause), "lam"))


def test_a_root_that_moves_into_saturation_stays_one_formula():
    gap = mean(manual_queue()) - 6
    (root,) = gap.solve("c")
    for rate, is_stable in ((0.05, True), (0.55, False)):
        pause = root.lambdify()(lam=rate)
        assert manual_queue().subs(lam=rate, c=pause).is_stable() == is_stable
        assert_root(gap.subs(lam=rate), "c", pause)


def test_a_model_in_thousands():
    model = manual_queue(1000)
    (root,) = (model.load() - 1).solve("c")
    (lam,) = root.expr.free_symbols
    assert sp.simplify(root.expr - (3 - 5000 * lam) / (2 * lam)) == 0
    assert_root(model.load().subs(lam=3e-4) - 1, "c", float(root.subs(lam=3e-4)))
    series = mean(model).series("c")
    assert sp.simplify(series.diff("c").expr - 2 / (5 * (1 - 1000 * lam))) == 0
    assert_series(mean(model).subs(lam=3e-4), "c", 0, 1, series.subs(lam=3e-4), 1000)


@pytest.mark.parametrize("target", [2e-9, 2e9])
def test_a_target_alone_may_set_the_unit(target):
    gap = mean(Model([JobClass("web", "lam", Exponential(mean="s"))])) - target
    (root,) = gap.solve("lam")
    assert_root(gap.subs(s=target / 3), "lam", root.lambdify()(s=target / 3))


def test_roots_that_lie_close_together_or_only_touch():
    web = mean(manual_queue(pause=0.5, resume=0.3))  # which has no closed form for its rate
    for product, count in (((web - 2) * (web - 2.0001), 2), ((web - 2) ** 2, 1)):
        found = [float(root) for root in product.solve("lam")]
        assert [float(web.subs(lam=root)) for root in found] == pytest.approx([2, 2.0001][:count], rel=1e-6)
    assert ((web - 2) ** 2 + 1e-9).solve("lam") == (1 / (web - 2) + 1e-9).solve("lam") == []
    assert len(checked_roots(web - 1e7, "lam")) == 1  # just before saturation


@pytest.mark.parametrize(
    "size", [Lognormal(mean=2, std=1), Empirical(np.linspace(0.31, 3.7, 40))], ids=["lognormal", "sample"]
)
@pytest.mark.parametrize("name", ["c", "lam"])
def test_roots_of_formulas_that_hold_floats(size, name):
    web = mean(web_and_batch("lam", Exponential(mean=1), 0.1, size, PauseResume("c", size)))
    other = {"lam": 0.3} if name == "c" else {"c": 0.2}
    assert len(checked_roots(web.subs(other) - 4.5, name)) == 1


def test_an_empty_list_means_no_root():
    assert (mean(manual_queue()) + 6).solve("c") == (mean(manual_queue()) - 0.5).solve("lam") == []
    rule = PauseResume(pause="c", quantum="q")
    beyond_reach = mean(web_and_batch(0.3, Exponential(mean=1), 0.1, Exponential(mean=2), rule)) - 0.5
    with pytest.raises(NoFormulaError, match="give the other parameters values"):
        beyond_reach.solve("q")
    assert beyond_reach.subs(c=0.1).solve("q") == []


@pytest.mark.slow
def test_a_whole_range_of_roots_is_reported():
    def web_mean(size, rule):
        return mean(web_and_batch(0.1, Exponential(mean=1), 0.05, size, rule))

    fixed = web_mean(4, RepeatIdentical(min_run="m")) - web_mean(4, "none")  # which is 0 from m = 4 on
    with pytest.warns(AccuracyWarning, match=r"may not be all the roots.* cannot be told from 0"):
        assert len(checked_roots(fixed, "m")) == 1
    summed = web_mean(Uniform(1, 3), PauseResume(quantum="q")) - web_mean(Uniform(1, 3), "none")
    with pytest.raises(ModelError, match="cannot be told from 0 for q from"):
        summed.solve("q")


def test_only_whole_roots_count_for_a_batch():
    batches = mean(Model([JobClass("web", "lam", Exponential(mean=1), batch="m")]))
    assert [root.expr for root in (batches.subs(lam=0.5) - 4).solve("m")] == [3]
    assert float(batches.subs(lam=0.5, m=3)) == 4
    with pytest.raises(ModelError, match=r"m = 3\.2, but .* must be whole"):
        (batches.subs(lam=0.5) - 4.2).solve("m")
    (root,) = (batches - 4).solve("m")
    assert root.lambdify()(lam=np.array([0.5, 0.4])) == pytest.approx([3, math.nan], nan_ok=True)


def test_only_whole_roots_count_for_slots():
    classes = [JobClass("web", 0.1, 2), JobClass("batch", 0.05, Geometric(mean=6), PauseResume(1, quantum="q"))]
    slotted = mean(Model(classes, slotted=True))
    target = float(slotted.subs(q=3))
    assert [root.expr for root in (slotted - target).solve("q")] == [3]
    with pytest.raises(ModelError, match=r"q must be whole.* between 3 and 4"):
        (slotted - target - 0.02).solve("q")


# Limits.


def test_limits_at_an_infinite_pause():
    web = mean(manual_queue())
    assert web.limit("c", sp.oo).expr == web.subs(lam=0.3).limit("c", math.inf).expr == sp.oo
    assert_limit(web.subs(lam=0.3), "c", sp.oo, math.inf)
    assert (web / c).limit("c", sp.oo).expr == (web / c).subs(lam=0.3).limit("c", sp.oo).expr == sp.S.Half
    assert_limit((web / c).subs(lam=0.3), "c", sp.oo, 0.5)


def test_a_limit_with_a_fractional_power():
    web = mean(manual_queue(pause=0, resume=Gamma(shape=2.5, mean="c"))).subs(lam=0.3) / c
    assert_limit(web, "c", sp.oo, web.limit("c", sp.oo))


def test_a_limit_at_a_minimum_run_equal_to_the_size():
    def web_mean(rate):
        return mean(web_and_batch(0.3, Exponential(mean=1), rate, 4, RepeatIdentical(pause=0.7, min_run="m")))

    assert float(web_mean(0.05).limit("m", 4)) == float(web_mean(0.05).subs(m=4.000001)) == 2  # the stable side
    with pytest.raises(ModelError, match="two sides differ"):
        web_mean(0.01).limit("m", 4)
    with pytest.raises(NoFormulaError, match="two sides differ"):
        web_mean(0.01).series("m", about=4)


# Each rule with a step q, and the rule that it becomes as q grows without bound.
STEPPED_AND_PLAIN_RULES = {
    "quantum": (PauseResume(0.2, 0.1, quantum="q"), "none"),
    "checkpoint": (PauseResume(0.2, 0.1, checkpoint=Checkpoints("q", 0.1)), RepeatIdentical(0.2, 0.1)),
    "min_run, same size": (RepeatIdentical(0.2, min_run="q"), "none"),
    "min_run, new size": (RepeatDifferent(0.2, min_run="q"), "none"),
}


@pytest.mark.parametrize("kind", STEPPED_AND_PLAIN_RULES)
@pytest.mark.parametrize("size", [4, Exponential(mean=1.3), Uniform(1, 3), Erlang(shape=2, mean=1)], ids=str)
def test_a_step_that_grows_without_bound(size, kind):
    stepped_rule, plain_rule = STEPPED_AND_PLAIN_RULES[kind]
    stepped = web_and_batch("lam", Exponential(mean=1), 0.05, size, stepped_rule)
    plain = web_and_batch("lam", Exponential(mean=1), 0.05, size, plain_rule)

    web_mean = mean(stepped)
    limit = float(web_mean.limit("q", sp.oo).subs(lam=0.11))
    assert limit == pytest.approx(float(mean(plain).subs(lam=0.11)), rel=1e-12)
    assert float(web_mean.subs(lam=0.11, q=300)) == pytest.approx(limit)

    batch_variance = stepped.subs(lam=0.11).response_time("batch").variance()
    limit = float(batch_variance.limit("q", sp.oo))
    assert limit == pytest.approx(float(plain.subs(lam=0.11).response_time("batch").variance()), rel=1e-12)
    assert float(batch_variance.subs(q=300)) == pytest.approx(limit)


@pytest.mark.slow
def test_a_limit_that_depends_on_which_exponential_wins():
    rule, _ = STEPPED_AND_PLAIN_RULES["checkpoint"]
    batch = mean(web_and_batch("lam", Exponential(mean=0.1), 0.01, Exponential(mean=1), rule), "batch")
    limit = batch.limit("q", sp.oo)
    assert_limit(batch.subs(lam=0.4), "q", sp.oo, limit.subs(lam=0.4))
    assert math.isnan(float(limit.subs(lam=0.6)))  # outside its conditions
    for rate in (0.5, 0.6):  # it grows in proportion to q, and then exponentially
        assert float(batch.subs(lam=rate).limit("q", sp.oo)) == math.inf
        assert_limit(batch.subs(lam=rate), "q", sp.oo, math.inf)


def test_a_rare_job_with_an_infinite_moment_does_not_vanish():
    model = web_and_batch(0.1, Exponential(mean=1), 0.05, Lognormal(mean=2, std=1), RepeatIdentical(min_run="q"))
    with pytest.raises(NoFormulaError, match="infinite moment"):
        mean(model).limit("q", sp.oo)


def test_a_term_that_is_tiny_is_not_zero():
    def web_mean(rule):
        return mean(web_and_batch(100, Exponential(mean=0.003), 0.02, Exponential(mean=0.01), rule))

    gap = web_mean(PauseResume("c", quantum=12)) - web_mean("none")
    assert gap.simplify().expr != 0  # it is of the order of exp(-1200)


def test_a_series_counts_steps_as_the_model_does():
    web = mean(web_and_batch(0.4, Exponential(mean=0.5), 0.3, 1, PauseResume("c", quantum="q")))
    assert_series(web.subs(q=1 / 3), "c", 0, 1, web.series("c").subs(q=1 / 3))


def test_the_slope_of_a_simplified_formula_is_right_in_overload():
    web = mean(manual_queue())
    simplified = web.simplify().diff("c").subs(lam=0.8).limit("c", 1)
    plain = web.diff("c").subs(lam=0.8).limit("c", 1)
    assert float(simplified) == pytest.approx(float(plain)) == float(web.diff("c").subs(lam=0.8, c=1))


@pytest.mark.parametrize("size", [1, Empirical([1.0])], ids=str)
def test_a_number_of_steps_is_not_zero_because_most_steps_exceed_the_size(size):
    rare = Model([JobClass("web", 1e-6, 1), JobClass("batch", 1e-6, size, PauseResume(pause="c", quantum="q"))])
    time = rare.residence_time("batch").mean()
    expected = float(time.subs(q=0.1, c=1))
    assert float(time.limit("c", 1).subs(q=0.1)) == pytest.approx(expected, rel=1e-12)
    assert float(time.series("c").subs(q=0.1, c=1)) == pytest.approx(expected, rel=1e-12)
    assert (time - time.subs(c=0)).simplify().expr != 0
    if size == 1:  # a sample's sums are not accurate enough to confirm a root that is a formula
        (root,) = (time - expected).solve("c")
        assert float(root.subs(q=0.1)) == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize("pause", [1e-3, 1e-5])
def test_a_root_at_which_a_numerical_sum_barely_changes(pause):
    batch = mean(
        web_and_batch(0.2, Exponential(mean=1), 0.1, Gamma(shape=2, mean=2), PauseResume("c", quantum=0.5)), "batch"
    )
    assert checked_roots(batch - float(batch.subs(c=pause)), "c") == pytest.approx([pause], rel=1e-6)


def test_a_root_that_floats_cannot_reach_is_reported():
    with pytest.raises(ModelError, match="within rounding of lam"):
        (mean(manual_queue(pause=0.5, resume=0.3), "batch") - 1e20).solve("lam")


def test_a_polynomial_in_numbers_gives_all_its_roots():
    load = Model([JobClass("web", "lam", 1)]).load()
    assert checked_roots((load - 2e8) * (load - 5e8) * (load**3 + 1) + 1, "lam") == pytest.approx([2e8, 5e8])
    assert [float(root) for root in ((load - 0.5) * (load - 0.50000001)).solve("lam")] == [0.5, 0.50000001]


def test_a_limit_is_unknown_where_a_rate_of_zero_changes_it():
    slope = mean(manual_queue()) / c
    assert slope.limit("c", sp.oo).lambdify()(lam=np.array([0, 0.3])) == pytest.approx([math.nan, 0.5], nan_ok=True)
    assert_limit(slope.subs(lam=0), "c", sp.oo, slope.subs(lam=0).limit("c", sp.oo))


@pytest.mark.parametrize(
    ("size", "border"), [(0.61, 1 / 0.61), (3, 1 / 3), (1 / 3, 3), (1.1e-6, 1 / 1.1e-6), (7, 1 / 7)]
)
def test_a_value_within_rounding_of_saturation_counts_as_saturation(size, border):
    model = Model([JobClass("web", "lam", Exponential(mean=size))])
    scaled = (1 - model.load()) * mean(model)
    assert float(scaled.limit("lam", border)) == pytest.approx(float(scaled.subs(lam=border / 2)), rel=1e-12)
    assert float(mean(model).limit("lam", border)) == math.inf
    assert float(mean(model).limit("lam", border * (1 - 1e-9))) == pytest.approx(1e9 * size, rel=1e-5)


def test_heavy_traffic_at_a_root_that_is_a_float():
    model = manual_queue(pause=0.37, resume=0.21)
    (root,) = (model.load() - 1).solve("lam")
    scaled = (1 - model.load()) * mean(model, "batch")
    for border in (root, float(root)):
        assert float(scaled.limit("lam", border)) == pytest.approx(float(scaled.subs(lam=float(root) - 1e-9)), rel=1e-6)
        assert float(mean(model, "batch").limit("lam", border)) == math.inf


def test_limits_of_a_sum_over_steps():
    def web(size, **steps):
        model = web_and_batch(0.213, Exponential(mean=0.61), 0.117, size, PauseResume(0.13, **steps))
        return model.response_time("web")

    for steps in ({"quantum": "q"}, {"checkpoint": Checkpoints("q", 0.1)}):
        smooth = web(Gamma(shape=2.3, mean=1.37), **steps).mean()
        assert_limit(smooth, "q", 0.5, smooth.limit("q", 0.5))
    with pytest.raises(NoFormulaError, match="only a fixed or an exponential size"):
        smooth.limit("q", 0)
    with pytest.raises(NoFormulaError, match="cannot confirm"):  # it jumps there
        web(Empirical([1.0, 1.7]), quantum="q").mean().limit("q", 0.5)
    heavy = web(Pareto(shape=1.5, minimum=0.4), quantum="q")
    with pytest.raises(NoFormulaError, match="cannot confirm"):  # the ratio of two moments that both grow
        (heavy.variance() / heavy.mean() ** 2).limit("q", sp.oo)


def test_a_number_to_the_power_of_a_formula():
    load = Model([JobClass("web", "lam", 1)]).load()
    assert checked_roots(2**load - 8, "lam") == pytest.approx([3])


@pytest.mark.parametrize("rule", [PauseResume(1, quantum="q"), RepeatDifferent(1, min_run="q")], ids=str)
def test_an_unknown_size_has_a_limit_at_an_ordinary_step(rule):
    web = mean(web_and_batch(0.1, 1, 0.05, Unknown("S2"), rule))
    limit = web.limit("q", 2)
    inputs = dict.fromkeys(set(web.parameters) - {"q"}, 0.6)
    found = limit.lambdify()(**{name: inputs[name] for name in limit.parameters})
    assert found == pytest.approx(web.lambdify()(q=2, **inputs), rel=1e-12)
    for step in (0, sp.oo):
        with pytest.raises(NoFormulaError, match="give its distribution"):
            web.limit("q", step)
