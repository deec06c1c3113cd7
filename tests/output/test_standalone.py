"""Each language's source is run, and compared with direct substitution."""

import json
import os
import subprocess
import sys

import pytest
import sympy as sp

import priooh
from priooh import (
    Deterministic,
    Erlang,
    Exponential,
    Gamma,
    InterruptibleResume,
    JobClass,
    Lognormal,
    Model,
    ModelError,
    NoFormulaError,
    Pareto,
    PauseResume,
    Uniform,
    Unknown,
    Weibull,
)
from tests.support.models import ROOT
from tests.support.tools import need, run

# It holds what would end a comment, a string or a line in one of the languages.
AWKWARD_NAME = "a*/ \"b\" 'c' %d ??/ \\\n é #"


def everything():
    """One model with every rule, and names that are keywords somewhere."""
    model = Model(
        [
            JobClass(AWKWARD_NAME, "lambda", Weibull(shape="gamma", scale=0.5), PauseResume(cooldown="end")),
            JobClass("b", "λ", Gamma(shape="gamma", mean="E"), "repeat-identical"),
            JobClass("c", 0.02, Pareto(shape="double", minimum=0.3), InterruptibleResume("end", Uniform(0, "end"))),
            JobClass("d", 0.02, Deterministic("E"), "repeat-different"),
            JobClass("e", "NULL", Lognormal(mu=-1, sigma="E"), "none"),
        ]
    )
    formulas = {
        f"{kind} {k}": getattr(model.response_time(k), kind)() for k in range(1, 6) for kind in ("mean", "variance")
    }
    # This moment holds 25!, which overflows a C integer.
    big = Model([JobClass("x", 0.5, Erlang(shape=1, mean="E"))]).effective_size(1).moment(25)
    return formulas | {"end": model.load(), AWKWARD_NAME: big, "slope": formulas["mean 3"].diff("λ")}


USUAL = {"E": 0.8, "NULL": 0.05, "double": 4.5, "end": 0.2, "gamma": 1.7, "lambda": 0.1, "λ": 0.07}
POINTS = [
    USUAL | change
    for change in ({}, {"lambda": 0, "λ": 0, "end": 0}, {"lambda": 1e-9}, {"λ": 2}, {"double": 2.5}, {"double": 0.5})
]


@pytest.fixture(scope="module")
def formulas_and_values():
    """The formulas, and at each of the `POINTS` their values by direct substitution."""
    formulas = everything()
    expected = []
    for point in POINTS:
        values = [float(f.subs({p: point[p] for p in f.parameters})) for f in formulas.values()]
        expected.append(pytest.approx(values, rel=1e-11))
    return formulas, expected


def test_python(formulas_and_values, tmp_path):
    formulas, expected = formulas_and_values
    (tmp_path / "made.py").write_text(priooh.generate(formulas, "python"), encoding="utf-8")
    points = [{name.replace("lambda", "lambda_"): value for name, value in point.items()} for point in POINTS]
    script = f"""import json, made, sys
print(json.dumps([list(made.evaluate(**point).values()) for point in {points!a}]))
assert 'sympy' not in sys.modules"""
    assert json.loads(run(sys.executable, "-W", "error", "-c", script, cwd=tmp_path)) == expected


def arguments(point):
    """The values in the order that generated functions take them, for a call in C or Octave."""
    return ", ".join(repr(float(point[name])) for name in sorted(point))


def test_c(formulas_and_values, tmp_path):
    formulas, expected = formulas_and_values
    calls = "".join(f"show(queue({arguments(point)}, &r), &r);" for point in [*POINTS, USUAL | {"lambda": -1}])
    (tmp_path / "made.c").write_text(priooh.generate(formulas, "c", name="queue"), encoding="ascii")
    (tmp_path / "main.c").write_text(
        f"""#include <stdio.h>
#include <string.h>
#include "made.c"
static void show(const char *error, struct queue_result *r) {{
    double values[{len(formulas)}];
    memcpy(values, r, sizeof values);
    if (error) printf("%s", error);
    else for (int i = 0; i < {len(formulas)}; i++) printf("%.17g ", values[i]);
    puts("");
}}
int main(void) {{ struct queue_result r; {calls} return 0; }}
"""
    )
    strict = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]
    run(need("cc"), *strict, "-O1", "main.c", "-o", "main", "-lm", cwd=tmp_path)
    *rows, error = run(tmp_path / "main").splitlines()
    assert [list(map(float, row.split())) for row in rows] == expected
    assert "rate (lambda) must not be negative" in error


def test_octave(formulas_and_values, tmp_path):
    formulas, expected = formulas_and_values
    (tmp_path / "evaluate.m").write_text(priooh.generate(formulas, "octave"), encoding="ascii")
    columns = ", ".join(str([point[name] for point in POINTS]) for name in sorted(USUAL))
    script = f"""warning('error', 'Octave:language-extension');
        r = evaluate({columns}); warning('off', 'all'); printf('%.17g ', cell2mat(struct2cell(r))); printf('\\n');
        try, evaluate({arguments(USUAL | {"lambda": -1})}); catch e, disp(e.message); end"""
    numbers, error = run(need("octave-cli"), "--no-init-file", "--eval", script, cwd=tmp_path).splitlines()
    values = list(map(float, numbers.split()))
    assert [values[i : i + len(formulas)] for i in range(0, len(values), len(formulas))] == expected
    assert "rate (lambda) must not be negative" in error


