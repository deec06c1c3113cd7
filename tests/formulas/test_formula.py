"""A formula's parts, and substitution, arithmetic, derivatives and pickling."""

import math
import pickle
import re

import pytest
import sympy as sp

import priooh
from priooh import Deterministic, Exponential, JobClass, Lognormal, Model, ModelError, PauseResume, Uniform
from tests.support.models import VARIANTS, reference, uniform_rule_model
from tests.support.tools import same

lam, mu, c = sp.symbols("lam mu c", positive=True)


def queue(variant="pause-resume"):
    return uniform_rule_model(
        variant, [lam, 0.2], [Exponential(mean=1), Uniform(0, 1)], Deterministic(c), Uniform(0, c)
    )


def test_one_exponential_class_is_one_fraction():
    time = Model([JobClass("a", lam, Exponential(rate=mu))]).response_time(1)
    assert time.mean().expression == 1 / (mu - lam)
    assert time.variance().expression == 1 / (mu - lam) ** 2
    assert not time.mean().definitions
    assert r"\frac{1}{\mu - \lambda}" in time.mean().latex()


def test_the_generic_mean_reads_like_the_paper():
    mean = Model.generic(4).response_time(3).mean()
    first = str(mean).splitlines()[0]
    assert first.startswith("E[T_3] = E[R_3]/(1 − ρ_{<3}) + ")
    assert all(part in first for part in ("β_{3,2}", "σ_4", "E[(C_4 + D_4)^2]", "(1 − ρ_{≤3})"))
    assert not re.search(r"\bx\d|− 1\)", str(mean))


@pytest.mark.parametrize("variant", VARIANTS)
def test_definitions_are_all_used_in_order_and_not_trivial(variant):
    variance = queue(variant).response_time(2).variance()
    known = {lam, c}
    used = set(variance.expression.free_symbols)
    for symbol, value in variance.definitions.items():
        assert value.free_symbols <= known
        assert not value.is_Atom
        known.add(symbol)
        used |= value.free_symbols
    assert used >= set(variance.definitions)
    assert len({s.name for s in variance.definitions}) == len(variance.definitions)
    point = {p: sp.Rational(1, 5) for p in variance.expr.free_symbols}
    assert float(variance.expr.subs(point)) == pytest.approx(float(variance.subs(point)), rel=1e-13)


def test_a_numeric_result_shows_its_number():
    assert str(reference("two-classes").response_time(1).mean()) == "E[T_1] = 37/25 = 1.48"
    irrational = reference("fixed-times").response_time(1).mean()
    assert "≈ 0.8077981173" in str(irrational)
    assert r"\approx 0.8077981173" in irrational.latex()
    assert f"{irrational:.3f}" == "0.808"


def test_substitution():
    mean = queue().response_time(1).mean()
    expected = float(queue().subs(lam=0.2, c=0.5).response_time(1).mean())
    for filled in (
        mean.subs(lam=0.2, c="1/2"),
        mean.subs({lam: 0.2, "c": 0.5}),
        mean.subs(sp.Symbol("c"), 2.5 * lam).subs(lam=0.2),
    ):
        assert float(filled) == pytest.approx(expected, rel=1e-15)
    assert float(mean.subs(lam=2, c=1)) == math.inf
    assert float(mean.subs(lam=0.2, c=0)) == 1.25
    for call, message in [
        (lambda: mean.subs(lam=-1), "class 'c1': rate .* must not be negative, but lam = -1"),
        (lambda: mean.subs(lamm=1), "did you mean 'lam'"),
        (lambda: float(mean.subs(lam=0.1)), "missing a value for c"),
        (lambda: mean.subs(c="lam - 1").subs(lam=0.5), "pause"),
    ]:
        with pytest.raises(ModelError, match=message):
            call()


