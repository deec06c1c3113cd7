"""Reading arithmetic from text: what is accepted, and what is refused before it can run or explode."""

import pytest
import sympy as sp

from priooh import Deterministic, JobClass, Model, ModelError

x = sp.Symbol("x", positive=True)


def read(text):
    """The expression that a user gets for this text, through the public interface."""
    return Deterministic(text).mean()


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.1 + 2e-1", sp.Rational(3, 10)),
        ("2^3^2 - 8/4/2", 511),
        ("5 + -2**2", 1),
        ("2**-1 * (x + 1)", (x + 1) / 2),
        ("sqrt(x) * exp(log(2))", 2 * sp.sqrt(x)),
        (" 1 − 1/4 ", sp.Rational(3, 4)),
    ],
)
def test_arithmetic(text, value):
    assert read(text) == value


@pytest.mark.parametrize("name", ["lambda", "gamma", "beta", "S", "N", "E", "I", "pi", "exp", "λ"])
def test_every_name_is_a_parameter(name):
    assert read(name) == sp.Symbol(name, positive=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os').getcwd()", "unknown function"),
        ("x.real", "unexpected '.'"),
        ("[1]", "unexpected"),
        ("2 x", "unexpected 'x'"),
        ("0,5", "decimals with a point"),
        ("", "unexpected end"),
        ("1/0", "divides by zero"),
        ("inf", "must be finite"),
        ("sqrt(-1)", "real number"),
        ("9**9**9", "too large"),
        ("((x**999)**999)**999", "too large"),
        ("exp(exp(exp(9)))", "too large"),
        ("(9**99)**99", "too large"),
        ("1e999999999999", "between 1e-100 and 1e100"),
        ("(" * 99 + "1" + ")" * 99, "nested too deeply"),
        ("-" * 900 + "1", "nested too deeply"),
        ("1+" * 600 + "1", "too long"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(text, message):
    with pytest.raises(ModelError, match=message):
        read(text)


def test_a_substitution_cannot_explode_either():
    model = Model([JobClass("a", "9**9**x", 1)])
    for target in (model, model.load()):
        with pytest.raises(ModelError, match=r"class 'a': rate.*too large"):
            target.subs(x=9)
