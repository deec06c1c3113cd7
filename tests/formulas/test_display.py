"""What formulas, transforms and derivations show is right, short, and fully explained."""

import random
import re

import pytest
import sympy as sp

from priooh import Erlang, Exponential, JobClass, Model, StateDependent, Uniform, Unknown
from priooh._formulas.quantity import steps_to_moments
from tests.support.models import RULES, VARIANTS, uniform_rule_model
from tests.support.tools import same


def generic(variant, n=3):
    """A model in which every rate is a parameter and every distribution is unknown."""
    sizes = [Unknown(f"S{k}") for k in range(1, n + 1)]
    return uniform_rule_model(variant, [f"lambda{k}" for k in range(1, n + 1)], sizes, Unknown("C"), Unknown("D"))


def random_model(variant, seed):
    """A model with parameters, and a dict of values for them."""
    draw = random.Random(seed)

    def distribution(scale):
        mean = f"{scale * draw.randint(50, 150) / 101:.5f} * x"
        return draw.choice([Exponential(mean=mean), Erlang(shape=2, mean=mean), Uniform(0, mean), mean])

    n = draw.choice([2, 3])
    rates = [f"l{k}" for k in range(n)]
    sizes = [distribution(0.6) for _ in range(n)]
    model = uniform_rule_model(variant, rates, sizes, distribution(0.2), distribution(0.3))
    point = {name: sp.Rational(draw.randint(30, 90), 101 if name == "x" else 997) for name in model.parameters}
    return model, point


def by_definitions(shown, point):
    """A function that evaluates an expression as a reader would, by working through the shown definitions."""
    values = dict(point)

    def value(expr):
        return expr.xreplace({s: values[s.name] for s in expr.free_symbols}).evalf(60)

    for symbol, definition in shown.definitions.items():
        values[symbol.name] = value(definition)
    return value


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("seed", range(2))
def test_what_is_shown_equals_the_value(variant, seed):
    model, point = random_model(variant, f"{variant} {seed}")
    k = len(model.classes) - seed

    def formulas(m):
        time = m.response_time(k)
        return (
            time.mean(),
            time.variance(),
            time.moment(3, "cumulant" if seed else "raw"),
            m.effective_size(k).variance(),
        )

    for formula, number in zip(formulas(model), formulas(model.subs(point)), strict=True):
        value = by_definitions(formula, point)
        assert float(value(formula.expression)) == pytest.approx(float(number), rel=1e-13)


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_shown_transform_equals_the_value(variant):
    model, point = random_model(variant, variant)
    numeric = model.subs(point)
    time = numeric.response_time(2)
    theta = 0.37
    shown = time.transform
    (equation,) = shown.fixed_point
    eta = theta
    for _ in range(25):  # Iterating the shown equation solves it.
        value = by_definitions(shown, {"theta": sp.Float(theta), equation.lhs.name: sp.Float(eta)})
        eta = value(equation.rhs)
    assert float(value(shown.expression)) == pytest.approx(float(time.lst(theta)), rel=1e-11)

    job = numeric.transform(2)
    z = [sp.Rational(k, 7) for k in range(1, len(model.classes) + 1)]
    value = by_definitions(job, {"theta": sp.Float(theta)} | {f"z_{k}": z_k for k, z_k in enumerate(z, 1)})
    assert float(value(job.expression)) == pytest.approx(float(numeric.job_transform(2, theta, z)), 1e-11)


def printed_definitions(lines):
    """The name and the value in each definition of a printed formula. Those are its indented lines."""
    without_captions = [line.partition("  #")[0].strip() for line in lines if line[0] == " "]
    return dict(line.split(" = ") for line in without_captions)


