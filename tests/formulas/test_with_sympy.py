"""Formulas and quantities work with other tools: SymPy's functions, pickle, JSON and pandas."""

import json
import pickle
import subprocess
import sys

import pandas as pd
import pytest
import sympy as sp

import priooh
from priooh import Empirical, Exponential, Gamma, JobClass, Lognormal, Model, ModelError, PauseResume, Unknown
from priooh._cli import main
from tests.support.models import ROOT

DISTRIBUTIONS = [lambda: Empirical([0.1, 0.25, 0.7]), lambda: Lognormal(mu=-1, sigma=0.5)]


def queue(resume, rate="a"):
    return Model([JobClass("web", rate, 1), JobClass("batch", 0.1, 1, PauseResume(0, resume))])


def test_an_unknown_transform_at_two_rates_is_two_inputs():
    g = queue(Unknown("D2")).load()
    inputs = {"a": 0.2, "ED2": 5, "LD2": 1 / 2, "LD2_v2": 1 / 3}  # an exponential of mean 5
    for h in (g.subs(a="2 * a"), queue(Unknown("D2"), "2 * a").load()):
        function = priooh.lambdify({"g": g, "h": h})
        assert function(**inputs) == pytest.approx({"g": 0.5, "h": 1.1})
        assert "taken at the rate 2*a" in function.__doc__
        assert float((h + g * 0).subs({"a": 0.2, "ED2": 5, "LD2": 1 / 3})) == pytest.approx(1.1)
        assert float((g - h + h + h).subs(inputs)) == pytest.approx(1.6)
    assert (g + queue(Unknown("D2")).resume_load()).parameters == ("ED2", "LD2", "a")


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_equal_models_have_equal_formulas(distribution):
    one, other = (queue(distribution()).response_time(2) for _ in range(2))
    assert one.mean() == other.mean()
    assert hash(one.mean()) == hash(other.mean())
    assert one.lst() == other.lst()
    assert one.mean() != queue(Empirical([0.1, 0.25, 0.8])).response_time(2).mean()


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_nsolve_and_sympys_lambdify(distribution):
    load = queue(distribution()).load()
    (a,) = load.expr.free_symbols
    assert float(load.subs(a=float(sp.nsolve(load.expr - 1, a, 0.5)))) == pytest.approx(1, abs=1e-12)
    assert sp.lambdify(a, load.expr)(0.3) == pytest.approx(float(load.subs(a=0.3)))


@pytest.mark.parametrize("distribution", [*DISTRIBUTIONS, lambda: Unknown("D2"), lambda: Gamma(shape=0.123457, mean=1)])
def test_srepr_reads_back(distribution):
    time = queue(distribution()).response_time(2)
    for expr in (time.mean().expr, time.mean().expression, time.mean().subs(a=0.1).expr, time.lst()):
        assert sp.sympify(sp.srepr(expr)) == expr


def test_srepr_reads_back_in_another_process():
    load = queue(DISTRIBUTIONS[0](), 0.3).load()
    script = "import sympy; print(float(sympy.sympify(input())))"
    printed = subprocess.check_output([sys.executable, "-c", script], input=sp.srepr(load.expr), text=True, cwd=ROOT)
    assert float(printed) == pytest.approx(float(load))


def test_json_reads_back_whatever_the_parameters_are_called(tmp_path, capsys):
    fields = 'size = "gamma"\n[[class]]\nname = "b"\nrate = "I"\nsize = "E * exp(1)"\npause = "größe"\nresume = "sum"'
    (tmp_path / "m.toml").write_text(f'[[class]]\nname = "a"\nrate = "lambda"\n{fields}', encoding="utf-8")
    assert main(["analyze", str(tmp_path / "m.toml"), "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    point = {name: 0.1 + 0.03 * i for i, name in enumerate(report["parameters"])}
    mean = sp.sympify(report["classes"][1]["mean"]).subs({sp.Symbol(name): value for name, value in point.items()})
    assert float(mean) == pytest.approx(float(priooh.load(tmp_path / "m.toml").subs(point).response_time(2).mean()))


def test_quantities_can_be_pickled():
    model = queue(Exponential(mean=0.3), 0.2)
    time = model.response_time(1)
    time.quantile(0.9)
    others = model.number_in_system(2), model.extra_work(1).cases()[0].law, model.busy_period(2, below=2), time.excess()
    for quantity in (time, model.effective_size(2), *others):
        assert pickle.loads(pickle.dumps(quantity)).mean() == quantity.mean()


def test_one_class_or_a_series_of_values_will_do():
    model = queue("r")
    assert model.latex("web") == model.latex(1) == model.latex(["web"])
    values = pd.Series({"a": 0.2, "r": 0.5})
    assert model.subs(values) == model.subs(a=0.2, r=0.5)
    assert model.load().subs(values) == model.subs(values).load()
    with pytest.raises(ModelError, match="expected parameters and their values"):
        model.subs(3)
