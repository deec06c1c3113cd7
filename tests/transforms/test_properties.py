"""What must hold for every rule."""

import pytest
import sympy as sp

from priooh import Deterministic, Erlang, Exponential, Gamma, JobClass, Model, PauseResume, Uniform, Unknown
from tests.support.models import EXPECTED, VARIANTS, reference, uniform_rule_model
from tests.support.tools import same

theta = sp.Symbol("theta", positive=True)


def unknown_model(variant, n=3):
    sizes = [Unknown(f"S{k}") for k in range(1, n + 1)]
    return uniform_rule_model(variant, [f"l{k}" for k in range(1, n + 1)], sizes, Unknown("C"), Unknown("D"))


def times(model, k):
    if model.slotted:
        return [model.response_time(k), model.waiting_time(k), model.effective_size(k), model.busy_period()]
    kinds = ("response_time", "waiting_time", "residence_time", "extra_work", "effective_size", "busy_period")
    return [getattr(model, kind)(k) for kind in kinds] + [model.busy_period(), model.busy_period(k, below=2).excess()]


@pytest.mark.parametrize("variant", VARIANTS)
def test_every_transform_is_one_at_zero(variant):
    model, ones = unknown_model(variant), [1, 1, 1]
    assert same(model.poisson_transform(Unknown("V"), 0, ones), 1)
    for k in (1, 2, 3):
        assert sp.simplify(model.job_transform(k, 0, ones)) == 1
        assert all(same(time.lst(0), 1) for time in times(model, k))
        assert same(model.number_in_system(k).pgf(1), 1)
        if k > 1 and "repeat" not in variant and variant != "none":
            assert sp.simplify(model.chain_transform(k, 0, ones)) == 1


@pytest.mark.parametrize("name", [name for name in EXPECTED if name != "overloaded"])
def test_transforms_agree_with_their_own_moments(name):
    """Values come from solving the fixed point, and moments from differentiating it."""
    model = reference(name)
    for time in times(model, 2):
        m = [float(time.moment(order)) for order in range(4)]
        s = 1e-4 * m[2] / m[3]
        assert (1 - time.lst([s])[0]) / s == pytest.approx(m[1] - s * m[2] / 2 + s**2 * m[3] / 6, rel=1e-9)


@pytest.mark.parametrize("name", EXPECTED)
def test_the_expression_that_users_see_has_the_right_value(name):
    model = reference(name)
    for time in times(model, 2):
        assert float(time.lst(theta).subs(theta, 0.37)) == pytest.approx(float(time.lst(0.37)), rel=1e-9)


def test_a_transform_with_parameters_can_be_filled_in_later():
    model = uniform_rule_model("warmup", ["lam", 0.1], [Exponential(mean=1)] * 2, Deterministic("c"), Uniform(0, 1))
    expr, values = model.response_time(2).lst(), {"lam": 0.2, "c": 0.1, "theta": 0.5}
    filled = expr.subs({s: values[s.name] for s in expr.free_symbols})
    assert float(filled) == pytest.approx(float(model.subs(lam=0.2, c=0.1).response_time(2).lst(0.5)), rel=1e-10)


@pytest.mark.parametrize("name", ["three-classes", "fixed-times", "by-preemptor", "repeat-identical"])
@pytest.mark.parametrize("below", [None, 3])
def test_busy_periods_solve_the_fixed_point(name, below):
    model = reference(name)
    equations = model.fixed_point(0.4, below=below)
    values = {e.lhs: model.busy_period(k, below=below).lst(0.4) for k, e in enumerate(equations, 1)}
    assert len(equations) == (2 if below else 3)
    for equation in equations:
        assert float(equation.rhs.subs(values)) == pytest.approx(float(values[equation.lhs]), rel=1e-11)