def test_a_model_without_parameters_compiles(tmp_path):
    source = priooh.generate({"mean": Model([JobClass("a", 2, 1)]).response_time(1).mean()}, "c")
    (tmp_path / "made.c").write_text(source)
    run(need("cc"), "-std=c99", "-Wall", "-Wextra", "-Werror", "-c", "made.c", cwd=tmp_path)
    assert "out->mean = INFINITY" in source


@pytest.mark.slow
def test_output_is_the_same_from_run_to_run():
    script = """import priooh, tests.output.test_standalone as t
formulas = t.everything()
print(priooh.generate(formulas, 'c'), formulas['variance 3'].latex())"""
    outputs = set()
    for seed in ("1", "2"):
        environment = os.environ | {"PYTHONHASHSEED": seed}
        outputs.add(subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, env=environment))
    assert len(outputs) == 1
    assert b"'b': rate lambda, size Gamma(shape=gamma, mean=E)" in outputs.pop()


def test_a_transform_with_no_closed_form_is_an_input_or_is_refused():
    def mean(rate, resume):
        high = JobClass("a", rate, Exponential(mean="m"))
        low = JobClass("b", 0.1, 1, PauseResume(0, resume))
        return {"mean": Model([high, low]).response_time(1).mean()}

    with pytest.raises(NoFormulaError, match="no closed form"):
        priooh.generate(mean("lam", Lognormal(mu=0, sigma=1)), "c")
    assert "evaluate(double m, " in priooh.generate(mean(0.2, Lognormal(mu=0, sigma=1)), "c")
    assert "double LD2, " in priooh.generate(mean("lam", Unknown("D2")), "c")


def test_a_size_that_is_cut_by_numerical_sums_is_named_as_the_cause():
    def mean(quantum):
        low = JobClass("b", 0.1, Uniform(1, 2), PauseResume("c", quantum=quantum))
        return {"mean": Model([JobClass("a", 0.2, 1), low]).response_time(2).mean()}

    with pytest.raises(NoFormulaError, match="cannot cut this size at a quantum"):
        priooh.generate(mean("q"), "c")
    assert "evaluate(double c, " in priooh.generate(mean(0.3), "c")


def test_bad_requests():
    formulas = {"load": Model([JobClass("a", "x", 1)]).load()}
    for call, message in [
        (lambda: priooh.generate(formulas, "fortran"), "unknown language"),
        (lambda: priooh.generate(formulas, "c", name="int"), "cannot name a function"),
        (lambda: priooh.generate(formulas, "python", name="sum"), "cannot name a function"),
        (lambda: priooh.generate(formulas, "python", name="partial"), "cannot name a function"),
        (lambda: priooh.generate({"x": sp.Symbol("x")}), "Formula"),
    ]:
        with pytest.raises(ModelError, match=message):
            call()


@pytest.mark.parametrize("name", ["round", "y0", "fmodf", "printf", "main", "size_t", "isinf"])
def test_names_of_the_c_library_are_refused(name):
    with pytest.raises(priooh.ModelError, match="cannot name a function"):
        priooh.generate({"load": priooh.Model.generic(1).load()}, "c", name=name)


def test_a_parameter_may_be_named_like_a_c_helper(tmp_path):
    size = priooh.Pareto(shape="evaluate_times", minimum="evaluate_settle")
    mean = priooh.Model([priooh.JobClass("a", "evaluate_pick", size)]).response_time(1).mean()
    (tmp_path / "f.c").write_text(priooh.generate({"mean": mean}, "c"))
    run(need("cc"), "-std=c99", "-Wall", "-Werror", "-c", "f.c", cwd=tmp_path)


def test_steps_and_batches_in_each_language(tmp_path):
    first = JobClass("a", 0.2, 1, batch=priooh.Geometric(mean=1.5))
    mean = Model([first, JobClass("b", 0.1, 0.9, PauseResume(0.4, quantum="q"))]).response_time(1).mean()
    steps = [0.3, 0.06, 0.4321]  # in floats, 0.9 / 0.06 is just above 15
    expected = pytest.approx([float(mean.subs(q=q)) for q in steps], rel=1e-12)
    assert [mean.lambdify()(q=q) for q in steps] == expected
    calls = "".join(f'evaluate({q}, &r); printf("%.17g ", r.mean);' for q in steps)
    source = priooh.generate({"mean": mean}, "c")
    (tmp_path / "m.c").write_text(
        f"#include <stdio.h>\n{source}\nint main(void) {{ struct evaluate_result r; {calls} }}"
    )
    run(need("cc"), "-std=c99", "m.c", "-lm", "-o", "m", cwd=tmp_path)
    assert list(map(float, run(tmp_path / "m").split())) == expected
    (tmp_path / "evaluate.m").write_text(priooh.generate({"mean": mean}, "octave"))
    script = f"r = evaluate({steps}); printf('%.17g ', r.mean)"
    printed = run(need("octave-cli"), "--no-init-file", "--eval", script, cwd=tmp_path)
    assert list(map(float, printed.split())) == expected
