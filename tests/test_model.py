import ast
import graphlib
import inspect
import subprocess
import sys

import pytest
import sympy as sp

import priooh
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
from tests.support.models import ROOT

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


def test_every_public_name_has_a_docstring():
    for name in priooh.__all__:
        item = getattr(priooh, name)
        members = vars(item).items() if isinstance(item, type) else ()
        assert item.__doc__, name
        assert not [
            key
            for key, member in members
            if key[0] != "_" and member is not None and not inspect.getdoc(getattr(item, key))
        ], name


LAYERS = [
    "_simulation",
    "_tables",
    "_symbolic",
    "_distributions",
    "_steps",
    "_rules",
    "_classes",
    "_transforms",
    "_tails",
    "_output",
    "_algebra",
    "_formulas",
    "_logs",
    "_model",
    "_files",
    "_advice",
    "plots",
    "_reports",
    "_cli",
]


def test_imports_point_one_way():
    for rank, layer in enumerate(LAYERS):
        for file in (ROOT / "priooh" / layer).rglob("*.py"):
            imported = {
                node.module for node in ast.walk(ast.parse(file.read_text("utf-8"))) if isinstance(node, ast.ImportFrom)
            }
            assert not {name.split(".")[1] for name in imported if name.startswith("priooh.")} & set(
                LAYERS[rank + 1 :]
            ), file


def test_no_imports_run_in_a_circle():
    """Those within functions and those for type checkers count too."""
    files = {
        ".".join(f.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): f
        for f in (ROOT / "priooh").rglob("*.py")
    }

    def imported(file):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                yield from (name if name in files else node.module for name in names)

    graph = {name: set(imported(file)) & files.keys() for name, file in files.items() if name != "priooh"}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(files)


def test_the_simulator_imports_none_of_the_analysis():
    script = "import sys, priooh._simulation.run; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True
    ).stdout.split()
    assert "sympy" not in loaded
    assert {name.split(".")[1] for name in loaded if name.startswith("priooh.")} == {
        "_simulation",
        "_errors",
        "_progress",
        "_ties",
    }