def test_the_job_transform_is_the_papers():
    model, (z1, z2) = Model.generic(2), sp.symbols("z1 z2", positive=True)
    l1, l2 = (c.rate for c in model.classes)
    size, pause, resume = (Unknown(name).lst for name in ("S2", "C2", "D2"))
    u, x = theta + l1 * (1 - z1) + l2 * (1 - z2), theta + l2 * (1 - z2) + l1
    chain = model.chain_transform(2)
    point = {theta: 1, z1: sp.Rational(1, 2), z2: sp.Rational(1, 3)}
    u, x = u.subs(point), x.subs(point)
    assert sp.simplify(chain.subs(point) - pause(u) * resume(x) / (1 - pause(u) * (resume(u) - resume(x)))) == 0
    argument = (x - l1 * z1 * chain).subs(point)
    assert sp.simplify(model.job_transform(2).subs(point).args[1] - argument) == 0
    assert model.job_transform(2).function == size(1).function


def test_the_marks_count_arrivals():
    model, z = reference("mixed-rules"), sp.symbols("z1:5")
    matrix = model.offspring_matrix()
    for k in range(4):
        transform = model.job_transform(k + 1, 0, z)
        for i in range(4):
            slope = transform.subs(dict.fromkeys(z[:i] + z[i + 1 :], 1)).diff(z[i]).subs(z[i], 1)
            assert slope == matrix[k, i]
    assert matrix.trace() == model.load().expr


@pytest.mark.parametrize("k", [1, 2, 3])
def test_the_cases_of_the_extra_work(k):
    extra = Model.generic(3).extra_work(k)
    cases = extra.cases()
    assert same(sum(case.probability for case in cases), 1)
    for order in (1, 2):
        assert same(sum(case.probability * case.law.moment(order) for case in cases), extra.moment(order))
    assert "".join(sorted({case.row for case in cases})) == {1: "cefgh", 2: "abcdefgh", 3: "ah"}[k]


@pytest.mark.parametrize("name", [name for name in EXPECTED if name != "slotted"])
def test_the_cases_agree_with_the_closed_form_under_every_rule(name):
    extra = reference(name).extra_work(1 if name == "two-classes" else 2)
    for s in (0, 0.1, 0.45, 3.0):  # 0.1 and 0.45 are preemption rates, where D^rem is 0/0
        mixed = sum(float(case.probability) * float(case.law.lst(float(s))) for case in extra.cases())
        assert mixed == pytest.approx(float(extra.lst(float(s))), rel=1e-11)


@pytest.mark.parametrize("variant", VARIANTS)
def test_changing_the_time_unit_scales_every_moment(variant):
    def model(unit):
        sizes = [Gamma(shape=3, mean=unit), Erlang(shape=2, mean=unit / 2), Exponential(mean=unit / 3)]
        rates = [1 / (n * unit) for n in (10, 20, 30)]
        return uniform_rule_model(variant, rates, sizes, Exponential(mean=unit / 5), Erlang(shape=2, mean=unit / 4))

    unit = sp.Symbol("unit", positive=True)
    for scaled, time in zip(times(model(unit), 2), times(model(sp.S.One), 2), strict=True):
        for order in (1, 2, 3):
            assert same(scaled.moment(order), unit**order * time.moment(order).expr)


@pytest.mark.parametrize("name", EXPECTED)
def test_response_is_waiting_plus_residence(name):
    model = reference(name)
    for order in (1, 2, 3):
        parts = [time(2).moment(order, "cumulant") for time in (model.waiting_time, model.residence_time)]
        assert float(sum(parts)) == pytest.approx(float(model.response_time(2).moment(order, "cumulant")), rel=1e-12)


@pytest.mark.slow
def test_200_classes():
    rule = PauseResume(Exponential(mean=0.01), Deterministic(0.02))
    model = Model(JobClass(f"c{k}", 0.004, Exponential(mean=1), rule) for k in range(200))
    means = [float(model.response_time(k).mean()) for k in (200, 100, 1)]
    assert means == sorted(means, reverse=True)
    assert model.response_time(200).mean().lambdify()() == pytest.approx(means[0])
    assert -sp.log(model.response_time(200).lst(1e-7)) / 1e-7 == pytest.approx(means[0], rel=1e-4)


def test_order_20_with_overhead():
    time = reference("three-classes").response_time(2)
    terms = [(-0.02) ** m * float(time.moment(m)) / float(sp.factorial(m)) for m in range(21)]
    assert sum(terms) == pytest.approx(float(time.lst(0.02)), rel=1e-14)