@pytest.mark.parametrize("variant", VARIANTS)
def test_every_symbol_has_a_meaning_and_one_definition(variant):
    time = generic(variant).response_time(2)
    mean, variance, third = (str(f).splitlines() for f in (time.mean(), time.variance(), time.moment(3)))
    in_mean, in_variance, _ = map(printed_definitions, (mean, variance, third))
    assert all(in_mean[name] == in_variance[name] for name in in_mean.keys() & in_variance.keys())
    assert all(re.search(r"  # \w+ \w+", line) for line in mean + variance + third if line[0] == " ")
    assert not re.search(r"ln |\^\(|λ_\{<2\}|named for its length|⟨", "\n".join(mean + variance))
    assert "text" not in time.variance().latex(words=False).replace(r"\text{where}", "").replace(r"\text{and}", "")


@pytest.mark.parametrize(
    ("rule", "n", "k", "most"),
    [(RULES[0], 3, 2, (13, 27)), (RULES[1], 3, 2, (11, 24)), (RULES[3], 3, 2, (6, 17)), (RULES[4], 3, 2, (5, 13))],
)
def test_there_are_no_more_definitions_than_were_released(rule, n, k, most):
    time = Model.generic(n, rule).response_time(k)
    assert len(time.mean().definitions) <= most[0]
    assert len(time.variance().definitions) <= most[1]


def test_the_variance_opens_as_a_busy_period():
    lines = str(Model.generic(3).response_time(2).variance()).splitlines()
    assert lines[0] == "Var[T_2] = v_2/(1 − ρ_1)^2 + λ_1·E[S_1^2]·w_2/(1 − ρ_1)^3"
    assert [line.split()[0] for line in lines[2:6]] == ["w_2", "v_2", "m_{2,2}", "m_{2,3}"]
    assert "Var[S_2]" in lines[3]
    assert any(line.endswith("# mean overhead of one preemption") for line in lines)
    routine = lines[lines.index("and, as usual,") + 1 :]
    assert all(line.strip().startswith(("ρ", "λ", "σ", "E[(")) for line in routine)


@pytest.mark.parametrize("rule", ["pause-resume", "none"])
@pytest.mark.parametrize(("n", "k"), [(1, 1), (3, 1), (3, 2), (3, 3), (8, 6)])
def test_the_textbook_cases_define_only_loads(rule, n, k):
    model = Model(JobClass(f"c{i}", f"lambda{i}", Unknown(f"S{i}"), rule) for i in range(1, n + 1))
    variance = model.response_time(k).variance()
    assert all(symbol.name.startswith("rho") for symbol in variance.definitions)
    assert f"Var[S_{k}]" in str(variance)
    assert f"E[S_{k}]^2" not in str(variance)


def test_two_exponential_classes_have_a_closed_form():
    variance = (
        Model(JobClass(f"c{k}", f"lambda{k}", Exponential(rate=f"mu{k}")) for k in (1, 2)).response_time(2).variance()
    )
    assert not variance.definitions
    assert "μ_1 − λ_1" in str(variance)
    assert len(str(variance)) < 300


def test_the_steps_solve_the_fixed_points_equation():
    time = Model.generic(3).response_time(3)
    derivation = time.derivation()
    # Each derivative of the equation is followed by its solution.
    first, slope, second, curvature = steps_to_moments(time, 2)[1].sheet.results
    known = {
        s: (slope if s.name.endswith("1") else curvature).value
        for s in second.value.free_symbols
        if "eta_3_d" in s.name
    }
    assert same(first.value.xreplace(known), slope.value)
    assert same(second.value.xreplace(known), curvature.value)
    assert all(
        part in str(derivation) for part in ("η_3 = θ + ", "b_3(u) ≈ 1 − E[R_3]·u + β_{3,2}·u^2/2", "Var[T_3] = ")
    )


def test_other_quantities_have_transforms_and_steps():
    model = generic("warmup", 2)
    rate = StateDependent(idle="a", during={"x": "b"})
    dependent = Model([JobClass("x", rate, Unknown("S1")), JobClass("y", rate, Unknown("S2"))])
    assert len(dependent.busy_period().transform.fixed_point) == 2
    for time in (model.waiting_time(2), model.extra_work(1), model.effective_size(2), dependent.busy_period(1)):
        assert str(time.derivation()).count("Var[") >= 1
        assert time.transform.expr == time.lst()