def test_arithmetic_even_between_models():
    ours = queue().response_time(1).mean()
    other = queue("interruptible-resume").response_time(1).mean()
    mixed = (lam * ours - other / 2 + 1) ** 2
    a, b = (float(f.subs(lam=0.2, c=0.5)) for f in (ours, other))
    assert mixed.lambdify()(lam=0.2, c=0.5) == pytest.approx((0.2 * a - b / 2 + 1) ** 2)
    assert float(mixed.expr.subs({lam: 0.2, c: 0.5})) == pytest.approx((0.2 * a - b / 2 + 1) ** 2)
    assert len({s.name for s in mixed.definitions}) == len(mixed.definitions)
    saturated = ours.subs(lam=2, c=1)
    assert (float(-saturated), float(1 / saturated)) == (-math.inf, 0)
    assert math.isnan((ours - other).lambdify()(lam=2, c=1))


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("at", [{"lam": 0.2, "c": 0.3}, {"lam": 0, "c": 0.3}, {"lam": 0.2, "c": 0}])
def test_sensitivities_match_difference_quotients(variant, at):
    model = queue(variant)
    step = sp.Rational(1, 10**30)
    variance = model.response_time(2).variance()
    at = {p: sp.Rational(str(at[p])) for p in model.parameters}
    for name in model.parameters:
        quotient = (variance.subs(at | {name: at[name] + step}) - variance.subs(at)) / step
        assert variance.diff(name).lambdify()(**at) == pytest.approx(float(quotient), rel=1e-10)


def test_sensitivities_stay_compact_and_know_saturation():
    variance = Model.generic(8).response_time(8).variance()
    assert len(str(variance.diff("lambda1"))) < 5 * len(str(variance))
    assert queue().response_time(2).mean().diff(c).lambdify()(lam=2, c=1) == math.inf


def test_a_generic_sensitivity_knows_that_the_resume_transform_moves():
    slope = Model.generic(2).resume_load(2).diff("lambda1")
    l1, l2, s, d, success, tilted = sp.symbols("lambda1 lambda2 ES2 ED2 LD2 LD2_1")
    assert same(slope, l2 * s * d * (1 / success + l1 * tilted / success**2))


def test_pickling():
    model = Model(JobClass(f"c{k}", lam / 200, Exponential(mean=1), PauseResume(c)) for k in range(150))
    for mean in (model.response_time(150).mean(), pickle.loads(pickle.dumps(model)).response_time(150).mean()):
        assert float(pickle.loads(pickle.dumps(mean)).subs(lam=0.5, c=0)) == pytest.approx(1 / (0.625 * 0.6275))


def test_high_powers_are_never_expanded():
    power = "(a + b + c + d)**999"
    for size in (Exponential(mean=1), priooh.FromLST(f"1 / (1 + s * ({power} + 1))")):
        assert "^999" in str(Model([JobClass("x", power, size)]).response_time(1).mean())


def test_an_expression_that_is_too_large_is_refused():
    with pytest.raises(ModelError, match="nodes"):
        Model.generic(6).response_time(6).moment(9).expr  # noqa: B018


@pytest.mark.parametrize("result", [lambda model: model.response_time(1).mean(), lambda model: model.load()])
def test_a_series_does_not_define_its_own_name(result):
    formula = result(
        Model([JobClass("a", 0.1, Lognormal(mu="m", sigma=0.5)), JobClass("b", 0.1, Lognormal(mu=0, sigma=1))])
    )
    series = formula.series("m", 2)
    name, _, rest = str(series).partition(" ≈ ")
    assert f"{name} " not in rest
    assert float(series.subs(m=1e-4)) == pytest.approx(float(formula.subs(m=1e-4)), rel=1e-11)


@pytest.mark.parametrize("argument", [["a"], [None], [[0.1, 0.2], [0.3]], [math.nan]], ids=str)
def test_transforms_refuse_arrays_that_are_not_numbers(argument):
    single = Model([JobClass("a", 0.13, 2)])
    batches = Model([JobClass("a", 0.13, 2, batch=3)])
    slotted = Model([JobClass("a", 0.13, 2)], slotted=True)
    transforms = [
        single.response_time(1).lst,
        single.number_in_system(1).pgf,
        batches.number_in_system(1).pgf,
        slotted.response_time(1).pgf,
    ]
    for transform in transforms:
        with pytest.raises(ModelError, match="must be a real number"):
            transform(argument)
